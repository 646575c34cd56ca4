//! Models whose states are linked in pairs at most, as the modes of a structure are.
//!
//! Their modes come pair by pair, and how long they ring is known before any step.

use faer::c64;
use ph_model::{Matrix, Problem, System};

use crate::cost;

/// Whether the system is in modal form, and may ring for so long that exact steps in all its states
/// should be quicker than full steps. This reads its matrices once at most.
pub fn rings_in_modal_form(problem: &Problem, tolerance: f64) -> bool {
    let t_end = problem.t_end();
    let Some(rates) = oscillations(problem.system()) else { return false };
    let Ok(breakpoints) = problem.input().breakpoints(t_end) else { return false };
    let starts = 1.0 + breakpoints.len() as f64;
    let radians = |rate: &c64| cost::radians(*rate, tolerance.recip(), starts, t_end);
    let radians = rates.iter().map(radians).fold(0.0, f64::max);
    cost::modal_form_pays(problem.system().states(), radians)
}

/// The rate of each pair that oscillates. None unless the system has an energy, that and E are
/// diagonal and regular, and A links each state to one other at most.
pub(crate) fn oscillations(system: &System) -> Option<Vec<c64>> {
    let (e, a, mut rates) = (system.e(), system.a(), Vec::new());
    let others = |i: usize| a.row(i).0.iter().map(|&j| j as usize).filter(move |&j| j != i);
    let stands_alone = |matrix: &Matrix, i: usize| matrix.row(i).0 == [i as u32];
    for i in 0..system.states() {
        let is_plain = stands_alone(e, i) && stands_alone(system.energy_matrix(), i);
        if !(system.has_energy() && is_plain && others(i).nth(1).is_none()) {
            return None;
        }
        let Some(j) = others(i).next() else { continue };
        if !others(j).eq([i]) {
            return None;
        }
        let rate = |i: usize, j: usize| a.get(i, j) / e.get(i, i);
        let square = -rate(i, j) * rate(j, i) - (0.5 * (rate(i, i) - rate(j, j))).powi(2);
        if i < j && square > 0.0 {
            rates.push(c64::new(rate(i, i).midpoint(rate(j, j)), square.sqrt()));
        }
    }
    Some(rates)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uncoupled_masses_have_their_rates_and_coupled_ones_are_no_modal_form() {
        let structure = |coupling: &[(usize, usize, f64)]| {
            let springs = [(0, 0, 50.0), (1, 1, 1.0)].iter().chain(coupling).copied();
            let springs = Matrix::from_triplets(2, 2, springs).unwrap();
            let masses = System::second_order(Matrix::from_diagonal(&[2.0, 1.0]), springs);
            masses.d(Matrix::from_diagonal(&[12.0, 3.0])).build().unwrap()
        };
        // 2s² + 12s + 50 has the roots −3 ± 4i, and s² + 3s + 1 has real ones.
        assert_eq!(oscillations(&structure(&[])), Some(vec![c64::new(-3.0, 4.0)]));
        assert_eq!(oscillations(&structure(&[(0, 1, 0.5), (1, 0, 0.5)])), None);
    }
}
