//! The true error of default runs against the tolerance they were given.

use std::f64::consts::TAU;

use ph_adapt::models::{self, MassSpringChain};
use ph_adapt::{Input, Method, Options, Problem, Pulse, Samples, Signal, System, solve};
use ph_report::{Axis, Series};

use super::sheet::{Curve, Panel, Sheet};
use crate::Failure;

fn driven(system: System, signal: Signal, t_end: f64) -> Result<Problem, Failure> {
    let input = Input::zero(system.ports()).with(0, signal)?;
    Ok(Problem::new(system, input, t_end)?)
}

fn output_error(samples: &Samples, reference: &Samples) -> f64 {
    let error = |j: usize| {
        let pairs = || samples.output(j).iter().zip(reference.output(j));
        let peak = pairs().map(|(_, exact)| exact.abs()).fold(0.0, f64::max);
        pairs().map(|(y, exact)| (y - exact).abs() / peak).fold(0.0, f64::max)
    };
    (0..samples.outputs()).map(error).fold(0.0, f64::max)
}

pub fn draw() -> Result<Sheet, Failure> {
    let chain = MassSpringChain::default().damping(0.01).build()?;
    let problems = [
        ("toy", models::toy()),
        ("ladder circuit", models::circuit()),
        ("mass-spring chain", driven(chain, Signal::sine(1.0, 1.0 / TAU, 0.0)?, 40.0 * TAU)?),
        (
            "RC mesh",
            driven(models::rc_mesh(30)?, Signal::pulse(Pulse::new(100.0, 200.0, 1.0))?, 1000.0)?,
        ),
    ];
    let tolerances: Vec<f64> = (4..=20).map(|k| 10f64.powf(-0.5 * f64::from(k))).collect();
    let axis = |label| Axis::log(label).scientific();
    let mut errors = Panel::new("True output error", axis("tolerance"), axis("error / peak"));
    let mut work = Panel::new("Work", axis("tolerance"), Axis::log("cells"));
    for (name, problem) in problems {
        // The reference comes from the other family of methods.
        let mut options = Options::default();
        (options.method, options.tolerance) = (Method::Cg(5), 3e-13);
        let reference = solve(&problem, &options)?;
        let [mut error, mut cells]: [Curve; 2] = [(); 2].map(|()| (tolerances.clone(), Vec::new()));
        for &tolerance in &tolerances {
            let mut options = Options::default();
            options.tolerance = tolerance;
            let solution = solve(&problem, &options)?;
            error.1.push(output_error(solution.samples(), reference.samples()));
            cells.1.push(solution.grid().len() as f64);
        }
        errors = errors.styled(name, &error, Series::markers);
        work = work.styled(name, &cells, Series::markers);
    }
    let errors = errors.styled("tolerance", &(tolerances.clone(), tolerances), Series::dashed);
    Ok(Sheet::new("Default options on the standard models", 2, [errors, work]))
}
