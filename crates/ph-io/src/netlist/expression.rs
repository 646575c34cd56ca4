//! Arithmetic on parameters, and on the voltages and currents of an output.

use super::limits::MAX_EXPRESSION_DEPTH;
use super::number::{self, starts_number};
use super::scope::Scope;
use crate::text::quoted;
use crate::{Error, Result};

/// A constant plus a weighted sum of probes, each known by its position in [`Parser::probes`].
#[derive(Default)]
pub(super) struct Affine {
    pub constant: f64,
    pub terms: Vec<(usize, f64)>,
}

impl From<f64> for Affine {
    fn from(constant: f64) -> Self {
        let terms = Vec::new();
        Self { constant, terms }
    }
}

impl Affine {
    fn map(mut self, scale: impl Fn(f64) -> f64) -> Self {
        self.constant = scale(self.constant);
        for (_, weight) in &mut self.terms {
            *weight = scale(*weight);
        }
        self
    }

    pub fn number(&self) -> Result<f64> {
        match self.terms.is_empty() {
            true => Ok(self.constant),
            false => Err(Error::unsupported(
                "it depends on a voltage or current, which makes it nonlinear or controlled",
            )),
        }
    }
}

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

fn truth(holds: bool) -> f64 {
    f64::from(u8::from(holds))
}

fn combine(operator: &str, mut left: Affine, right: Affine) -> Result<Affine> {
    match operator {
        "+" | "-" => {
            let right = right.map(|x| if operator == "-" { -x } else { x });
            left.constant += right.constant;
            left.terms.extend(right.terms);
            return Ok(left);
        }
        "*" if left.terms.is_empty() => return Ok(right.map(|x| left.constant * x)),
        "*" => return right.number().map(|b| left.map(|a| a * b)),
        "/" => return right.number().map(|b| left.map(|a| a / b)),
        _ => {}
    }
    let (a, b) = (left.number()?, right.number()?);
    Ok(Affine::from(match operator {
        "||" => truth(a != 0.0 || b != 0.0),
        "&&" => truth(a != 0.0 && b != 0.0),
        "==" => truth(a == b),
        "!=" | "<>" => truth(a != b),
        "<=" => truth(a <= b),
        ">=" => truth(a >= b),
        "<" => truth(a < b),
        ">" => truth(a > b),
        "%" => a % b,
        _ => a.powf(b),
    }))
}

fn built_in(name: &str, arguments: &[f64]) -> Option<f64> {
    let sign = |x: f64| truth(x > 0.0) - truth(x < 0.0);
    Some(match (name, arguments) {
        ("sqrt", [x]) => x.sqrt(),
        ("cbrt", [x]) => x.cbrt(),
        ("sqr", [x]) => x * x,
        ("exp", [x]) => x.exp(),
        ("ln" | "log", [x]) => x.ln(),
        ("log10", [x]) => x.log10(),
        ("db", [x]) => 20.0 * x.abs().log10(),
        ("sin", [x]) => x.sin(),
        ("cos", [x]) => x.cos(),
        ("tan", [x]) => x.tan(),
        ("asin" | "arcsin", [x]) => x.asin(),
        ("acos" | "arccos", [x]) => x.acos(),
        ("atan" | "arctan", [x]) => x.atan(),
        ("sinh", [x]) => x.sinh(),
        ("cosh", [x]) => x.cosh(),
        ("tanh", [x]) => x.tanh(),
        ("asinh", [x]) => x.asinh(),
        ("acosh", [x]) => x.acosh(),
        ("atanh", [x]) => x.atanh(),
        ("abs" | "fabs", [x]) => x.abs(),
        ("floor", [x]) => x.floor(),
        ("ceil", [x]) => x.ceil(),
        ("int", [x]) => x.trunc(),
        ("nint", [x]) => x.round_ties_even(),
        ("round", [x]) => x.round(),
        ("sgn" | "sign", &[x]) => sign(x),
        ("u", &[x]) => truth(x > 0.0),
        ("uramp", [x]) => x.max(0.0),
        ("sign", &[x, y]) => x.abs() * sign(y),
        ("atan2", &[y, x]) => y.atan2(x),
        ("hypot", &[x, y]) => x.hypot(y),
        ("pow", &[x, y]) => x.powf(y),
        ("pwr", &[x, y]) => x.abs().powf(y),
        ("pwrs", &[x, y]) => sign(x) * x.abs().powf(y),
        ("min", &[x, y]) => x.min(y),
        ("max", &[x, y]) => x.max(y),
        ("limit", &[x, y, z]) => x.max(y.min(z)).min(y.max(z)),
        ("if" | "ternary_fcn", &[test, yes, no]) => match test != 0.0 {
            true => yes,
            false => no,
        },
        _ => return None,
    })
}

/// Evaluates an expression while reading it.
pub(super) struct Parser<'p, 't> {
    rest: &'t str,
    scope: &'p Scope<'p>,
    /// The arguments of the function whose body this is.
    locals: &'p [(&'p str, f64)],
    depth: usize,
    /// The calls of `v` and `i` met so far.
    pub probes: Vec<&'t str>,
}

impl<'p, 't> Parser<'p, 't> {
    pub fn new(
        text: &'t str,
        scope: &'p Scope<'p>,
        locals: &'p [(&'p str, f64)],
        depth: usize,
    ) -> Self {
        Self { rest: text, scope, locals, depth, probes: Vec::new() }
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
        Ok(if test.number()? != 0.0 { yes } else { no })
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
            return Ok(truth(self.binary(POWER)?.number()? == 0.0).into());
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
        } else if let Some(&(_, value)) = self.locals.iter().find(|local| local.0 == name) {
            Ok(value.into())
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
            self.probes.push(&start[..start.len() - rest.len()]);
            return Ok(Affine { constant: 0.0, terms: vec![(self.probes.len() - 1, 1.0)] });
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
            arguments.push(self.conditional()?.number()?);
        }
        let own = self.scope.call(name, &arguments, self.depth)?;
        let value = own.or_else(|| built_in(name, &arguments)).ok_or_else(|| {
            let (name, count) = (quoted(name), arguments.len());
            Error::unsupported(format!("there is no function {name} of {count} argument(s)"))
        })?;
        Ok(value.into())
    }
}
