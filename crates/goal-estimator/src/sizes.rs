//! The sizes that errors are relative to.

use dae_split::Split;
use galerkin_hp::stepping::{CellInput, GaussRule, Part, Series, Stepper};
use galerkin_hp::{Discretization, GalerkinError};
use ph_model::Input;
use time_grid::Cell;

/// An output's peak counts as at least this share of the largest output's, by the goals' definition.
const LEAST_PEAK: f64 = 1e-3;

/// What stays below this share of the terms it is summed from is zero, as in a balanced bridge.
/// A solve of degree 7 leaves a few hundred roundings.
const ZERO: f64 = 256.0 * f64::EPSILON;

/// The split sums in double-double, so the terms that cancel there count with this share.
const IN_SPLIT: f64 = ZERO;

/// A state may be nothing but noise if its rounding could be this share of it.
const NOISY: f64 = 1e-3;

/// An output is nothing but noise if its measured rounding is this share of it. That leaves it the
/// two digits which one that cancels to [`ZERO`] has.
const NOISY_OUTPUT: f64 = 1e-2;

/// Solves drop numbers below 1e-154, and a scheme and its witness lose alike. Rods and chains lost up
/// to 2e-152 of an output by that. The margin is for other units.
const LOST_IN_UNDERFLOW: f64 = 1e-150;

/// The size of each output, and last that of the state in the energy norm.
#[derive(Clone, Debug)]
pub(crate) struct Sizes {
    /// Values that the computed solution takes, so never above its peaks.
    pub peaks: Vec<f64>,
    /// The magnitudes of its terms, added without their signs.
    pub terms: Vec<f64>,
}

impl Sizes {
    pub fn zero(outputs: usize) -> Self {
        Self { peaks: vec![0.0; outputs + 1], terms: vec![0.0; outputs + 1] }
    }

    /// For a pass that gauges only the state.
    pub fn of_state(norm: f64) -> Self {
        Self { peaks: vec![norm], terms: vec![0.0] }
    }

    fn outputs(&self) -> usize {
        self.peaks.len() - 1
    }

    pub fn raise_to(&mut self, other: &Self) {
        let raise = |own: &mut [f64], other: &[f64]| {
            own.iter_mut().zip(other).for_each(|(own, other)| *own = own.max(*other));
        };
        raise(&mut self.peaks, &other.peaks);
        raise(&mut self.terms, &other.terms);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.peaks.copy_from_slice(&other.peaks);
        self.terms.copy_from_slice(&other.terms);
    }

    /// Takes `norm` as one of the terms that the state's norm comes from.
    pub fn note_state_term(&mut self, norm: f64) {
        let state = self.outputs();
        self.terms[state] = self.terms[state].max(norm);
    }

    /// Takes the `norm` of all the energy supplied as such a term, since what drives the state can
    /// cancel. That is no reason to pass over a faint state which stands clear of its `rounding`.
    pub fn note_supply(&mut self, norm: f64, rounding: f64) {
        let is_noisy = rounding.is_finite() && rounding >= NOISY * self.state_peak();
        self.note_state_term(if is_noisy { norm } else { IN_SPLIT * norm });
    }

    /// Takes all that the state could show through its `gain` as a term of an `output` that is lost
    /// in its measured `rounding`. What cancels in the equations leaves such a one no other terms.
    pub fn note_rounding(&mut self, output: usize, gain: f64, rounding: f64) {
        let reach = gain * self.state_peak();
        let is_noisy = rounding.is_finite() && rounding >= NOISY_OUTPUT * self.peaks[output];
        if is_noisy && self.peaks[output].max(rounding) <= ZERO * reach {
            self.terms[output] = self.terms[output].max(reach);
        }
    }

    /// Whether even the scale of `output` stays within that output's rounding.
    pub fn output_vanishes(&self, output: usize) -> bool {
        self.outputs_vanish()
            || self.output_scales().nth(output).is_some_and(|s| s <= ZERO * self.terms[output])
    }

    /// Whether no output rises above its own rounding, or there is none.
    pub fn outputs_vanish(&self) -> bool {
        (0..self.outputs()).all(|j| self.peaks[j] <= ZERO * self.terms[j])
    }

    /// The relative error of the outputs that no grid lowers, since they are so close to underflow.
    pub fn underflow(&self) -> f64 {
        let least = self.output_scales().fold(f64::INFINITY, f64::min);
        if self.outputs_vanish() { 0.0 } else { LOST_IN_UNDERFLOW / least }
    }

    pub fn state_peak(&self) -> f64 {
        self.peaks[self.outputs()]
    }

    pub fn state_vanishes(&self) -> bool {
        self.peaks[self.outputs()] < ZERO * self.terms[self.outputs()]
    }

    pub fn state_scale(&self) -> f64 {
        (if self.state_vanishes() { &self.terms } else { &self.peaks })[self.outputs()]
    }

    /// The scale of each output, from the peaks alone.
    pub fn output_scales(&self) -> impl Iterator<Item = f64> {
        let peaks = &self.peaks[..self.outputs()];
        let least = LEAST_PEAK * peaks.iter().copied().fold(0.0, f64::max);
        peaks.iter().map(move |peak| peak.max(least))
    }

    /// Sets each channel's scale, which is infinite if it does not count. Outputs that all vanish
    /// have no scale, and the state stands in for them.
    pub fn set_scales(&self, with_state: bool, scales: &mut [f64]) {
        scales.fill(f64::INFINITY);
        let vanish = self.outputs_vanish();
        if !vanish {
            scales.iter_mut().zip(self.output_scales()).for_each(|(scale, peak)| *scale = peak);
        }
        if with_state || vanish {
            scales[self.outputs()] = self.state_scale();
        }
    }
}

/// Inside a cell, the state's norm costs a third of a solve, and changes little from one cell to the
/// next of its length. So it is read on this many of those, and then on one in as many.
const INTERIOR_STRIDE: usize = 8;

/// The raw polynomial is off by about its jump, and the dense output is within one more of it.
const JUMPS_IN_ERROR: f64 = 2.0;

/// Reads the sizes of one cell.
#[derive(Debug)]
pub(crate) struct SizeMeter {
    split: Split,
    input: Input,
    t_end: f64,
    /// By output, the peak so far with each cell's own error taken off. Empty unless asked for.
    least_peaks: Vec<f64>,
    rows: Vec<Series>,
    /// By port, the input's slopes at the Gauss points.
    slopes: Vec<[f64; GaussRule::MAX_POINTS]>,
    slope_errors: Vec<f64>,
    /// The cells read, and room for the problem's own state.
    cells: usize,
    given_state: Vec<f64>,
    /// The step of the last cell, and how many in a row have had it since a breakpoint.
    step: f64,
    alike: usize,
    /// `variation` without the jump, where it was last read.
    spread: f64,
    pub cell: Sizes,
    /// How far the state strays from its mean on the cell, in the mean square.
    pub variation: f64,
    /// By output, the largest error so far from differentiating a function numerically.
    pub differentiation_errors: Vec<f64>,
}

impl SizeMeter {
    /// Reads all outputs, or none.
    pub fn new(discretization: &Discretization, with_outputs: bool) -> Self {
        let (split, problem) = (discretization.split().clone(), discretization.problem());
        let outputs = if with_outputs { split.outputs() } else { 0 };
        let differentiated = if split.output_slopes().nonzeros() > 0 { split.ports() } else { 0 };
        Self {
            input: problem.input().clone(),
            t_end: problem.t_end(),
            least_peaks: Vec::new(),
            rows: Vec::new(),
            slopes: vec![[0.0; GaussRule::MAX_POINTS]; differentiated],
            slope_errors: vec![0.0; differentiated],
            cells: 0,
            given_state: Vec::new(),
            step: 0.0,
            alike: 0,
            spread: 0.0,
            cell: Sizes::zero(outputs),
            variation: 0.0,
            differentiation_errors: vec![0.0; outputs],
            split,
        }
    }

    /// For a goal that leaves the error inside the cells free. An output that is the small
    /// difference of an input and a fast state would otherwise have that error for its peak.
    pub fn with_least_peaks(self) -> Self {
        Self { least_peaks: vec![0.0; self.cell.outputs()], ..self }
    }

    /// The scale of `output` by those peaks.
    pub fn least_scale(&self, output: usize) -> f64 {
        let largest = self.least_peaks.iter().copied().fold(0.0, f64::max);
        self.least_peaks[output].max(LEAST_PEAK * largest)
    }

    pub fn read(
        &mut self,
        cell: &Cell,
        stepper: &Stepper,
        input: &CellInput,
    ) -> Result<(), GalerkinError> {
        if self.cell.outputs() > 0 {
            self.differentiate(cell, input.rule())?;
            self.read_outputs(stepper, input);
            let is_due = self.cells < INTERIOR_STRIDE || self.cells.is_multiple_of(INTERIOR_STRIDE);
            if is_due && self.split.is_singular() {
                self.read_given_terms(stepper, input);
            }
            self.cells += 1;
        }
        let is_alike = cell.step() == self.step && !cell.follows_breakpoint();
        (self.step, self.alike) = (cell.step(), if is_alike { self.alike + 1 } else { 0 });
        self.read_state(stepper, input);
        Ok(())
    }

    fn differentiate(&mut self, cell: &Cell, rule: &GaussRule) -> Result<(), GalerkinError> {
        if self.slopes.is_empty() {
            return Ok(());
        }
        let offsets: Vec<f64> =
            rule.points().iter().map(|s| cell.offset() + s * cell.step()).collect();
        for &port in self.split.slope_ports() {
            let slopes = &mut self.slopes[port][..offsets.len()];
            self.slope_errors[port] =
                self.input.slopes_after(port, cell.origin(), &offsets, self.t_end, slopes)?;
        }
        Ok(())
    }

    /// At Gauss points the input is known exactly.
    fn read_outputs(&mut self, stepper: &Stepper, input: &CellInput) {
        let (split, rule) = (&self.split, input.rule());
        let largest = |values: &[f64]| values.iter().fold(0.0, |a: f64, y| a.max(y.abs()));
        stepper.solution().project(split.c(), Part::Dense, &mut self.rows);
        for (j, row) in self.rows.iter().enumerate() {
            let (mut y, (states, weights)) = (rule.values(row), split.c().row(j));
            let magnitude = |i: usize| stepper.state()[i].abs().max(stepper.end()[i].abs());
            let mut terms: f64 =
                states.iter().zip(weights).map(|(&i, c)| c.abs() * magnitude(i as usize)).sum();
            let mut add = |weight: f64, values: &[f64]| {
                y.iter_mut().zip(values).for_each(|(y, value)| *y += weight * value);
                terms += weight.abs() * largest(values);
            };
            let (ports, weights) = split.d().row(j);
            ports.iter().zip(weights).for_each(|(&port, &d)| add(d, input.values(port as usize)));
            let ((ports, weights), mut doubt) = (split.output_slopes().row(j), 0.0);
            for (&port, &weight) in ports.iter().zip(weights) {
                add(weight, &self.slopes[port as usize]);
                doubt += weight.abs() * self.slope_errors[port as usize];
            }
            let peak = largest(&y);
            if j < self.least_peaks.len() {
                let mean: f64 = y.iter().zip(rule.weights()).map(|(y, weight)| y * weight).sum();
                let least = (peak - self.own_error(j, stepper, input)).max(mean.abs());
                self.least_peaks[j] = self.least_peaks[j].max(least);
            }
            (self.cell.peaks[j], self.cell.terms[j]) = (peak, terms);
            self.differentiation_errors[j] = self.differentiation_errors[j].max(doubt);
        }
    }

    /// An estimate for output `j` inside the cell. Fast states follow the input's moments up to
    /// the degree only, so what a feedthrough passes of the others is not cancelled.
    fn own_error(&self, j: usize, stepper: &Stepper, input: &CellInput) -> f64 {
        let (solution, (states, weights)) = (stepper.solution(), self.split.c().row(j));
        let jump: f64 =
            states.iter().zip(weights).map(|(&i, c)| c * solution.jump()[i as usize]).sum();
        let ((ports, weights), mut unseen) = (self.split.d().row(j), Series::ZERO);
        for (&port, &weight) in ports.iter().zip(weights) {
            unseen.add_scaled(weight, &input.series()[port as usize]);
        }
        // Legendre polynomial k of mean square 1 reaches √(2k + 1).
        let reach = |k: usize| unseen[k].abs() * ((2 * k + 1) as f64).sqrt();
        let beyond = solution.scheme().test_degree() + 1..Series::TERMS;
        JUMPS_IN_ERROR * jump.abs() + beyond.map(reach).sum::<f64>()
    }

    /// An output that cancels in the split is left with nothing but noise for its terms.
    fn read_given_terms(&mut self, stepper: &Stepper, input: &CellInput) {
        let (split, last) = (&self.split, input.rule().points().len() - 1);
        let u: Vec<f64> = (0..split.ports()).map(|port| input.values(port)[last]).collect();
        self.given_state.resize(split.states(), 0.0);
        split.lift(stepper.end(), &u, &vec![0.0; u.len()], &mut self.given_state);
        for (j, terms) in self.cell.terms[..split.outputs()].iter_mut().enumerate() {
            let (states, weights) = split.problem().system().c().row(j);
            let given = states.iter().zip(weights).map(|(&i, c)| c * self.given_state[i as usize]);
            *terms += IN_SPLIT * given.map(f64::abs).sum::<f64>();
        }
    }

    fn read_state(&mut self, stepper: &Stepper, input: &CellInput) {
        let (energy, stored_by_input) = (self.split.norm_matrix(), self.split.input_energy());
        let mut mean = 0.0;
        if self.alike < INTERIOR_STRIDE || self.alike.is_multiple_of(INTERIOR_STRIDE) {
            let mut squares = stepper.solution().squares(energy);
            // The dense output differs from the raw polynomial by at most the jump.
            mean = squares.sum().max(0.0).sqrt() - stepper.jump_norm();
            squares[0] = 0.0;
            self.spread = squares.sum().abs().sqrt();
        }
        self.variation = self.spread + stepper.jump_norm();
        let mut square = energy.quadratic_form(stepper.end());
        if self.cell.peaks[self.cell.outputs()] == 0.0 {
            square = square.max(energy.quadratic_form(stepper.state()));
        }
        for k in (0..input.rule().points().len()).filter(|_| stored_by_input.nonzeros() > 0) {
            let u = |port: usize| input.values(port)[k];
            square = square.max(stored_by_input.entries().map(|(a, b, m)| u(a) * m * u(b)).sum());
        }
        let state = self.cell.outputs();
        self.cell.peaks[state] = square.max(0.0).sqrt().max(mean);
    }
}
