//! Reads a formula by recursive descent. Only nesting recurses, and nesting is limited.

use std::f64::consts::{E, PI};

use super::Instruction;
use super::operation::{Binary, Call, FUNCTIONS, Number, Unary};
use crate::error::{ModelError, Result, at_most};
use crate::limits::{MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH};

const VALUES: &[(&str, Instruction)] = &[
    ("t", Instruction::Time),
    ("pi", Instruction::Constant(PI)),
    ("π", Instruction::Constant(PI)),
    ("e", Instruction::Constant(E)),
];

type Operators = &'static [(&'static str, Binary)];

const COMPARISONS: Operators = &[
    ("<=", Binary::LessOrEqual),
    (">=", Binary::GreaterOrEqual),
    ("<", Binary::Less),
    (">", Binary::Greater),
];
const SUMS: Operators = &[("+", Binary::Add), ("-", Binary::Subtract), ("−", Binary::Subtract)];
const PRODUCTS: Operators = &[("*", Binary::Multiply), ("/", Binary::Divide)];

pub(super) fn compile(text: &str) -> Result<Vec<Instruction>> {
    at_most("characters in the formula", text.chars().count(), MAX_FORMULA_LENGTH)?;
    let mut parser = Parser { text, rest: text.trim_start(), depth: 0, program: Vec::new() };
    parser.comparison()?;
    if parser.rest.is_empty() { Ok(parser.program) } else { Err(parser.expected("an operator")) }
}

struct Parser<'a> {
    text: &'a str,
    /// What is left to read. It never starts with a space.
    rest: &'a str,
    depth: usize,
    program: Vec<Instruction>,
}

impl<'a> Parser<'a> {
    fn error(&self, rest: &str, reason: String) -> ModelError {
        let position = self.text[..self.text.len() - rest.len()].chars().count();
        ModelError::Formula { position, reason }
    }

    fn expected(&self, what: &str) -> ModelError {
        let found = self.rest.chars().next().map_or("the end".into(), |c| format!("{c:?}"));
        self.error(self.rest, format!("expected {what}, but found {found}"))
    }

    fn take(&mut self, bytes: usize) -> &'a str {
        let (token, rest) = self.rest.split_at(bytes);
        self.rest = rest.trim_start();
        token
    }

    fn eat(&mut self, token: &str) -> bool {
        let found = self.rest.starts_with(token);
        if found {
            self.take(token.len());
        }
        found
    }

    fn operator(&mut self, operators: Operators) -> Option<Binary> {
        operators.iter().find(|(token, _)| self.eat(token)).map(|entry| entry.1)
    }

    fn emit_unary(&mut self, f: Unary) {
        match self.program.last_mut() {
            Some(Instruction::Constant(x)) => *x = x.unary(f),
            _ => self.program.push(Instruction::Unary(f)),
        }
    }

    fn emit_binary(&mut self, f: Binary) {
        use Instruction::Constant;
        if self.fold_shifted_time(f) {
            return;
        }
        match &mut self.program[..] {
            [.., Constant(x), Constant(y)] => {
                *x = x.binary(f, *y);
                self.program.pop();
            }
            &mut [.., Constant(n)] if f == Binary::Power && n.fract() == 0.0 && n.abs() <= 64.0 => {
                self.program.pop();
                self.emit_unary(Unary::Power(n as i32));
            }
            _ => self.program.push(Instruction::Binary(f)),
        }
    }

    /// Takes `f` of (t + a) and a constant without forming t + a, which drops digits of t.
    fn fold_shifted_time(&mut self, f: Binary) -> bool {
        use Binary::{Add, Mod, Subtract};
        use Instruction::{Binary as Of, Constant, Time};
        let compares = COMPARISONS.iter().any(|entry| entry.1 == f);
        let shifted = |by: f64| vec![Time, Constant(by), Of(Add)];
        let folded = match self.program[..] {
            [.., Time, Constant(a), Of(Add), Constant(b)] => match f {
                Add => shifted(a + b),
                Subtract => shifted(a - b),
                Mod if b > 0.0 => [shifted(a % b), vec![Constant(b), Of(Mod)]].concat(),
                _ if compares => vec![Time, Constant(b - a), Of(f)],
                _ => return false,
            },
            [.., Constant(b), Time, Constant(a), Of(Add)] if compares || f == Subtract => {
                vec![Constant(b - a), Time, Of(f)]
            }
            _ => return false,
        };
        self.program.splice(self.program.len() - 4.., folded);
        true
    }

    fn comparison(&mut self) -> Result<()> {
        self.sum()?;
        if let Some(f) = self.operator(COMPARISONS) {
            self.sum()?;
            self.emit_binary(f);
            if self.rest.starts_with(['<', '>']) {
                let reason = "comparisons cannot be chained; write (a < t) * (t < b)";
                return Err(self.error(self.rest, reason.into()));
            }
        }
        Ok(())
    }

    fn sum(&mut self) -> Result<()> {
        self.chain(SUMS, |parser| parser.chain(PRODUCTS, Self::factor))
    }

    fn chain(&mut self, operators: Operators, operand: fn(&mut Self) -> Result<()>) -> Result<()> {
        operand(self)?;
        while let Some(f) = self.operator(operators) {
            operand(self)?;
            self.emit_binary(f);
        }
        Ok(())
    }

    /// A signed power. Every kind of nesting passes through here.
    fn factor(&mut self) -> Result<()> {
        if self.depth > MAX_FORMULA_DEPTH {
            let reason =
                format!("it is nested too deeply; the limit is {MAX_FORMULA_DEPTH} levels");
            return Err(self.error(self.rest, reason));
        }
        self.depth += 1;
        if let Some(sign) = self.operator(SUMS) {
            self.factor()?;
            if sign == Binary::Subtract {
                self.emit_unary(Unary::Negate);
            }
        } else {
            self.atom()?;
            if self.eat("^") || self.eat("**") {
                self.factor()?;
                self.emit_binary(Binary::Power);
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Result<()> {
        if self.eat("(") {
            self.comparison()?;
            if self.eat(")") { Ok(()) } else { Err(self.expected("an operator or ')'")) }
        } else if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            self.number()
        } else if self.rest.starts_with(char::is_alphabetic) {
            self.name()
        } else {
            Err(self.expected("a number, a name or '('"))
        }
    }

    fn number(&mut self) -> Result<()> {
        let start = self.rest;
        let mut after = start.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        if let Some(exponent) = after.strip_prefix(['e', 'E']) {
            let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            after = digits.trim_start_matches(|c: char| c.is_ascii_digit());
        }
        let token = self.take(start.len() - after.len());
        match token.parse::<f64>() {
            Ok(value) if value.is_finite() => self.program.push(Instruction::Constant(value)),
            _ => return Err(self.error(start, format!("`{token:.40}` is not a finite number"))),
        }
        Ok(())
    }

    fn name(&mut self) -> Result<()> {
        let start = self.rest;
        let after = start.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
        let written = self.take(start.len() - after.len());
        let name = written.to_ascii_lowercase();
        // A capital T is usually a period or the horizon, and must not pass for the time.
        if let Some(&(_, value)) = VALUES.iter().find(|entry| entry.0 == name && written != "T") {
            self.program.push(value);
            Ok(())
        } else if let Some(&(_, call)) = FUNCTIONS.iter().find(|entry| entry.0 == name) {
            self.call(start, &name, call)
        } else {
            let hint = match nearest_name(&name) {
                Some(known) => format!("did you mean `{known}`?"),
                None => "the only variable is `t`".into(),
            };
            Err(self.error(start, format!("unknown name `{written:.40}`; {hint}")))
        }
    }

    fn call(&mut self, start: &str, name: &str, call: Call) -> Result<()> {
        if !self.eat("(") {
            return Err(self.expected(&format!("'(' after `{name}`")));
        }
        self.comparison()?;
        let mut arguments = 1;
        while self.eat(",") {
            self.comparison()?;
            arguments += 1;
            if let Call::Many(f) = call {
                self.emit_binary(f);
            }
        }
        if !self.eat(")") {
            return Err(self.expected("an operator, ',' or ')'"));
        }
        match (call, arguments) {
            (Call::One(f), 1) => self.emit_unary(f),
            (Call::Two(f), 2) => self.emit_binary(f),
            (Call::Many(_), 2..) => {}
            (Call::Select, 3) => self.program.push(Instruction::Select),
            _ => {
                let wanted = match call {
                    Call::One(_) => "1 argument",
                    Call::Two(_) => "2 arguments",
                    Call::Many(_) => "2 arguments or more",
                    Call::Select => "3 arguments",
                };
                return Err(self.error(start, format!("`{name}` takes {wanted}, not {arguments}")));
            }
        }
        Ok(())
    }
}

fn nearest_name(name: &str) -> Option<&'static str> {
    let name: String = name.chars().take(40).collect();
    let known = FUNCTIONS.iter().map(|entry| entry.0).chain(VALUES.iter().map(|entry| entry.0));
    let scored = known.map(|known| (strsim::osa_distance(&name, known), known));
    let (distance, nearest) = scored.min_by_key(|entry| entry.0)?;
    (3 * distance <= name.len()).then_some(nearest)
}
