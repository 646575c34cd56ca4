//! Solver settings from a file, a command line or a program, and the rules that combine them.

use std::fmt::{self, Display};
use std::str::FromStr;

use ph_adapt::{
    AdjointSolver, Goal, Indicator, InputRule, Marking, Method, Options, Reduce, Sampling,
};
use serde::{Deserialize, Serialize};

use super::spelling::{choose, listed};
use crate::text::quoted;

const DEFAULT_SWEEPS: usize = 1;
const DEFAULT_THETA: f64 = 0.5;

/// Solver settings as a user gives them, each optional. Keywords match in any letter case.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Settings {
    /// `paper`: the method of Bartel and Schaller, as printed.
    pub preset: Option<String>,
    /// What the tolerance applies to. `final:` and `mean:` take `y1` or an output's name.
    pub goal: Option<String>,
    /// The relative tolerance.
    pub tol: Option<f64>,
    /// Whether only a proven bound meets the tolerance.
    pub prove: Option<bool>,
    /// The weight of the state in the goal `weighted`.
    pub rho: Option<f64>,
    /// `auto`, `exact`, `dg0` to `dg7`, `cg1` to `cg7`, or `midpoint`.
    pub method: Option<String>,
    /// Whether the method `auto` may project the model: `auto`, `never` or `always`.
    pub reduce: Option<String>,
    /// Whether only the outputs are wanted, with no states and no ledger.
    pub outputs_only: Option<bool>,
    /// For the goals `energy` and `weighted`: `defect` or `dwr`.
    pub indicator: Option<String>,
    /// `exact` or `block-jacobi`.
    pub adjoint: Option<String>,
    /// The number of block-Jacobi sweeps.
    pub sweeps: Option<usize>,
    /// `predictive`, `doerfler` or `uniform`.
    pub marking: Option<String>,
    /// The share of the indicators that Dörfler marking refines.
    pub theta: Option<f64>,
    /// How dG(0) takes the input on a cell: `cell-mean` or `right-endpoint`.
    pub input_rule: Option<String>,
    /// The number of cells that the first grid starts from.
    pub initial_cells: Option<usize>,
    /// The most cells that a grid may have.
    pub max_cells: Option<usize>,
    /// The most cycles of solving and estimating.
    pub max_cycles: Option<usize>,
    /// The memory budget in bytes; see [`parse_size`](crate::parse_size).
    pub max_memory: Option<usize>,
    /// The number of equally spaced sample times. Excludes `times`.
    pub samples: Option<usize>,
    /// The sample times. Excludes `samples`.
    pub times: Option<Vec<f64>>,
    /// Whether to keep the state at each sample.
    pub states: Option<bool>,
    /// Whether a sample at a jump of the input has the value after it.
    pub after_jumps: Option<bool>,
    /// The number of threads.
    pub threads: Option<usize>,
}

/// A setting that is out of range, or that contradicts another.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct SettingsError {
    key: Option<&'static str>,
    cause: String,
}

impl SettingsError {
    pub(super) fn about(key: &'static str, cause: impl Display) -> Self {
        Self { key: Some(key), cause: cause.to_string() }
    }

    /// The field of [`Settings`] at fault, where it is a single one.
    pub fn key(&self) -> Option<&str> {
        self.key
    }

    /// The cause, without the key.
    pub fn cause(&self) -> &str {
        &self.cause
    }
}

impl Display for SettingsError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.key {
            Some(key) => write!(f, "{key}: {}", self.cause),
            None => f.write_str(&self.cause),
        }
    }
}

type Result<T> = std::result::Result<T, SettingsError>;

impl Settings {
    /// Checks each value by itself, which needs no problem.
    pub fn validate(&self) -> Result<()> {
        for (key, value) in [("tol", self.tol), ("rho", self.rho)] {
            if let Some(value) = value.filter(|value| !(value.is_finite() && *value > 0.0)) {
                return Err(SettingsError::about(
                    key,
                    format!("must be a positive number, not {value:?}"),
                ));
            }
        }
        if let Some(theta) = self.theta.filter(|theta| !(*theta > 0.0 && *theta <= 1.0)) {
            return Err(SettingsError::about(
                "theta",
                format!("must be above 0 and at most 1, not {theta:?}"),
            ));
        }
        for (key, count, least) in [
            ("sweeps", self.sweeps, 1),
            ("initial_cells", self.initial_cells, 1),
            ("max_cells", self.max_cells, 1),
            ("max_cycles", self.max_cycles, 1),
            ("max_memory", self.max_memory, 1),
            ("samples", self.samples, 2),
            ("threads", self.threads, 1),
        ] {
            if count.is_some_and(|count| count < least) {
                return Err(SettingsError::about(key, format!("must be at least {least}")));
            }
        }
        if self.times.as_ref().is_some_and(Vec::is_empty) {
            return Err(SettingsError::about("times", "must hold at least one time"));
        }
        if self.samples.is_some() && self.times.is_some() {
            return Err(SettingsError::about(
                "times",
                "give either `times` or `samples`, not both",
            ));
        }
        if self.outputs_only == Some(true) {
            let is_output = |text: &String| goal(text, None).is_ok_and(|goal| goal == Goal::Output);
            let cause = match self.states {
                Some(true) => Some("leaves the states out, so they cannot be asked for too"),
                _ if self.goal.as_ref().is_none_or(is_output) => None,
                _ => Some("makes the goal `output`, so no other goal can be given with it"),
            };
            cause.map_or(Ok(()), |cause| Err(SettingsError::about("outputs_only", cause)))?;
        }
        self.apply(&mut Options::default(), None)
    }

    /// Combines these settings with a problem file's into the solver's options.
    ///
    /// Later ones win: the defaults, the file's preset, the file's other settings, this preset,
    /// these other settings. `outputs` are the names that a goal may refer to. The notes that come
    /// with the options name each setting that has no effect.
    pub fn resolve(&self, file: &Self, outputs: &[String]) -> Result<(Options, Vec<String>)> {
        let mut options = Options::default();
        for layer in [file, self] {
            layer.validate()?;
            layer.apply(&mut options, Some(outputs))?;
        }
        // The caller's preset overrides these two of the file's like the rest.
        let (file_sweeps, file_theta) =
            if self.preset.is_some() { (None, None) } else { (file.sweeps, file.theta) };
        if let Goal::Weighted { rho } = &mut options.goal {
            let missing =
                || SettingsError::about("rho", "the goal `weighted` needs a positive weight");
            *rho = self.rho.or(file.rho).ok_or_else(missing)?;
        }
        if let AdjointSolver::BlockJacobi { sweeps } = &mut options.adjoint {
            *sweeps = self.sweeps.or(file_sweeps).unwrap_or(DEFAULT_SWEEPS);
        }
        if let Marking::Doerfler { theta } = &mut options.marking {
            *theta = self.theta.or(file_theta).unwrap_or(DEFAULT_THETA);
        }
        let stated_cells =
            self.initial_cells.or(file.initial_cells.filter(|_| self.preset.is_none()));
        if let Some(cells) = stated_cells.filter(|&cells| cells > options.max_cells) {
            let cause = format!("{cells} is more than the limit of {} cells", options.max_cells);
            return Err(SettingsError::about("initial_cells", cause));
        }
        options
            .validate()
            .map_err(|error| SettingsError { key: None, cause: error.to_string() })?;

        let mut notes = self.without_effect(&options);
        notes.extend(file.without_effect(&options));
        notes.sort_unstable();
        notes.dedup();
        Ok((options, notes.into_iter().map(String::from).collect()))
    }

    /// Lays this layer over `options`, except for `rho`, `sweeps` and `theta`, which may belong
    /// to a choice made in another layer.
    fn apply(&self, options: &mut Options, outputs: Option<&[String]>) -> Result<()> {
        if keyword("preset", &self.preset, &["paper"])?.is_some() {
            // A preset chooses the method, and leaves budgets, sampling and the demand for a proof alone.
            let before = std::mem::replace(options, Options::paper());
            options.prove = before.prove;
            options.max_cells = before.max_cells;
            options.max_cycles = before.max_cycles;
            options.max_memory = before.max_memory;
            options.strict_memory = before.strict_memory;
            options.sampling = before.sampling;
            options.keep_states = before.keep_states;
            options.after_jumps = before.after_jumps;
            options.threads = before.threads;
        }
        if let Some(text) = &self.goal {
            options.goal = goal(text, outputs)?;
        }
        // Of two layers that contradict each other, the later wins.
        let wants_more = options.goal != Goal::Output || self.states == Some(true);
        options.outputs_only = self.outputs_only.unwrap_or(options.outputs_only && !wants_more);
        if options.outputs_only {
            (options.goal, options.keep_states) = (Goal::Output, false);
        }
        match keyword("reduce", &self.reduce, &["auto", "never", "always"])? {
            Some("auto") => options.reduce = Reduce::Auto,
            Some("never") => options.reduce = Reduce::Never,
            Some(_) => options.reduce = Reduce::Always,
            None => {}
        }
        if let Some(text) = &self.method {
            options.method = parsed::<Method>("method", text)?;
        }
        if let Some(text) = keyword("indicator", &self.indicator, &["defect", "dwr"])? {
            options.indicator = parsed("indicator", text)?;
        }
        match keyword("adjoint", &self.adjoint, &["exact", "block-jacobi"])? {
            Some("exact") => options.adjoint = AdjointSolver::Exact,
            Some(_) => options.adjoint = AdjointSolver::BlockJacobi { sweeps: DEFAULT_SWEEPS },
            None => {}
        }
        let marking = self.marking.as_ref().map(|text| text.to_lowercase().replace('ö', "oe"));
        match keyword("marking", &marking, &["predictive", "doerfler", "uniform"])? {
            Some("predictive") => options.marking = Marking::Predictive,
            Some("uniform") => options.marking = Marking::Uniform,
            Some(_) => options.marking = Marking::Doerfler { theta: DEFAULT_THETA },
            None => {}
        }
        match keyword("input_rule", &self.input_rule, &["cell-mean", "right-endpoint"])? {
            Some("cell-mean") => options.input_rule = InputRule::CellMean,
            Some(_) => options.input_rule = InputRule::RightEndpoint,
            None => {}
        }
        if let Some(sampling) =
            self.samples.map(Sampling::Uniform).or(self.times.clone().map(Sampling::Times))
        {
            options.sampling = sampling;
        }
        options.tolerance = self.tol.unwrap_or(options.tolerance);
        options.prove = self.prove.unwrap_or(options.prove);
        options.initial_cells = self.initial_cells.or(options.initial_cells);
        options.max_cells = self.max_cells.unwrap_or(options.max_cells);
        options.max_cycles = self.max_cycles.unwrap_or(options.max_cycles);
        options.max_memory = self.max_memory.unwrap_or(options.max_memory);
        options.strict_memory |= self.max_memory.is_some();
        options.keep_states = self.states.unwrap_or(options.keep_states);
        options.after_jumps = self.after_jumps.unwrap_or(options.after_jumps);
        options.threads = self.threads.or(options.threads);
        Ok(())
    }

    fn without_effect(&self, options: &Options) -> Vec<&'static str> {
        let solves_adjoint = match options.goal {
            Goal::Energy => options.indicator == Indicator::Dwr,
            Goal::State | Goal::Output | Goal::Trajectory => false,
            _ => true,
        };
        let block_jacobi = matches!(options.adjoint, AdjointSolver::BlockJacobi { .. });
        let weighted = matches!(options.goal, Goal::Weighted { .. });
        let cases = [
            (
                self.rho.is_some() && !weighted,
                "`rho` has no effect, because the goal is not `weighted`",
            ),
            (
                self.sweeps.is_some() && !block_jacobi,
                "`sweeps` has no effect, because the adjoint is not `block-jacobi`",
            ),
            (
                self.theta.is_some() && !matches!(options.marking, Marking::Doerfler { .. }),
                "`theta` has no effect, because the marking is not `doerfler`",
            ),
            (
                self.indicator.is_some() && !weighted && !matches!(options.goal, Goal::Energy),
                "`indicator` has no effect, because the goal is not `energy` or `weighted`",
            ),
            (
                self.adjoint.is_some() && !solves_adjoint,
                "`adjoint` has no effect, because this goal and indicator solve no adjoint system",
            ),
            (
                options.reduce == Reduce::Always && options.method != Method::Auto,
                "`reduce` has no effect, because a named method steps the full model",
            ),
            (
                self.input_rule.is_some() && options.method != Method::Dg(0),
                "`input_rule` has no effect, because the method is not `dg0`",
            ),
        ];
        cases.into_iter().filter_map(|(applies, note)| applies.then_some(note)).collect()
    }
}

fn keyword(
    key: &'static str,
    text: &Option<String>,
    choices: &[&'static str],
) -> Result<Option<&'static str>> {
    text.as_ref()
        .map(|text| choose(text, choices).map_err(|cause| SettingsError::about(key, cause)))
        .transpose()
}

fn parsed<T: FromStr<Err: Display>>(key: &'static str, text: &str) -> Result<T> {
    text.trim().to_lowercase().parse().map_err(|error| SettingsError::about(key, error))
}

/// With no `outputs` yet, any name passes for the first.
fn goal(text: &str, outputs: Option<&[String]>) -> Result<Goal> {
    const GOALS: [&str; 10] = [
        "trajectory",
        "state",
        "output",
        "energy",
        "weighted",
        "final-energy",
        "dissipated",
        "supplied",
        "final:y1",
        "mean:y1",
    ];
    let invalid = |cause: String| SettingsError::about("goal", cause);
    let Some((kind, name)) = text.split_once(':') else {
        return parsed("goal", choose(text, &GOALS).map_err(invalid)?);
    };
    let kind = choose(kind, &["final", "mean"]).map_err(invalid)?;
    let name = name.to_lowercase().replace(char::is_whitespace, "");
    let number = match outputs {
        None => 1,
        Some(outputs) => {
            let named = outputs
                .iter()
                .position(|output| output.to_lowercase() == name)
                .map(|index| index + 1);
            let numbered = name.strip_prefix('y').and_then(|number| number.parse().ok());
            let number = named.or(numbered).filter(|number| (1..=outputs.len()).contains(number));
            number.ok_or_else(|| {
                invalid(format!(
                    "there is no output {}; the outputs are {}",
                    quoted(&name),
                    listed(outputs)
                ))
            })?
        }
    };
    parsed("goal", &format!("{kind}:y{number}"))
}
