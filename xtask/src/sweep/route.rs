//! Which way a run is asked to take, and which it took.

use fastrand::Rng;
use ph_adapt::{Goal, Method, Options, Problem, Reduce, Solution};

use super::random::Draw;

/// The problems here are small, so `auto` would seldom leave full steps by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Request {
    Default,
    /// The method `exact`.
    Exact,
    /// `--reduce always`.
    Projection,
    /// That, with `--outputs-only` where the goal is `output`.
    OutputsOnly,
}

impl Request {
    pub fn random(rng: &mut Rng) -> Self {
        rng.weighted(&[
            (Self::Default, 5),
            (Self::Exact, 1),
            (Self::Projection, 2),
            (Self::OutputsOnly, 2),
        ])
    }

    /// Leaves a named method as it is.
    pub fn apply(self, options: &mut Options) {
        match self {
            _ if options.method != Method::Auto => {}
            Self::Default => {}
            Self::Exact => options.method = Method::Exact,
            Self::Projection | Self::OutputsOnly => {
                options.reduce = Reduce::Always;
                options.outputs_only = self == Self::OutputsOnly && options.goal == Goal::Output;
            }
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Route {
    #[default]
    FullSteps,
    /// Exact steps were asked for and declined.
    Declined,
    ExactSteps,
    Projection,
    /// Lanczos's chains, with no factorization.
    Chains,
    /// Outputs only, with more sources than outputs: the adjoint's turn.
    ManySources,
}

impl Route {
    pub fn of(problem: &Problem, options: &Options, solution: &Solution) -> Self {
        let mut ports: Vec<usize> = problem.input().signals().map(|(port, _)| port).collect();
        ports.sort_unstable();
        ports.dedup();
        let was_asked = options.method == Method::Exact || options.reduce == Reduce::Always;
        match (solution.method(), solution.reduced_states()) {
            (Method::Exact, _)
                if options.outputs_only && ports.len() > problem.system().outputs().max(2) =>
            {
                Self::ManySources
            }
            (Method::Exact, _) if solution.factorizations() == 0 => Self::Chains,
            (Method::Exact, Some(_)) => Self::Projection,
            (Method::Exact, None) => Self::ExactSteps,
            _ if was_asked => Self::Declined,
            _ => Self::FullSteps,
        }
    }
}
