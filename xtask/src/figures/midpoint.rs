//! The implicit Euler method against the midpoint rule, without input.

use ph_adapt::{Marking, Method};
use ph_report::Series;

use super::adaptivity::{refined, sampled_violation, violation, violation_panel};
use super::sensitivities::free_toy;
use super::sheet::{Panel, Sheet};
use crate::Failure;

fn panel(title: &str, dissipation: f64) -> Result<Panel, Failure> {
    let (problem, midpoint) = (free_toy(dissipation, 0.0)?, Method::Cg(1));
    let uniform = refined(&problem, |o| (o.method, o.marking) = (midpoint, Marking::Uniform))?;
    let by_rectangles = sampled_violation(&problem, Some(midpoint))?;
    Ok(violation_panel(title)
        .line("implicit Euler, adaptive", &violation(&refined(&problem, |_| ())?))
        .styled("midpoint, uniform, by the rectangle rule", &by_rectangles, Series::dashed)
        .styled("midpoint, uniform", &violation(&uniform), Series::markers)
        .line(
            "midpoint, adaptive",
            &violation(&refined(&problem, |options| options.method = midpoint)?),
        ))
}

pub fn draw() -> Result<Sheet, Failure> {
    Ok(Sheet::new("Toy example without input", 2, [panel("R₁", 1.0)?, panel("0.6 R₁", 0.6)?]))
}
