use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use ph_model::{Matrix, System};
use rayon::prelude::*;

use crate::cache::{Cache, Cached, Key};
use crate::once::get_or_make;
use crate::pattern::{Pattern, StateWeights};
use crate::plan::{Analysis, Backend, Field, Plan, Traits};
use crate::reciprocity::is_symmetric;
use crate::room::Room;
use crate::shifted::{ShiftedFactor, Shifts};
use crate::{Factor, PencilError};

/// Matrices with fewer entries factor faster than a thread wakes.
const PARALLEL_ENTRIES: usize = 2000;
const DEFAULT_CACHE_LIMIT: usize = 512 << 20;

#[derive(Debug)]
struct Given {
    e: Matrix,
    a: Matrix,
    weights: StateWeights,
    analysis: OnceLock<Result<Analysis, PencilError>>,
}

/// A pair `(E, A)` with the factorizations made so far.
#[derive(Debug)]
pub struct Pencil {
    given: Arc<Given>,
    traits: Traits,
    cache: Cache,
    memory_limit: usize,
    factorizations: usize,
}

impl Pencil {
    /// The pair is ordered and analysed when it is first factored.
    pub fn new(e: &Matrix, a: &Matrix) -> Result<Self, PencilError> {
        Self::with_energy(e, a, e, a)
    }

    /// The pencil of a system. Its energy gives every state a size, so the pivots do not depend on
    /// the states' units.
    pub fn of_system(system: &System) -> Result<Self, PencilError> {
        let (energy, dissipation) = (system.energy_matrix(), system.dissipation_matrix());
        Self::with_energy(system.e(), system.a(), energy, dissipation)
    }

    /// Like [`of_system`](Self::of_system), for a pair that has these matrices of stored energy and
    /// dissipated power. Only their diagonals count, and only for the choice of pivots.
    pub fn with_energy(
        e: &Matrix,
        a: &Matrix,
        energy: &Matrix,
        dissipation: &Matrix,
    ) -> Result<Self, PencilError> {
        let (n, shape) = (e.rows(), |m: &Matrix| (m.rows(), m.cols()));
        let misfit = [a, energy, dissipation].into_iter().find(|m| shape(m) != (n, n));
        if misfit.is_some() || e.cols() != n || n == 0 {
            return Err(PencilError::Shape { e: shape(e), a: shape(misfit.unwrap_or(a)) });
        }
        u32::try_from(2 * (e.nonzeros() + a.nonzeros() + n)).map_err(|_| PencilError::TooLarge)?;
        let (symmetric, weights) =
            (is_symmetric(e) && is_symmetric(a), StateWeights::new(energy, dissipation));
        let given = Given { e: e.clone(), a: a.clone(), weights, analysis: OnceLock::new() };
        let traits =
            Traits { symmetric, backend: Backend::Auto, known_regular: false, many_solves: false };
        Ok(Self::without_factors(Arc::new(given), traits))
    }

    fn without_factors(given: Arc<Given>, traits: Traits) -> Self {
        let (cache, memory_limit) = (Cache::new(DEFAULT_CACHE_LIMIT), usize::MAX);
        Self { given, traits, cache, memory_limit, factorizations: 0 }
    }

    /// The same pair with no factors and the default limits. The two are ordered only once.
    #[must_use]
    pub fn sibling(&self) -> Self {
        Self::without_factors(Arc::clone(&self.given), self.traits)
    }

    /// Overrides the choice of factorization, and forgets earlier factors.
    #[must_use]
    pub fn with_backend(mut self, backend: Backend) -> Self {
        self.traits.backend = backend;
        self.cache.shrink(0);
        self
    }

    /// Vouches that `E − hA` is regular for every `h > 0`, so that a poor
    /// [`accuracy`](Factor::accuracy) no longer counts as singular. The trial solve behind it fails
    /// on steps far longer than a lossless oscillation, where a time step may still be exact.
    #[must_use]
    pub fn known_regular(mut self) -> Self {
        self.traits.known_regular = true;
        self
    }

    /// Says that each real factor will serve dozens of solves. The factors of a mesh or a narrow band
    /// are then laid out anew, which takes as long as a few solves and at least halves each.
    #[must_use]
    pub fn for_many_solves(mut self) -> Self {
        self.traits.many_solves = true;
        self
    }

    /// Limits the memory of cached factors; 512 MiB at first. The newest factor is always kept.
    pub fn set_cache_limit(&mut self, bytes: usize) {
        self.cache.limit = bytes;
        self.cache.shrink(bytes);
    }

    /// Limits the memory of the factors that one call returns; at first only the machine does.
    /// Factors beyond either limit are an error, which comes before they are allocated.
    pub fn set_memory_limit(&mut self, bytes: usize) {
        self.memory_limit = bytes;
    }

    /// The memory that one [`factor`](Self::factor) is expected to take. Pivots off the diagonal
    /// can add to it.
    pub fn factor_bytes(&self) -> Result<usize, PencilError> {
        Ok(self.plan()?.bytes(Field::Real))
    }

    /// The same for up to four complex shifts, which schemes of higher order factor together.
    pub fn complex_factor_bytes(&self) -> Result<usize, PencilError> {
        Ok(self.plan()?.bytes(Field::FourComplex))
    }

    /// The number of states.
    pub fn size(&self) -> usize {
        self.given.e.rows()
    }

    /// Whether `E` and `A` are both symmetric, to rounding.
    pub fn is_symmetric(&self) -> bool {
        self.traits.symmetric
    }

    /// Whether factors will hold one triangle, as long as their pivots allow.
    #[doc(hidden)]
    pub fn has_one_triangle(&self) -> bool {
        self.plan().is_ok_and(Plan::has_one_triangle)
    }

    /// How many factorizations were computed. Up to four shifts factored together count as one.
    pub fn factorizations(&self) -> usize {
        self.factorizations
    }

    /// The memory that cached factors take.
    pub fn cached_bytes(&self) -> usize {
        self.cache.bytes
    }

    /// The memory that the cache can take before it drops anything.
    #[doc(hidden)]
    pub fn cache_room(&self) -> usize {
        self.cache.limit.saturating_sub(self.cache.bytes)
    }

    /// The factors of `E − hA`.
    pub fn factor(&mut self, h: f64) -> Result<Arc<Factor>, PencilError> {
        match self.cache.get(&Key::new(None, h)) {
            Some(Cached::Real(factor)) => Ok(factor),
            _ => Ok(self.factor_all(&[h])?.remove(0)),
        }
    }

    /// The factors of `E − hA` for each step. Missing ones are computed in parallel.
    pub fn factor_all(&mut self, steps: &[f64]) -> Result<Vec<Arc<Factor>>, PencilError> {
        let requests: Vec<_> = steps.iter().map(|&h| Request::real(h)).collect();
        let real = |cached| if let Cached::Real(factor) = cached { Some(factor) } else { None };
        Ok(self.fetch(&requests)?.into_iter().filter_map(real).collect())
    }

    /// The factors of `μE − hA` for each set of shifts. Missing ones are computed in parallel.
    #[doc(hidden)]
    pub fn factor_shifted(
        &mut self,
        shifts: &[Shifts],
        h: f64,
    ) -> Result<Vec<Arc<ShiftedFactor>>, PencilError> {
        let request = |&shifts: &Shifts| Request::shifted(shifts, h);
        let found = self.fetch(&shifts.iter().map(request).collect::<Vec<_>>())?;
        found
            .into_iter()
            .zip(shifts)
            .map(|(cached, shifts)| self.as_shifted(cached, shifts))
            .collect()
    }

    fn as_shifted(
        &self,
        cached: Cached,
        shifts: &Shifts,
    ) -> Result<Arc<ShiftedFactor>, PencilError> {
        Ok(match cached {
            Cached::Shifted(factor) => factor,
            Cached::Real(factor) => {
                let slots = Arc::clone(&self.plan()?.pattern().slots);
                Arc::new(ShiftedFactor::from_real(factor, shifts.0.re.0[0], slots))
            }
        })
    }

    /// Those factors if they are in the cache. They do not count as used, so a guess changes nothing.
    #[doc(hidden)]
    pub fn held(&self, shifts: Shifts, h: f64) -> Option<Arc<ShiftedFactor>> {
        let cached = self.cache.peek(&Request::shifted(shifts, h).key())?;
        self.as_shifted(cached.clone(), &shifts).ok()
    }

    /// Whether [`factor_shifted`](Self::factor_shifted) would find these factors in the cache.
    #[doc(hidden)]
    pub fn holds(&self, shifts: Shifts, h: f64) -> bool {
        self.cache.peek(&Request::shifted(shifts, h).key()).is_some()
    }

    /// The multiplications of a factorization over those of a solve.
    pub fn factor_to_solve(&self) -> f64 {
        self.plan().map_or(1.0, |plan| plan.pattern().factor_to_solve)
    }

    /// Does now what the first factorization would begin with, for a thread that has time. That
    /// reports any failure.
    #[doc(hidden)]
    pub fn analyse(&self) {
        // Much fill has two layouts, and either may be too large to make unasked.
        if let Some(plan) = self.plan().ok().filter(|plan| !plan.has_panels()) {
            _ = plan.lay_out(Field::Real);
        }
    }

    /// Orders the pair on first use, so that a pencil that is never factored costs nothing.
    fn plan(&self) -> Result<Plan<'_>, PencilError> {
        let Given { e, a, weights, analysis } = &*self.given;
        let new = || Pattern::new(e, a, weights, self.traits.symmetric).map(Analysis::new);
        let analysis = get_or_make(analysis, new);
        Ok(Plan { analysis: analysis.as_ref().map_err(Clone::clone)?, traits: self.traits })
    }

    fn fetch(&mut self, requests: &[Request]) -> Result<Vec<Cached>, PencilError> {
        let (mut found, mut missing) = (BTreeMap::new(), BTreeMap::new());
        for &request in requests {
            match self.cache.get(&request.key()) {
                Some(cached) => drop(found.insert(request.key(), cached)),
                None => drop(missing.insert(request.key(), request)),
            }
        }
        let missing: Vec<Request> = missing.into_values().collect();
        if !missing.is_empty() {
            let taken = found.values().map(Cached::bytes).sum();
            let room = Room { limit: self.memory_limit, taken };
            self.cache.make_room(missing.len());
            let mut computed = self.compute(&missing, room);
            if computed.as_ref().is_err_and(PencilError::is_about_size) && self.cache.bytes > taken
            {
                self.cache.shrink(0);
                computed = self.compute(&missing, room);
            }
            for (request, cached) in missing.iter().zip(computed?) {
                self.factorizations += 1;
                self.cache.insert(request.key(), cached.clone());
                found.insert(request.key(), cached);
            }
        }
        Ok(requests.iter().map(|request| found[&request.key()].clone()).collect())
    }

    fn compute(&self, requests: &[Request], mut room: Room) -> Result<Vec<Cached>, PencilError> {
        let plan = self.plan()?;
        room.take(requests.iter().map(|r| plan.bytes(r.field())).fold(0, usize::saturating_add))?;
        requests.iter().try_for_each(|request| plan.lay_out(request.field()))?;
        // Pivots may make each grow, by an equal share of what is left.
        room.limit = room.taken + (room.limit - room.taken) / requests.len();
        let compute = |&Request { shifts, h }: &Request| {
            Ok(match shifts {
                None => Cached::Real(Arc::new(Factor::new(plan, h, room)?)),
                Some(shifts) => {
                    Cached::Shifted(Arc::new(ShiftedFactor::new(plan, shifts, h, room)?))
                }
            })
        };
        if requests.len() > 1 && plan.pattern().e.len() >= PARALLEL_ENTRIES {
            // The first error in the order of the requests, whichever thread meets one first.
            requests.par_iter().map(compute).collect::<Vec<_>>().into_iter().collect()
        } else {
            requests.iter().map(compute).collect()
        }
    }
}

/// The matrix `μE − hA` for some shifts, or else `E − hA`.
#[derive(Clone, Copy)]
struct Request {
    shifts: Option<Shifts>,
    h: f64,
}

impl Request {
    fn real(h: f64) -> Self {
        Self { shifts: None, h }
    }

    fn shifted(shifts: Shifts, h: f64) -> Self {
        shifts.single_real().map_or(Self { shifts: Some(shifts), h }, |mu| Self::real(h / mu))
    }

    fn key(self) -> Key {
        Key::new(self.shifts, self.h)
    }

    fn field(self) -> Field {
        if self.shifts.is_some() { Field::FourComplex } else { Field::Real }
    }
}
