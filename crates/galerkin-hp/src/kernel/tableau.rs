//! A scheme as data.
//!
//! On a cell both families solve `(D ⊗ E − h I ⊗ A) Y = h · moments of (A x₀ + f)` for the
//! increment from the incoming state `x₀`. With `D = V Λ V⁻¹` that is one solve with `μE − hA` per
//! real eigenvalue or conjugate pair, and up to four of those share the lanes of a [`Bundle`].

use std::sync::OnceLock;

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, c64};
use pencil_solver::lanes::Complex4;
use pencil_solver::shifted::Shifts;

use super::legendre::{left_value, right_value, rise};
use super::series::Series;
use crate::Scheme;

/// A linear map between Legendre coefficients and the modes of one bundle, in both layouts.
#[derive(Debug)]
pub(crate) struct ModeMap {
    pub by_term: Vec<Complex4>,
    /// `Re(mode · weight)` is `re · by_lane[0] + im · by_lane[1]`.
    pub by_lane: [[Series; 4]; 2],
}

impl ModeMap {
    fn new(terms: usize, lanes: &[usize], weight: impl Fn(usize, usize) -> c64) -> Self {
        let mut map = Self { by_term: vec![Complex4::ZERO; terms], by_lane: Default::default() };
        for (lane, &mode) in lanes.iter().enumerate() {
            for (k, term) in map.by_term.iter_mut().enumerate() {
                let c64 { re, im } = weight(k, mode);
                (term.re.0[lane], term.im.0[lane]) = (re, im);
                (map.by_lane[0][lane][k], map.by_lane[1][lane][k]) = (re, -im);
            }
        }
        map
    }
}

#[derive(Debug)]
pub(crate) struct Bundle {
    pub shifts: Shifts,
    /// Between the tested equations and the modes.
    pub test: ModeMap,
    /// Between the modes and the solution's coefficients.
    pub trial: ModeMap,
}

#[derive(Debug)]
pub(crate) struct Tableau {
    pub bundles: Vec<Bundle>,
    /// The polynomials at the start and at the end of the cell.
    pub left: Series,
    pub right: Series,
    /// Adding the jump times this makes a dG solution continuous: minus the right Radau polynomial.
    pub lifting: Series,
}

impl Tableau {
    pub fn of(scheme: Scheme) -> &'static Self {
        const COUNT: usize = 2 * (Scheme::MAX_DEGREE + 1);
        static ALL: [OnceLock<Tableau>; COUNT] = [const { OnceLock::new() }; COUNT];
        let index = 2 * scheme.degree() + usize::from(scheme.is_continuous());
        ALL[index].get_or_init(|| Self::new(scheme))
    }

    fn new(scheme: Scheme) -> Self {
        let (q, size) = (scheme.degree(), scheme.test_degree() + 1);
        let (values, vectors) = diagonalize(scheme);
        let inverse = vectors.partial_piv_lu().inverse();
        let trial = |k: usize, mode: usize| {
            // cG's last coefficient is the antiderivative of the last one of the derivative `D Y`.
            let last = || vectors[(q - 1, mode)] * values[mode] * rise(q);
            let copies = if values[mode].im == 0.0 { 1.0 } else { 2.0 };
            (if k < size { vectors[(k, mode)] } else { last() }) * copies
        };
        let modes: Vec<usize> = (0..size).filter(|&mode| values[mode].im >= 0.0).collect();
        let bundle = |lanes: &[usize]| {
            let mut shifts = Complex4::ZERO;
            for lane in 0..4 {
                let value = values[*lanes.get(lane).unwrap_or(&lanes[0])];
                (shifts.re.0[lane], shifts.im.0[lane]) = (value.re, value.im);
            }
            Bundle {
                shifts: Shifts(shifts),
                test: ModeMap::new(size, lanes, |j, mode| inverse[(mode, j)]),
                trial: ModeMap::new(q + 1, lanes, trial),
            }
        };
        let ends = |value: fn(usize) -> f64| (0..=q).map(value).collect::<Vec<_>>();
        let mut lifting = Series::ZERO;
        if !scheme.is_continuous() {
            (lifting[q], lifting[q + 1]) = (-0.5 / left_value(q), -0.5 / left_value(q + 1));
        }
        Self {
            bundles: modes.chunks(4).map(bundle).collect(),
            left: Series::from_slice(&ends(left_value)),
            right: Series::from_slice(&ends(right_value)),
            lifting,
        }
    }
}

/// The eigenvalues and eigenvectors of `D`, with conjugates exactly conjugate.
fn diagonalize(scheme: Scheme) -> (Vec<c64>, Mat<c64>) {
    let size = scheme.test_degree() + 1;
    // `D⁻¹` is the tridiagonal matrix of integration; dG's has a corner entry from the lifting.
    let integration = Mat::from_fn(size, size, |j, k| {
        let corner = !scheme.is_continuous() && j == k && k + 1 == size;
        let band = match (j, k) {
            (0, 0) => 0.5,
            _ if j == k + 1 => rise(j),
            _ if k == j + 1 => -rise(k),
            _ => 0.0,
        };
        band + if corner { 0.5 / (2 * k + 1) as f64 } else { 0.0 }
    });
    let eigen = integration.eigen().expect("the tests diagonalize each of these few matrices");
    let (mut values, mut columns) = (Vec::new(), Vec::new());
    for mode in 0..size {
        let value = eigen.S()[mode].inv();
        let vector: Vec<c64> = eigen.U().col(mode).iter().copied().collect();
        if value.im.abs() < 1e-6 {
            values.push(c64::new(value.re, 0.0));
            columns.push(vector.iter().map(|v| c64::new((v / vector[0]).re, 0.0)).collect());
        } else if value.im > 0.0 {
            values.extend([value, value.conj()]);
            columns.extend([vector.clone(), vector.iter().map(c64::conj).collect()]);
        }
    }
    (values, Mat::from_fn(size, size, |k, mode| columns[mode][k]))
}

pub(crate) fn shifts_of(scheme: Scheme) -> impl Iterator<Item = Shifts> {
    Tableau::of(scheme).bundles.iter().map(|bundle| bundle.shifts)
}
