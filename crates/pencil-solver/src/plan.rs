//! What all factorizations of a pencil share, and which kind each is.

use std::sync::{Arc, OnceLock};

use crate::lanes::Complex4;
use crate::ldlt::{ColumnLayout, PanelFactors, PanelLayout};
use crate::pattern::Pattern;
use crate::reciprocity::{self, Negated};
use crate::room::Room;
use crate::scalar::Entry;
use crate::triangular::SparseFactors;
use crate::{PencilError, lu};

/// Up to this size, multiplying by the inverse beats two triangular solves.
pub(crate) const SMALL: usize = 24;

/// Real factors are stored as panels once a factorization costs this many solves. Below that the
/// supernodes are too narrow to repay gathering their rows.
const PANELS_FROM: f64 = 20.0;

/// For each state: the pivot, the permutations and the scratch space of a factorization, counted
/// in entries of the factors and in further bytes.
const ENTRIES_PER_STATE: usize = 2;
const BYTES_PER_STATE: usize = 64;

/// The bytes for each entry that panels spend on their rows and on their unused corners. On blocks
/// of 27,000 and 250,000 states it is less than one.
const PANEL_SURPLUS: usize = 1;

/// How matrices are factored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// Chosen from size, density and symmetry.
    #[default]
    Auto,
    /// Dense LU, whatever the pattern.
    Dense,
    /// Sparse LU or LDLᵀ, whatever the density.
    Sparse,
}

/// The kind of number in a factor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Field {
    Real,
    FourComplex,
}

impl Field {
    fn bytes(self) -> usize {
        match self {
            Self::Real => size_of::<f64>(),
            Self::FourComplex => size_of::<Complex4>(),
        }
    }
}

/// What the caller has said about a pencil, and what is plain from its entries.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Traits {
    pub symmetric: bool,
    pub backend: Backend,
    /// Whether the caller vouches that no step makes the matrix singular.
    pub known_regular: bool,
    /// Whether each real factor will be solved with dozens of times.
    pub many_solves: bool,
}

/// The order of a pair, and the layouts that its factors have needed so far.
#[derive(Debug)]
pub(crate) struct Analysis {
    pub pattern: Pattern,
    columns: OnceLock<ColumnLayout>,
    panels: OnceLock<Arc<PanelLayout>>,
}

impl Analysis {
    pub fn new(pattern: Pattern) -> Self {
        Self { pattern, columns: OnceLock::new(), panels: OnceLock::new() }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Plan<'a> {
    pub analysis: &'a Analysis,
    pub traits: Traits,
}

impl<'a> Plan<'a> {
    pub fn pattern(self) -> &'a Pattern {
        &self.analysis.pattern
    }

    pub fn is_dense(self) -> bool {
        let n = self.pattern().size();
        match self.traits.backend {
            Backend::Auto => n > 128 && self.pattern().e.len() > n * n / 4,
            backend => backend == Backend::Dense,
        }
    }

    pub fn stores_inverse(self) -> bool {
        self.traits.backend == Backend::Auto && self.pattern().size() <= SMALL
    }

    /// Whether L D Lᵀ is tried first.
    pub fn has_one_triangle(self) -> bool {
        self.traits.symmetric || !self.pattern().signs.is_empty()
    }

    pub fn has_panels(self) -> bool {
        self.has_one_triangle() && self.pattern().factor_to_solve >= PANELS_FROM
    }

    /// The memory of one factor, if its pivots are on the diagonal.
    pub fn bytes(self, field: Field) -> usize {
        let (n, entry) = (self.pattern().size(), field.bytes());
        let (count, each) = if self.is_dense() {
            // The matrix, its factors, and the two triangles apart.
            (n.saturating_mul(n), 3 * entry)
        } else if field == Field::Real && self.traits.symmetric && self.has_panels() {
            (self.pattern().fill.entries, entry + PANEL_SURPLUS)
        } else if self.traits.symmetric {
            (self.pattern().fill.entries, entry + size_of::<u32>())
        } else {
            (self.pattern().fill.entries, lu::bytes_per_fill(entry))
        };
        count.saturating_mul(each).saturating_add(n * (ENTRIES_PER_STATE * entry + BYTES_PER_STATE))
    }

    /// Lays out the factors, which must come before threads share them.
    pub fn lay_out(self, field: Field) -> Result<(), PencilError> {
        let Analysis { pattern, columns, panels } = self.analysis;
        if self.is_dense() || !self.has_one_triangle() {
            return Ok(());
        }
        if field == Field::Real && self.has_panels() {
            panels.get_or_init(|| Arc::new(PanelLayout::new(pattern)));
        } else if columns.get().is_none() {
            let layout = ColumnLayout::new(pattern)?;
            columns.get_or_init(|| layout);
        }
        Ok(())
    }

    /// `None` unless the pair has panels, and pivots on the diagonal will do.
    pub fn factor_panels(self, h: f64) -> Result<Option<PanelFactors>, PencilError> {
        let Some(layout) = self.analysis.panels.get() else { return Ok(None) };
        Ok(layout.factor(self.pattern(), h)?.filter(|it| self.is_stable(it.columns(), 1.0, h)))
    }

    /// A definite pair needs no such test.
    fn is_stable<'b, T: Entry + 'b>(
        self,
        columns: impl Iterator<Item = (&'b [u32], &'b [T])>,
        shift: T,
        h: f64,
    ) -> bool {
        let row_sizes = || self.pattern().scaling(shift.size_range().1, h).rows;
        self.traits.symmetric || reciprocity::is_stable(columns, &row_sizes())
    }

    /// The equations that a factorization has negated, given whether it has only one triangle.
    pub fn negated(self, is_ldlt: bool) -> Negated {
        Negated::new(if is_ldlt { &self.pattern().signs } else { &[] })
    }

    /// LDLᵀ if the pair is laid out for it and its pivots will do, and else LU.
    pub fn factor_sparse<T: Entry>(
        self,
        shift: T,
        h: f64,
        room: Room,
    ) -> Result<SparseFactors<T>, PencilError> {
        if let Some(layout) = self.analysis.columns.get()
            && let Some(factors) = layout.factor(self.pattern(), shift, h)?
            && self.is_stable(factors.lower.by_columns(), shift, h)
        {
            return Ok(factors);
        }
        self.factor_with_pivots(shift, h, room)
    }

    pub fn factor_with_pivots<T: Entry>(
        self,
        shift: T,
        h: f64,
        mut room: Room,
    ) -> Result<SparseFactors<T>, PencilError> {
        let pattern = self.pattern();
        if self.traits.symmetric {
            // Only one triangle was spoken for, and its memory is free again.
            room.taken = room.taken.saturating_sub(pattern.fill.entries * size_of::<T>());
            room.take(pattern.fill.entries.saturating_mul(lu::bytes_per_fill(size_of::<T>())))?;
        }
        lu::factor(pattern, shift, h, &pattern.scaling(shift.size_range().1, h).rows, room)
    }
}
