//! Gives a plain system other coordinates, units and a horizon, and hands it to the product.

use fastrand::Rng;
use ph_adapt::{Input, Matrix, Problem, System};

use super::plain::Plain;
use super::{Family, Model, Source};
use crate::Failure;
use crate::sweep::dense::Dense;
use crate::sweep::excitation::Excitation;
use crate::sweep::number::{Number, Quad};
use crate::sweep::random::{Draw, horizon};
use crate::sweep::truth::{Equations, Flows};

/// A system's matrices, by the names of a problem file.
pub struct Given {
    pub form: &'static str,
    pub matrices: Vec<(&'static str, Dense)>,
    /// D in the outputs C x + D u.
    pub feedthrough: Option<Dense>,
    pub x0: Dense,
    /// Whether it may lack an energy.
    pub is_general: bool,
}

pub fn input_of(excitations: &[Excitation], ports: usize, t_end: f64) -> Result<Input, Failure> {
    let mut input = Input::zero(ports);
    for excitation in excitations {
        for signal in excitation.signals(t_end)? {
            input = input.with(excitation.port, signal)?;
        }
    }
    Ok(input)
}

impl Given {
    fn problem(&self, excitations: &[Excitation], t_end: f64) -> Result<Problem, Failure> {
        let find = |name: &str| self.matrices.iter().find(|named| named.0 == name);
        let get = |name: &str| -> Result<Matrix, Failure> {
            Ok(find(name).ok_or_else(|| format!("the matrix {name} is missing"))?.1.to_matrix()?)
        };
        let mut system = match self.form {
            "second-order" => {
                let builder = System::second_order(get("M")?, get("K")?).d(get("D")?).b(get("B")?);
                if find("C").is_some() { builder.c(get("C")?) } else { builder }.build()?
            }
            "state-space" => {
                let builder = System::state_space(get("A")?).e(get("E")?).b(get("B")?).c(get("C")?);
                let builder = if find("Q").is_some() { builder.q(get("Q")?) } else { builder };
                if self.is_general { builder.any_dynamics() } else { builder }.build()?
            }
            _ => {
                let builder = System::port_hamiltonian().e(get("E")?).j(get("J")?).r(get("R")?);
                let builder = builder.b(get("B")?).c(get("C")?);
                if find("Q").is_some() { builder.q(get("Q")?) } else { builder }.build()?
            }
        };
        if let Some(d) = &self.feedthrough {
            system = system.with_outputs(system.c().clone(), Some(d.to_matrix()?))?;
        }
        let input = input_of(excitations, system.ports(), t_end)?;
        Ok(Problem::new(system, input, t_end)?.with_initial_state(self.x0.column(0).to_vec())?)
    }

    /// The model whose truth is that of these very entries.
    pub fn model(
        self,
        rng: &mut Rng,
        excitations: Vec<Excitation>,
        t_end: f64,
        variant: String,
    ) -> Result<Option<Model>, Failure> {
        let problem = self.problem(&excitations, t_end)?;
        let equations = Equations::of(&problem);
        let pair = equations.reduce().zip(jittered(rng, &equations, 0.0).reduce());
        Ok(pair.map(|(exact, twin)| Model {
            problem,
            excitations,
            flows: Flows { exact, twin, t_end, rounded: false },
            variant,
            source: Source::Matrices(self),
        }))
    }
}

/// Moves each entry that is not zero by a rounding of itself, and by `mixing` roundings of the
/// largest entry of its matrix.
pub fn jittered(rng: &mut Rng, equations: &Equations<Quad>, mixing: f64) -> Equations<Quad> {
    let mut jitter = |matrix: &Dense<Quad>| {
        let spill = mixing * matrix.largest();
        matrix.map(|&entry| match entry.is_zero() {
            true => entry,
            false => entry + Quad::of(0.5 * f64::EPSILON * (entry.0.abs() + spill) * rng.signed()),
        })
    };
    let [e, slope, outputs] = [&equations.e, &equations.slope, &equations.outputs].map(&mut jitter);
    Equations { e, slope, outputs, ..equations.clone() }
}

/// A change of coordinates `x_plain = T x`.
struct Change {
    to_plain: Dense,
    from_plain: Dense,
}

impl Change {
    fn new(to_plain: Dense) -> Option<Self> {
        let from_plain = to_plain.map(f64::to_quad).inverse()?.map(Number::to_f64);
        Some(Self { to_plain, from_plain })
    }

    fn none(n: usize) -> Self {
        Self { to_plain: Dense::identity(n), from_plain: Dense::identity(n) }
    }
}

/// The system in the coordinates of `states`, with its equations combined by `equations`.
fn given(
    plain: &Plain,
    t_end: f64,
    states: &Change,
    equations: Option<&Change>,
    state_space: bool,
) -> Given {
    let (right, combined) = (&states.to_plain, equations.unwrap_or(states));
    let left = combined.to_plain.transpose();
    // The sign makes the product exactly symmetric or skew, as a user's would be.
    let congruent = |matrix: &Dense, sign: f64| {
        let product = &left * matrix * &combined.to_plain;
        product.transpose().scaled(0.5 * sign).plus(0.5, &product)
    };
    let (j, r) = (congruent(&plain.j, -1.0), congruent(&plain.r, 1.0));
    let e = if equations.is_some() { &left * &plain.e * right } else { congruent(&plain.e, 1.0) };
    let mut matrices =
        vec![("E", e.scaled(t_end)), ("B", &left * &plain.b), ("C", &plain.c * right)];
    let has_q = plain.q.is_some() || equations.is_some();
    if has_q {
        let q = plain.q.clone().unwrap_or_else(|| Dense::identity(plain.states()));
        matrices.push(("Q", &combined.from_plain * &q * right));
    }
    let form = if state_space && !has_q {
        matrices.push(("A", j.plus(-1.0, &r)));
        "state-space"
    } else {
        matrices.extend([("J", j), ("R", r)]);
        "port-hamiltonian"
    };
    let feedthrough = Some(plain.d.clone()).filter(|d| d.largest() > 0.0);
    Given { form, matrices, feedthrough, x0: &states.from_plain * &plain.x0, is_general: false }
}

/// A dense matrix whose condition is at most `condition`.
fn mixing(rng: &mut Rng, n: usize, condition: f64) -> Dense {
    rng.rotation(n) * &rng.spectrum(n, 1.0 / condition, 1.0) * &rng.rotation(n)
}

/// A matrix of small whole numbers, such as a user gets from adding one state to another.
fn shears(rng: &mut Rng, n: usize) -> Dense {
    let mut sums = Dense::identity(n);
    for from in 0..n {
        let (to, sign) = ((from + rng.usize(1..n)) % n, if rng.bool() { 1.0 } else { -1.0 });
        (0..n).for_each(|i| sums[(i, to)] += sign * sums[(i, from)]);
    }
    sums
}

pub fn draw(rng: &mut Rng, family: Family, plain: Plain) -> Result<Option<Model>, Failure> {
    let (n, singular, t_end) = (plain.states(), plain.is_singular(), horizon(rng, 1e-9, 1e4));
    let general = family == Family::GeneralQ && plain.q.is_none();
    let condition = rng.log_uniform(1.0, if singular { 10.0 } else { 1e3 });
    let (turn, name, magnification) = match family {
        Family::DenseSingularE if rng.bool() => {
            let sums = Change::new(shears(rng, n)).ok_or("shears have an inverse")?;
            let condition = sums.to_plain.largest() * sums.from_plain.largest();
            (Some(sums.to_plain), "sheared", condition)
        }
        Family::DenseE | Family::DenseSingularE | Family::LargeDense => {
            (Some(mixing(rng, n, condition)), "mixed", condition)
        }
        Family::Index1 | Family::Index2 | Family::Defective if rng.bool() => {
            (Some(rng.rotation(n)), "rotated", 1.0)
        }
        _ if general => (Some(rng.rotation(n)), "with unsymmetric E", condition.sqrt()),
        _ => (None, "plain", 1.0),
    };
    // Every state may get a unit of its own, so that E's entries run from 1e-15 to 1e9.
    let wild = rng.chance(0.6);
    let change = |rng: &mut Rng, turn: Option<Dense>| {
        let (low, high) = ((1e-15 / t_end).sqrt(), (1e9 / t_end).sqrt());
        let units = if wild { rng.spectrum(n, low, high) } else { Dense::identity(n) };
        Change::new(turn.map_or_else(|| units.clone(), |turn| turn * &units))
    };
    let turned = turn.is_some();
    let Some(states) = change(rng, turn) else { return Ok(None) };
    let equations =
        general.then(|| mixing(rng, n, condition)).and_then(|turn| change(rng, Some(turn)));
    let disguised = given(&plain, t_end, &states, equations.as_ref(), rng.chance(0.15));
    let words = [plain.variant.as_str(), name, if wild { "in wild units" } else { "" }];
    let variant = words.into_iter().filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
    if !(singular && turned) {
        return disguised.model(rng, plain.excitations, t_end, variant);
    }

    // Rounding hides the ranks that the user means, so the truth is that of the plain system.
    let problem = disguised.problem(&plain.excitations, t_end)?;
    let meant = given(&plain, t_end, &Change::none(n), None, false).problem(&[], t_end)?;
    let meant = Equations::of(&meant);
    let flow = |equations: &Equations<Quad>| equations.reduce()?.disguised(&states.to_plain);
    let pair = flow(&meant).zip(flow(&jittered(rng, &meant, magnification.powi(2))));
    Ok(pair.map(|(exact, twin)| Model {
        problem,
        excitations: plain.excitations,
        flows: Flows { exact, twin, t_end, rounded: true },
        variant,
        source: Source::Matrices(disguised),
    }))
}
