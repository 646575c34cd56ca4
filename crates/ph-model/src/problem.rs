//! A system with its input, horizon and initial state.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::{ModelError, Result, finite, has_length, require};
use crate::system::Extent;
use crate::{Input, Matrix, System};

/// An initial value problem on the times from `t_start` to `t_end`. Clones share their matrices.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Stored")]
pub struct Problem {
    system: System,
    input: Input,
    /// The input in the time since the start, unless that is 0.
    #[serde(skip)]
    shifted_input: Option<Input>,
    t_start: f64,
    t_end: f64,
    initial_state: Arc<Vec<f64>>,
    dissipators: Option<Arc<Matrix>>,
}

impl Problem {
    /// A problem that starts at rest, at time 0.
    pub fn new(system: System, input: Input, t_end: f64) -> Result<Self> {
        Self::between(system, input, 0.0, t_end)
    }

    /// A problem that starts at rest, at `t_start`. The times in its input stay absolute.
    pub fn between(system: System, input: Input, t_start: f64, t_end: f64) -> Result<Self> {
        finite("t_start", t_start)?;
        let is_later = t_end > t_start && (t_end - t_start).is_finite();
        let later = if t_start == 0.0 { "positive and finite" } else { "finite and after t_start" };
        require("t_end", t_end, is_later, later)?;
        has_length("the input", input.ports(), system.ports(), "the number of ports")?;
        let shifted_input = (t_start != 0.0).then(|| input.since(t_start)).transpose()?;
        shifted_input.as_ref().unwrap_or(&input).check_breakpoint_count(t_end - t_start)?;
        let initial_state = Arc::new(vec![0.0; system.states()]);
        Ok(Self { system, input, shifted_input, t_start, t_end, initial_state, dissipators: None })
    }

    /// The same problem in the time since `t_start`. Every solver works on that clock, so that a
    /// late start costs no digits, and so do grids.
    pub fn with_clock_at_zero(&self) -> Self {
        Self {
            system: self.system.clone(),
            input: self.shifted_input.as_ref().unwrap_or(&self.input).clone(),
            shifted_input: None,
            t_start: 0.0,
            t_end: self.t_end - self.t_start,
            initial_state: self.initial_state.clone(),
            dissipators: self.dissipators.clone(),
        }
    }

    /// Another `system` with the same states, under `input`. The horizon, the initial state and
    /// the dissipators stay.
    pub fn with_system(&self, system: System, input: Input) -> Result<Self> {
        let problem = Self::between(system, input, self.t_start, self.t_end)?;
        let problem = problem.with_initial_state(self.initial_state.to_vec())?;
        Ok(Self { dissipators: self.dissipators.clone(), ..problem })
    }

    /// The same problem over another horizon.
    pub fn with_horizon(&self, t_start: f64, t_end: f64) -> Result<Self> {
        let problem = Self::between(self.system.clone(), self.input.clone(), t_start, t_end)?;
        let (initial_state, dissipators) = (self.initial_state.clone(), self.dissipators.clone());
        Ok(Self { initial_state, dissipators, ..problem })
    }

    /// Sets the state at the start. If E is singular, only E x₀ matters. For a coupled system,
    /// the states of the parts are enough.
    pub fn with_initial_state(self, mut initial_state: Vec<f64>) -> Result<Self> {
        let states = self.system.states();
        let last_part = self.system.assembly().and_then(|assembly| assembly.parts().last());
        if last_part.is_some_and(|part| part.states().end == initial_state.len()) {
            initial_state.resize(states, 0.0);
        }
        has_length("the initial state x0", initial_state.len(), states, "the number of states")?;
        initial_state.iter().try_for_each(|&x| finite("an entry of the initial state x0", x))?;
        finite("the energy of the initial state x0", self.system.energy(&initial_state))?;
        Ok(Self { initial_state: Arc::new(initial_state), ..self })
    }

    /// Names the elements whose losses are accounted for one by one: each row r stands for an
    /// element that dissipates the power (r · x)².
    pub fn with_dissipators(self, dissipators: Matrix) -> Result<Self> {
        Extent::new(dissipators.rows(), "element")
            .by(&Extent::new(self.system.states(), "state"))
            .check("the matrix of dissipators", &dissipators)?;
        Ok(Self { dissipators: Some(Arc::new(dissipators)), ..self })
    }

    /// The system.
    pub fn system(&self) -> &System {
        &self.system
    }

    /// The input.
    pub fn input(&self) -> &Input {
        &self.input
    }

    /// The start of the horizon.
    pub fn t_start(&self) -> f64 {
        self.t_start
    }

    /// The end of the horizon.
    pub fn t_end(&self) -> f64 {
        self.t_end
    }

    /// The state at the start.
    pub fn initial_state(&self) -> &[f64] {
        &self.initial_state
    }

    /// The rows given to [`with_dissipators`](Self::with_dissipators).
    pub fn dissipators(&self) -> Option<&Matrix> {
        self.dissipators.as_deref()
    }
}

#[derive(Deserialize)]
struct Stored {
    system: System,
    input: Input,
    #[serde(default)]
    t_start: f64,
    t_end: f64,
    initial_state: Vec<f64>,
    dissipators: Option<Matrix>,
}

impl TryFrom<Stored> for Problem {
    type Error = ModelError;

    fn try_from(stored: Stored) -> Result<Self> {
        let problem = Self::between(stored.system, stored.input, stored.t_start, stored.t_end)?
            .with_initial_state(stored.initial_state)?;
        match stored.dissipators {
            Some(dissipators) => problem.with_dissipators(dissipators),
            None => Ok(problem),
        }
    }
}
