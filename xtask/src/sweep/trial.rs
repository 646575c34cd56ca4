//! From a seed to a problem that a user could mean, with its options and its truth.

use fastrand::Rng;
use ph_adapt::{Method, Options, Sampling};

use super::excitation::Delivery;
use super::families::{Family, Model};
use super::goal::{Aim, Target};
use super::measure::Measure;
use super::random::Draw;
use super::route::Request;
use super::truth::{Drive, Truth, has_known_norm};
use super::{Choices, effort};
use crate::Failure;

const LOOSEST: f64 = 1e-2;
const TIGHTEST: f64 = 1e-9;

/// The steps that the truth may take, at ten to twenty for an oscillation. Few problems get the
/// higher limit, which holds about ten thousand oscillations.
const STEP_LIMITS: [(usize, u32); 2] = [(10_000, 19), (150_000, 1)];

/// The cells that a named method may need on the best grid. Real grids take about three times that.
const MOST_CELLS: f64 = 3e4;

/// Beyond this many states, both limits fall in proportion, to keep the time in bounds.
const SMALL: f64 = 60.0;

/// A tolerance is at least this many times what roundings of the data change. The second figure
/// is for a solver that is given rounded entries of the system that the truth is for.
const CLEARANCE: f64 = 100.0;
const CLEARANCE_IF_ROUNDED: f64 = 1000.0;

/// A plan that one draw in twenty suits runs out of these once in a hundred billion seeds.
const MOST_DRAWS: usize = 500;

/// What is settled before the problem is drawn, so that refused draws favour no part of it.
#[derive(Clone, Copy)]
pub struct Plan {
    pub family: Family,
    pub aim: Aim,
    pub method: Method,
    pub request: Request,
    pub tolerance: f64,
    pub prove: bool,
}

pub struct Trial {
    family: Family,
    pub model: Model,
    pub target: Target,
    pub measure: Measure,
    pub options: Options,
    /// Whether the tolerance was raised because doubles do not settle the problem that well.
    pub blurred: bool,
}

impl Plan {
    pub fn new(rng: &mut Rng, choices: &Choices) -> Self {
        // What concerns exact steps has draws of its own, which leave a seed's others as they are.
        let mut side = rng.clone().fork();
        let (family, aim) = (Family::random(rng), Aim::random(rng));
        let family = Family::for_exact_steps(&mut side).unwrap_or(family);
        let request = Request::random(&mut side);
        let (dg, cg) = (Method::Dg(rng.u8(0..=7)), Method::Cg(rng.u8(1..=7)));
        let method = rng.weighted(&[(Method::Auto, 11), (dg, 6), (cg, 3)]);
        let tolerance = rng.log_uniform(TIGHTEST, LOOSEST);
        let family = choices.family.unwrap_or(if choices.general {
            Family::general(&mut side)
        } else {
            family
        });
        let mut aim = aim;
        while family.may_lack_energy() && aim.needs_energy() {
            aim = Aim::random(&mut side);
        }
        Self {
            family,
            aim: choices.goal.unwrap_or(aim),
            method: choices.method.unwrap_or(method),
            request: choices.route.unwrap_or(request),
            tolerance: choices.tol.unwrap_or(tolerance),
            prove: rng.chance(0.15),
        }
    }

    /// `None` if no problem of the family suits the method and the tolerance.
    pub fn trial(&self, rng: &mut Rng, choices: &Choices) -> Result<Option<Trial>, Failure> {
        // The truth takes some thirty steps for each row of a table.
        let limits =
            if self.family == Family::LongRecord { &STEP_LIMITS[1..] } else { &STEP_LIMITS };
        let most_steps = rng.weighted(limits);
        for _ in 0..MOST_DRAWS {
            if let Some(model) = self.family.draw(rng, self.tolerance)?
                && let Some(trial) = self.fit(rng, choices, model, most_steps)
            {
                return Ok(Some(trial));
            }
        }
        Ok(None)
    }

    /// `None` if the model is not one that a user could mean with this goal and method.
    fn fit(
        &self,
        rng: &mut Rng,
        choices: &Choices,
        model: Model,
        most_steps: usize,
    ) -> Option<Trial> {
        let (flow, system) = (&model.flows.exact, model.problem.system());
        let mut target = Target::random(rng, self.aim, system.outputs());
        let drive =
            Drive::new(&model.excitations, flow.ports, &[target.window.start, target.window.end]);
        let is_unjudged = self.aim == Aim::State && !has_known_norm(&model.problem);
        if is_unjudged || flow.state_root.rows == 0 || target.meets_impulse(flow, &drive) {
            return None;
        }
        let share = (SMALL / system.states() as f64).min(1.0);
        let most_steps = (share * most_steps as f64) as usize;
        let integrand = |flow: &_| target.integrand(flow);
        let truth = Truth::new(
            &model.flows,
            &drive,
            &integrand,
            self.tolerance,
            most_steps,
            self.family.may_lack_energy(),
        )?;
        if self.aim == Aim::Weighted {
            // Both parts of the goal then matter.
            let squares = model.flows.t_end * truth.path.integral;
            target.rho = rng.log_uniform(1e-3, 1e3) * truth.path.reference_energy.powi(2) / squares;
        }
        let measure = Measure::new(&model, &target, truth, drive.uncertainty());
        let clearance = if model.flows.rounded { CLEARANCE_IF_ROUNDED } else { CLEARANCE };
        let floor = clearance * measure.blur(self.aim);
        if floor > LOOSEST {
            return None;
        }

        let mut options = Options::default();
        options.method = match self.method {
            Method::Cg(degree) if flow.start.len() < system.states() => Method::Dg(degree),
            method => method,
        };
        options.tolerance = choices.tol.unwrap_or(self.tolerance.max(floor));
        let blurred = options.tolerance > self.tolerance;
        while effort::cells(options.method, options.tolerance, &measure.truth.roughness)
            > share * MOST_CELLS
        {
            if options.tolerance >= LOOSEST || choices.tol.is_some() {
                return None;
            }
            options.tolerance = (2.0 * options.tolerance).min(LOOSEST);
        }
        options.goal = target.goal(&model.problem);
        options.prove = self.prove;
        self.request.apply(&mut options);
        // Lumped masses take their chains only if states are asked for afterwards.
        options.keep_states =
            matches!(self.aim, Aim::Trajectory | Aim::State) && self.family != Family::Lumped;
        let times = measure.truth.path.samples.iter().map(|sample| sample.time * model.flows.t_end);
        options.sampling = if self.aim.is_pointwise() {
            Sampling::Times(times.collect())
        } else {
            Sampling::Uniform(2)
        };
        Some(Trial { family: self.family, model, target, measure, options, blurred })
    }
}

impl Trial {
    /// Whether the method, the input and the goal are of the kinds that a proof exists for.
    pub fn is_provable(&self) -> bool {
        !matches!(self.options.method, Method::Cg(_))
            && self.target.aim != Aim::Custom
            && self.model.problem.system().has_energy()
            && self.family != Family::HiddenQ
            && self.model.excitations.iter().all(|it| it.delivery != Delivery::Closure)
    }

    pub fn describe(&self) -> String {
        let Self { model, options, .. } = self;
        let signals: Vec<String> = model.excitations.iter().map(|it| it.name()).collect();
        format!(
            "{}, {} states, {}; {} to {:.1e} by {}{}",
            model.variant,
            model.problem.system().states(),
            signals.join(" + "),
            options.goal,
            options.tolerance,
            options.method,
            if options.prove { " with proof" } else { "" },
        )
    }
}
