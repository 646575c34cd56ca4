//! Draws the paper's figures, and true against requested error, each as SVG with its CSV.

mod accuracy;
mod adaptivity;
mod midpoint;
mod sensitivities;
mod sheet;

use std::path::PathBuf;

use rayon::prelude::*;
use sheet::Sheet;

use crate::Failure;

/// Regenerates the figures of the docs.
#[derive(clap::Args)]
pub struct Arguments {
    /// The folder to write to.
    #[arg(long, default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/figures"))]
    out: PathBuf,
}

type Draw = fn() -> Result<Sheet, Failure>;

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let figures: [(&str, Draw); 6] = [
        ("sensitivities", sensitivities::draw),
        ("toy-local", || adaptivity::toy(None)),
        ("toy-weighted", || adaptivity::toy(Some(10.0))),
        ("circuit", adaptivity::circuit),
        ("midpoint", midpoint::draw),
        ("true-error", accuracy::draw),
    ];
    std::fs::create_dir_all(&arguments.out)?;
    figures.into_par_iter().try_for_each(|(name, draw)| draw()?.write(&arguments.out, name))?;
    println!("{}", adaptivity::table()?);
    Ok(())
}
