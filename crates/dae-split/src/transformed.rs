//! All matrices of a problem in the new coordinates, for its dynamic part.

use pencil_solver::Pencil;
use ph_model::{Matrix, Problem};

use crate::basis::Basis;
use crate::cancellation::without_cancellation;
use crate::consistent::{Projector, Responder, Response};
use crate::coordinates::{Coordinates, Role};
use crate::dust::{self, Rounded, Unrounded};
use crate::forms::{Forms, mirrored};
use crate::lift::{Lift, Readout};
use crate::saddle::{self, Saddle};
use crate::sparse::{Entry, Sparse, Sum};
use crate::split::PARALLEL_STATES;
use crate::tracked::Tracked;
use crate::weak_energy::Similarity;
use crate::{SplitError, import};

#[derive(Debug)]
pub(crate) struct Transformed {
    pub e: Matrix,
    pub a: Matrix,
    pub a_remainder: Matrix,
    pub forcing: Matrix,
    pub forcing_remainder: Matrix,
    pub energy: Matrix,
    pub input_energy: Matrix,
    pub dissipation: Matrix,
    pub coupling: Matrix,
    pub ports: Readout,
    pub outputs: Readout,
    pub dissipators: Option<Readout>,
    /// K₀ᵀ and K₁ᵀ.
    pub levels: Matrix,
    pub slopes: Matrix,
    pub slope_ports: Vec<usize>,
    pub initial_state: Vec<f64>,
    pub states: Basis,
    pub equations: Basis,
    pub projector: Projector,
    pub notes: Vec<String>,
    pub rounding: f64,
    /// If it was needed to find that, and so may be ordered already.
    pub pencil: Option<Pencil>,
}

impl Transformed {
    pub fn new(problem: &Problem, similarity: Option<Similarity>) -> Result<Self, SplitError> {
        let (system, n) = (problem.system(), problem.system().states());
        let is_exact = similarity.is_some() || system.a_remainder().is_some();
        let coordinates = Coordinates::new(problem, similarity)?;
        let exact_saddle = saddle::assemble(&coordinates);
        let constraints = coordinates.with_role(Role::Multiplier);
        let Coordinates { e: exact_e, a: exact_a, states, equations, roles, notes } = coordinates;
        let keeps_coordinates = states.is_identity() && equations.is_identity();
        let (e, a) = match keeps_coordinates {
            true => (system.e().clone(), system.a().clone()),
            false => (exact_e.rounded()?, exact_a.rounded()?),
        };
        let Some(saddle) = Saddle::new(&exact_saddle, &roles)? else {
            // The pencil is regular only if the index is higher.
            Pencil::new(&e, &a)?.factor(balanced_step(&e, &a).unwrap_or(problem.t_end()))?;
            return Err(SplitError::HighIndex);
        };
        let projector = Projector { saddle, roles, constraints };

        let (roles, basis) = (&projector.roles, states.factors(n));
        let columns = exact_a.transpose();
        let mut responder = Responder {
            projector: &projector,
            saddle: &exact_saddle,
            columns: &columns,
            sum: Sum::extended(n),
        };
        let respond = || {
            let responses = port_responses(problem, &equations, &mut responder);
            (responses, initial_state(problem, &states, &mut responder))
        };
        let weigh = || {
            let forms = Forms::new(system, exact_e, is_exact, keeps_coordinates, roles, &basis)?;
            let may_leak = !keeps_coordinates && system.has_energy();
            // A step that cannot be factored is for the solver to report, if it takes one.
            let pencil = may_leak.then(|| forms.pencil(&e, &a)).flatten();
            let step = pencil.as_ref().and_then(|pencil| dust::long_step(problem, pencil));
            Ok::<_, SplitError>((forms, pencil, step))
        };
        let ((responses, initial_state), weighed) = match n >= PARALLEL_STATES {
            true => rayon::join(respond, weigh),
            false => ({ respond }(), weigh()),
        };
        if initial_state.iter().any(|x| !x.is_finite()) {
            return Err(SplitError::Overflow);
        }
        let (Forms { exact_energy, exact_dissipation, energy, dissipation }, pencil, step) =
            weighed?;
        let by_port = |part: fn(&Response) -> &[Entry]| {
            Sparse::from_rows(n, responses.iter().map(|response| part(response).iter().copied()))
        };
        let (levels, mut slopes) =
            (by_port(|response| &response.level), by_port(|response| &response.slope));
        let lift = Lift::new(roles, basis, &levels, &slopes);
        slopes.retain(|_, entry| !entry.value.is_noise());
        let [exact_c, exact_d, exact_slope] = lift.exact_readout(system.c(), system.d());
        let exact_c = without_cancellation(exact_c, &mut responder);
        let outputs = Readout::rounded([&exact_c, &exact_d, &exact_slope])?;

        let coupling =
            lift.rows(system.dissipation_coupling()).plus(&levels.times(&exact_dissipation));
        let dissipators = problem
            .dissipators()
            .map(|rows| lift.readout(rows, &Matrix::zeros(rows.rows(), system.ports())));
        let exact_forcing = by_port(|response| &response.forcing).transpose();
        let forcing = exact_forcing.rounded()?;
        let mut new = Self {
            a_remainder: exact_a.less(&a)?,
            forcing_remainder: exact_forcing.less(&forcing)?,
            forcing,
            energy,
            input_energy: mirrored(&levels.times(&exact_energy).times_cleanly(&lift.levels))?,
            dissipation,
            coupling: coupling.rounded()?,
            ports: lift.readout(system.port_c(), system.port_d())?,
            outputs,
            dissipators: dissipators.transpose()?,
            levels: levels.rounded()?,
            slope_ports: (0..system.ports()).filter(|&port| !slopes.row(port).is_empty()).collect(),
            slopes: slopes.rounded()?,
            e,
            a,
            initial_state,
            states,
            equations,
            projector,
            notes,
            rounding: 0.0,
            pencil,
        };
        if let Some(step) = step {
            let exact =
                Unrounded { a: &exact_a, forcing: &exact_forcing, c: &exact_c, d: &exact_d };
            let rounded = Rounded {
                e: &new.e,
                forcing: &new.forcing,
                c: &new.outputs.state,
                d: &new.outputs.level,
                energy: &new.energy,
                input_energy: &new.input_energy,
                initial_state: &new.initial_state,
            };
            new.rounding = dust::effect(problem, &step, &rounded, &exact);
        }
        Ok(new)
    }
}

/// The step at which E and hA are of one size.
fn balanced_step(e: &Matrix, a: &Matrix) -> Option<f64> {
    let typical = |matrix: &Matrix| {
        (matrix.entries().map(|entry| entry.2.abs().ln()).sum::<f64>() / matrix.nonzeros() as f64)
            .exp()
    };
    Some(typical(e) / typical(a)).filter(|step| step.is_normal())
}

/// The response to each port. It is left empty if the input does not drive the port.
fn port_responses(
    problem: &Problem,
    equations: &Basis,
    responder: &mut Responder,
) -> Vec<Response> {
    let system = problem.system();
    let mut driven = vec![false; system.ports()];
    problem.input().signals().for_each(|(port, _)| driven[port] = true);
    let columns = import::rounded(system.forcing()).transpose();
    let columns = equations.factors(system.states()).iter().fold(columns, |f, s| f.times(s));
    let respond = |port: usize| match driven[port] {
        true => responder.respond(columns.row(port).to_vec()),
        false => Response::default(),
    };
    (0..system.ports()).map(respond).collect()
}

fn initial_state(problem: &Problem, states: &Basis, responder: &mut Responder) -> Vec<f64> {
    let mut state = problem.initial_state().to_vec();
    if state.iter().any(|&x| x != 0.0) {
        let mut exact: Vec<Tracked> = state.iter().map(|&x| Tracked::exact(x)).collect();
        states.solve(&mut exact);
        let entries = exact.into_iter().enumerate().map(|(index, value)| Entry::new(index, value));
        state.fill(0.0);
        for entry in responder.project(entries.filter(|entry| entry.value.size() != 0.0).collect())
        {
            state[entry.index] = entry.value.rounded();
        }
    }
    state
}
