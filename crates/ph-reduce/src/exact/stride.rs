//! Steps of a few modes through many straight cells at once.
//!
//! A step of one mode is too short to fill the vector lanes or to repay its call. Here the lanes
//! hold four cells, and only the sum that leads from one cell to the next is taken in turn.

use std::borrow::Cow;
use std::ops::Range;

use faer::c64;
use pencil_solver::lanes::{Real4, vectorized};

use super::phi::{Lanes, Ray};
use super::polynomial::{product, product_with_slope};
use super::record::{Record, span};
use super::step::{Dynamics, InputProduct, Integrals};

const LANES: usize = 4;

/// The cells of one stride. Its numbers then fit the first cache.
const CELLS: usize = 256;

type Four = Lanes<true>;

/// The modes at the nodes of some cells. Strides start at fixed cells, so stops change no bit.
#[derive(Debug)]
pub(super) struct Stride<'a> {
    dynamics: &'a Dynamics,
    record: &'a Record,
    pub cells: Range<usize>,
    /// The lengths. The last one fills the lanes that are left.
    steps: Vec<f64>,
    /// By mode.
    rays: Vec<Option<Ray>>,
    /// The modes, node by node.
    nodes: Cow<'a, [f64]>,
    /// ∫z dt and ∫(1 − s) z dt, by entry of the modes and then by cell. Empty if not wanted.
    moments: Vec<[f64; 2]>,
}

impl<'a> Stride<'a> {
    /// None if steps one by one are as quick. It has no cells yet, or all if their nodes are kept.
    pub fn new(dynamics: &'a Dynamics, record: &'a Record, integrates: bool) -> Option<Self> {
        let is_long = record.terms == 2 && record.grid.len() >= CELLS;
        let kept = if integrates { &[] } else { &dynamics.nodes[..] };
        let ray = |&rate| Ray::new(rate, record.lengths[0].longest, if integrates { 4 } else { 2 });
        (is_long && dynamics.modes.are_few()).then(|| Self {
            dynamics,
            record,
            cells: 0..kept.len() / dynamics.modes.len(),
            steps: Vec::new(),
            rays: dynamics.modes.rates().iter().map(ray).collect(),
            nodes: kept.into(),
            moments: vec![[0.0; 2]; usize::from(integrates) * CELLS * dynamics.modes.len()],
        })
    }

    /// The modes at the starts of `cells`, one after another.
    #[inline(always)]
    pub fn at_starts(&self, cells: Range<usize>) -> &[f64] {
        let place = |cell: usize| (cell - self.cells.start) * self.dynamics.modes.len();
        &self.nodes[place(cells.start)..place(cells.end)]
    }

    /// Takes the cells from `first` on, which starts with the modes `z`.
    pub fn take(&mut self, first: usize, z: &[f64]) {
        self.cells = first..self.record.grid.len().min(first + CELLS);
        self.steps.clear();
        self.steps.extend(self.cells.clone().map(|i| span(&self.record.grid, i)[1]));
        let lanes = self.cells.len().next_multiple_of(LANES);
        self.steps.resize(lanes, self.steps[self.cells.len() - 1]);
        self.nodes.to_mut().resize((lanes + 1) * z.len(), 0.0);
        self.nodes.to_mut()[..z.len()].copy_from_slice(z);
        for mode in 0..self.dynamics.modes.rates().len() {
            match self.moments.is_empty() {
                true => vectorized(
                    #[inline(always)]
                    || self.step_mode::<3>(mode),
                ),
                false => vectorized(
                    #[inline(always)]
                    || self.step_mode::<5>(mode),
                ),
            }
        }
    }

    /// The formulas are those of a [`Stepper`](super::Stepper). Moments need five functions φ.
    #[inline(always)]
    fn step_mode<const PHIS: usize>(&mut self, mode: usize) {
        let (modes, ports) = (&self.dynamics.modes, self.record.ports());
        let (rate, len, pairs) = (modes.rates()[mode], modes.len(), modes.pairs());
        // A real mode has no place for an imaginary part, so its real part is written over that.
        let (im, re) = (pairs + mode, if mode < pairs { mode } else { pairs + mode });
        let lines = &self.record.lines()[self.cells.start * ports..self.cells.end * ports];
        let weights: Vec<c64> = self.dynamics.inputs().map(|it| modes.value(it, mode)).collect();
        let all_nodes = &mut self.nodes.to_mut()[..];
        let (mut z, last) = (modes.value(all_nodes, mode), self.cells.len() - 1);
        let (mut phi, mut tabulated) = ([Four::default(); PHIS], Real4::ZERO);
        for (group, &h) in self.steps.as_chunks::<LANES>().0.iter().enumerate() {
            let (h, first) = (Real4(h), LANES * group);
            if h != tabulated {
                match &self.rays[mode] {
                    Some(ray) => ray.phis(h, &mut phi),
                    None => Lanes(h * rate.re, h * rate.im).phis(&mut phi),
                }
                tabulated = h;
            }
            // h Σ β uₘ for the two terms m.
            let mut forcing = [Four::default(); 2];
            for (port, weight) in weights.iter().enumerate() {
                let line = |lane: usize| lines[(first + lane).min(last) * ports + port];
                let [a, b, c, d] = [line(0), line(1), line(2), line(3)];
                for (m, Lanes(re, im)) in forcing.iter_mut().enumerate() {
                    let u = Real4([a[m], b[m], c[m], d[m]]) * h;
                    (*re, *im) = (*re + u * weight.re, *im + u * weight.im);
                }
            }
            let (push, mut starts) = (response(&phi[1..], forcing), Four::default());
            let nodes = &mut all_nodes[(first + 1) * len..][..LANES * len];
            for lane in 0..LANES {
                let at = |Lanes(re, im): Four| c64::new(re.0[lane], im.0[lane]);
                (starts.0.0[lane], starts.1.0[lane]) = (z.re, z.im);
                z += at(phi[0]) * z + at(push);
                nodes[lane * len + im] = z.im;
                nodes[lane * len + re] = z.re;
            }
            if PHIS > 3 {
                let whole = phi[1].times(starts).add_scaled(1.0, response(&phi[2..], forcing));
                let fading = phi[2].times(starts).add_scaled(1.0, response(&phi[3..], forcing));
                for (entry, a, b) in
                    [(im, whole.1 * h, fading.1 * h), (re, whole.0 * h, fading.0 * h)]
                {
                    let moments = &mut self.moments[entry * CELLS + first..][..LANES];
                    (0..LANES).for_each(|lane| moments[lane] = [a.0[lane], b.0[lane]]);
                }
            }
        }
    }

    /// Adds the integrals over `cells`, in their order.
    pub fn integrate(&self, cells: Range<usize>, integrals: &mut Integrals) {
        let (ports, len) = (self.record.ports(), self.dynamics.modes.len());
        let own = cells.start - self.cells.start..cells.end - self.cells.start;
        let lines =
            |port: usize| cells.clone().map(move |i| &self.record.lines()[i * ports + port]);
        let steps = || self.steps[own.clone()].iter();
        for (entry, moments) in self.moments.chunks_exact(CELLS).enumerate() {
            let moments = || moments[own.clone()].iter();
            add_up(&mut integrals.of_modes[entry], moments().map(|[whole, _]| *whole));
            for port in 0..ports {
                let pairs = lines(port).zip(moments());
                let terms =
                    pairs.map(|([u, rise], [whole, fading])| (u + rise) * whole - rise * fading);
                add_up(&mut integrals.with_inputs[port * len + entry], terms);
            }
        }
        for (port, sum) in integrals.of_inputs.iter_mut().enumerate() {
            add_up(sum, lines(port).zip(steps()).map(|(u, h)| h * product(&[1.0], u)));
        }
        for InputProduct { ports: [i, j], with_slope, value } in &mut integrals.products {
            let terms =
                lines(*i).zip(lines(*j)).zip(steps()).map(|((a, b), h)| match *with_slope {
                    true => product_with_slope(a, b),
                    false => h * product(a, b),
                });
            add_up(value, terms);
        }
    }
}

/// The first two of `phi`, each times its term of the forcing.
#[inline(always)]
fn response(phi: &[Four], [level, rise]: [Four; 2]) -> Four {
    phi[0].times(level).add_scaled(1.0, phi[1].times(rise))
}

#[inline(always)]
fn add_up(sum: &mut f64, terms: impl Iterator<Item = f64>) {
    *sum = terms.fold(*sum, |sum, term| sum + term);
}

#[cfg(test)]
mod tests {
    use ph_model::{Interpolation, Signal};

    use super::*;
    use crate::exact::{Modes, Point, Stepper, Walk};
    use crate::{Aim, Demand};

    fn entries(Point { z, integrals }: &Point) -> Vec<f64> {
        let integrals = integrals.iter().flat_map(|it| {
            let products = it.products.iter().map(|product| product.value).collect();
            [it.of_modes.clone(), it.with_inputs.clone(), it.of_inputs.clone(), products].concat()
        });
        z.iter().copied().chain(integrals).collect()
    }

    #[test]
    fn strides_equal_single_steps() {
        let mut random = fastrand::Rng::with_seed(0);
        for (pairs, reals) in [(0, 1), (1, 0), (0, 4), (2, 1), (4, 0)] {
            for (rows, jitter, integrates) in
                [(513, 0.0, true), (700, 0.9, true), (770, 0.9, false), (1026, 0.9, false)]
            {
                let times: Vec<f64> =
                    (0..rows).map(|k| f64::from(k) + jitter * random.f64()).collect();
                let signals = [Interpolation::Linear, Interpolation::Hold].map(|interpolation| {
                    let values = times.iter().map(|_| random.f64() - 0.5).collect();
                    vec![Signal::table(times.clone(), values, interpolation).unwrap()]
                });
                let (t_end, demand) = (f64::from(rows - 1), Demand::new(Aim::State, 1e-6));
                let record = Record::new(signals.iter(), t_end, &demand, &()).unwrap();
                let mut size = || 10f64.powf(6.0 * random.f64() - 4.0);
                let turning = (0..pairs).map(|_| c64::new(-size(), size())).collect();
                let modes = Modes::new(turning, (0..reals).map(|_| -size()));
                let mut draw = |count: usize| (0..count).map(|_| random.f64()).collect();
                let (inputs, start) = (draw(2 * modes.len()), draw(modes.len()));
                let mut dynamics = Dynamics::new(modes, inputs, start);
                if rows > 1000 {
                    dynamics.keep_nodes(&record, &()).unwrap();
                    assert!(!dynamics.nodes.is_empty());
                }
                let mut zero = Integrals::zero(&dynamics);
                zero.add_product([0, 1], false);
                zero.add_product([1, 0], true);
                let integrals = integrates.then_some(zero);
                assert!(Stride::new(&dynamics, &record, integrates).is_some());

                let mut walk = Walk::new(&dynamics, &record, integrals.clone(), &());
                let mut stepper = Stepper::new(&dynamics, 2, integrates);
                let mut point = Point { z: dynamics.start.clone(), integrals };
                for (i, cell) in record.grid.cells().enumerate() {
                    stepper.choose_length(cell.step(), 0.0);
                    stepper.step(record.on_cell(i), &mut point);
                    if random.u8(..100) == 0 || i + 1 == record.grid.len() {
                        let (found, expected) =
                            (entries(walk.go_to(cell.end()).unwrap()), entries(&point));
                        assert_eq!(found.len(), expected.len());
                        for (found, expected) in found.iter().zip(&expected) {
                            assert!(
                                (found - expected).abs() < 1e-10 * (1.0 + expected.abs()),
                                "cell {i}"
                            );
                        }
                    }
                }
            }
        }
    }
}
