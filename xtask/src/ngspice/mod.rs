//! Comparisons with ngspice: agreement on every netlist at hand, and speed at equal error.

mod agreement;
mod batch;
mod netlists;
mod speed;

use std::path::PathBuf;

type Result<T> = std::result::Result<T, crate::Failure>;

/// Compare netlists with ngspice, which must be installed
#[derive(clap::Args)]
pub struct Arguments {
    /// Netlists to compare, in place of the fixtures and those under PH_ADAPT_CORPUS
    netlists: Vec<PathBuf>,
    /// Time both simulators on generated circuits, at equal error
    #[arg(long, conflicts_with = "netlists")]
    speed: bool,
    /// The size of those circuits
    #[arg(long, default_value_t = 10_000, requires = "speed")]
    elements: usize,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    if arguments.speed {
        speed::run(arguments.elements)
    } else {
        agreement::run(&arguments.netlists)
    }
}

/// The largest magnitude, or NaN if there is one.
fn peak(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap_or(f64::NAN)
}

/// The largest difference, as a fraction of the reference's peak or of `floor` if that is larger.
fn relative_error(values: &[f64], reference: &[f64], floor: f64) -> f64 {
    let difference = peak(values.iter().zip(reference).map(|(a, b)| a - b));
    difference / peak(reference.iter().copied()).max(floor)
}
