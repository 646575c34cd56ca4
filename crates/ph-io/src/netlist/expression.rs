//! Reads arithmetic on parameters, the time, voltages and currents.

use super::affine::{Affine, Term};
use super::limits::MAX_EXPRESSION_DEPTH;
use super::number::{self, starts_number};
use super::scope::Scope;
use crate::text::quoted;
use crate::{Error, Result};

/// Binary operators with their precedence. Longer spellings come first.
const OPERATORS: [(&str, u8); 16] = [
    ("**", POWER),
    ("||", 1),
    ("&&", 2),
    ("==", 3),
    ("!=", 3),
    ("<>", 3),
    ("<=", 4),
    (">=", 4),
    ("<", 4),
    (">", 4),
    ("+", 5),
    ("-", 5),
    ("*", 6),
    ("/", 6),
    ("%", 6),
    ("^", POWER),
];
const POWER: u8 = 7;

fn combine(operator: &str, left: Affine, right: Affine) -> Result<Affine> {
    match operator {
        "+" => Ok(left.plus(right)),
        "-" => Ok(left.plus(right.map(|x| -x))),
        _ => Affine::apply(operator, vec![left, right]),
    }
}

/// Evaluates an expression while reading it.
pub(super) struct Parser<'p, 't> {
    rest: &'t str,
    scope: &'p Scope<'p>,
    /// The arguments of the function whose body this is.
    locals: &'p [(&'p str, Affine)],
    depth: usize,
}

impl<'p, 't> Parser<'p, 't> {
    pub fn new(
        text: &'t str,
        scope: &'p Scope<'p>,
        locals: &'p [(&'p str, Affine)],
        depth: usize,
    ) -> Self {
        Self { rest: text, scope, locals, depth }
    }

    pub fn evaluate(&mut self) -> Result<Affine> {
        let value = self.conditional()?;
        match self.rest.trim_start() {
            "" => Ok(value),
            _ => Err(self.expected("an operator")),
        }
    }

    fn expected(&self, what: &str) -> Error {
        Error::invalid(match self.rest.trim_start() {
            "" => format!("expected {what} at the end of the expression"),
            rest => format!("expected {what} at {}", quoted(rest)),
        })
    }

    fn take(&mut self, symbol: &str) -> bool {
        self.rest = self.rest.trim_start();
        let after = self.rest.strip_prefix(symbol);
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    fn require(&mut self, symbol: &str) -> Result<()> {
        match self.take(symbol) {
            true => Ok(()),
            false => Err(self.expected(&quoted(symbol))),
        }
    }

    fn nested(&mut self, part: impl FnOnce(&mut Self) -> Result<Affine>) -> Result<Affine> {
        if self.depth >= MAX_EXPRESSION_DEPTH {
            return Err(Error::limit(format!(
                "brackets, functions and parameters nest deeper than the limit of {MAX_EXPRESSION_DEPTH}"
            )));
        }
        self.depth += 1;
        let value = part(self);
        self.depth -= 1;
        value
    }

    fn conditional(&mut self) -> Result<Affine> {
        let test = self.binary(0)?;
        if !self.take("?") {
            return Ok(test);
        }
        let yes = self.nested(Self::conditional)?;
        self.require(":")?;
        let no = self.nested(Self::conditional)?;
        Affine::apply("if", vec![test, yes, no])
    }

    /// All operators group from the left, powers too, as in ngspice.
    fn binary(&mut self, lowest: u8) -> Result<Affine> {
        let mut left = self.nested(Self::operand)?;
        loop {
            self.rest = self.rest.trim_start();
            match OPERATORS.iter().find(|o| self.rest.starts_with(o.0)) {
                Some(&(operator, precedence)) if precedence >= lowest => {
                    self.take(operator);
                    left = combine(operator, left, self.binary(precedence + 1)?)?;
                }
                _ => return Ok(left),
            }
        }
    }

    fn operand(&mut self) -> Result<Affine> {
        self.rest = self.rest.trim_start();
        if starts_number(self.rest) {
            let number = number::scan(self.rest)?;
            let (written, rest) = self.rest.split_at(number.length);
            self.scope.remark(written, &number);
            self.rest = rest;
            return Ok(number.value.into());
        }
        for (sign, factor) in [("-", -1.0), ("+", 1.0)] {
            if self.take(sign) {
                return Ok(self.binary(POWER)?.map(|x| factor * x));
            }
        }
        if self.take("!") {
            return combine("==", self.binary(POWER)?, 0.0.into());
        }
        for (open, close) in [("(", ")"), ("{", "}"), ("'", "'"), ("\"", "\"")] {
            if self.take(open) {
                let value = self.conditional()?;
                return self.require(close).map(|()| value);
            }
        }
        let start = self.rest;
        self.rest = start.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
        let name = &start[..start.len() - self.rest.len()];
        if name.is_empty() {
            Err(self.expected("a number or a name"))
        } else if self.take("(") {
            self.call(name, start)
        } else if let Some((_, value)) = self.locals.iter().find(|local| local.0 == name) {
            Ok(value.clone())
        } else if name == "time" && !self.scope.knows(name) {
            Ok(Term::Time.into())
        } else {
            self.scope.parameter(name, self.depth).map(Affine::from)
        }
    }

    fn call(&mut self, name: &str, start: &'t str) -> Result<Affine> {
        if matches!(name, "v" | "i") && !self.scope.has_function(name) {
            let Some((_, rest)) = self.rest.split_once(')') else {
                return Err(self.expected("`)`"));
            };
            self.rest = rest;
            return Ok(Term::Probe(start[..start.len() - rest.len()].into()).into());
        }
        if name == "par" {
            let value = self.conditional()?;
            return self.require(")").map(|()| value);
        }
        let mut arguments = Vec::new();
        while !self.take(")") {
            if !arguments.is_empty() {
                self.require(",")?;
            }
            arguments.push(self.conditional()?);
        }
        match self.scope.call(name, &arguments, self.depth)? {
            Some(value) => Ok(value),
            None => Affine::apply(name, arguments),
        }
    }
}
