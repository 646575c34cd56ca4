//! An energy for a system with undamped modes, which no Lyapunov equation gives.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

/// H with xᵀH x = Σ |zᵢ|², where z are the coordinates of x in the modes of `flow`. If no mode
/// grows, neither does that. A defective matrix gives an H that is nearly singular, or none.
pub(super) fn modal_energy(flow: &Mat<f64>) -> Option<Mat<f64>> {
    let modes = flow.is_all_finite().then(|| flow.eigen().ok())??;
    let mut coordinates = modes.U().partial_piv_lu().inverse();
    for mut row in coordinates.row_iter_mut() {
        let norm = row.norm_l2();
        row.as_mut().iter_mut().for_each(|weight| *weight /= norm);
    }
    let (gram, n) = (coordinates.adjoint() * &coordinates, flow.nrows());
    Some(Mat::from_fn(n, n, |i, j| gram[(i, j)].re.midpoint(gram[(j, i)].re)))
}
