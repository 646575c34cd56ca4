//! From a descriptor system of index 2 at most to an ordinary differential equation.

use ph_adapt::dae_split::Split;
use ph_adapt::{Matrix, Problem};

use crate::sweep::dense::{Dense, RankForm};
use crate::sweep::number::{Number, Quad};

/// Where a run starts.
#[derive(Clone)]
pub enum Start<N> {
    /// From this value of `E x`.
    Stored(Dense<N>),
    /// From the rest that is reached by turning the input up slowly to this value.
    OperatingPoint(Vec<f64>),
}

/// `E x' = A x + F u`. All but `e` and `energy` act on `x` followed by `u`.
#[derive(Clone)]
pub struct Equations<N> {
    pub e: Dense<N>,
    pub slope: Dense<N>,
    pub outputs: Dense<N>,
    pub port_outputs: Dense<N>,
    pub energy: Dense<N>,
    pub start: Start<N>,
    pub t_end: f64,
}

/// The equations on the unit horizon as `z' = M z + G u`, where `z` never jumps.
///
/// The matrices act on the *head*: the number 1, then `z`, `u` and `u'`.
#[derive(Clone)]
pub struct Flow {
    pub ports: usize,
    pub start: Vec<Quad>,
    pub slope: Dense<Quad>,
    pub state: Dense<Quad>,
    pub outputs: Dense<Quad>,
    pub port_outputs: Dense<Quad>,
    /// Its image has the energy norm as its length.
    pub energy_root: Dense<Quad>,
    /// The same for a state `x`.
    pub state_root: Dense,
}

/// The matrix of the norm in which the product measures states, if that acts on the given ones.
fn norm_matrix(problem: &Problem) -> Option<Matrix> {
    if problem.system().has_energy() {
        return Some(problem.system().energy_matrix().clone());
    }
    let split =
        Split::new(problem).ok().filter(|it| it.keeps_coordinates() && !it.is_singular())?;
    Some(split.norm_matrix().clone())
}

/// If not, only the outputs are judged.
pub fn has_known_norm(problem: &Problem) -> bool {
    norm_matrix(problem).is_some()
}

impl Equations<Quad> {
    /// The equations with the entries that the solver is given.
    pub fn of(problem: &Problem) -> Self {
        let (system, x0) = (problem.system(), problem.initial_state());
        let e = Dense::of(system.e());
        Self {
            slope: Dense::of(system.a()).beside(&Dense::of(system.forcing())),
            outputs: Dense::of(system.c()).beside(&Dense::of(system.d())),
            port_outputs: Dense::of(system.port_c()).beside(&Dense::of(system.port_d())),
            energy: norm_matrix(problem)
                .map_or_else(|| e.transpose() * &e, |norm| Dense::of(&norm)),
            start: Start::Stored(&e * &Dense::from_fn(x0.len(), 1, |i, _| Quad::of(x0[i]))),
            e,
            t_end: problem.t_end(),
        }
    }
}

impl<N: Number> Equations<N> {
    /// `None` if the pencil is singular, or there is no operating point.
    pub fn reduce(&self) -> Option<Flow> {
        let (n, ports) = (self.e.rows, self.slope.cols - self.e.rows);
        // In the new coordinates come first the r states that store energy. Of the others, s are
        // given by algebraic equations, and the last k are the multipliers of constraints.
        let RankForm { left, right, rank: r } = self.e.rank_form();
        let algebraic = left.row_block(r..n) * &self.slope.column_block(0..n);
        let inner = (algebraic * &right.column_block(r..n)).rank_form();
        let (s, k) = (inner.rank, n - r - inner.rank);
        let left = left.row_block(0..r).above(&(inner.left * &left.row_block(r..n)));
        let right = right.column_block(0..r).beside(&(right.column_block(r..n) * &inner.right));
        let a = &left * &self.slope.column_block(0..n) * &right;
        let f = &left * &self.slope.column_block(n..n + ports);

        let constraints = a.block(r + s..n, 0..r);
        let reactions = a.block(0..r, r + s..n);
        let free = constraints.rank_form();
        if free.rank < k {
            return None;
        }
        let (m, basis) = (r - k, free.right.column_block(k..r));
        let coordinates = basis.beside(&reactions).inverse()?;
        let forced = ((&constraints * &reactions).inverse()? * &f.row_block(r + s..n)).scaled(-1.0);

        let head = 1 + m + 2 * ports;
        let input = Dense::identity(ports).padded(ports, head, 0, 1 + m);
        let mut stored = basis.padded(r, head, 0, 1);
        stored.place(0, 1 + m, &(&reactions * &forced));
        let drive = (a.column_block(0..r) * &stored).plus(1.0, &(&f * &input));
        let solved = drive.row_block(r..r + s).scaled(-1.0);
        let force = drive.row_block(0..r).plus(1.0, &(a.block(0..r, r..r + s) * &solved));
        let rates = &coordinates * &force;
        let per_horizon = N::of(self.t_end).reciprocal();
        let forced_rate = forced.map(|entry| entry.times(&per_horizon));
        let multipliers =
            forced_rate.padded(k, head, 0, 1 + m + ports).plus(-1.0, &rates.row_block(m..r));
        let state = &right * &stored.above(&solved).above(&multipliers);
        let slope = rates.row_block(0..m).scaled(self.t_end);

        let start = match &self.start {
            Start::Stored(stored) => coordinates.row_block(0..m) * &(left.row_block(0..r) * stored),
            Start::OperatingPoint(u) => {
                let u = Dense::from_fn(ports, 1, |i, _| N::of(u[i]));
                rest(
                    &slope.column_block(1..1 + m),
                    &(slope.column_block(1 + m..1 + m + ports) * &u),
                )?
            }
        };
        let (root, both) = (self.energy.root(), state.above(&input));
        Some(Flow {
            ports,
            start: start.column(0).iter().map(N::to_quad).collect(),
            slope: slope.map(N::to_quad),
            outputs: (&self.outputs * &both).map(N::to_quad),
            port_outputs: (&self.port_outputs * &both).map(N::to_quad),
            energy_root: (&root * &state).map(N::to_quad),
            state: state.map(N::to_quad),
            state_root: root.map(N::to_f64),
        })
    }
}

/// The `z` with `M z + force = 0` in which all that `M` conserves is zero.
fn rest<N: Number>(matrix: &Dense<N>, force: &Dense<N>) -> Option<Dense<N>> {
    let (RankForm { left, right, rank }, m) = (matrix.rank_form(), matrix.rows);
    let (conserved, kernel) = (left.row_block(rank..m), right.column_block(rank..m));
    if (&conserved * force).largest() > 0.0 {
        return None;
    }
    let opposite = right.column_block(0..rank) * &(left.row_block(0..rank) * force);
    let excess = (&conserved * &kernel).inverse()? * &(&conserved * &opposite);
    Some((kernel * &excess).plus(-1.0, &opposite))
}

impl Flow {
    /// Where `u` starts in the head.
    pub fn input_place(&self) -> usize {
        1 + self.start.len()
    }

    pub fn head(&self) -> usize {
        self.slope.cols
    }

    /// The same flow for a state whose product with `to_plain` is the present one.
    pub fn disguised(mut self, to_plain: &Dense) -> Option<Self> {
        self.state = to_plain.map(f64::to_quad).inverse()? * &self.state;
        self.state_root = self.state_root * to_plain;
        Some(self)
    }

    /// Whether a jump on `port` puts a Dirac impulse into what `rows` give.
    pub fn has_impulse(&self, rows: &Dense<Quad>, port: usize) -> bool {
        rows.column(self.input_place() + self.ports + port).iter().any(|entry| !entry.is_zero())
    }
}
