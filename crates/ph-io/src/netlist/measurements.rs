//! Answers a netlist's `.meas` statements from the dense output.

use std::collections::HashMap;
use std::ops::ControlFlow;

use indexmap::IndexMap;
use ph_adapt::{Curve, Goal, Options, Progress, Sampling, Solution};
use ph_model::{Matrix, Problem};
use serde::{Deserialize, Serialize};

use super::affine::{Affine, Term};
use super::circuit::Circuit;
use super::measure::{Event, Question, Statement, Statistic};
use super::names::Names;
use super::nodal::Layout;
use super::outputs::{self, Output};
use crate::text::quoted;

/// A value, or why there is none.
type Answer<T = f64> = Result<T, String>;

/// What a netlist asks to be measured.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Measurements {
    statements: Vec<Statement>,
    /// Each probe's row in `rows`.
    probes: HashMap<String, usize>,
    /// C and D of the probes.
    rows: Option<(Matrix, Matrix)>,
    start: f64,
}

/// The results of [`Measurements::take`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Measured {
    values: Vec<(String, Option<f64>)>,
    notes: Vec<String>,
}

impl Measured {
    /// Each name with its value, in the netlist's order. One that failed has none, and a note.
    pub fn values(&self) -> &[(String, Option<f64>)] {
        &self.values
    }

    /// Why measurements failed, or may be less accurate than was asked.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}

/// Finds the statements' probes. The circuit gains a branch for each capacitor's current.
pub(super) fn resolve(
    statements: &mut [Statement],
    circuit: &mut Circuit,
    names: &Names,
) -> IndexMap<String, Output> {
    let mut found = IndexMap::new();
    for Statement { question, probes, .. } in statements.iter_mut().filter(|it| it.question.is_ok())
    {
        for probe in probes {
            match outputs::sum_of(&[(probe.clone(), 1.0)], "", circuit, names) {
                Ok(output) => drop(found.insert(probe.clone(), output)),
                Err(error) => *question = Err(error.to_string()),
            }
        }
    }
    found
}

impl Measurements {
    pub(super) fn new(
        statements: Vec<Statement>,
        probes: IndexMap<String, Output>,
        (circuit, layout): (&Circuit, &Layout),
        start: f64,
    ) -> crate::Result<Self> {
        let rows = Some(layout.output_matrices(circuit, probes.values())?);
        Ok(Self { statements, probes: probes.into_keys().zip(0..).collect(), rows, start })
    }

    /// Whether there is nothing to measure.
    pub fn is_empty(&self) -> bool {
        self.statements.is_empty()
    }

    /// Measures on the `solution` of `problem` under `options`. If that does not hold the probes to
    /// its tolerance, they get a run of their own, which reports to `monitor`.
    ///
    /// Only cancelling is an error. A measurement that fails has a note.
    pub fn take(
        &self,
        problem: &Problem,
        options: &Options,
        solution: &Solution,
        monitor: &mut (dyn FnMut(Progress) -> ControlFlow<()> + Send + '_),
    ) -> Result<Measured, ph_adapt::Error> {
        let mut notes = Vec::new();
        let curves = match self.curves(problem, options, solution, monitor, &mut notes) {
            Err(ph_adapt::Error::Cancelled) => return Err(ph_adapt::Error::Cancelled),
            outcome => outcome.map_err(|error| error.to_string()),
        };
        let mut meter = Meter {
            measurements: self,
            curves,
            answers: vec![None; self.statements.len()],
            horizon: [self.start.max(problem.t_start()), problem.t_end()],
        };
        // A result may use later ones, so those that wait are tried again while any succeeds.
        while (0..self.statements.len()).filter(|&k| meter.attempt(k)).count() > 0 {}
        let mut values = Vec::new();
        for (Statement { name, .. }, answer) in self.statements.iter().zip(meter.answers) {
            let answer = answer.unwrap_or_else(|| Err("it depends on itself".into()));
            if let Err(cause) = &answer {
                notes.push(format!("the measurement {} has no value: {cause}", quoted(name)));
            }
            values.push((name.clone(), answer.ok()));
        }
        Ok(Measured { values, notes })
    }

    fn curves(
        &self,
        problem: &Problem,
        options: &Options,
        solution: &Solution,
        monitor: &mut (dyn FnMut(Progress) -> ControlFlow<()> + Send + '_),
        notes: &mut Vec<String>,
    ) -> Result<Vec<Curve>, ph_adapt::Error> {
        let Some((c, d)) = self.rows.as_ref().filter(|rows| rows.0.rows() > 0) else {
            return Ok(Vec::new());
        };
        let system = problem.system();
        let as_output = |k: usize| {
            (0..system.outputs())
                .find(|&j| (system.c().row(j), system.d().row(j)) == (c.row(k), d.row(k)))
        };
        let outputs: Option<Vec<usize>> = (0..c.rows()).map(as_output).collect();
        if let Some(outputs) =
            outputs.filter(|_| matches!(options.goal, Goal::Trajectory | Goal::Output))
        {
            return solution.curves(problem, &outputs);
        }
        let probed = system.with_outputs(c.clone(), Some(d.clone()))?;
        let probed = problem.with_system(probed, problem.input().clone())?;
        let mut options = options.clone();
        (options.goal, options.outputs_only, options.keep_states) = (Goal::Output, true, false);
        options.sampling = Sampling::Uniform(2);
        let own = ph_adapt::solve_with(&probed, &options, monitor)?;
        if !own.converged() {
            notes.push(format!(
                "warning: the measurements miss the tolerance: {}",
                own.stop_reason()
            ));
        }
        own.curves(&probed, &Vec::from_iter(0..c.rows()))
    }
}

struct Meter<'m> {
    measurements: &'m Measurements,
    curves: Answer<Vec<Curve>>,
    answers: Vec<Option<Answer>>,
    horizon: [f64; 2],
}

/// Stands for the cause of a failure, while a result that is needed is not there yet.
const WAITING: &str = "";

impl Meter<'_> {
    /// Whether this settles a statement that was open.
    fn attempt(&mut self, k: usize) -> bool {
        if self.answers[k].is_some() {
            return false;
        }
        let answer = self.answer(&self.measurements.statements[k]).and_then(|value| {
            if value.is_finite() { Ok(value) } else { Err(format!("it comes out as {value}")) }
        });
        self.answers[k] =
            Some(answer).filter(|it| it.as_ref().err().is_none_or(|cause| cause != WAITING));
        self.answers[k].is_some()
    }

    fn answer(&self, statement: &Statement) -> Answer {
        let mut window = self.horizon;
        if let Some(from) = &statement.window[0] {
            window[0] = self.number(from)?.max(window[0]);
        }
        if let Some(to) = &statement.window[1] {
            window[1] = self.number(to)?.min(window[1]);
        }
        let time = |event| self.time(event, window);
        match statement.question.as_ref().map_err(String::clone)? {
            Question::Parameter(value) => self.number(value),
            Question::Time(event) => time(event),
            Question::Interval([trigger, target]) => Ok(time(target)? - time(trigger)?),
            Question::Value(signal, event) => text_error(self.curve(signal)?.value(time(event)?)),
            Question::Slope(signal, event) => text_error(self.curve(signal)?.slope(time(event)?)),
            Question::Statistic(statistic, signal, [from, to]) => {
                let from = from.as_ref().map_or(Ok(window[0]), time)?;
                let to = to.as_ref().map_or(Ok(window[1]), time)?;
                let curve = text_error(self.curve(signal)?.between(from, to))?;
                Ok(match statistic {
                    Statistic::Mean => curve.mean(),
                    Statistic::Least => curve.min().value,
                    Statistic::Greatest => curve.max().value,
                    Statistic::TimeOfLeast => curve.min().time,
                    Statistic::TimeOfGreatest => curve.max().time,
                    Statistic::PeakToPeak => curve.max().value - curve.min().value,
                    Statistic::RootMeanSquare => curve.rms(),
                    Statistic::Integral => curve.integral(),
                })
            }
        }
    }

    fn time(&self, event: &Event, [from, to]: [f64; 2]) -> Answer {
        let (signal, level, delay, rising, number) = match event {
            Event::At(time) => return self.number(time),
            Event::Crossing { signal, level, delay, rising, number } => {
                (signal, level, delay, rising, number)
            }
        };
        let from = delay.as_ref().map_or(Ok(from), |delay| self.number(delay))?.max(from);
        let crossings = match self.number(level) {
            Ok(level) => self.curve(signal)?.crossings(level),
            Err(_) => self.curve(&signal.clone().plus(level.clone().map(|x| -x)))?.crossings(0.0),
        };
        let fitting = crossings.iter().filter(|crossing| {
            (from..=to).contains(&crossing.time) && rising.is_none_or(|it| it == crossing.rising)
        });
        let times: Vec<f64> = fitting.map(|crossing| crossing.time).collect();
        let found = number.map_or(times.last(), |number| times.get(number - 1));
        found
            .copied()
            .ok_or_else(|| format!("the level is crossed {} time(s) in that way", times.len()))
    }

    /// Fails if a result that `expression` uses is missing.
    fn check_results(&self, expression: &Affine) -> Answer<()> {
        let mut outcome = Ok(());
        expression.each_unknown(&mut |term| {
            let &Term::Measured(k) = term else { return };
            let name = || quoted(&self.measurements.statements[k].name);
            match self.answers[k] {
                None => outcome = Err(WAITING.to_owned()),
                Some(Err(_)) => outcome = Err(format!("{} has none", name())),
                Some(Ok(_)) => {}
            }
        });
        outcome
    }

    fn result(&self, term: &Term) -> Option<f64> {
        let &Term::Measured(k) = term else { return None };
        self.answers[k].as_ref()?.as_ref().ok().copied()
    }

    fn number(&self, expression: &Affine) -> Answer {
        self.check_results(expression)?;
        let mut varies = false;
        expression.each_unknown(&mut |term| varies |= self.result(term).is_none());
        match varies {
            true => Err("a number is needed where it has a voltage, a current or the time".into()),
            false => Ok(expression.evaluate(&|term| self.result(term).unwrap_or(f64::NAN))),
        }
    }

    fn curve(&self, expression: &Affine) -> Answer<Curve> {
        self.check_results(expression)?;
        let curves = self.curves.as_ref().map_err(String::clone)?;
        let mut probes = expression.probes();
        probes.sort_unstable();
        probes.dedup();
        let used: Vec<&Curve> =
            probes.iter().map(|&it| &curves[self.measurements.probes[it]]).collect();
        if let ([(Term::Probe(_), 1.0)], 0.0) = (&expression.terms[..], expression.constant) {
            return Ok(used[0].clone());
        }
        let span = if used.is_empty() { curves.iter().take(1).collect() } else { used };
        let value = |t: f64, values: &[f64]| {
            expression.evaluate(&|term| match term {
                Term::Probe(probe) => {
                    probes.binary_search(&&**probe).map_or(f64::NAN, |k| values[k])
                }
                Term::Time => t,
                _ => self.result(term).unwrap_or(f64::NAN),
            })
        };
        text_error(Curve::combine(&span, value))
    }
}

fn text_error<T>(outcome: Result<T, ph_adapt::Error>) -> Answer<T> {
    outcome.map_err(|error| error.to_string())
}
