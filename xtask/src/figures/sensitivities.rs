//! How far a violation at mid-horizon reaches back in the adjoint, for three dissipations.

use ph_adapt::galerkin_dg0::{Adjoint, Pencil, Scheme};
use ph_adapt::{Grid, Input, Matrix, Problem, System, models};
use ph_report::{Axis, Series};

use super::sheet::{Panel, Sheet};
use crate::Failure;

const CELLS: usize = 100;

/// The toy example without input, with `coupled` times its own dissipation and `isotropic` times I.
pub fn free_toy(coupled: f64, isotropic: f64) -> Result<Problem, Failure> {
    let toy = models::toy();
    let (a, r) = (toy.system().a(), toy.system().dissipation_matrix());
    let lifted = r.entries().map(|(i, j, value)| (i, j, (1.0 - coupled) * value));
    let entries = a.entries().chain(lifted).chain((0..3).map(|i| (i, i, -isotropic)));
    let system = System::state_space(Matrix::from_triplets(3, 3, entries)?).build()?;
    let problem = Problem::new(system, Input::zero(0), toy.t_end())?;
    Ok(problem.with_initial_state(toy.initial_state().to_vec())?)
}

fn panel(title: &str, problem: &Problem) -> Result<Panel, Failure> {
    let grid = Grid::uniform(problem.t_end(), CELLS)?;
    let (scheme, mut pencil) = (Scheme::new(problem, &grid)?, Pencil::of_system(problem.system())?);
    let mut violation = vec![0.0; 3 * CELLS];
    violation[3 * CELLS / 2] = 5.0;
    let mut norms = |solver| -> Result<_, Failure> {
        let adjoint = scheme.solve_adjoint(&mut pencil, solver, &violation)?;
        let norms = adjoint.chunks(3).map(|z| z.iter().map(|z| z * z).sum::<f64>().sqrt());
        Ok((grid.nodes(), norms.chain([0.0]).collect()))
    };
    Ok(Panel::new(title, Axis::linear("t"), Axis::linear("norm of the adjoint"))
        .line("exact", &norms(Adjoint::Exact)?)
        .styled(
            "one block-Jacobi sweep",
            &norms(Adjoint::BlockJacobi { sweeps: 1 })?,
            Series::dashed,
        ))
}

pub fn draw() -> Result<Sheet, Failure> {
    let panels = [
        panel("A = J − R₁", &free_toy(1.0, 0.0)?)?,
        panel("A = J − I", &free_toy(0.0, 1.0)?)?,
        panel("A = J − 10 I", &free_toy(0.0, 10.0)?)?,
    ];
    Ok(Sheet::new("Sensitivities to a violation at t = 5", 3, panels))
}
