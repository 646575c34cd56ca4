//! How an output forgets an error, where L is self-adjoint.
//!
//! A sensor at a point has a large gain, but diffusion soon spreads an error far beyond it. After a
//! time t the gain of the row c is ‖exp(tL) c‖. For x ≥ 0 and t ≥ kγ, exp(−tx) ≤ (1 + γx)⁻ᵏ, so k
//! solves with a resolvent bound that from kγ on.

use pencil_solver::Workspace;

use crate::projection::{Resolvent, Side, Space};

/// The slowest resolvent is applied this often at most, which takes as long as a small space.
const MOST_POWERS: usize = 16;

/// At least the mean over the horizon of the gain of `row`, which starts at `gain`.
pub(crate) fn mean_gain(space: &Space, resolvents: &[Resolvent], row: &[f64], gain: f64) -> f64 {
    let (t_end, workspace) = (space.split.problem().t_end(), &mut Workspace::default());
    let mut smoothed = |resolvent: &Resolvent, mut row: Vec<f64>| {
        resolvent.solve(Side::Adjoint, &mut row, workspace);
        space.gather(row)
    };
    // Times, each with a bound from then on.
    let mut levels = vec![(0.0, gain)];
    let longest = resolvents.iter().map(|resolvent| resolvent.shift).fold(0.0, f64::max);
    for resolvent in resolvents {
        let (mut row, powers) =
            (row.to_vec(), if resolvent.shift < longest { 1 } else { MOST_POWERS });
        for time in (1..=powers).map(|k| k as f64 * resolvent.shift).take_while(|&t| t < t_end) {
            let state = smoothed(resolvent, row);
            levels.push((time, space.norm(&state)));
            row = space.charge(&state);
        }
    }
    levels.push((t_end, 0.0));
    levels.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut mean, mut least) = (0.0, gain);
    for pair in levels.windows(2) {
        least = least.min(pair[0].1);
        mean += least * ((pair[1].0 - pair[0].0) / t_end);
    }
    mean
}

#[cfg(test)]
mod tests {
    use dae_split::Split;
    use ph_model::{Input, Matrix, Problem, System};

    use super::*;
    use crate::forward::prepare;
    use crate::{Aim, Demand};

    #[test]
    fn the_mean_gain_is_a_little_above_that_of_the_modes() {
        let rates: Vec<f64> = (0..400).map(|k| 0.5 + f64::from(k * k)).collect();
        let masses: Vec<f64> = (0..400).map(|k| 1.0 + f64::from(k % 3)).collect();
        let losses: Vec<f64> = rates.iter().zip(&masses).map(|(rate, mass)| rate * mass).collect();
        let system = System::port_hamiltonian()
            .e(Matrix::from_diagonal(&masses))
            .r(Matrix::from_diagonal(&losses))
            .b(Matrix::from_row_major(400, 1, &[1.0; 400]).unwrap());
        let split =
            Split::new(&Problem::new(system.build().unwrap(), Input::zero(1), 10.0).unwrap());
        let (space, mut shifts) =
            prepare(&split.unwrap(), &Demand::new(Aim::Outputs, 1e-6)).unwrap();
        [2.0, 100.0, 5000.0].into_iter().for_each(|pole| shifts.add(pole).unwrap());

        let gain_after = |t: f64| {
            let squares =
                rates.iter().zip(&masses).map(|(rate, mass)| (-2.0 * rate * t).exp() / mass);
            squares.sum::<f64>().sqrt()
        };
        let mean =
            (0..20_000).map(|k| gain_after((f64::from(k) + 0.5) / 2000.0)).sum::<f64>() / 2e4;
        let found = mean_gain(&space, &shifts.resolvents, &[1.0; 400], gain_after(0.0));
        assert!((mean..2.0 * mean).contains(&found), "{found} {mean}");
        assert!(found < gain_after(0.0) / 30.0);
    }
}
