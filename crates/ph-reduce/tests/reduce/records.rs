//! Small models under long records.

use ph_model::Pulse;

use super::*;

/// q'' + 2ζω q' + ω² q = u, with the position as output.
fn oscillator(rate: f64, damping: f64) -> System {
    let scalar = |value: f64| Matrix::from_diagonal(&[value]);
    let builder =
        System::second_order(scalar(1.0), scalar(rate * rate)).d(scalar(2.0 * damping * rate));
    builder.b(scalar(1.0)).c(scalar(1.0)).build().unwrap()
}

#[test]
fn any_spacing_takes_one_factorization_and_equals_full_steps() {
    for (jitter, interpolation) in
        [(0.0, Interpolation::Linear), (0.9, Interpolation::Linear), (0.9, Interpolation::Hold)]
    {
        let problem = driven(oscillator(300.0, 0.01), [noise(1, 2000, jitter, interpolation)], 1.0);
        let reduction = reduce(&problem, Aim::Trajectory, 1e-9);
        let verdict = reduction.verdict();
        assert_eq!((verdict.factorizations(), verdict.reduced_states()), (1, None));
        let (found, truth) = (
            reduction.simulate(&recording(&problem), &mut go_on).unwrap(),
            full_steps(&problem, 1, 0),
        );
        assert!(output_error(found.samples(), truth.samples()) <= verdict.error());
        assert!(state_error(problem.system(), found.samples(), truth.samples()) <= verdict.error());
    }
}

#[test]
fn a_critically_damped_oscillator_has_its_closed_form() {
    for (rate, tolerance) in [(1.0, 1e-4), (7.0, 1e-6), (50.0, 1e-7)] {
        let problem = driven(oscillator(rate, 1.0), [Signal::step(0.0, rate * rate).unwrap()], 1.0);
        let reduction = reduce(&problem, Aim::Outputs, tolerance);
        let response = reduction.simulate(&recording(&problem), &mut go_on).unwrap();
        let exact = |t: &f64| 1.0 - (1.0 + rate * t) * (-rate * t).exp();
        let exact: Vec<f64> = response.samples().times().iter().map(exact).collect();
        assert!(
            distance(response.samples().output(0), &exact)
                <= reduction.verdict().error() * exact[97]
        );
    }
}

#[test]
fn an_undamped_resonance_grows_as_its_closed_form_under_every_kind_of_sine() {
    let rate = 200.0;
    let signals = [
        Signal::sine(1.0, rate / std::f64::consts::TAU, 0.0),
        Signal::formula("sin(200 * t)", vec![]),
        Signal::closure(move |t| (rate * t).sin(), vec![]),
    ];
    for (kind, signal) in signals.into_iter().enumerate() {
        let problem = driven(oscillator(rate, 0.0), [signal.unwrap()], 1.0);
        let reduction = reduce(&problem, Aim::Outputs, 1e-8);
        assert_eq!(reduction.verdict().unproven_because().is_some(), kind == 2);
        let trajectory = reduction.trajectory().unwrap();
        for t in [0.0, 1e-3, 0.377, 1.0] {
            let exact = ((rate * t).sin() - rate * t * (rate * t).cos()) / (2.0 * rate * rate);
            let miss = (trajectory.output_at(t).unwrap()[0] - exact).abs();
            assert!(miss <= reduction.verdict().error() / (2.0 * rate), "{miss}");
        }
        assert!(trajectory.output_at(1.1).is_err() && trajectory.state_at(-0.1).is_err());
    }
}

#[test]
fn samples_come_in_the_order_given_and_have_the_left_limit_at_a_jump() {
    let system =
        oscillator(3.0, 0.2).with_outputs(units(&[0], 2), Some(Matrix::identity(1))).unwrap();
    let problem = driven(system, [Signal::step(0.5, 2.0).unwrap()], 1.0);
    let reduction = reduce(&problem, Aim::Trajectory, 1e-9);
    let times = [0.9, 0.5, 0.0, 0.5 + 1e-9, 0.9];
    let response = reduction.simulate(&Recording::at(&times).unwrap(), &mut go_on).unwrap();
    let (y, trajectory) = (response.samples().output(0), reduction.trajectory().unwrap());
    assert_eq!((y[1], y[2], y[4]), (0.0, 0.0, y[0]));
    assert!((y[3] - 2.0).abs() < 1e-12);
    assert!(distance(y, &times.map(|t| trajectory.output_at(t).unwrap()[0])) < 1e-14);
}

#[test]
fn ranges_show_a_ringing_that_the_samples_miss() {
    let pulse = Signal::pulse(Pulse::new(0.0, 2.0, 1e6)).unwrap();
    let problem = driven(oscillator(1e3, 0.0), [pulse], 1.0);
    let recording = Recording::at(&[0.0, 0.5, 1.0]).unwrap().with_ranges(true);
    let response = reduce(&problem, Aim::Outputs, 1e-6).simulate(&recording, &mut go_on).unwrap();
    // The output is 1 − cos(1000 t).
    let (low, high) = response.samples().output_range(0).unwrap();
    assert!(distance(&low[1..], &[0.0; 2]) < 0.01 && distance(&high[1..], &[2.0; 2]) < 0.01);
}

/// A record this long is read and drawn in parts, on threads.
#[test]
fn a_long_record_has_the_ranges_and_the_ledger_of_full_steps_on_any_threads() {
    let problem =
        driven(oscillator(300.0, 0.01), [noise(3, 9000, 0.9, Interpolation::Linear)], 1.0);
    let recording = recording(&problem).with_ranges(true);
    let run = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            reduce(&problem, Aim::Outputs, 1e-9).simulate(&recording, &mut go_on).unwrap()
        })
    };
    let (found, again) = (run(1), run(3));
    assert_eq!((found.samples(), found.ledger()), (again.samples(), again.ledger()));

    let grid = Grid::with_breakpoints(1.0, &problem.input().breakpoints(1.0).unwrap(), 1).unwrap();
    let mut discretization = Discretization::new(&problem).unwrap();
    let truth = discretization.simulate(Scheme::dg(5).unwrap(), &grid, &recording).unwrap();
    assert!(output_error(found.samples(), truth.samples()) < 1e-9);
    let [(low, high), (true_low, true_high)] =
        [found.samples(), truth.samples()].map(|samples| samples.output_range(0).unwrap());
    // A range can miss the slope times the widest gap between Gauss points, 0.34 of the longest cell.
    let allowed = 300.0 * largest(true_high.iter().copied()) * 0.34 * (1.9 / 9000.0);
    assert!(distance(low, true_low) < allowed && distance(high, true_high) < allowed);
    let (found, truth) = (found.ledger().unwrap(), truth.ledger());
    assert!((found.supplied() - truth.supplied()).abs() < 1e-9 * truth.reference());
    assert!((found.reference() / truth.reference() - 1.0).abs() < 0.01);
}

/// Under a zigzag that is centred on its rows, all that a lag does happens between them.
#[test]
fn ranges_without_a_ledger_show_what_happens_between_the_rows() {
    let times: Vec<f64> = (0..=9000).map(|k| f64::from(k) / 9000.0).collect();
    let zigzag = (0..=9000).map(|k| f64::from(2 * (k % 2) - 1)).collect();
    let one = || Matrix::from_diagonal(&[1.0]);
    let lag = System::port_hamiltonian().r(one()).b(one()).build().unwrap();
    for (problem, missed) in [
        (driven(oscillator(300.0, 0.5), [noise(3, 9000, 0.9, Interpolation::Linear)], 1.0), 0.01),
        (driven(lag, [Signal::table(times, zigzag, Interpolation::Linear).unwrap()], 1.0), 0.15),
    ] {
        let recording = recording(&problem).with_ranges(true).with_energies(false);
        let found = reduce(&problem, Aim::Outputs, 1e-3).simulate(&recording, &mut go_on).unwrap();
        let rows = problem.input().breakpoints(1.0).unwrap();
        let grid = Grid::with_breakpoints(1.0, &rows, 1).unwrap().divide(3).unwrap();
        let mut discretization = Discretization::new(&problem).unwrap();
        let truth = discretization.simulate(Scheme::dg(5).unwrap(), &grid, &recording).unwrap();
        let [(low, high), (true_low, true_high)] =
            [found.samples(), truth.samples()].map(|samples| samples.output_range(0).unwrap());
        // At its start a range can also miss the slope times a cell, so the crests are compared.
        let crest = |values: &[f64]| largest(values.iter().map(|value| value.abs()));
        for (found, truth) in [(low, true_low), (high, true_high)] {
            for (found, truth) in found.chunks(20).zip(truth.chunks(20)) {
                assert!((crest(found) / crest(truth) - 1.0).abs() < missed);
            }
        }
    }
}

/// Late rows differ by their rounding. Making those equal must not change the pace of time.
#[test]
fn a_million_rows_keep_the_phase_of_a_slow_oscillator() {
    let times: Vec<f64> = (0..=1_000_000).map(|k| f64::from(k) / 100.0).collect();
    let rate = 0.1;
    let ones = Signal::table(times, vec![rate * rate; 1_000_001], Interpolation::Linear).unwrap();
    let problem = driven(oscillator(rate, 0.0), [ones], 1e4);
    let reduction = reduce(&problem, Aim::Outputs, 1e-9);
    assert_eq!(reduction.verdict().grid().len(), 1_000_000);
    let response = reduction.simulate(&recording(&problem), &mut go_on).unwrap();
    let exact: Vec<f64> =
        response.samples().times().iter().map(|t| 1.0 - (rate * t).cos()).collect();
    assert!(distance(response.samples().output(0), &exact) <= 2.0 * reduction.verdict().error());
}
