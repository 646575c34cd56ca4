//! Inputs with many signals.

use ph_model::limits::MAX_BREAKPOINTS;
use ph_model::{Input, Interpolation, Signal};

fn table(times: &[f64]) -> Signal {
    Signal::table(times.to_vec(), vec![1.0; times.len()], Interpolation::Linear).unwrap()
}

#[test]
fn the_columns_of_one_record_count_their_times_once() {
    let times: Vec<f64> = (1..=100_000).map(f64::from).collect();
    let (ports, column) = (MAX_BREAKPOINTS / times.len() + 1, table(&times));
    let input = (0..ports).try_fold(Input::zero(ports), |sum, port| sum.with(port, column.clone()));
    assert_eq!(input.unwrap().breakpoints(1e6).unwrap(), times);
}

#[test]
fn tables_whose_times_only_add_up_alike_keep_their_own() {
    let input = Input::zero(1).with(0, table(&[4.0, 7.0])).unwrap().with(0, table(&[5.0, 6.0]));
    assert_eq!(input.unwrap().breakpoints(8.0).unwrap(), [4.0, 5.0, 6.0, 7.0]);
}
