//! The projected equations in their modes.

use faer::linalg::solvers::Solve;
use faer::{Mat, c64};

use super::eigen::Eigenpairs;
use super::galerkin::{ColumnNoise, Galerkin};
use super::krylov::Krylov;
use crate::error::{ReduceError, Result};
use crate::exact::{Dynamics, Modes, Row};
use crate::threads::{PARALLEL_MODES, join_if};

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
        let Eigenpairs { values, vectors, residuals: mode_noise } =
            Eigenpairs::of(resolvent.as_ref()).ok_or(ReduceError::Rounding)?;
        let rate = |value: &c64| (value - 1.0) / (value * shift);
        let (pairs, reals) = values.rates().split_at(values.pairs());
        let modes =
            Modes::new(pairs.iter().map(rate).collect(), reals.iter().map(|it| rate(it).re));

        let seeds = galerkin.rotate(&krylov.seeds);
        let (inside, outside) = seeds.as_ref().split_at_row(size);
        let of_results =
            || (galerkin.makeup(&vectors, &modes), galerkin.unrotate(vectors.as_ref()));
        let of_seeds = || vectors.partial_piv_lu().solve(inside);
        let ((makeup, shapes), in_modes) = join_if(size >= PARALLEL_MODES, of_results, of_seeds);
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
            dynamics: Dynamics::new(modes, inputs, in_modes.col_as_slice(0).to_vec()),
            shapes,
            residual: residual.collect(),
            start_miss: outside.col(0).norm_l2(),
            makeup,
            columns: galerkin.columns.clone(),
            start_noise: krylov.seeds[0].noise.norm(),
            input_noise: krylov.seeds[1..].iter().map(|seed| seed.noise.norm()).collect(),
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
