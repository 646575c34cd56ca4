use ph_model::{Input, Interpolation, Matrix, Problem, Pulse, Signal, System, models};
use serde_json::{from_str, to_string};

use crate::support::*;

#[test]
fn problems_survive_a_round_trip() {
    let signals = [
        Signal::constant(0.1),
        Signal::step(0.2, 1.0),
        Signal::damped_sine(1.0, 2.0, 3.0, 0.1, 0.5),
        Signal::exponential(1.0, 0.3, 2.0),
        Signal::pulse(Pulse::new(0.0, 0.1, 2.0).fall(0.2).period(0.5)),
        Signal::table(vec![0.0, 1.0], vec![3.0, 4.0], Interpolation::Linear),
        Signal::formula("abs(t - 0.4)^3", vec![0.4]),
    ];
    let input = signals.into_iter().fold(Input::zero(1), |u, s| u.with(0, s.unwrap()).unwrap());
    let (b, c) = (|| matrix(&[[0.0], [1.0]]), || matrix(&[[1.0, 0.0]]));
    let systems = [
        Ok(models::toy().system().clone()),
        System::state_space(matrix(&[[0.0, 1.0], [-9.0, -0.1]])).b(b()).c(c()).auto_q().build(),
        System::second_order(Matrix::identity(2), Matrix::identity(2)).b(b()).c(c()).build(),
    ];
    for system in systems.map(Result::unwrap) {
        let problem = Problem::new(system.clone(), input.clone(), 1.0).unwrap();
        let text = to_string(&problem).unwrap();
        let loaded: Problem = from_str(&text).unwrap();
        assert_eq!(to_string(&loaded).unwrap(), text);
        let parts = |s: &System| [s.a(), s.energy_matrix(), s.c(), s.d()].map(Matrix::clone);
        assert_eq!(parts(loaded.system()), parts(&system));
        let mut values = [[0.0]; 2];
        input.value(0.7, &mut values[0]).unwrap();
        loaded.input().value(0.7, &mut values[1]).unwrap();
        assert_eq!(values[0], values[1]);
    }
}

#[test]
fn what_is_loaded_is_checked() {
    let text = to_string(&models::toy()).unwrap();
    let damage = [
        ("[1.0,-1.0,-1.0,1.0]", "[1.0,1.0,-1.0,1.0]", "J is not skew"),
        ("\"starts\":[0,1,2,4]", "\"starts\":[0,9,2,4]", "damaged"),
        ("\"columns\":[2,2,0,1]", "\"columns\":[2,7,0,1]", "damaged"),
        ("\"ports\":1", "\"ports\":0", "no port 1"),
        ("\"t_end\":10.0", "\"t_end\":-1.0", "t_end"),
    ];
    for (old, new, words) in damage {
        let message = from_str::<Problem>(&text.replace(old, new)).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert!(
        from_str::<Signal>(r#"{"table":{"times":[],"values":[],"interpolation":"hold"}}"#).is_err()
    );
}

#[test]
fn a_closure_says_why_it_cannot_be_stored() {
    let error = to_string(&Signal::closure(f64::sin, vec![]).unwrap()).unwrap_err();
    assert!(error.to_string().contains("closure"));
}
