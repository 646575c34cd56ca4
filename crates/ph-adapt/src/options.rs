use galerkin_hp::Recording;
use refine::Adaptation;

use crate::{
    AdjointSolver, Error, Goal, Grid, Indicator, InputRule, Marking, Method, Problem, Reduce,
    System, clock,
};

const MAX_SAMPLES: usize = 100_000_000;
pub(crate) const DEFAULT_MEMORY: usize = 2 << 30;
const MAX_THREADS: usize = 1024;

/// The times at which the solution is reported. They never change the grid.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Sampling {
    /// This many equally spaced times from `t_start` to `t_end`; at least 2.
    Uniform(usize),
    /// These times, in any order.
    Times(Vec<f64>),
}

impl Sampling {
    pub(crate) fn count(&self) -> usize {
        match self {
            Self::Uniform(count) => *count,
            Self::Times(times) => times.len(),
        }
    }

    pub(crate) fn times(&self, problem: &Problem) -> Vec<f64> {
        let (t_start, t_end) = (problem.t_start(), problem.t_end());
        let last = self.count().saturating_sub(1);
        let time = |k: usize| match k == last {
            true => t_end,
            false => t_start + (t_end - t_start) * k as f64 / last as f64,
        };
        match self {
            Self::Uniform(count) => (0..*count).map(time).collect(),
            Self::Times(times) => times.clone(),
        }
    }
}

/// What to compute and how. Start from [`default`](Self::default) or [`paper`](Self::paper).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// What must be accurate; the whole trajectory by default.
    pub goal: Goal,
    /// The relative error allowed; 1e-6 by default.
    pub tolerance: f64,
    /// Whether only a proven bound meets the tolerance. If there can be none, the run ends with
    /// its best result and [`StopReason::Unproven`](crate::StopReason::Unproven).
    pub prove: bool,
    /// The time-stepping method.
    pub method: Method,
    /// Whether [`Method::Auto`] may project the model. A named method steps the full one.
    pub reduce: Reduce,
    /// Whether only the outputs are wanted, with no states and no ledger. The goal is then
    /// [`Goal::Output`], and many sources cost little more than few.
    pub outputs_only: bool,
    /// The indicator of the energy and weighted goals.
    pub indicator: Indicator,
    /// How adjoints are solved.
    pub adjoint: AdjointSolver,
    /// How the next grid is chosen.
    pub marking: Marking,
    /// How dG(0) takes the input.
    pub input_rule: InputRule,
    /// No cell of the first grid is longer than `t_end` over this.
    pub initial_cells: Option<usize>,
    /// Whether the first grid is made to hold the input's breakpoints and to resolve it. Without
    /// that, an input that the grid does not see can give a wrong answer with a small estimate.
    pub resolve_input: bool,
    /// The most cells; ten million by default.
    pub max_cells: usize,
    /// The most cycles of solving and estimating; 10,000 by default.
    pub max_cycles: usize,
    /// The bytes that a run may take beside the model and 16 MiB for the program itself. The
    /// default of 2 GiB holds only what a run could do with less of, such as samples and cached
    /// factors, and lets one step or a projection take what it needs of the machine.
    pub max_memory: usize,
    /// Whether that default holds everything too, as any other limit does.
    pub strict_memory: bool,
    /// The times to report; 1001 equally spaced by default.
    pub sampling: Sampling,
    /// Whether a sample at a jump of the input has the value after it, as `lsim` gives for a held
    /// input. By default it has the one before.
    pub after_jumps: bool,
    /// Whether the samples hold the whole state.
    pub keep_states: bool,
    /// The number of threads; by default those of the present rayon pool. Results do not depend
    /// on it.
    pub threads: Option<usize>,
}

impl Default for Options {
    fn default() -> Self {
        let Adaptation { tolerance, marking, max_cells, max_cycles, .. } = Adaptation::new(1e-6);
        Self {
            goal: Goal::default(),
            tolerance,
            prove: false,
            method: Method::default(),
            reduce: Reduce::default(),
            outputs_only: false,
            indicator: Indicator::default(),
            adjoint: AdjointSolver::default(),
            marking,
            input_rule: InputRule::default(),
            initial_cells: None,
            resolve_input: true,
            max_cells,
            max_cycles,
            max_memory: DEFAULT_MEMORY,
            strict_memory: false,
            sampling: Sampling::Uniform(1001),
            after_jumps: false,
            keep_states: false,
            threads: None,
        }
    }
}

impl Options {
    /// The method of Bartel and Schaller: dG(0) with the input at right endpoints, the energy goal
    /// at 1e-3, weighted residuals and Dörfler marking, from 10 equal cells left as they are.
    pub fn paper() -> Self {
        Self {
            goal: Goal::Energy,
            tolerance: 1e-3,
            method: Method::Dg(0),
            indicator: Indicator::Dwr,
            marking: Marking::Doerfler { theta: 0.5 },
            input_rule: InputRule::RightEndpoint,
            initial_cells: Some(10),
            resolve_input: false,
            ..Self::default()
        }
    }

    /// What a pass must record of `problem` for a [`Solution`](crate::Solution) with these options.
    pub fn recording(&self, problem: &Problem) -> Result<Recording, Error> {
        self.validate()?;
        Grid::uniform(problem.t_end() - problem.t_start(), 1)?;
        let times = clock::since_start(problem, &self.sampling.times(problem), false)?;
        let recording = Recording::at(&times)?.with_states(self.keep_states).with_ranges(true);
        Ok(recording.with_energies(self.keeps_ledger(problem)))
    }

    pub(crate) fn keeps_ledger(&self, problem: &Problem) -> bool {
        !self.outputs_only && has_ledger(problem.system())
    }

    /// The goal, once [`outputs_only`](Self::outputs_only) has had its say.
    pub(crate) fn effective_goal(&self) -> Goal {
        if self.outputs_only { Goal::Output } else { self.goal.clone() }
    }

    /// Checks what can be checked without the problem.
    pub fn validate(&self) -> Result<(), Error> {
        let require = |holds: bool, name, expected, found: &dyn std::fmt::Debug| match holds {
            true => Ok(()),
            false => Err(Error::Option { name, expected, found: format!("{found:?}") }),
        };
        let positive = |value: f64| value > 0.0 && value.is_finite();
        require(positive(self.tolerance), "tol", "a finite number above 0", &self.tolerance)?;
        if let Goal::Weighted { rho } = self.goal {
            require(positive(rho), "rho", "a finite number above 0 for the weighted goal", &rho)?;
        }
        if self.outputs_only {
            let fits = matches!(self.goal, Goal::Trajectory | Goal::Output);
            require(fits, "goal", "output where outputs-only is set", &self.goal)?;
            require(!self.keep_states, "states", "false where outputs-only is set", &true)?;
        }
        self.method.scheme()?;
        self.marking.validate()?;
        let counts = [
            ("sweeps", self.adjoint.sweeps()),
            ("initial-cells", self.initial_cells),
            ("max-cells", Some(self.max_cells)),
            ("max-cycles", Some(self.max_cycles)),
            ("max-memory", Some(self.max_memory)),
        ];
        for (name, count) in counts {
            require(count != Some(0), name, "at least 1", &0)?;
        }
        let (threads, samples) = (self.threads.unwrap_or(1), self.sampling.count());
        require((1..=MAX_THREADS).contains(&threads), "threads", "from 1 to 1024", &threads)?;
        let enough = samples >= 2 || matches!(self.sampling, Sampling::Times(_));
        require(enough && samples <= MAX_SAMPLES, "samples", "from 2 to 100 million", &samples)
    }
}

/// Whether the system has an energy, or some of its parts do.
pub(crate) fn has_ledger(system: &System) -> bool {
    let parts = system.assembly().map_or(&[][..], |assembly| assembly.parts());
    system.has_energy() || parts.iter().any(|part| part.is_in_ledger())
}
