//! Looks a problem over without solving it.

use galerkin_hp::Discretization;
use ph_model::Survey;

use crate::{Error, Grid, Options, Problem, clock, notes};

/// What [`check`] found out about a problem.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnosis {
    singular_e: bool,
    breakpoints: usize,
    notes: Vec<String>,
}

impl Diagnosis {
    /// Whether the system has algebraic equations.
    pub fn has_singular_e(&self) -> bool {
        self.singular_e
    }

    /// The number of times inside the horizon at which the input jumps or kinks.
    pub fn breakpoints(&self) -> usize {
        self.breakpoints
    }

    /// What a run would note about initial values and impulses.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}

/// Finds what would keep `problem` from being solved, such as a singular pencil or an input that
/// is not finite, without solving it.
pub fn check(problem: &Problem) -> Result<Diagnosis, Error> {
    let t_start = problem.t_start();
    let mut diagnosis = diagnose(&problem.with_clock_at_zero(), t_start)
        .map_err(|error| clock::on_users_clock(t_start, error))?;
    diagnosis.notes.splice(0..0, notes::on_tables(problem));
    Ok(diagnosis)
}

fn diagnose(problem: &Problem, t_start: f64) -> Result<Diagnosis, Error> {
    let survey = Survey::new(problem.input(), problem.t_end(), Options::default().tolerance)?;
    let grid = Grid::with_breakpoints(problem.t_end(), survey.breakpoints(), 1)?;
    let discretization = Discretization::new(problem)?;
    Ok(Diagnosis {
        singular_e: discretization.has_singular_e(),
        breakpoints: survey.breakpoints().len(),
        notes: notes::on_problem(&discretization, &discretization.impulses(&grid)?, t_start),
    })
}
