use fastrand::Rng;
use ph_model::{Form, Input, Matrix, Problem, System};

use crate::support::*;

/// With E x' = A x + F u, the energy changes at the rate (Q x) · (A x + F u).
fn assert_power_balance(system: &System, rng: &mut Rng) {
    let x = random(rng, 1, system.states()).to_rows().remove(0);
    let u = random(rng, 1, system.ports()).to_rows().remove(0);
    let (mut flow, mut effort) = (x.clone(), x.clone());
    system.a().apply(&x, &mut flow);
    system.forcing().apply_add(1.0, &u, &mut flow);
    system.q().apply(&x, &mut effort);
    let (supplied, dissipated) = (system.supplied_power(&x, &u), system.dissipated_power(&x, &u));
    assert!(dissipated >= 0.0);
    assert_close(dot(&effort, &flow), supplied - dissipated, 1e-12 * (1.0 + dissipated));
    system.e().apply(&x, &mut flow);
    assert_close(system.energy(&x), 0.5 * dot(&effort, &flow), 1e-12);
}

#[test]
fn the_full_form_balances_power() {
    let mut rng = Rng::with_seed(2);
    // The last size takes the dense product.
    for n in [1, 2, 3, 5, 8, 60] {
        let root = random(&mut rng, n + 2, n + 2);
        let w = product(&[&root, &root.transpose()]);
        let (j, e) = (random(&mut rng, n, n), random(&mut rng, n, n));
        let system = System::port_hamiltonian()
            .q(product(&[&Matrix::from_diagonal(&vec![0.1; n]), &e]))
            .e(e)
            .j(difference(&j, &j.transpose()))
            .r(tabulate(n, n, |i, j| w.get(i, j)))
            .p(tabulate(n, 2, |i, j| w.get(i, n + j)))
            .s(tabulate(2, 2, |i, j| w.get(n + i, n + j)))
            .n(matrix(&[[0.0, 0.4], [-0.4, 0.0]]))
            .b(random(&mut rng, n, 2))
            .build()
            .unwrap();
        assert_power_balance(&system, &mut rng);
        assert_eq!(*system.energy_matrix(), system.energy_matrix().transpose());
        assert_eq!(*system.dissipation_matrix(), system.dissipation_matrix().transpose());
        assert_close(system.d().get(0, 1), w.get(n, n + 1) + 0.4, 1e-14);
    }
}

#[test]
fn state_space_feedthrough_is_only_in_the_outputs() {
    let builder = System::state_space(matrix(&[[-1.0, 4.0], [-2.0, 0.0]]))
        .q(Matrix::from_diagonal(&[1.0, 2.0]))
        .b(matrix(&[[0.0], [3.0]]))
        .d(matrix(&[[-5.0]]));
    let mut y = [0.0];
    builder.clone().build().unwrap().output(&[1.0, 1.0], &[1.0], &mut y);
    assert_eq!(y, [1.0]);
    let system = builder.c(matrix(&[[1.0, 1.0]])).build().unwrap();
    system.output(&[1.0, 1.0], &[1.0], &mut y);
    assert_eq!(y, [-3.0]);
    assert_eq!(system.supplied_power(&[1.0, 1.0], &[1.0]), 6.0);
    assert_power_balance(&system, &mut Rng::with_seed(3));
}

#[test]
fn second_order_takes_free_masses_and_gyroscopic_damping() {
    let stiffness = matrix(&[[1.0, -1.0], [-1.0, 1.0]]);
    let system = System::second_order(Matrix::from_diagonal(&[2.0, 4.0]), stiffness)
        .d(matrix(&[[0.5, 3.0], [-3.0, 0.0]]))
        .b(matrix(&[[1.0], [0.0]]))
        .c(matrix(&[[0.0, 1.0]]))
        .build()
        .unwrap();
    assert_eq!(system.form(), Form::SecondOrder);
    assert_eq!(system.c().to_rows(), [[0.0, 1.0, 0.0, 0.0]]);
    assert_eq!(system.a().to_rows()[2], [-1.0, 1.0, -0.5, -3.0]);
    assert_eq!(system.energy(&[5.0, 3.0, 1.0, 1.0]), 5.0);
    assert_power_balance(&system, &mut Rng::with_seed(4));
}

#[test]
fn a_system_may_have_no_ports() {
    let system = System::port_hamiltonian().r(Matrix::identity(2)).build().unwrap();
    assert_eq!((system.ports(), system.outputs()), (0, 0));
    assert_eq!(system.supplied_power(&[1.0, 1.0], &[]), 0.0);
    assert_eq!(system.with_outputs(Matrix::identity(2), None).unwrap().outputs(), 2);
}

#[test]
fn errors_name_the_matrix_and_the_cause() {
    let two = || System::port_hamiltonian().r(Matrix::identity(2));
    assert_refused(System::port_hamiltonian().build(), "no states");
    assert_refused(two().b(Matrix::zeros(3, 1)).build(), "B is 3 x 1, but its shape must be 2 x 1");
    assert_refused(two().r(Matrix::zeros(2, 3)).build(), "(square)");
    assert_refused(two().c(Matrix::zeros(1, 3)).build(), "C is 1 x 3");
    assert_refused(two().b(Matrix::zeros(2, 1)).s(Matrix::zeros(2, 2)).build(), "1 port (from B)");
    let nan = Matrix::from_diagonal(&[1.0, f64::NAN]);
    assert_refused(two().q(nan.clone()).build(), "Q holds NaN in row 2, column 2");
    assert_eq!(System::state_space(nan).auto_q().build().unwrap_err().matrix(), Some("A"));
    let huge = Matrix::from_diagonal(&[1e200, 1.0]);
    assert_refused(two().e(huge.clone()).q(huge).build(), "E^T Q holds inf");
    let beam = System::second_order(Matrix::identity(2), Matrix::identity(2));
    assert_refused(beam.c(Matrix::zeros(1, 4)).build(), "2 positions");
}

#[test]
fn a_problem_checks_its_parts() {
    let system = System::port_hamiltonian().r(Matrix::identity(2)).build().unwrap();
    let problem = |ports, t_end| Problem::new(system.clone(), Input::zero(ports), t_end);
    assert_refused(problem(1, 1.0), "number of ports");
    for t_end in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_refused(problem(0, t_end), "t_end");
    }
    let valid = || problem(0, 1.0).unwrap();
    assert_refused(valid().with_initial_state(vec![1.0]), "x0 has length 1");
    assert_refused(valid().with_initial_state(vec![1.0, f64::NAN]), "x0 is NaN");
    assert_refused(valid().with_dissipators(Matrix::zeros(1, 3)), "dissipators is 1 x 3");
}
