//! Heat in bilinear elements, whose mass matrix is not diagonal, against its sine series.

use std::f64::consts::PI;

use super::*;

/// Enough for steps in runs, few probes, and poles that are factored ahead.
const SIDE: usize = 40;
const STATES: usize = SIDE * SIDE;
const OUTPUTS: [usize; 3] = [415, 822, 1100];

/// The entries of a line's mass and stiffness: on the diagonal, and beside it.
const MASS: [f64; 2] = [4.0 / 6.0, 1.0 / 6.0];
const STIFFNESS: [f64; 2] = [2.0, -1.0];

/// The sum of these Kronecker products, for states in these `units`.
fn assembled(products: &[[[f64; 2]; 2]], units: &[f64]) -> Matrix {
    let near = |k: usize| k.saturating_sub(1)..SIDE.min(k + 2);
    let mut entries = Vec::new();
    for (i, y, x) in (0..STATES).map(|i| (i, i / SIDE, i % SIDE)) {
        for (row, column) in near(y).flat_map(|row| near(x).map(move |column| (row, column))) {
            let terms = products.iter().map(|[a, b]| a[row.abs_diff(y)] * b[column.abs_diff(x)]);
            let j = row * SIDE + column;
            entries.push((i, j, terms.sum::<f64>() * (units[i] * units[j])));
        }
    }
    Matrix::from_triplets(STATES, STATES, entries).unwrap()
}

/// Each port gets a step of 1 at its time.
fn problem(ports: &[(usize, f64)], units: &[f64], t_end: f64) -> Problem {
    let rows = |states: Vec<usize>| {
        let entries = states.iter().enumerate().map(|(row, &i)| (row, i, units[i]));
        Matrix::from_triplets(states.len(), STATES, entries).unwrap()
    };
    let system = System::port_hamiltonian()
        .e(assembled(&[[MASS, MASS]], units))
        .r(assembled(&[[MASS, STIFFNESS], [STIFFNESS, MASS]], units))
        .b(rows(ports.iter().map(|port| port.0).collect()).transpose())
        .c(rows(OUTPUTS.into()));
    let steps = ports.iter().map(|port| Signal::step(port.1, 1.0).unwrap());
    driven(system.build().unwrap(), steps, t_end)
}

fn series(ports: &[(usize, f64)], times: &[f64]) -> Samples {
    let angle = |wave: usize| PI * (wave + 1) as f64 / (SIDE + 1) as f64;
    let value = |[own, beside]: [f64; 2], wave: usize| own + 2.0 * beside * angle(wave).cos();
    let mut outputs = vec![vec![0.0; times.len()]; OUTPUTS.len()];
    for (p, q) in (0..STATES).map(|mode| (mode / SIDE, mode % SIDE)) {
        let sine = |wave: usize, k: usize| (angle(wave) * (k + 1) as f64).sin();
        let shape = |i: usize| 2.0 / (SIDE + 1) as f64 * sine(p, i / SIDE) * sine(q, i % SIDE);
        let mass = value(MASS, p) * value(MASS, q);
        let stiffness = value(MASS, p) * value(STIFFNESS, q) + value(STIFFNESS, p) * value(MASS, q);
        for (column, output) in outputs.iter_mut().zip(OUTPUTS) {
            for &(port, start) in ports {
                let steady = shape(output) * shape(port) / stiffness;
                for (y, t) in column.iter_mut().zip(times).filter(|(_, t)| **t > start) {
                    *y -= steady * (-stiffness / mass * (t - start)).exp_m1();
                }
            }
        }
    }
    Samples::new(times.to_vec(), outputs)
}

#[test]
fn the_bound_holds_in_any_units_and_on_any_number_of_threads() {
    let mut random = fastrand::Rng::with_seed(0);
    let one_port = &[(415, 10.0)][..];
    for (ports, decades) in [(one_port, 0.0), (one_port, 40.0), (&[(0, 0.0), (820, 70.0)], 12.0)] {
        let units = Vec::from_iter((0..STATES).map(|_| 10f64.powf(decades * (random.f64() - 0.5))));
        let problem = problem(ports, &units, 2000.0);
        let recording = recording(&problem).with_states(false);
        let truth = series(ports, recording.times());
        for tolerance in [1e-3, 1e-6, 1e-8] {
            let [(found, bound), again] = [1, 3].map(|threads| {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                let reduction = pool.install(|| reduce(&problem, Aim::Outputs, tolerance));
                assert!(reduction.verdict().reduced_states().unwrap() < 150);
                let response = reduction.simulate(&recording, &mut go_on).unwrap();
                (response.into_parts().0, reduction.verdict().error())
            });
            let error = output_error(&found, &truth);
            assert!(error <= bound && bound <= tolerance, "{decades}: {error} and {bound}");
            assert_eq!((found, bound), again);
        }
    }
}

#[test]
fn a_weak_direction_in_a_large_mass_matrix_gets_a_coordinate() {
    for unit in [1.0, 1e-9, 1e20] {
        let units = Vec::from_iter((0..STATES).map(|i| if i % 2 == 0 { unit } else { 1.0 }));
        let split = |tie: f64| {
            let link = [(7, 7, 1.0), (8, 8, 1.0), (7, 8, -1.0), (8, 7, -1.0)];
            let link = link.map(|(i, j, sign)| (i, j, sign * tie * (units[i] * units[j])));
            let mass = assembled(&[[MASS, MASS]], &units);
            let system = System::port_hamiltonian()
                .e(Matrix::from_triplets(STATES, STATES, mass.entries().chain(link)).unwrap())
                .r(assembled(&[[MASS, STIFFNESS]], &units));
            Split::new(&driven(system.build().unwrap(), [], 1.0)).unwrap()
        };
        assert!(split(1.0).keeps_coordinates() && !split(1e8).keeps_coordinates(), "{unit}");
    }
}
