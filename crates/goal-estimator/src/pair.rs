//! Two schemes side by side on one grid. Their difference estimates the error.

use galerkin_hp::kernel::{March, Moments, both};
use galerkin_hp::{Discretization, GalerkinError, Scheme};
use ph_model::System;
use time_grid::Cell;

#[derive(Debug)]
pub(crate) struct Pair {
    /// The solution that is reported.
    pub primary: March,
    pub companion: March,
    pub input: Moments,
    pub companion_input: Moments,
}

impl Pair {
    /// A companion that is so much better that the difference is the primary's error.
    ///
    /// It sees two more moments of the input: one alone vanishes if the input is symmetric.
    pub fn better_than(primary: Scheme) -> Result<Scheme, GalerkinError> {
        Scheme::dg(primary.test_degree() + 2)
    }

    pub fn new(
        discretization: &Discretization,
        primary: Scheme,
        companion: Scheme,
    ) -> Result<Self, GalerkinError> {
        let input = Moments::new(primary, discretization.problem().system().ports());
        Ok(Self {
            primary: discretization.march(primary)?,
            companion: discretization.march(companion)?,
            companion_input: input.clone(),
            input,
        })
    }

    pub fn primary_is_better(&self) -> bool {
        self.companion.scheme().dense_degree() < self.primary.scheme().dense_degree()
    }

    /// The better solution and the worse.
    pub fn ranked(&self) -> (&March, &March) {
        let (primary, companion) = (&self.primary, &self.companion);
        if self.primary_is_better() { (primary, companion) } else { (companion, primary) }
    }

    pub fn better_mut(&mut self) -> &mut March {
        if self.primary_is_better() { &mut self.primary } else { &mut self.companion }
    }

    /// Moves across the start of `cell`; see [`Discretization::cross`].
    pub fn cross(
        &mut self,
        discretization: &Discretization,
        cell: &Cell,
    ) -> Result<Vec<f64>, GalerkinError> {
        discretization.cross(cell, &mut [&mut self.primary, &mut self.companion])
    }

    pub fn attempt(
        &mut self,
        discretization: &mut Discretization,
        cell: &Cell,
    ) -> Result<(), GalerkinError> {
        discretization.prepare(cell, &mut [&mut self.primary, &mut self.companion])?;
        let (first, second) = (self.primary.scheme(), self.companion.scheme());
        discretization.sample_input(first, cell, &mut self.input)?;
        if discretization.holds_input(first) {
            discretization.sample_input(second, cell, &mut self.companion_input)?;
        } else if self.primary_is_better() {
            self.companion_input.copy_with_alias(&self.input, second.degree());
        } else {
            self.companion_input.copy_from(&self.input);
        }
        let system: &System = discretization.problem().system();
        both(
            system.states(),
            || self.primary.attempt(system, cell, &self.input.ports),
            || self.companion.attempt(system, cell, &self.companion_input.ports),
        );
        Ok(())
    }

    pub fn commit(&mut self) {
        self.primary.commit();
        self.companion.commit();
    }
}
