//! The split problem, as its users see it.

use std::sync::{Arc, OnceLock};

use pencil_solver::{Pencil, PencilError};
use ph_model::{Matrix, Problem, System};

use crate::SplitError;
use crate::balance::Balance;
use crate::coordinates::Role;
use crate::plain::Plain;
use crate::stiff::has_stiff_state;
use crate::transformed::Transformed;
use crate::weak_energy;

/// Smaller pencils are ordered before a thread wakes.
pub(crate) const PARALLEL_STATES: usize = 500;

/// A problem whose state is x = T (v + K₀ u + K₁ u'), where E v' = A v + F u.
///
/// The matrices are those of the dynamic part v, in the new coordinates. It stays in the consistent
/// subspace V of E v' = A v, and is continuous when the input jumps. Columns that belong to a port
/// without a signal have no meaning.
///
/// Clones share their matrices. Methods that take vectors panic if a length is wrong.
#[derive(Clone, Debug)]
pub struct Split {
    problem: Problem,
    kind: Arc<Kind>,
    /// For a system without energy.
    balance: Option<Arc<Balance>>,
    /// Its siblings share one order, so a route that gives up leaves it to the next.
    pencil: Arc<OnceLock<Result<Pencil, PencilError>>>,
}

#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "there is one for each split, on the heap")]
enum Kind {
    Plain(Plain),
    Transformed(Transformed),
}

impl Split {
    /// Splits a problem. If E and the energy are regular and well conditioned, nothing changes and
    /// nothing is copied.
    ///
    /// # Errors
    /// If the equations do not determine the state, have an index above 2, or overflow.
    pub fn new(problem: &Problem) -> Result<Self, SplitError> {
        let problem = &problem.with_clock_at_zero();
        let system = problem.system();
        // Without a remainder, A has lost what new coordinates could save in its slow directions.
        let is_stiff = system.a_remainder().is_some() && has_stiff_state(problem);
        let similarity = weak_energy::similarity(system)?;
        let needs_coordinates = is_stiff || similarity.is_some();
        let kind = match if needs_coordinates { None } else { Plain::new(problem)? } {
            Some(plain) => Kind::Plain(plain),
            None => Kind::Transformed(Transformed::new(problem, similarity)?),
        };
        let (problem, kind) = (problem.clone(), Arc::new(kind));
        let split = Self { problem, kind, balance: None, pencil: Arc::default() };
        let balance = || Arc::new(Balance::new(split.e(), split.a(), split.problem.t_end()));
        Ok(Self { balance: (!system.has_energy()).then(balance), ..split })
    }

    /// The problem that was split, [with its clock at zero](Problem::with_clock_at_zero).
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    fn system(&self) -> &System {
        self.problem.system()
    }

    fn transformed(&self) -> Option<&Transformed> {
        match &*self.kind {
            Kind::Plain(_) => None,
            Kind::Transformed(transformed) => Some(transformed),
        }
    }

    /// Whether E is singular.
    pub fn is_singular(&self) -> bool {
        self.transformed()
            .is_some_and(|new| new.projector.roles.iter().any(|&role| role != Role::Differential))
    }

    /// Whether T and S are the identity, so that [`e`](Self::e) and [`a`](Self::a) are the system's.
    pub fn keeps_coordinates(&self) -> bool {
        self.transformed().is_none_or(|new| new.states.is_identity() && new.equations.is_identity())
    }

    /// The pencil of [`e`](Self::e) and [`a`](Self::a), with pivots that do not depend on units.
    pub fn pencil(&self) -> Result<Pencil, PencilError> {
        if let Kind::Plain(Plain { pencil: Some(pencil), .. })
        | Kind::Transformed(Transformed { pencil: Some(pencil), .. }) = &*self.kind
        {
            return Ok(pencil.sibling().known_regular());
        }
        let losses = self.balance.as_ref().map_or(self.dissipation_matrix(), |it| &it.losses);
        let new = || Pencil::with_energy(self.e(), self.a(), self.norm_matrix(), losses);
        Ok(self.pencil.get_or_init(new).as_ref().map_err(Clone::clone)?.sibling().known_regular())
    }

    /// The length of v, which is that of x.
    pub fn states(&self) -> usize {
        self.system().states()
    }

    /// The length of the input u.
    pub fn ports(&self) -> usize {
        self.system().ports()
    }

    /// The length of the output y.
    pub fn outputs(&self) -> usize {
        self.system().outputs()
    }

    /// S E T. Its kernel is a set of zero rows, and of zero columns with the same indices.
    pub fn e(&self) -> &Matrix {
        self.transformed().map_or(self.system().e(), |new| &new.e)
    }

    /// S A T.
    pub fn a(&self) -> &Matrix {
        self.transformed().map_or(self.system().a(), |new| &new.a)
    }

    /// S F + A K₀, through which the input drives v. It lies in E V.
    pub fn forcing(&self) -> &Matrix {
        self.transformed().map_or(self.system().forcing(), |new| &new.forcing)
    }

    /// H, exactly symmetric. The stored energy is ½ vᵀH v + ½ uᵀM u.
    pub fn energy_matrix(&self) -> &Matrix {
        self.transformed().map_or(self.system().energy_matrix(), |new| &new.energy)
    }

    /// The matrix of the norm that v and its errors are measured in. That is H, or for a system
    /// without energy a diagonal matrix that balances the equations.
    pub fn norm_matrix(&self) -> &Matrix {
        self.balance.as_ref().map_or(self.energy_matrix(), |balance| &balance.norm)
    }

    /// R, exactly symmetric. The power lost is vᵀR v + 2 uᵀP v + uᵀ [`port_d`](Self::port_d) u.
    pub fn dissipation_matrix(&self) -> &Matrix {
        self.transformed().map_or(self.system().dissipation_matrix(), |new| &new.dissipation)
    }

    /// P in the power lost, with a row for each port.
    pub fn dissipation_coupling(&self) -> &Matrix {
        self.transformed().map_or(self.system().dissipation_coupling(), |new| &new.coupling)
    }

    /// The part of v in the port outputs, which are `port_c` v + `port_d` u + M u'.
    pub fn port_c(&self) -> &Matrix {
        self.transformed().map_or(self.system().port_c(), |new| &new.ports.state)
    }

    /// The part of u in the port outputs.
    pub fn port_d(&self) -> &Matrix {
        self.transformed().map_or(self.system().port_d(), |new| &new.ports.level)
    }

    /// The part of v in the outputs, which are `c` v + `d` u + `output_slopes` u'.
    pub fn c(&self) -> &Matrix {
        self.transformed().map_or(self.system().c(), |new| &new.outputs.state)
    }

    /// The part of u in the outputs.
    pub fn d(&self) -> &Matrix {
        self.transformed().map_or(self.system().d(), |new| &new.outputs.level)
    }

    /// The exact S A T less [`a`](Self::a), unless that is zero.
    pub fn a_remainder(&self) -> Option<&Matrix> {
        let remainder =
            self.transformed().map(|new| &new.a_remainder).or(self.system().a_remainder());
        remainder.filter(|remainder| remainder.nonzeros() > 0)
    }

    /// The same for [`forcing`](Self::forcing). Behind a large resistance, F u and A v can cancel
    /// to few digits.
    pub fn forcing_remainder(&self) -> Option<&Matrix> {
        self.transformed().map(|new| &new.forcing_remainder)
    }

    /// The part of u' in the outputs. A jump of the input gives an impulse wherever it is not zero.
    pub fn output_slopes(&self) -> &Matrix {
        match &*self.kind {
            Kind::Plain(plain) => &plain.output_slopes,
            Kind::Transformed(new) => &new.outputs.slope,
        }
    }

    /// M = K₀ᵀH K₀, exactly symmetric: the input itself stores the energy ½ uᵀM u.
    pub fn input_energy(&self) -> &Matrix {
        match &*self.kind {
            Kind::Plain(plain) => &plain.input_energy,
            Kind::Transformed(new) => &new.input_energy,
        }
    }

    /// The part of v in the problem's dissipators.
    pub fn dissipators(&self) -> Option<&Matrix> {
        match &*self.kind {
            Kind::Plain(_) => self.problem.dissipators(),
            Kind::Transformed(new) => new.dissipators.as_ref().map(|readout| &readout.state),
        }
    }

    /// The part of u in the problem's dissipators.
    pub fn dissipator_feedthrough(&self) -> Option<&Matrix> {
        match &*self.kind {
            Kind::Plain(plain) => plain.dissipator_feedthrough.as_ref(),
            Kind::Transformed(new) => new.dissipators.as_ref().map(|readout| &readout.level),
        }
    }

    /// The equations of index 2, ascending. They read 0 = (A v)ᵢ and hold no algebraic state. The
    /// states with these indices are their multipliers.
    pub fn constraint_rows(&self) -> &[usize] {
        self.transformed().map_or(&[], |new| &new.projector.constraints)
    }

    /// The ports whose derivative enters the state, ascending.
    pub fn slope_ports(&self) -> &[usize] {
        self.transformed().map_or(&[], |new| &new.slope_ports)
    }

    /// v(0), the projection of the initial state onto V.
    pub fn initial_dynamic_state(&self) -> &[f64] {
        self.transformed().map_or(self.problem.initial_state(), |new| &new.initial_state)
    }

    /// Sets `x` to the problem's own state T (v + K₀ u + K₁ u'), where `slopes` is u'. Only the
    /// slopes of [`slope_ports`](Self::slope_ports) are read.
    pub fn lift(&self, v: &[f64], u: &[f64], slopes: &[f64], x: &mut [f64]) {
        x.copy_from_slice(v);
        let Some(new) = self.transformed() else { return };
        new.levels.apply_transpose_add(1.0, u, x);
        if !new.slope_ports.is_empty() {
            new.slopes.apply_transpose_add(1.0, slopes, x);
        }
        new.states.apply(x);
    }

    /// Sets `out` to Tᵀ `gradient`: a derivative by x as one by v.
    pub fn pull_back(&self, gradient: &[f64], out: &mut [f64]) {
        out.copy_from_slice(gradient);
        if let Some(new) = self.transformed() {
            new.states.apply_transposed(out);
        }
    }

    /// Sets `out` to T⁻ᵀ `by_v`: a [restricted](Self::restrict) derivative by v(0) as one by x(0).
    pub fn push_sensitivity(&self, by_v: &[f64], out: &mut [f64]) {
        out.copy_from_slice(by_v);
        if let Some(new) = self.transformed() {
            new.states.solve_transposed(out);
        }
    }

    /// Sets `out` to Sᵀ `z`: an adjoint as a weight on the problem's own equations.
    pub fn push_adjoint(&self, z: &[f64], out: &mut [f64]) {
        out.copy_from_slice(z);
        if let Some(new) = self.transformed() {
            new.equations.apply(out);
        }
    }

    /// Applies the transpose of the projector onto V. The functional stays the same on V, and is
    /// exactly zero on the algebraic states.
    pub fn restrict(&self, row: &mut [f64]) {
        if let Some(new) = self.transformed() {
            new.projector.restrict(&new.a, row);
        }
    }

    /// Overwrites an `f` in E V with the v in V for which E v = f.
    pub fn rate(&self, f: &mut [f64]) {
        match &*self.kind {
            Kind::Plain(plain) => plain.solve(self.e(), false, f),
            Kind::Transformed(new) => new.projector.rate(&new.a, f),
        }
    }

    /// The same in half the time, but with zeros for the states that have no derivative.
    #[doc(hidden)]
    pub fn differential_rate(&self, f: &mut [f64]) {
        match self.transformed() {
            None => self.rate(f),
            Some(new) => new.projector.solve_differential(false, f),
        }
    }

    /// Corrects the states of `v` that have no derivative by the residuals of their equations.
    /// After [`rate`](Self::rate), what this changes is the rounding of that.
    pub fn settle(&self, v: &mut [f64]) {
        if let Some(new) = self.transformed() {
            new.projector.settle(&new.a, v);
        }
    }

    /// Applies the transpose of [`rate`](Self::rate).
    pub fn rate_transposed(&self, row: &mut [f64]) {
        match &*self.kind {
            Kind::Plain(plain) => plain.solve(self.e(), true, row),
            Kind::Transformed(new) => new.projector.rate_transposed(&new.a, row),
        }
    }

    /// The relative error that the split's own arithmetic leaves in the state or an output over the
    /// horizon, from one probe. It is far below 1e-16 unless the values span very many decades.
    pub fn rounding(&self) -> f64 {
        self.transformed().map_or(0.0, |new| new.rounding)
    }

    /// A sentence for each rank that rounding in the matrices could have changed.
    pub fn notes(&self) -> &[String] {
        self.transformed().map_or(&[], |new| &new.notes)
    }
}
