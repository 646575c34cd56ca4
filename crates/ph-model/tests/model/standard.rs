use faer::linalg::solvers::Solve;
use faer::{Mat, c64};
use ph_model::System;
use ph_model::models::{self, MassSpringChain};

use crate::support::*;

/// C (sE − A)⁻¹ F.
fn transfer(system: &System, s: c64) -> Mat<c64> {
    let n = system.states();
    let complex =
        |m: &ph_model::Matrix| Mat::from_fn(m.rows(), m.cols(), |i, j| m.get(i, j).into());
    let pencil = Mat::from_fn(n, n, |i, j| s * system.e().get(i, j) - system.a().get(i, j));
    let (c, forcing): (Mat<c64>, Mat<c64>) = (complex(system.c()), complex(system.forcing()));
    c * pencil.partial_piv_lu().solve(forcing)
}

#[test]
fn the_chain_has_its_published_transfer_function() {
    let h = transfer(&MassSpringChain::default().build().unwrap(), c64::new(0.0, 1.0));
    assert!((h[(0, 0)] - c64::new(0.21075037, -0.09011082)).norm() < 1e-8);
    assert!((h[(0, 1)] - c64::new(0.0225277, -0.19731241)).norm() < 1e-8);
}

#[test]
fn one_mass_is_a_damped_oscillator() {
    let system = MassSpringChain::default().size(1).mass(2.0).stiffness(3.0).damping(5.0).build();
    assert_close(transfer(&system.unwrap(), 1.0.into())[(0, 0)].re, 1.0 / (2.0 + 5.0 + 3.0), 1e-15);
}

#[test]
fn the_ladder_has_the_impedance_of_its_elements() {
    let s = c64::new(0.0, 1e6);
    let mut admittance = s * 5e-7 + 0.1;
    for _ in 0..5 {
        let behind = (admittance.inv() + s * 1e-6).inv() + s * 5e-9;
        admittance = (behind.inv() + 5.0).inv() + s * 5e-7 + 1.0 / 200.0;
    }
    assert!((transfer(models::circuit().system(), s)[(0, 0)] * admittance - 1.0).norm() < 1e-13);
}

#[test]
fn the_mesh_loses_power_in_its_resistors_and_leaks() {
    let mesh = models::rc_mesh(4).unwrap();
    assert_close(mesh.dissipated_power(&[1.0; 16], &[0.0]), 16e-3, 1e-13);
    // Neighbours differ by 1 along the rows and by 4 along the columns.
    let x: Vec<f64> = (0..16).map(f64::from).collect();
    assert_close(mesh.dissipated_power(&x, &[0.0]), 12.0 * 17.0 + 1e-3 * dot(&x, &x), 1e-11);
}

#[test]
fn sizes_and_parameters_are_checked() {
    assert_refused(models::rc_mesh(0), "at least 1");
    assert_refused(models::rc_mesh(1 << 40), "too many states");
    assert_refused(models::ladder_circuit(usize::MAX), "too many states");
    assert_refused(MassSpringChain::default().size(usize::MAX).build(), "too many states");
    assert_refused(MassSpringChain::default().mass(0.0).build(), "mass is 0");
    assert_refused(MassSpringChain::default().damping(-1.0).build(), "damping is -1");
}
