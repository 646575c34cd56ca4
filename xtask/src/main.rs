//! Figures, sweeps and comparisons of ph-adapt.

mod figures;
mod installs;
mod ngspice;
mod peers;
mod sweep;

use std::process::ExitCode;

use clap::Parser;

/// What a task fails with.
type Failure = Box<dyn std::error::Error + Send + Sync>;

#[derive(Parser)]
#[command(name = "cargo xtask")]
enum Task {
    Installs(installs::Arguments),
    Ngspice(ngspice::Arguments),
    Peers(peers::Arguments),
    Figures(figures::Arguments),
    Sweep(sweep::Arguments),
}

fn main() -> ExitCode {
    let result = match Task::parse() {
        Task::Installs(arguments) => installs::run(&arguments),
        Task::Ngspice(arguments) => ngspice::run(&arguments),
        Task::Peers(arguments) => peers::run(&arguments),
        Task::Figures(arguments) => figures::run(&arguments),
        Task::Sweep(arguments) => sweep::run(&arguments),
    };
    if let Err(failure) = &result {
        eprintln!("error: {failure}");
    }
    ExitCode::from(u8::from(result.is_err()))
}
