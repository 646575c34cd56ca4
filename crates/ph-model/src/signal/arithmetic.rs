//! Multiples and products of signals.

use super::piecewise::Step;
use super::table::Table;
use super::wave::{Exponential, Sine};
use super::{Function, Impulse, Kind, Signal, Source};
use crate::error::{ModelError, Result, finite};

impl Signal {
    /// This signal times a number. It keeps its kind, and so its speed and its proof.
    pub fn scaled(&self, factor: f64) -> Result<Self> {
        finite("the factor", factor)?;
        match self.kind() {
            Kind::Constant(value) => Kind::Constant(factor * value),
            Kind::Step(step) => Kind::Step(Step { value: factor * step.value, ..*step }),
            Kind::Impulse(it) => Kind::Impulse(Impulse::new(it.time, factor * it.area)),
            Kind::Pulse(pulse) => Kind::Pulse(pulse.scaled(factor)),
            Kind::Table(table) => {
                let values = table.values.iter().map(|value| factor * value).collect();
                Kind::Table(Table::new(table.times.clone(), values, table.interpolation))
            }
            Kind::Sine(sine) => Kind::Sine(Sine { amplitude: factor * sine.amplitude, ..*sine }),
            Kind::Exponential(rise) => {
                Kind::Exponential(Exponential { value: factor * rise.value, ..*rise })
            }
            Kind::Function(_) => return Self::product_of(&Self::constant(factor)?, self),
        }
        .try_into()
    }

    /// The product of two signals. It is a [formula](Self::formula) unless one of them is a table
    /// or a closure, which makes it a [closure](Self::closure).
    pub fn times(&self, other: &Self) -> Result<Self> {
        match (self.kind(), other.kind()) {
            (Kind::Constant(factor), _) => other.scaled(*factor),
            (_, Kind::Constant(factor)) => self.scaled(*factor),
            (Kind::Impulse(_), Kind::Impulse(_)) => Err(ModelError::Formula {
                position: 0,
                reason: "two impulses cannot be multiplied".into(),
            }),
            (Kind::Impulse(impulse), _) => self.scaled(other.value(impulse.time)),
            (_, Kind::Impulse(impulse)) => other.scaled(self.value(impulse.time)),
            _ => Self::product_of(self, other),
        }
    }

    fn product_of(left: &Self, right: &Self) -> Result<Self> {
        let breakpoints = [left.own_breakpoints(), right.own_breakpoints()].concat();
        if let Some((left, right)) = left.as_formula().zip(right.as_formula()) {
            return Self::formula(&format!("({left}) * ({right})"), breakpoints);
        }
        let (left, right) = (left.clone(), right.clone());
        let source = Source::Closure(Box::new(move |times| {
            let mut factors = times.to_vec();
            left.replace_by_values(&mut factors);
            right.replace_by_values(times);
            times.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
        }));
        Kind::Function(Function::new(source, breakpoints)).try_into()
    }

    fn as_formula(&self) -> Option<String> {
        Some(match self.kind() {
            Kind::Constant(value) => format!("{value:?}"),
            Kind::Step(Step { time, value }) => format!("{value:?} * (t > {time:?})"),
            Kind::Pulse(pulse) => pulse.as_formula(),
            Kind::Sine(Sine { amplitude, frequency, phase, delay, damping }) => {
                let age = delay.map_or("t".into(), |delay| format!("max(t - {delay:?}, 0)"));
                let wave =
                    format!("{amplitude:?} * sin(2 * pi * {frequency:?} * {age} + {phase:?})");
                if *damping == 0.0 { wave } else { format!("{wave} * exp(-{damping:?} * {age})") }
            }
            Kind::Exponential(Exponential { value, delay, time_constant }) => {
                format!("-{value:?} * expm1(-max(t - {delay:?}, 0) / {time_constant:?})")
            }
            Kind::Function(Function { source: Source::Formula(it), .. }) => it.text().into(),
            Kind::Function(_) | Kind::Table(_) | Kind::Impulse(_) => return None,
        })
    }

    /// Those that do not depend on a horizon. The later edges of a train are left to the survey.
    fn own_breakpoints(&self) -> Vec<f64> {
        match self.kind() {
            Kind::Pulse(pulse) => pulse.first_edges().to_vec(),
            Kind::Function(function) => function.all_breakpoints().collect(),
            _ => self.stored_breakpoints().to_vec(),
        }
    }
}
