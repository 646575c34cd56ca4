//! Formulas in `t`, compiled to a flat program for a stack machine.

mod branches;
mod elementary;
mod enclosure;
mod interval;
mod operation;
mod parser;
mod removable;
mod series;
mod singularity;
mod tangent;
mod times;

pub(crate) use interval::Interval;
use operation::{Binary, Number, Unary};
use serde::Deserialize;
use tangent::Tangent;
pub(crate) use times::Times;

use crate::error::{ModelError, Result};
use crate::limits::MAX_FORMULA_DEPTH;

/// How many times one pass through a program serves.
pub(crate) const LANES: usize = 16;

/// A stack that is enough for most formulas, and quick to set up.
const SHALLOW: usize = 8;

/// Each level of nesting can leave two arguments, a comparand, a sum and a product waiting.
const DEEP: usize = 5 * (MAX_FORMULA_DEPTH + 2);

#[derive(Clone, Copy, Debug)]
enum Instruction {
    Constant(f64),
    Time,
    Unary(Unary),
    Binary(Binary),
    Select,
}

impl Instruction {
    /// Whether it can make a jump or a kink.
    fn is_branch(&self) -> bool {
        use Binary::*;
        use Unary::*;
        matches!(
            self,
            Self::Select
                | Self::Unary(Abs | Sign | Floor | Ceil | Round | Heaviside)
                | Self::Binary(
                    Min | Max | Mod | Atan2 | Less | LessOrEqual | Greater | GreaterOrEqual
                )
        )
    }
}

/// The result of a program, or of an operand's part of it, for one value of the time.
fn run<T: Number>(program: &[Instruction], time: T) -> T {
    let mut stack: Vec<T> = Vec::with_capacity(SHALLOW.min(program.len()));
    for &instruction in program {
        let (operands, value) = match (instruction, &stack[..]) {
            (Instruction::Constant(value), _) => (0, T::constant(value)),
            (Instruction::Time, _) => (0, time),
            (Instruction::Unary(f), [.., x]) => (1, x.unary(f)),
            (Instruction::Binary(f), [.., x, y]) => (2, x.binary(f, *y)),
            (Instruction::Select, [.., test, yes, no]) => (3, test.select(*yes, *no)),
            _ => unreachable!("the parser emits operands before their operation"),
        };
        stack.truncate(stack.len() - operands);
        stack.push(value);
    }
    stack[0]
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Formula {
    text: String,
    program: Vec<Instruction>,
    stack_height: usize,
    branches: bool,
    may_be_singular: bool,
}

impl TryFrom<String> for Formula {
    type Error = ModelError;

    fn try_from(text: String) -> Result<Self> {
        let program = parser::compile(&text)?;
        let (mut height, mut stack_height) = (0, 0);
        for instruction in &program {
            match instruction {
                Instruction::Constant(_) | Instruction::Time => height += 1,
                Instruction::Unary(_) => {}
                Instruction::Binary(_) => height -= 1,
                Instruction::Select => height -= 2,
            }
            stack_height = height.max(stack_height);
        }
        let branches = program.iter().any(Instruction::is_branch);
        let may_be_singular = singularity::is_possible(&program);
        Ok(Self { text, program, stack_height, branches, may_be_singular })
    }
}

impl Formula {
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The formula in the time since `start`.
    pub fn since(&self, start: f64) -> Result<Self> {
        let is_in_word = |c: char| c.is_alphanumeric() || c == '_';
        let shift = |word: &str| match word.strip_prefix('t') {
            Some(rest) if !rest.starts_with(is_in_word) => format!("(t + {start:?}){rest}"),
            _ => word.to_owned(),
        };
        self.text.split_inclusive(|c| !is_in_word(c)).map(shift).collect::<String>().try_into()
    }

    /// The number of instructions, a measure of what an evaluation costs.
    pub fn cost(&self) -> usize {
        self.program.len()
    }

    /// The derivative at `t`.
    pub fn slope(&self, t: f64) -> f64 {
        let mut tangent = [Tangent::time(t)];
        self.evaluate(&mut tangent);
        let [mut tangent] = tangent;
        if !tangent.value.is_finite() {
            tangent.slope = f64::NAN;
        }
        // The slope of a quotient cancels even where its value does not.
        if self.may_be_singular { self.mended(t, 1, tangent) } else { tangent.slope }
    }

    /// Whether a divisor, or the argument of a logarithm, may vanish.
    pub fn may_be_singular(&self) -> bool {
        self.may_be_singular
    }

    /// Replaces each time by the value there, with all its digits near a removable singularity.
    pub fn values(&self, values: &mut [f64]) {
        if !self.may_be_singular {
            return self.evaluate(values);
        }
        let mut tangents = [Tangent::time(0.0); LANES];
        for chunk in values.chunks_mut(LANES) {
            let tangents = &mut tangents[..chunk.len()];
            tangents.iter_mut().zip(&*chunk).for_each(|(tangent, &t)| *tangent = Tangent::time(t));
            self.evaluate(tangents);
            for (slot, tangent) in chunk.iter_mut().zip(tangents) {
                let mend = slot.is_finite() && tangent.has_cancelled(*slot);
                *slot = if mend { self.mended(*slot, 0, *tangent) } else { tangent.value };
            }
        }
    }

    /// Replaces each time, or interval of times, by the result of plain arithmetic there.
    pub fn evaluate<T: Number>(&self, values: &mut [T]) {
        if self.stack_height > SHALLOW {
            values.chunks_mut(1).for_each(|chunk| self.run_lanes::<T, DEEP, 1>(chunk));
        } else if values.len() == 1 {
            self.run_lanes::<T, SHALLOW, 1>(values);
        } else {
            values.chunks_mut(LANES).for_each(|chunk| self.run_lanes::<T, SHALLOW, LANES>(chunk));
        }
    }

    #[inline(never)]
    fn run_lanes<T: Number, const HEIGHT: usize, const WIDTH: usize>(&self, values: &mut [T]) {
        let count = values.len().min(WIDTH);
        let mut stack = [[T::constant(0.0); WIDTH]; HEIGHT];
        let mut height = 0;
        for &instruction in &self.program {
            match (instruction, &mut stack[..height]) {
                (Instruction::Constant(value), _) => {
                    stack[height] = [T::constant(value); WIDTH];
                    height += 1;
                }
                (Instruction::Time, _) => {
                    stack[height][..count].copy_from_slice(values);
                    height += 1;
                }
                (Instruction::Unary(f), [.., x]) => (0..count).for_each(|k| x[k] = x[k].unary(f)),
                (Instruction::Binary(f), [.., x, y]) => {
                    (0..count).for_each(|k| x[k] = x[k].binary(f, y[k]));
                    height -= 1;
                }
                (Instruction::Select, [.., test, x, y]) => {
                    (0..count).for_each(|k| test[k] = test[k].select(x[k], y[k]));
                    height -= 2;
                }
                _ => unreachable!("the parser emits operands before their operation"),
            }
        }
        values.copy_from_slice(&stack[0][..count]);
    }
}
