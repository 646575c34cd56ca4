//! The truth against closed forms, and against identities that it does not use.

use std::f64::consts::TAU;

use clap::ValueEnum;
use fastrand::Rng;

use super::{Drive, Flow, Integrand, Path, Truth};
use crate::sweep::dense::Dense;
use crate::sweep::excitation::{Delivery, Excitation};
use crate::sweep::families::{Circuit, Coupling, Element, Family, Kind, Model, Probe, Source};
use crate::sweep::goal::{Aim, Target};
use crate::sweep::number::{Number, Quad};
use crate::sweep::shape::Shape;

const ONE: Shape = Shape::Constant { value: 1.0 };

fn resistor(resistance: f64) -> Kind {
    Kind::Resistor { resistance }
}

fn capacitor(capacitance: f64) -> Kind {
    Kind::Capacitor { capacitance, voltage: 0.0 }
}

fn inductor(turns: f64) -> Kind {
    Kind::Inductor { turns, current: 0.0 }
}

/// A circuit that starts empty, on the unit horizon.
fn circuit(elements: &[(usize, usize, Kind)], probe: Probe) -> Circuit {
    Circuit {
        nodes: elements.iter().map(|(from, to, _)| *from.max(to)).max().unwrap(),
        elements: elements
            .iter()
            .cloned()
            .map(|(from, to, kind)| Element { from, to, kind })
            .collect(),
        coupling: None,
        probes: vec![probe],
        uic: true,
        t_end: 1.0,
    }
}

fn model(circuit: &Circuit) -> Model {
    circuit.model(&mut Rng::with_seed(0)).unwrap().unwrap()
}

fn path(model: &Model, integrand: &dyn Fn(&Flow) -> Option<Integrand>) -> Option<Path> {
    let drive = Drive::new(&model.excitations, model.flows.exact.ports, &[]);
    Truth::new(&model.flows, &drive, integrand, 1e-9, 20_000, false).map(|truth| truth.path)
}

fn target(aim: Aim) -> Target {
    Target { aim, output: 0, window: 0.0..1.0, rho: 1.0 }
}

fn number(model: &Model, aim: Aim) -> Option<f64> {
    let target = target(aim);
    target.value(&path(model, &|flow| target.integrand(flow))?, model.flows.t_end)
}

#[track_caller]
fn assert_close(found: f64, exact: f64, tolerance: f64) {
    assert!((found - exact).abs() <= tolerance * exact.abs(), "{found:e} for {exact:e}");
}

#[track_caller]
fn assert_follows(model: &Model, exact: impl Fn(f64) -> f64, tolerance: f64) -> Path {
    let path = path(model, &|_| None).unwrap();
    assert!(path.samples.len() > 500);
    for sample in &path.samples {
        let (found, exact) = (sample.outputs[0], exact(sample.time));
        assert!((found - exact).abs() <= tolerance * path.peaks[0], "{found:e} for {exact:e}");
    }
    path
}

#[test]
fn a_charging_capacitor_gives_every_number() {
    let elements = [(1, 0, Kind::Voltage(ONE)), (1, 2, resistor(1.0)), (2, 0, capacitor(1.0))];
    let model = model(&circuit(&elements, Probe::Node(2)));
    let path = assert_follows(&model, |t| -(-t).exp_m1(), 1e-15);
    let (last, decay_squared) = (-(-1f64).exp_m1(), -0.5 * (-2f64).exp_m1());
    let square = 1.0 - 2.0 * last + decay_squared;
    for (aim, exact) in [
        (Aim::Final, last),
        (Aim::Mean, 1.0 - last),
        (Aim::FinalEnergy, 0.5 * last * last),
        (Aim::Supplied, last),
        (Aim::Dissipated, decay_squared),
        (Aim::Weighted, 1.0 + square + decay_squared),
        (Aim::Custom, square + 0.25 * last * last),
    ] {
        assert_close(number(&model, aim).unwrap(), exact, 4e-15);
    }
    assert_close(path.reference_energy, last, 1e-5);
}

#[test]
fn time_constants_thirty_decades_apart_keep_their_digits() {
    // The small capacitor settles in 1e-21 s, and the floating one in 1e9 s.
    let rise = Shape::Table { times: vec![0.0, 1.0], values: vec![0.0, 1.0], hold: false };
    let elements = [
        (1, 0, Kind::Voltage(rise)),
        (1, 2, resistor(1e-6)),
        (2, 3, capacitor(1e4)),
        (3, 0, capacitor(1e-15)),
        (3, 0, resistor(1e5)),
    ];
    let circuit = Circuit { uic: false, ..circuit(&elements, Probe::Current(4)) };
    let resistance = 1e5 + 1e-6;
    assert_follows(&model(&circuit), |t| -1e4 * (-t / (1e4 * resistance)).exp_m1(), 1e-15);
}

#[test]
fn a_capacitor_across_a_source_draws_its_slope() {
    let (frequency, rate) = (10.3, TAU * 10.3);
    let sine = Kind::Voltage(Shape::Sine { amplitude: 1.0, frequency, phase: 0.0 });
    let elements = [(1, 0, sine), (1, 0, capacitor(2.0)), (1, 0, inductor(1.0))];
    let exact = |t: f64| -2.0 * rate * (rate * t).cos() - (1.0 - (rate * t).cos()) / rate;
    assert_follows(&model(&circuit(&elements, Probe::Current(0))), exact, 1e-13);
}

#[test]
fn a_jump_across_capacitors_shares_charge_and_supplies_energy() {
    let step = Kind::Voltage(Shape::Step { time: 0.5, value: 1.0 });
    let elements =
        [(1, 0, step), (1, 2, capacitor(1.0)), (2, 0, capacitor(3.0)), (2, 0, resistor(0.25))];
    let quiet = model(&circuit(&elements, Probe::Node(2)));
    let path =
        assert_follows(&quiet, |t| if t > 0.5 { 0.25 * (0.5 - t).exp() } else { 0.0 }, 1e-15);
    assert_close(path.energy_of_jumps, 0.375, 1e-15);
    assert_close(number(&quiet, Aim::Dissipated).unwrap(), -0.125 * (-1f64).exp_m1(), 1e-14);

    let drive = Drive::new(&quiet.excitations, 1, &[]);
    let struck = model(&circuit(&elements, Probe::Current(0)));
    assert!(!target(Aim::Output).meets_impulse(&quiet.flows.exact, &drive));
    assert!(target(Aim::Output).meets_impulse(&struck.flows.exact, &drive));
}

#[test]
fn coupled_coils_ring_with_their_leakage() {
    let elements = [
        (1, 0, Kind::Voltage(ONE)),
        (1, 0, inductor(1.0)),
        (2, 0, inductor(1.0)),
        (2, 0, capacitor(0.1)),
    ];
    let coupled = |factor| {
        let coupling = Some(Coupling { windings: vec![1, 2], factor });
        model(&Circuit { coupling, ..circuit(&elements, Probe::Current(1)) })
    };
    let k: f64 = 0.999999;
    let leakage = (1.0 - k) * (1.0 + k);
    let rate = (0.1 * leakage).sqrt().recip();
    let exact = |t: f64| t + k * k * (rate * t).sin() / (leakage * rate);
    let path = assert_follows(&coupled(k), exact, 2e-12);
    let last_crest = ((rate / TAU - 0.25).floor() + 0.25) * TAU / rate;
    assert_close(path.peaks[0], exact(last_crest), 1e-3);
    assert_follows(&coupled(1.0), |t| t, 1e-15);
}

#[test]
fn what_flows_back_does_not_lower_the_reference_energy() {
    let sine = Kind::Voltage(Shape::Sine { amplitude: 1.0, frequency: 64.0, phase: 0.0 });
    let path =
        path(&model(&circuit(&[(1, 0, sine), (1, 0, capacitor(1.0))], Probe::Node(1))), &|_| None)
            .unwrap();
    assert_close(path.reference_energy, 64.0, 2e-3);
    assert!(path.reference_uncertainty < 0.02 * 64.0);
}

#[test]
fn an_operating_point_leaves_no_charge_on_an_isolated_node() {
    let elements = [
        (1, 0, Kind::Voltage(ONE)),
        (1, 2, resistor(5.0)),
        (2, 3, capacitor(1.0)),
        (3, 0, capacitor(3.0)),
    ];
    assert_follows(
        &model(&Circuit { uic: false, ..circuit(&elements, Probe::Node(3)) }),
        |_| 0.25,
        1e-15,
    );
}

#[test]
fn a_solution_with_too_many_oscillations_is_refused() {
    let elements = [(1, 0, Kind::Voltage(ONE)), (1, 2, inductor(1e-3)), (2, 0, capacitor(1e-6))];
    assert!(path(&model(&circuit(&elements, Probe::Node(2))), &|_| None).is_none());
}

#[test]
fn each_shape_has_the_series_of_its_signal() {
    let mut rng = Rng::with_seed(0);
    for _ in 0..1000 {
        let excitation = Excitation::random(&mut rng, 0, true);
        let (shape, t) = (&excitation.shapes[0], rng.f64());
        let later = t + (0.3 / shape.rate()).min(1e-2);
        let mut edges = shape.edges().into_iter().chain([shape.curved().start, shape.curved().end]);
        if later > 1.0 || edges.any(|edge| (t..=later).contains(&edge)) {
            continue;
        }
        let mut series = [0.0; 12];
        shape.add_derivatives(t, &mut series);
        let horner = |sum: f64, (k, term): (usize, &f64)| term + sum * (later - t) / (k + 1) as f64;
        let sum = series.iter().enumerate().rev().fold(0.0, horner);
        let signal = Excitation { delivery: Delivery::BuiltIn, ..excitation.clone() };
        for excitation in [&signal, &excitation] {
            let value = excitation.signals(4.0).unwrap()[0].value(4.0 * later);
            assert!((sum - value).abs() < 1e-10, "{excitation:?}: {sum} for {value}");
        }
    }
}

/// Some models of every family but the large ones.
fn models() -> impl Iterator<Item = Model> {
    let large = |family: &&Family| matches!(family, Family::LargeSparse | Family::LargeDense);
    Family::value_variants().iter().filter(move |family| !large(family)).flat_map(|family| {
        (0..30).filter_map(|seed| family.draw(&mut Rng::with_seed(seed), 1e-6).ok().flatten())
    })
}

/// The reader's matrices for a netlist, and the rounded ones for a disguise, are not those that the
/// flow came from.
#[test]
fn every_flow_solves_the_equations_that_the_solver_is_given() {
    let mut count = 0;
    for Model { problem, flows, variant, .. } in models() {
        let (flow, system) = (&flows.exact, problem.system());
        let (head, place, ports) = (flow.head(), flow.input_place(), flow.ports);
        let input = Dense::<Quad>::identity(ports).padded(ports, head, 0, place);
        let mut rates = flow.slope.padded(head, head, 1, 0);
        rates.place(place, place + ports, &Dense::identity(ports));
        let rates = rates.scaled(-1.0 / flows.t_end);
        let matrices = [system.e(), system.a(), system.forcing()].map(Dense::<Quad>::of);
        let residual = |size: fn(&Quad) -> Quad| {
            let [e, a, forcing] = matrices.each_ref().map(|matrix| matrix.map(size));
            let (state, rates) = (flow.state.map(size), rates.map(size));
            (e * &state * &rates).plus_product(&a, &state).plus_product(&forcing, &input)
        };
        let (miss, terms) = (residual(|x| *x), residual(|x| x.abs()));
        let relative =
            Dense::from_fn(miss.rows, head, |i, j| miss[(i, j)].to_f64() / terms[(i, j)].to_f64());
        assert!(relative.largest() < 1e-11, "{variant}: {:e}", relative.largest());
        count += 1;
    }
    assert!(count > 500);
}

/// The truth takes the dissipated energy from the balance. Here it is integrated.
#[test]
fn the_energy_balance_holds() {
    let mut count = 0;
    // Without an energy there is no balance, and that of coupled parts has terms in the input.
    let is_general = |model: &Model| matches!(&model.source, Source::Matrices(it) if it.is_general);
    for model in models().step_by(3).filter(|model| !model.flows.rounded && !is_general(model)) {
        let losses = Dense::<Quad>::of(model.problem.system().dissipation_matrix());
        let integrand = |flow: &Flow| {
            Some(Integrand {
                form: flow.state.transpose() * &losses * &flow.state,
                window: 0.0..1.0,
            })
        };
        let Some((path, balance)) = path(&model, &integrand).zip(number(&model, Aim::Dissipated))
        else {
            continue;
        };
        // The product's matrices of energy and loss are rounded, and stiff rates magnify that.
        let miss = (model.flows.t_end * path.integral - balance).abs();
        assert!(miss <= 1e-9 * path.reference_energy, "{}: {miss:e} of {balance:e}", model.variant);
        count += 1;
    }
    assert!(count > 80);
}
