//! The adjoint's projection.

use ph_model::Pulse;
use ph_reduce::solve_outputs;

use super::*;

fn loads(count: usize) -> impl Iterator<Item = Signal> {
    (0..count).map(|port| {
        let pulse = Pulse::new(0.05 * (port % 7) as f64, 0.05, 1.0 + port as f64).period(0.5);
        match port {
            0 => Signal::sine(1.0, 2.0, 0.5),
            1 => Signal::constant(30.0),
            _ => Signal::pulse(if port % 2 == 0 { pulse } else { pulse.rise(0.05).fall(0.1) }),
        }
        .unwrap()
    })
}

/// Gives the size of the finer projection.
fn check(name: &str, problem: &Problem) -> Option<usize> {
    let mut size = None;
    let (truth, split) = (full_steps(problem, 100, 8), Split::new(problem).unwrap());
    for tolerance in [1e-3, 1e-6] {
        let demand = Demand::new(Aim::Outputs, tolerance);
        let (found, verdict) =
            solve_outputs(&split, &demand, &recording(problem), &mut go_on).unwrap();
        let error = output_error(&found, truth.samples());
        assert!(error <= verdict.error() && verdict.error() <= tolerance, "{name}: {error}");
        assert!(found.energy().is_empty() && found.state(0).is_none());
        size = verdict.reduced_states();
    }
    size
}

#[test]
fn many_sources_equal_full_steps() {
    let ports: Vec<usize> = (0..30).map(|port| 13 * port).collect();
    let rough = (0..400).map(|i| f64::from(i % 7 == 0)).collect();
    let heat =
        |singular| driven(plate(20, singular, &ports, &[0, 13, 100, 250, 399]), loads(30), 1.0);
    let sizes = [
        check("at rest", &heat(false)),
        check("singular E", &heat(true)),
        check("a rough start", &heat(false).with_initial_state(rough).unwrap()),
    ];
    // A forward space would need as many for each of the sources.
    assert!(sizes.iter().all(|size| size.unwrap() < 100), "{sizes:?}");
    // Its energy matrix is not E, so its adjoint is no state as it stands.
    check("second order", &driven(membrane(20, &ports, &[200]), loads(30), 0.1));
}

#[test]
fn a_start_at_the_operating_point_stays_there_until_the_loads_come() {
    // A supply that holds every node of the plate at 1, and small loads on top.
    let (n, losses) = (400, laplacian(20, 400.0));
    let mut supply = vec![0.0; n];
    losses.apply(&vec![1.0; n], &mut supply);
    let others = (0..12).map(|port| (31 * port + 5, port + 1, 1e-3));
    let b = supply.iter().enumerate().map(|(i, &weight)| (i, 0, weight)).chain(others);
    let b = Matrix::from_triplets(n, 13, b).unwrap();
    let system = System::port_hamiltonian().r(losses).b(b).c(units(&[5, 210], n)).build().unwrap();
    let steps = (0..12).map(|port| Signal::step(0.3 + 0.05 * f64::from(port), 100.0).unwrap());
    let problem = driven(system, [Signal::constant(1.0).unwrap()].into_iter().chain(steps), 1.0);
    check("an operating point", &problem.with_initial_state(vec![1.0; n]).unwrap());
}

#[test]
fn ramps_take_a_smaller_space_than_jumps() {
    let ports: Vec<usize> = (0..30).map(|port| 13 * port).collect();
    let pulses = |edge: f64| {
        let pulse =
            move |port: i32| Pulse::new(0.01 * f64::from(port), 0.1, 1.0).rise(edge).fall(edge);
        (0..30).map(move |port| Signal::pulse(pulse(port)).unwrap())
    };
    for singular in [false, true] {
        let heat = |edge| driven(plate(20, singular, &ports, &[0, 100, 399]), pulses(edge), 1.0);
        assert!(check("ramps", &heat(0.3)).unwrap() < check("jumps", &heat(0.0)).unwrap());
    }
    check("second order", &driven(membrane(20, &ports, &[200]), pulses(1.0), 0.5));
}

/// Its factors have signs, and its kernels rely on the probes of the first.
#[test]
fn a_mesh_that_is_fed_through_coils_equals_full_steps() {
    let (ports, n) = (Vec::from_iter((0..12).map(|port| 97 * port + 1)), 35 * 35);
    let mesh = plate(35, true, &ports, &[0, 300, 611, 612, 900, 1224]);
    let (coils, mut j, mut e) = (10, Vec::new(), Vec::from_iter(mesh.e().entries()));
    for (coil, node) in (n..n + coils).zip((60..).step_by(111)) {
        j.extend([(coil, node, 1.0), (node, coil, -1.0)]);
        e.push((coil, coil, 1e-3));
    }
    let wider =
        |matrix: &Matrix, rows| Matrix::from_triplets(rows, n + coils, matrix.entries()).unwrap();
    let [e, j] = [e, j].map(|it| Matrix::from_triplets(n + coils, n + coils, it).unwrap());
    let system = System::port_hamiltonian()
        .e(e)
        .j(j)
        .r(wider(mesh.dissipation_matrix(), n + coils))
        .b(wider(&mesh.forcing().transpose(), ports.len()).transpose())
        .c(wider(mesh.c(), mesh.outputs()));
    let problem = driven(system.build().unwrap(), loads(ports.len()), 1.0);
    assert!(check("coils", &problem).unwrap() < 100);
}

#[test]
fn threads_change_no_bit() {
    let (ports, outputs): (Vec<usize>, Vec<usize>) = ((0..40).collect(), (100..112).collect());
    let problem = driven(plate(15, true, &ports, &outputs), loads(40), 1.0);
    let (split, demand) = (Split::new(&problem).unwrap(), Demand::new(Aim::Outputs, 1e-5));
    let run = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| solve_outputs(&split, &demand, &recording(&problem), &mut go_on).unwrap().0)
    };
    assert_eq!(run(1), run(7));
}
