//! Full steps on a model that is large enough to share a cell's work out.

use ph_adapt::{Goal, Input, Problem, Pulse, Sampling, Signal, models, solve};

use crate::options;

#[test]
fn work_that_is_done_ahead_or_put_off_changes_no_bit() {
    // Where few factors fit, a guess must not change which are dropped.
    let [ample, scarce] = [1 << 30, 8 << 20].map(factorizations_on_any_threads);
    assert!(ample < scarce);
}

fn factorizations_on_any_threads(max_memory: usize) -> usize {
    let pulses = Signal::pulse(Pulse::new(10.0, 15.0, 1.0).period(40.0)).unwrap();
    let input =
        Input::zero(1).with(0, pulses).unwrap().with(0, Signal::sine(1.0, 0.2, 0.0).unwrap());
    let problem = Problem::new(models::rc_mesh(35).unwrap(), input.unwrap(), 100.0).unwrap();
    let [one, two, five] = [1, 2, 5].map(|threads| {
        let mut options = options(Goal::Trajectory, 1e-7, "dg7");
        (options.threads, options.keep_states) = (Some(threads), true);
        (options.max_memory, options.sampling) = (max_memory, Sampling::Uniform(101));
        let solution = solve(&problem, &options).unwrap();
        assert!(solution.converged());
        let (samples, ledger) = (solution.samples(), solution.ledger());
        let rest = (solution.grid(), solution.estimated_error());
        (solution.factorizations(), format!("{samples:?} {ledger:?} {rest:?}"))
    });
    assert!(one == two && one == five);
    one.0
}
