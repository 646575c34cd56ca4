//! What the user should know about a run, one sentence each.

use galerkin_hp::{Discretization, Impulse, Scheme};
use ph_model::Survey;

use crate::{Error, Grid};

/// The degree that takes the fewest cells.
const HIGHEST_DEGREE: usize = 7;

pub(crate) const ON_UNKNOWN_GROWTH: &str = "without an energy, every mode must be followed until it \
    has died, to see whether it grows, and that takes more cells than are allowed; give an energy, \
    damp or remove the fastest modes, or shorten the horizon";

/// A warning if the input has features that `grid` passes over.
pub(crate) fn on_unresolved_input(
    survey: &Survey,
    grid: &Grid,
    scheme: Scheme,
) -> Result<Option<String>, Error> {
    for cell in grid.cells() {
        if !survey.resolves(cell.start(), cell.end(), scheme.test_degree())? {
            return Ok(Some(format!(
                "warning: the grid does not resolve the input between t = {:.3e} and {:.3e}, so the \
                 result may be wrong however small its estimated error",
                cell.start(),
                cell.end()
            )));
        }
    }
    Ok(None)
}

pub(crate) fn on_start(was_corrected: bool) -> Option<String> {
    was_corrected
        .then(|| "the initial state broke the algebraic equations and was made consistent".into())
}

/// Advice if functions stand where tables should.
pub(crate) fn on_records(survey: &Survey) -> Option<String> {
    let (first, others) = survey.record_ports().split_first()?;
    let more = match others.len() {
        0 => String::new(),
        count => format!(" (and on {count} more)"),
    };
    Some(format!(
        "the function on port {}{more} has a thousand or more kinks or jumps; if it interpolates a \
         record, give that to Signal.table (Signal::table in Rust), which is much faster and \
         allows a proof",
        first + 1
    ))
}

/// On doubtful ranks, a missing energy, the initial state and impulses.
pub(crate) fn on_problem(discretization: &Discretization, impulses: &[Impulse]) -> Vec<String> {
    let mut notes = discretization.split().notes().to_vec();
    notes.extend(
        discretization
            .problem()
            .system()
            .no_energy_because()
            .map(|cause| format!("the system has no energy, so it runs without a ledger: {cause}")),
    );
    notes.extend(on_start(
        discretization.initial_state() != discretization.problem().initial_state(),
    ));
    if let Some(first) = impulses.iter().find(|i| !i.outputs().is_empty()).or(impulses.first()) {
        let place =
            first.outputs().first().map_or("the state".into(), |j| format!("output {}", j + 1));
        let more = match impulses.len() - 1 {
            0 => String::new(),
            others => format!(" (and there are {others} more such jumps)"),
        };
        notes.push(format!(
            "the input's jump at t = {:?} causes an impulse in {place}{more}; the samples leave \
             impulses out, and the ledger counts their energy as supplied",
            first.time()
        ));
    }
    notes
}

/// What to try when the cells allowed are too few, given how many are needed if that is known.
pub(crate) fn on_budget(scheme: Scheme, needed_cells: Option<f64>) -> String {
    let need = match needed_cells {
        Some(cells) => format!("{scheme} would need about {cells:.0e} cells for this tolerance"),
        None => format!("{scheme} needs more cells for this tolerance than are allowed"),
    };
    match scheme.degree() < HIGHEST_DEGREE {
        true => format!("{need}; the method dg{HIGHEST_DEGREE} takes the fewest"),
        false => format!(
            "{need}, and no method takes fewer; shorten the horizon, damp or remove the fastest \
             modes, or allow more cells"
        ),
    }
}
