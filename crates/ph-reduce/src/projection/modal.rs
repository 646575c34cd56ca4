//! The projected equations in their modes.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, evd_real, evd_scratch};
use faer::linalg::solvers::Solve;
use faer::{Mat, MatRef, Par, c64};

use super::galerkin::{ColumnNoise, Galerkin};
use super::krylov::Krylov;
use crate::error::{ReduceError, Result};
use crate::exact::{Dynamics, Modes, Row};

/// z' = Λ z + β u. The state is the Krylov basis times `shapes` z.
#[derive(Clone, Debug)]
pub(crate) struct Modal {
    pub dynamics: Dynamics,
    pub shapes: Mat<f64>,
    /// The coordinates of the residual.
    pub residual: Vec<Row>,
    /// The norm of the initial state's part outside the space.
    pub start_miss: f64,
    /// Each mode as a sum of Arnoldi results, and their errors.
    pub makeup: Mat<f64>,
    pub columns: Vec<ColumnNoise>,
    /// The errors in the initial state and in each port's b.
    pub start_noise: f64,
    pub input_noise: Vec<f64>,
    /// ‖b‖ for each port.
    pub input_norms: Vec<f64>,
    /// The shift of the resolvent that was diagonalized, each mode's residual in that, and the
    /// norm of the change that was made to it on purpose.
    pub shift: f64,
    pub mode_noise: Vec<f64>,
    pub nudge: f64,
}

impl Modal {
    /// The first seed of `krylov` is the initial state, and the others are the ports'.
    ///
    /// A defective matrix has no modes, but one that is changed at random by `nudge` does. Their
    /// condition is then about 1 / `nudge` at worst.
    pub fn new(krylov: &Krylov, galerkin: &Galerkin, nudge: f64) -> Result<Self> {
        let (size, shift, mut resolvent) =
            (galerkin.size(), galerkin.middle_shift(), galerkin.resolvent());
        if nudge > 0.0 {
            let mut random = fastrand::Rng::with_seed(0);
            let change = Mat::from_fn(size, size, |_, _| random.f64() - 0.5);
            resolvent += &change * (nudge / change.norm_l2());
        }
        let Eigenpairs { values, vectors } = Eigenpairs::of(resolvent.as_ref())?;
        let mode_noise = residuals(resolvent.as_ref(), &values, &vectors);
        let rate = |value: &c64| (value - 1.0) / (value * shift);
        let (pairs, reals) = values.rates().split_at(size - values.rates().len());
        let modes =
            Modes::new(pairs.iter().map(rate).collect(), reals.iter().map(|it| rate(it).re));

        let seeds = galerkin.rotate(&krylov.seeds);
        let (inside, outside) = seeds.as_ref().split_at_row(size);
        let in_modes = vectors.partial_piv_lu().solve(inside);
        let mut makeup = vectors.clone();
        galerkin.triangle.solve_upper_triangular_in_place(&mut makeup);
        let is_finite = modes.rates().iter().all(|rate| rate.is_finite());
        if !(is_finite && in_modes.is_all_finite() && makeup.is_all_finite()) {
            return Err(ReduceError::Rounding);
        }
        let (on_modes, ports) = (galerkin.overflow() * &makeup, seeds.ncols() - 1);
        let residual = (0..outside.nrows()).map(|i| Row {
            modes: on_modes.row(i).iter().copied().collect(),
            inputs: (0..ports).map(|port| (port, outside[(i, port + 1)])).collect(),
            slopes: Vec::new(),
        });
        let inputs = (1..=ports).flat_map(|j| in_modes.col_as_slice(j)).copied().collect();
        Ok(Self {
            dynamics: Dynamics { modes, inputs, start: in_modes.col_as_slice(0).to_vec() },
            shapes: galerkin.trial() * &vectors,
            residual: residual.collect(),
            start_miss: outside.col(0).norm_l2(),
            makeup,
            columns: galerkin.columns.clone(),
            start_noise: krylov.seeds[0].noise,
            input_noise: krylov.seeds[1..].iter().map(|seed| seed.noise).collect(),
            input_norms: (1..=ports).map(|j| seeds.col(j).norm_l2()).collect(),
            shift,
            mode_noise,
            nudge,
        })
    }

    pub fn size(&self) -> usize {
        self.dynamics.modes.len()
    }
}

/// A matrix times `vectors` z is `vectors` times the product of `values` and z.
struct Eigenpairs {
    values: Modes,
    vectors: Mat<f64>,
}

impl Eigenpairs {
    fn of(matrix: MatRef<f64>) -> Result<Self> {
        if !matrix.is_all_finite() {
            return Err(ReduceError::Rounding);
        }
        let n = matrix.nrows();
        let (mut re, mut im, mut found) = (Diag::zeros(n), Diag::zeros(n), Mat::zeros(n, n));
        let (left, right) = (ComputeEigenvectors::No, ComputeEigenvectors::Yes);
        let scratch = evd_scratch::<f64>(n, left, right, Par::Seq, Default::default());
        evd_real(
            matrix,
            re.as_mut(),
            im.as_mut(),
            None,
            Some(found.as_mut()),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        )
        .map_err(|_| ReduceError::Rounding)?;

        // A pair's vector x fills two columns with its parts, and Re(x z) = Re x Re z − Im x Im z.
        let (mut pairs, mut reals, mut j) = (Vec::new(), Vec::new(), 0);
        while j < n {
            let is_pair = im[j] != 0.0;
            (if is_pair { &mut pairs } else { &mut reals }).push(j);
            j += 1 + usize::from(is_pair);
        }
        let mut vectors = Mat::zeros(n, n);
        for (i, &j) in pairs.iter().enumerate() {
            let scale = std::f64::consts::SQRT_2 / found.subcols(j, 2).norm_l2();
            vectors.col_mut(i).copy_from(found.col(j) * scale);
            vectors.col_mut(pairs.len() + i).copy_from(found.col(j + 1) * -scale);
        }
        for (i, &j) in reals.iter().enumerate() {
            vectors.col_mut(2 * pairs.len() + i).copy_from(found.col(j) / found.col(j).norm_l2());
        }
        let pairs = pairs.iter().map(|&j| c64::new(re[j], im[j])).collect();
        Ok(Self { values: Modes::new(pairs, reals.iter().map(|&j| re[j])), vectors })
    }
}

/// For each mode, the norm of the matrix times its vector less its value times that.
fn residuals(matrix: MatRef<f64>, values: &Modes, vectors: &Mat<f64>) -> Vec<f64> {
    let (images, pairs) = (matrix * vectors, values.len() - values.rates().len());
    let of_mode = |(i, value): (usize, &c64)| {
        let last = pairs + i;
        if i >= pairs {
            return (images.col(last) - vectors.col(last) * value.re).norm_l2();
        }
        let (re, im) = (vectors.col(i), vectors.col(last));
        let first = images.col(i) - (re * value.re + im * value.im);
        let second = images.col(last) - (im * value.re - re * value.im);
        first.norm_l2().hypot(second.norm_l2())
    };
    values.rates().iter().enumerate().map(of_mode).collect()
}
