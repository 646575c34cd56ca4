//! What a scheme does not see of the input on a cell.

use galerkin_hp::stepping::{CellInput, Series};
use ph_model::{Input, ModelError};
use time_grid::Cell;

use super::shapes::height;

/// The interpolant at Gauss points is, in the mean square, within this factor of the nearest
/// polynomial's distance (Erdős and Turán): both differ from that polynomial by at most as much.
pub(crate) const INTERPOLATION: f64 = 2.0;

/// A moment carries this many roundings of the input's size: a few from each value, and from
/// their sum. The time is rounded twice, as itself and as a phase.
const VALUE_ROUNDINGS: f64 = 8.0;
const TIME_ROUNDINGS: f64 = 2.0;

/// That is a ceiling, since a delayed wave counts its time from its own start. Noise spreads evenly
/// over the moments, so it is taken as at most this many times the largest of the last four. That is
/// below two standard deviations in one cell of 700.
const OVER_LAST_MOMENTS: f64 = 8.0;

/// A function's last moments have stopped falling if they keep this share of those before.
const PLATEAU: f64 = 0.03;

/// Its noise is then measured on this share of the cell, where anything smooth is a line.
const NOISE_WINDOW: f64 = 1.0 / 4096.0;

/// An enclosure is loose if it is this many times what the samples show.
const LOOSE: f64 = 1e3;

/// Refining around one bad point takes a few loose cells for each of up to 120 bisections. More
/// in a row mean that enclosures will not get tight.
const MOST_LOOSE_CELLS: usize = 512;

/// An enclosure is of some use if half the cell divides it by this, as the fourth order does.
const USEFUL_GAIN: f64 = 16.0;

/// How a pass knows what lies between the samples of a formula, from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Enclosure {
    /// By interval arithmetic.
    Complete,
    /// The same, but some cell had no finite bound.
    WithGaps,
    /// From the samples alone, since the bounds do not fall with the step.
    GivenUp,
}

impl Enclosure {
    /// What the next pass starts with. Its cells may close the gaps.
    pub fn renewed(self) -> Self {
        if self == Self::WithGaps { Self::Complete } else { self }
    }
}

/// What a scheme misses on one port.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Misfit {
    /// The heights of the interpolant's moments beyond the scheme's degree, summed.
    pub moments: f64,
    /// The root mean square of the input less its interpolant.
    pub remainder: f64,
    /// The same, from the interpolant's first twelve terms.
    pub beyond_series: f64,
    /// The rounding or noise in each moment, which the other figures leave out.
    pub noise: f64,
    /// The part of that which is the rounding of the time.
    pub time_noise: f64,
    /// What `moments` leaves out on its account.
    pub moments_in_time_noise: f64,
    /// The input's largest magnitude so far.
    pub peak: f64,
}

/// Measures the [`Misfit`] of each port, cell after cell.
#[derive(Debug)]
pub(crate) struct MisfitMeter {
    input: Input,
    degree: usize,
    pub ports: Vec<Misfit>,
    /// That of the last cell.
    pub enclosure: Enclosure,
    sampled: Vec<bool>,
    measured_noise: Vec<f64>,
    distances: Vec<f64>,
    loose_cells: usize,
    window: Option<CellInput>,
}

impl MisfitMeter {
    pub fn new(input: &Input, degree: usize, enclosure: Enclosure) -> Self {
        let ports = input.ports();
        Self {
            input: input.clone(),
            degree,
            ports: vec![Misfit::default(); ports],
            enclosure,
            sampled: (0..ports).map(|port| input.is_sampled(port)).collect(),
            measured_noise: vec![0.0; ports],
            distances: vec![0.0; ports],
            loose_cells: 0,
            window: None,
        }
    }

    pub fn measure(&mut self, cell: &Cell, input: &CellInput) -> Result<(), ModelError> {
        let terms = input.rule().points().len();
        self.enclosure = self.enclosure.renewed();
        let encloses = self.enclosure != Enclosure::GivenUp;
        if encloses {
            self.enclose(cell, cell.step(), terms);
        }
        let mut loose = None;
        for port in 0..self.ports.len() {
            let estimated = self.sampled[port] || !encloses;
            let peak = input.values(port).iter().fold(self.ports[port].peak, |a, u| a.max(u.abs()));
            let (of_values, time_noise) =
                (VALUE_ROUNDINGS * f64::EPSILON * peak, time_noise(cell, input, port));
            let noise = self.noise(cell, input, port, of_values + time_noise, estimated)?;
            let in_time_noise = |k: usize| {
                height(k) * (input.moment(port, k).abs() - of_values).clamp(0.0, time_noise)
            };
            let moment = |k: usize| (input.moment(port, k).abs() - noise).max(0.0);
            let estimate = moment(terms - 2) + moment(terms - 1);
            // A ripple that is too fast for the points spreads evenly over all moments, so the last
            // two show only their share of it. It may still drive a resonance.
            let spread = moment(terms - 2).hypot(moment(terms - 1)) * (terms as f64 / 2.0).sqrt();
            let mut remainder = if estimated { INTERPOLATION * spread } else { 0.0 };
            if encloses {
                // Without an enclosure, the input's whole size asks for shorter cells.
                let distance = self.distances[port];
                remainder += if distance.is_finite() { INTERPOLATION * distance } else { peak };
                if !distance.is_finite() {
                    self.enclosure = Enclosure::WithGaps;
                }
                loose = loose.or((remainder > LOOSE * (estimate + noise)).then_some(port));
            }
            let last_moments: f64 = (Series::TERMS..terms).map(moment).sum();
            self.ports[port] = Misfit {
                moments: (self.degree + 1..terms).map(|k| height(k) * moment(k)).sum(),
                remainder,
                beyond_series: remainder + last_moments,
                noise,
                time_noise,
                moments_in_time_noise: (self.degree + 1..terms).map(in_time_noise).sum(),
                peak,
            };
        }
        self.loose_cells = if loose.is_some() { self.loose_cells + 1 } else { 0 };
        if let Some(port) = loose.filter(|_| self.loose_cells > MOST_LOOSE_CELLS) {
            let whole = self.distances[port];
            self.enclose(cell, 0.5 * cell.step(), terms);
            if USEFUL_GAIN * self.distances[port] >= whole {
                self.enclosure = Enclosure::GivenUp;
            }
            self.loose_cells = 0;
        }
        Ok(())
    }

    fn enclose(&mut self, cell: &Cell, length: f64, terms: usize) {
        self.input.polynomial_distance(
            cell.origin(),
            cell.offset(),
            length,
            terms,
            &mut self.distances,
        );
    }

    fn noise(
        &mut self,
        cell: &Cell,
        input: &CellInput,
        port: usize,
        rounding: f64,
        estimated: bool,
    ) -> Result<f64, ModelError> {
        let terms = input.rule().points().len();
        let pair =
            |input: &CellInput, k: usize| input.moment(port, k).hypot(input.moment(port, k + 1));
        let last = pair(input, terms - 2);
        if estimated
            && last > rounding.max(self.measured_noise[port])
            && last > PLATEAU * pair(input, terms - 4)
        {
            let window = self.window.get_or_insert_with(|| input.clone());
            // A jump can spoil one window, but hardly two.
            let mut least = f64::INFINITY;
            for place in [0.3, 0.7] {
                let offset = cell.offset() + place * cell.step();
                window.sample_interval(cell.origin(), offset, NOISE_WINDOW * cell.step())?;
                least = least.min(pair(window, terms - 2) + pair(window, terms - 4));
            }
            self.measured_noise[port] = self.measured_noise[port].max(2.0 * least);
        }
        Ok(rounding.max(self.measured_noise[port]))
    }
}

/// What the rounding of the time adds to each moment. A line has no last moments, and no such noise.
fn time_noise(cell: &Cell, input: &CellInput, port: usize) -> f64 {
    let (u, terms) = (&input.series()[port], input.rule().points().len());
    let slope = 2.0 * (height(1) * u[1].abs() + height(2) * u[2].abs()) / cell.step();
    let last = (terms - 4..terms).map(|k| input.moment(port, k).abs()).fold(0.0, f64::max);
    (TIME_ROUNDINGS * f64::EPSILON * cell.end() * slope).min(OVER_LAST_MOMENTS * last)
}
