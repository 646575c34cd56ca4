use std::f64::consts::{E, FRAC_PI_2};

use ph_model::Interpolation::{Hold, Linear};
use ph_model::{Input, Problem, Pulse, Signal, models};

use crate::support::*;

/// The left limit, the right limit and the jump.
fn limits(input: &Input, t: f64) -> [f64; 3] {
    let mut values = [f64::NAN; 3];
    input.value(t, &mut values[..1]).unwrap();
    input.values_after(t, &[0.0], &mut values[1..2]).unwrap();
    input.jump(t, &mut values[2..]).unwrap();
    values
}

#[test]
fn every_kind_of_jump_has_its_two_limits() {
    let jumps = [
        Signal::step(0.3, 2.0),
        Signal::pulse(Pulse::new(0.3, 1.0, 2.0)),
        Signal::table(vec![0.1, 0.3], vec![0.0, 2.0], Hold),
        Signal::table(vec![0.3, 0.3], vec![0.0, 2.0], Linear),
        Signal::formula("1 + sign(t - 0.3)", vec![0.3]),
        Signal::formula("1 + sign(t - 0.3)", vec![]),
        Signal::batch_closure(
            |ts| ts.iter_mut().for_each(|t| *t = 1.0 + (*t - 0.3).signum()),
            vec![],
        ),
        Signal::formula("1 + abs(t - 0.3) / (t - 0.3)", vec![]),
        Signal::closure(|t| if t >= 0.3 { 2.0 } else { 0.0 }, vec![0.3]),
        Signal::closure(|t| if t >= 0.3 { 2.0 } else { 0.0 }, vec![]),
    ];
    for input in jumps.map(on_one_port) {
        for t in [0.3, 0.1 + 0.2, 0.3f64.next_down()] {
            assert_eq!(limits(&input, t), [0.0, 2.0, 2.0], "{input:?} at {t}");
        }
        assert_eq!(limits(&input, 0.300_000_001), [2.0, 2.0, 0.0]);
        let mut across = [f64::NAN; 2];
        input.values_after(0.1, &[0.2, 0.3], &mut across).unwrap();
        assert_eq!(across, [0.0, 2.0], "{input:?}");
    }
    for at_zero in [Signal::step(0.0, 2.0), Signal::formula("2 * heaviside(t)", vec![])] {
        assert_eq!(limits(&on_one_port(at_zero), 0.0), [0.0, 2.0, 2.0]);
    }
}

#[test]
fn kinks_have_no_jump() {
    let kinks = [
        Signal::pulse(Pulse::new(0.1, 0.1, 0.7).rise(0.2).fall(0.3)),
        Signal::table(vec![0.0, 0.3, 1.0], vec![0.1, 0.7, -3.0], Linear),
        Signal::exponential(1.0, 0.3, 1e-9),
        Signal::damped_sine(1.0, 50.0, 0.4, 0.3, 2.0),
        Signal::formula("sqrt(abs(t - 0.3)) + 1e6 * max(t - 0.3, 0) + sqrt(t)", vec![0.3]),
        Signal::closure(|t| (1e4 * (t - 0.3)).sin(), vec![0.3]),
    ];
    for input in kinks.map(on_one_port) {
        assert_eq!([limits(&input, 0.0)[2], limits(&input, 0.3)[2]], [0.0; 2], "{input:?}");
    }
}

#[test]
fn values_follow_their_definitions() {
    assert_close(Signal::sine(2.0, 0.25, FRAC_PI_2).unwrap().value(2.0), -2.0, 1e-15);
    let damped = Signal::damped_sine(2.0, 1.0, FRAC_PI_2, 3.0, 0.5).unwrap();
    assert_eq!(damped.value(1.3), 2.0);
    assert_close(damped.value(5.0), 2.0 / E, 1e-15);
    let rise = Signal::exponential(3.0, 1.0, 2.0).unwrap();
    assert_eq!(rise.value(1.0), 0.0);
    assert_close(rise.value(3.0), 3.0 - 3.0 / E, 1e-15);
    let table = |rule| Signal::table(vec![1.0, 2.0, 6.0], vec![4.0, 8.0, 0.0], rule).unwrap();
    let times = [0.0, 1.5, 2.0, 3.0, 6.0, 9.0];
    assert_eq!(times.map(|t| table(Linear).value(t)), [4.0, 6.0, 8.0, 6.0, 0.0, 0.0]);
    assert_eq!(times.map(|t| table(Hold).value(t)), [4.0, 4.0, 4.0, 8.0, 8.0, 0.0]);
    let train = Signal::pulse(Pulse::new(1.0, 1.0, 4.0).rise(2.0).fall(4.0).period(8.0).count(2));
    let (train, times) = (train.unwrap(), [1.0, 2.0, 3.5, 7.0, 8.5, 10.0, 18.0]);
    assert_eq!(times.map(|t| train.value(t)), [0.0, 2.0, 4.0, 1.0, 0.0, 2.0, 0.0]);
}

#[test]
fn signals_add_up_by_port() {
    let mut input = Input::zero(3);
    assert!(input.clone().with(0, Signal::step(1.0, 0.0).unwrap()).unwrap().is_zero());
    for (port, value) in [(2, 1.0), (0, 2.0), (2, 4.0)] {
        input = input.with(port, Signal::constant(value).unwrap()).unwrap();
    }
    let mut values = [f64::NAN; 6];
    input.values_after(0.0, &[0.1, 0.2], &mut values).unwrap();
    assert_eq!(values, [2.0, 2.0, 0.0, 0.0, 5.0, 5.0]);
    assert!(!input.is_zero());
    assert_refused(input.with(3, Signal::constant(1.0).unwrap()), "no port 4");
}

#[test]
fn a_long_train_jumps_exactly_at_its_breakpoints() {
    for start in [0.005, -7.295] {
        let input = on_one_port(Signal::pulse(Pulse::new(start, 0.03, 1.0).period(0.1)));
        let edges = input.breakpoints(1000.0).unwrap();
        assert_eq!(edges.len(), 20_000);
        for (k, &t) in edges.iter().enumerate() {
            let expected = if k % 2 == 0 { [0.0, 1.0, 1.0] } else { [1.0, 0.0, -1.0] };
            assert_eq!(limits(&input, t), expected, "at {t}");
        }
    }
}

#[test]
fn a_sawtooth_that_fills_its_period_leaves_no_slivers() {
    let input = on_one_port(Signal::pulse(Pulse::new(0.0, 0.2, 1.0).rise(0.1).period(0.3)));
    let edges = input.breakpoints(300.0).unwrap();
    assert_eq!(edges.len(), 1999);
    assert!(edges[1..].iter().step_by(2).all(|&t| limits(&input, t) == [1.0, 0.0, -1.0]));
}

#[test]
fn a_late_ramp_keeps_the_digits_of_small_offsets() {
    let input = on_one_port(Signal::table(vec![1e6, 1e6 + 1.0], vec![0.0, 1.0], Linear));
    let mut value = [0.0];
    input.values_after(1e6, &[1e-15], &mut value).unwrap();
    assert_eq!(value, [1e-15]);
}

#[test]
fn bad_signals_are_refused() {
    let pulse = Pulse::new(0.0, 1.0, 1.0);
    let table = |times: &[f64], rule| Signal::table(times.to_vec(), vec![0.0; times.len()], rule);
    assert_refused(Signal::sine(1.0, f64::NAN, 0.0), "frequency is NaN");
    assert_refused(Signal::exponential(1.0, 0.0, 0.0), "time constant");
    assert_refused(Signal::pulse(pulse.rise(-1.0)), "rise is -1");
    assert_refused(Signal::pulse(pulse.fall(1.0).period(1.5)), "period is 1.5");
    assert_refused(Signal::pulse(pulse.count(2)), "with a period");
    assert_refused(Signal::pulse(Pulse::new(1.0, 1e-17, 1.0)), "lost in rounding");
    assert_refused(table(&[], Linear), "empty");
    assert_refused(table(&[0.0, 2.0, 1.0], Linear), "row 3 of the table: the times are out of");
    assert_refused(table(&[1.0, 1.0], Hold), "repeated");
    assert_refused(table(&[1.0, 1.0, 1.0], Linear), "three times");
    assert_refused(Signal::table(vec![0.0], vec![], Hold), "number of times");
    assert_refused(Signal::formula("t", vec![f64::NAN]), "breakpoint is NaN");
    let root = on_one_port(Signal::formula("sqrt(1 - t)", vec![]));
    assert_refused(root.value(2.0, &mut [0.0]), "port 1 is NaN at t = 2");
    assert_refused(root.values_after(1.0, &[1.0], &mut [0.0]), "port 1 is NaN at t = 2");
}

#[test]
fn too_many_breakpoints_are_refused_without_listing_them() {
    for period in [1e-9, 1e-300] {
        let input = on_one_port(Signal::pulse(Pulse::new(0.0, 0.5 * period, 1.0).period(period)));
        assert_refused(input.breakpoints(1e9), "too many breakpoints");
        assert_refused(Problem::new(models::toy().system().clone(), input, 1.0), "breakpoints");
    }
}
