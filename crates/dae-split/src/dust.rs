//! What the 32 digits of the split do to the solution.
//!
//! They leave entries near 1e-32 of their terms where the exact matrices have none. Such a leak from
//! 1 µΩ empties 1 fF in 1e11 s, so it matters only where the values span very many decades and the
//! horizon is long. One step as long as the horizon shows how much.

use std::sync::Arc;

use pencil_solver::{Factor, Pencil, Workspace};
use ph_model::{Matrix, Problem};

use crate::sparse::Sparse;
use crate::tracked::{USUAL, scatter};

/// To reach 1e-12, the leak must be amplified by 1e20. A loop through the equations multiplies
/// ratios of their entries, and this allows for three.
const HARMLESS_SPREAD: f64 = 5e6;

/// An output counts as this share of the largest at least, as in the goals.
const FAINT_OUTPUT: f64 = 1e-3;

/// The dynamic part as it is solved.
pub(crate) struct Rounded<'a> {
    pub e: &'a Matrix,
    pub forcing: &'a Matrix,
    pub c: &'a Matrix,
    pub d: &'a Matrix,
    pub energy: &'a Matrix,
    pub input_energy: &'a Matrix,
    pub initial_state: &'a [f64],
}

/// The matrices of the dynamic part before they are rounded.
pub(crate) struct Unrounded<'a> {
    pub a: &'a Sparse,
    pub forcing: &'a Sparse,
    pub c: &'a Sparse,
    pub d: &'a Sparse,
}

/// The factors for that step, unless the leak is harmless or there are none.
pub(crate) fn long_step(problem: &Problem, pencil: &Pencil) -> Option<Arc<Factor>> {
    if spread(problem) < HARMLESS_SPREAD {
        return None;
    }
    pencil.sibling().known_regular().factor(problem.t_end()).ok()
}

/// The relative error of the state or an output, whichever is larger, from the [`long_step`].
pub(crate) fn effect(problem: &Problem, factor: &Factor, new: &Rounded, exact: &Unrounded) -> f64 {
    let (t_end, n) = (problem.t_end(), new.e.rows());
    let mut u = vec![0.0; new.forcing.cols()];
    for (port, _) in problem.input().signals() {
        let share = scatter(port as u64)[0];
        u[port] = share + share.signum();
    }
    let (mut v, mut change, mut workspace) = (vec![0.0; n], vec![0.0; n], Workspace::default());
    new.e.apply(new.initial_state, &mut v);
    new.forcing.apply_add(t_end, &u, &mut v);
    factor.solve(&mut v, &mut workspace);
    exact.a.add_dust(&v, &mut change);
    exact.forcing.add_dust(&u, &mut change);
    change.iter_mut().for_each(|change| *change *= t_end);
    factor.solve(&mut change, &mut workspace);

    let (c, d) = (new.c, new.d);
    let (mut misses, mut terms) = (vec![0.0; c.rows()], vec![0.0; c.rows()]);
    c.apply(&change, &mut misses);
    exact.c.add_dust(&v, &mut misses);
    exact.d.add_dust(&u, &mut misses);
    for (matrix, x) in [(c, &v), (d, &u)] {
        matrix.entries().for_each(|(i, j, value)| terms[i] += (value * x[j]).abs());
    }
    let floor = FAINT_OUTPUT * terms.iter().copied().fold(0.0, f64::max);
    let of_outputs = misses.iter().zip(terms).map(|(miss, terms)| miss.abs() / terms.max(floor));
    let stored = [&v[..], new.initial_state].map(|v| new.energy.quadratic_form(v).abs());
    let stored = stored[0] + stored[1] + new.input_energy.quadratic_form(&u);
    let of_state = (new.energy.quadratic_form(&change).abs() / stored).sqrt();
    // What is exactly zero has lost nothing.
    let worst = of_outputs.chain([of_state]).filter(|share| share.is_finite()).fold(0.0, f64::max);
    USUAL * worst
}

/// The ratio of the largest entry to the smallest in the equations of that step.
fn spread(problem: &Problem) -> f64 {
    fn sizes(matrix: &Matrix, unit: f64) -> impl Iterator<Item = f64> {
        matrix.entries().map(move |entry| unit * entry.2.abs())
    }
    let all = sizes(problem.system().e(), 1.0).chain(sizes(problem.system().a(), problem.t_end()));
    let (least, most) =
        all.fold((f64::INFINITY, 0.0), |(least, most), size| (size.min(least), size.max(most)));
    most / least
}
