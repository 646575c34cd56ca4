//! Structures that are loaded and read at their degrees of freedom.

use std::f64::consts::TAU;

use ph_model::{Matrix, SecondOrderBuilder, System};

fn frame(m: [[f64; 2]; 2]) -> SecondOrderBuilder {
    let k = Matrix::from_rows(&[[30.0, -10.0], [-10.0, 10.0]]).unwrap();
    System::second_order(Matrix::from_rows(&m).unwrap(), k)
}

#[test]
fn the_accelerations_obey_newtons_law_over_a_moving_base() {
    let builder = frame([[2.0, 0.5], [0.5, 1.0]]).rayleigh(0.1, 0.01).loads(&[1]);
    let builder = builder.base(Matrix::from_rows(&[[1.0], [1.0]]).unwrap());
    let system =
        builder.displacements(&[1]).velocities(&[0]).accelerations(&[0, 1]).build().unwrap();
    let (x, u, mut y) = ([0.3, -0.2, 1.1, 0.7], [5.0, 9.0], [0.0; 4]);
    system.output(&x, &u, &mut y);
    assert_eq!(y[..2], [-0.2, 1.1]);
    // K q is (11, −5), and D q' is 0.1 (2.55, 1.25) + 0.01 (26, −4).
    assert!((2.0 * y[2] + 0.5 * y[3] + 11.0 + 0.515).abs() < 1e-13);
    assert!((0.5 * y[2] + y[3] - 5.0 + 0.085 - 5.0).abs() < 1e-13);
    assert_eq!(system.forcing().to_rows()[2..], [[0.0, -2.5], [1.0, -1.5]]);
}

#[test]
fn modes_at_the_two_frequencies_get_the_ratio() {
    let rates = [2.0 * TAU, 7.0 * TAU];
    let builder =
        System::second_order(Matrix::identity(2), Matrix::from_diagonal(&rates.map(|w| w * w)));
    let system = builder.damping_ratio(0.05, [2.0, 7.0]).build().unwrap();
    for (k, rate) in rates.into_iter().enumerate() {
        assert!((system.a().get(2 + k, 2 + k) + 2.0 * 0.05 * rate).abs() < 1e-13);
    }
}

#[test]
fn places_that_do_not_exist_or_have_no_mass_are_refused() {
    let refusal = |builder: SecondOrderBuilder| builder.build().unwrap_err().to_string();
    let light = || frame([[2.0, 0.0], [0.0, 0.0]]);
    assert!(refusal(light().loads(&[2])).contains("no degree of freedom 3"));
    assert!(refusal(light().accelerations(&[1])).contains("has no mass"));
    assert!(refusal(frame([[1.0; 2]; 2]).accelerations(&[0])).contains("singular"));
    assert_eq!(
        light().accelerations(&[0]).build().unwrap().c().to_rows(),
        [[-15.0, 5.0, 0.0, 0.0]]
    );
}
