//! The problems on which the solvers are compared.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};

use ph_adapt::{Input, Problem, Pulse, Signal, models};

use super::install::workspace;
use crate::Failure;

pub const BUNDLED: [&str; 6] = [
    "circuit",
    "chain-1000-damped",
    "chain-1000-light",
    "chain-100000-damped",
    "chain-100000-light",
    "rc-mesh",
];
pub const FROM_CORPUS: [&str; 3] = ["cd-player", "rail-5177", "mna-10913"];

/// A smooth part of the input, in a form that every driver evaluates in its own language.
#[derive(Clone, Copy)]
pub enum Wave {
    /// `sin(rate t)^power`
    Sine { rate: f64, power: i32 },
    /// `exp(−(t − centre)² / spread)`
    Bump { centre: f64, spread: f64 },
}

impl Wave {
    pub fn value(self, t: f64) -> f64 {
        match self {
            Self::Sine { rate, power } => (rate * t).sin().powi(power),
            Self::Bump { centre, spread } => (-(t - centre).powi(2) / spread).exp(),
        }
    }
}

pub struct Model {
    pub problem: Problem,
    /// The waves with their ports. The rest of the input is constant between breakpoints.
    pub waves: Vec<(usize, Wave)>,
    /// The corpus's solution, at every tenth sample after the first.
    pub published: Option<PathBuf>,
}

/// The folder of the corpus's problem files, if there is one.
pub fn corpus() -> Option<PathBuf> {
    let beside = || Some(workspace().join("../shared")).filter(|folder| folder.is_dir());
    let folder = std::env::var_os("PH_ADAPT_CORPUS").map(PathBuf::from).or_else(beside)?;
    Some(folder.join("cases"))
}

/// 40 periods of a force in the middle of the band that the chain passes.
fn chain(states: usize, damping: f64) -> Result<Problem, Failure> {
    let system = models::MassSpringChain::default().size(states / 2).damping(damping).build()?;
    let input = Input::zero(2).with(0, Signal::sine(1.0, 1.0 / TAU, 0.0)?)?;
    Ok(Problem::new(system, input, 40.0 * TAU)?)
}

/// A rectangular pulse, followed for the time constant of the leak.
fn mesh() -> Result<Problem, Failure> {
    let input = Input::zero(1).with(0, Signal::pulse(Pulse::new(100.0, 200.0, 1.0))?)?;
    Ok(Problem::new(models::rc_mesh(100)?, input, 1000.0)?)
}

impl Model {
    pub fn named(name: &str, corpus: Option<&Path>) -> Result<Self, Failure> {
        let file =
            |extension: &str| corpus.map(|folder| folder.join(name).with_extension(extension));
        let load = || -> Result<Problem, Failure> {
            let path = file("toml").ok_or("this model needs the corpus: set PH_ADAPT_CORPUS")?;
            Ok(ph_io::load(path)?.problem().clone())
        };
        let sine = |port, rate| vec![(port, Wave::Sine { rate, power: 1 })];
        let (problem, waves) = match name {
            "circuit" => (models::circuit(), sine(0, TAU * 2.5e6)),
            "chain-1000-damped" => (chain(1000, 1.0)?, sine(0, 1.0)),
            "chain-1000-light" => (chain(1000, 0.01)?, sine(0, 1.0)),
            "chain-100000-damped" => (chain(100_000, 1.0)?, sine(0, 1.0)),
            "chain-100000-light" => (chain(100_000, 0.01)?, sine(0, 1.0)),
            "rc-mesh" => (mesh()?, Vec::new()),
            "cd-player" => (load()?, sine(1, TAU * 7.0)),
            "rail-5177" => (load()?, Vec::new()),
            "mna-10913" => {
                let bump = Wave::Bump { centre: 20.0, spread: 4.0 };
                (load()?, vec![(0, Wave::Sine { rate: 0.2, power: 4 }), (5, bump)])
            }
            _ => return Err(format!("there is no model {name}").into()),
        };
        let published = file("csv").filter(|_| name == "circuit" || FROM_CORPUS.contains(&name));
        Ok(Self { problem, waves, published })
    }
}
