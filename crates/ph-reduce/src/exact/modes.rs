//! The rates of a diagonal system, and arithmetic on vectors of its modes.

use faer::{MatRef, c64};
use pencil_solver::lanes::{Real4, vectorized};

use super::phi::{FAST, HIGHEST, Lanes};
use super::real_phi::real_phis;

/// Rates, those that stand for a conjugate pair first.
///
/// A vector of modes is real. It holds the pairs' real parts, their imaginary parts, and then the
/// real modes. A function of the rates is held the same way.
#[derive(Clone, Debug)]
pub(crate) struct Modes {
    rates: Vec<c64>,
    pairs: usize,
    pub(super) pair_lanes: Vec<Rates>,
    real_lanes: Vec<Lanes<false>>,
    /// The real rates, and their inverses.
    pub(super) reals: [Vec<f64>; 2],
}

/// `f` of each rate in its lane. The last rate fills the lanes that are left.
fn in_lanes<const COMPLEX: bool>(rates: &[c64], f: fn(c64) -> c64) -> Lanes<COMPLEX> {
    let at = |lane: usize| f(rates[lane.min(rates.len() - 1)]);
    let second = |lane| if COMPLEX { at(lane).im } else { at(lane + 4).re };
    Lanes(Real4(std::array::from_fn(|lane| at(lane).re)), Real4(std::array::from_fn(second)))
}

/// Four complex rates.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rates {
    pub rates: Lanes<true>,
    inverses: Lanes<true>,
    least: f64,
    pub most: f64,
}

impl Rates {
    fn new(rates: &[c64]) -> Self {
        let sizes = rates.iter().map(|rate| rate.norm());
        let (least, most) =
            (sizes.clone().fold(f64::INFINITY, f64::min), sizes.fold(0.0, f64::max));
        let inverse = |rate: c64| rate.conj() / rate.norm() / rate.norm();
        Self {
            rates: in_lanes(rates, |rate| rate),
            inverses: in_lanes(rates, inverse),
            least,
            most,
        }
    }

    #[inline(always)]
    pub fn phis(&self, h: f64, phi: &mut [Lanes<true>]) {
        if phi.len() == 3 && self.least * h >= FAST {
            self.rates.scaled(h).fast_phis(self.inverses.scaled(h.recip()), phi);
        } else {
            self.rates.scaled(h).phis(phi);
        }
    }
}

impl Modes {
    pub fn new(pairs: Vec<c64>, reals: impl IntoIterator<Item = f64>) -> Self {
        let reals: Vec<c64> = reals.into_iter().map(c64::from).collect();
        Self {
            pairs: pairs.len(),
            pair_lanes: pairs.chunks(4).map(Rates::new).collect(),
            real_lanes: reals.chunks(8).map(|rates| in_lanes(rates, |rate| rate)).collect(),
            reals: [|re| re, f64::recip].map(|f| reals.iter().map(|rate| f(rate.re)).collect()),
            rates: [pairs, reals].concat(),
        }
    }

    pub fn rates(&self) -> &[c64] {
        &self.rates
    }

    pub fn pairs(&self) -> usize {
        self.pairs
    }

    /// Whether they fill one group of vector lanes at most.
    pub fn are_few(&self) -> bool {
        self.rates.len() <= 4
    }

    /// The length of a vector of modes.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.rates.len() + self.pairs
    }

    /// The mode that entry `entry` of a vector belongs to.
    pub fn mode_of(&self, entry: usize) -> usize {
        if entry < self.pairs { entry } else { entry - self.pairs }
    }

    pub fn is_imaginary(&self, entry: usize) -> bool {
        (self.pairs..2 * self.pairs).contains(&entry)
    }

    /// The value of mode `mode` in `vector`.
    pub fn value(&self, vector: &[f64], mode: usize) -> c64 {
        match mode < self.pairs {
            true => c64::new(vector[mode], vector[self.pairs + mode]),
            false => vector[self.pairs + mode].into(),
        }
    }

    pub fn add_to(&self, vector: &mut [f64], mode: usize, value: c64) {
        if mode < self.pairs {
            vector[mode] += value.re;
            vector[self.pairs + mode] += value.im;
        } else {
            vector[self.pairs + mode] += value.re;
        }
    }

    /// The norm of each mode's columns, in a matrix with one for each entry.
    pub fn norms_by_mode(&self, matrix: MatRef<f64>) -> Vec<f64> {
        let mut norms = vec![0.0f64; self.rates.len()];
        for (entry, column) in matrix.col_iter().enumerate() {
            norms[self.mode_of(entry)] = norms[self.mode_of(entry)].hypot(column.norm_l2());
        }
        norms
    }

    pub fn conjugate(&self, vector: &mut [f64]) {
        vector[self.pairs..2 * self.pairs].iter_mut().for_each(|part| *part = -*part);
    }

    /// Fills `table` with exp(λh) − 1, φ₁(λh), and so on up to the order `top`.
    pub fn tabulate(&self, h: f64, top: usize, table: &mut Vec<f64>) {
        table.resize((top + 1) * self.len(), 0.0);
        vectorized(
            #[inline(always)]
            || match top {
                // With the order known, the doublings stay in registers.
                2 => self.fill::<3>(h, 2, table),
                4 => self.fill::<5>(h, 4, table),
                _ => self.fill::<{ HIGHEST + 1 }>(h, top, table),
            },
        );
    }

    #[inline(always)]
    fn fill<const ROOM: usize>(&self, h: f64, top: usize, table: &mut [f64]) {
        let (len, pairs) = (self.len(), self.pairs);
        for (group, rates) in self.pair_lanes.iter().enumerate() {
            let (mut phi, first) = ([Lanes::default(); ROOM], 4 * group);
            rates.phis(h, &mut phi[..=top]);
            for (row, Lanes(re, im)) in table.chunks_exact_mut(len).zip(phi) {
                store(re, &mut row[first..pairs]);
                store(im, &mut row[pairs + first..2 * pairs]);
            }
        }
        if ROOM == 3 {
            return self.fill_reals_for_lines(h, table);
        }
        for (group, rates) in self.real_lanes.iter().enumerate() {
            let (mut phi, first) = ([Lanes::default(); ROOM], 2 * pairs + 8 * group);
            rates.scaled(h).phis(&mut phi[..=top]);
            for (row, Lanes(low, high)) in table.chunks_exact_mut(len).zip(phi) {
                store(low, &mut row[first..]);
                store(high, &mut row[len.min(first + 4)..]);
            }
        }
    }

    #[inline(always)]
    fn fill_reals_for_lines(&self, h: f64, table: &mut [f64]) {
        let ([rates, inverses], len, frequency) = (&self.reals, self.len(), h.recip());
        let (changes, rest) = table[2 * self.pairs..].split_at_mut(len);
        let (firsts, seconds) = rest.split_at_mut(len);
        let places = changes.iter_mut().zip(firsts).zip(seconds);
        for (((change, first), second), (rate, inverse)) in places.zip(rates.iter().zip(inverses)) {
            [*change, *first, *second] = real_phis(rate * h, inverse * frequency);
        }
    }

    /// `vector` times 1 − `shift` λ.
    pub fn roughened(&self, shift: f64, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.len()];
        for (mode, rate) in self.rates.iter().enumerate() {
            self.add_to(&mut product, mode, self.value(vector, mode) * (1.0 - rate * shift));
        }
        product
    }

    pub fn layout(&self) -> Layout {
        Layout { pairs: self.pairs, len: self.len() }
    }
}

/// The shape of a vector of modes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub pairs: usize,
    pub len: usize,
}

impl Layout {
    /// `z` += `change` · `z` + `a` · `b`, mode by mode.
    #[inline(always)]
    pub fn advance(self, change: &[f64], a: &[f64], b: &[f64], z: &mut [f64]) {
        let Self { pairs, len } = self;
        let (a_re, a_im, b_re, b_im) =
            (&a[..pairs], &a[pairs..][..pairs], &b[..pairs], &b[pairs..][..pairs]);
        let (c_re, c_im) = (&change[..pairs], &change[pairs..][..pairs]);
        let (re, rest) = z[..len].split_at_mut(pairs);
        let (im, reals) = rest.split_at_mut(pairs);
        for i in 0..pairs {
            let (x, y) = (re[i], im[i]);
            re[i] += (c_re[i] * x - c_im[i] * y) + (a_re[i] * b_re[i] - a_im[i] * b_im[i]);
            im[i] += (c_re[i] * y + c_im[i] * x) + (a_re[i] * b_im[i] + a_im[i] * b_re[i]);
        }
        let terms = change[2 * pairs..].iter().zip(a[2 * pairs..].iter().zip(&b[2 * pairs..]));
        reals.iter_mut().zip(terms).for_each(|(z, (change, (a, b)))| *z += change * *z + a * b);
    }

    /// `sum` += `scale` · `a` · `b`, mode by mode.
    #[inline(always)]
    pub fn add_product(self, scale: f64, a: &[f64], b: &[f64], sum: &mut [f64]) {
        let Self { pairs, len } = self;
        let (a_re, a_im, b_re, b_im) =
            (&a[..pairs], &a[pairs..][..pairs], &b[..pairs], &b[pairs..][..pairs]);
        let (re, rest) = sum[..len].split_at_mut(pairs);
        let (im, reals) = rest.split_at_mut(pairs);
        for i in 0..pairs {
            re[i] += scale * (a_re[i] * b_re[i] - a_im[i] * b_im[i]);
            im[i] += scale * (a_re[i] * b_im[i] + a_im[i] * b_re[i]);
        }
        for ((sum, a), b) in reals.iter_mut().zip(&a[2 * pairs..]).zip(&b[2 * pairs..]) {
            *sum += scale * (a * b);
        }
    }
}

/// Copies as many lanes as there are places.
#[inline(always)]
pub(super) fn store(lanes: Real4, places: &mut [f64]) {
    match places.first_chunk_mut() {
        Some(four) => *four = lanes.0,
        None => {
            for i in 0..3 {
                if let Some(place) = places.get_mut(i) {
                    *place = lanes.0[i];
                }
            }
        }
    }
}

#[inline(always)]
pub(crate) fn add_scaled(scale: f64, vector: &[f64], sum: &mut [f64]) {
    sum.iter_mut().zip(vector).for_each(|(sum, value)| *sum += scale * value);
}

/// One sum waits for each addition, so this many run side by side.
const SUMS: usize = 16;

#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<SUMS>(), b[..a.len()].as_chunks::<SUMS>());
    let rest = a_rest.iter().zip(b_rest).fold(0.0, |sum, (a, b)| sum + a * b);
    if a.is_empty() {
        return rest;
    }
    let mut sums = [0.0; SUMS];
    for (a, b) in a.iter().zip(b) {
        (0..SUMS).for_each(|i| sums[i] += a[i] * b[i]);
    }
    sums.iter().sum::<f64>() + rest
}
