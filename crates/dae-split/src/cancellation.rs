//! Outputs that lose their digits by way of an algebraic state.
//!
//! A quiet node in a floating cluster is the cluster's level plus its own offset, which are large
//! and opposite. The voltage of a shorted winding cancels within its own equation. Written in the
//! differential states alone, with weights from exact solves, either keeps its digits.

use crate::consistent::Responder;
use crate::coordinates::Role;
use crate::sparse::{Entry, Sparse};
use crate::tracked::Tracked;

/// A weight of which less than this is left costs the output half its digits.
const CANCELLED: f64 = 1e-8;

/// Every weight must move by less than this share when the data are rounded. Near a perfect coupling
/// they move in concert, and an exact solve that drops one as noise would leave the others wrong.
const FIRM: f64 = 1e-12;

/// Rewriting takes an exact solve for each state, and can fill the row.
const MOST_STATES: usize = 500;

/// Up to this size that costs little beside a run, and needs no sign of cancellation.
const FEW_STATES: usize = 40;

/// `rows`, with the same values on the consistent states.
pub(crate) fn without_cancellation(rows: Sparse, responder: &mut Responder) -> Sparse {
    let (n, roles) = (rows.cols(), &responder.projector.roles);
    if n > MOST_STATES {
        return rows;
    }
    let is_differential = |index: usize| roles[index] == Role::Differential;
    let mut projections: Vec<Option<Vec<Entry>>> = vec![None; n];
    let mut weight = |row: &[Entry], index: usize| {
        let unit = || vec![Entry::new(index, Tracked::ONE)];
        let state = projections[index].get_or_insert_with(|| responder.project(unit()));
        let term = |entry: &Entry| {
            let place = state.binary_search_by_key(&entry.index, |own| own.index).ok()?;
            Some(entry.value * state[place].value)
        };
        row.iter().filter_map(term).fold(Tracked::ZERO, |sum, term| sum + term)
    };
    let rewritten = |row: &[Entry]| -> Vec<Entry> {
        let is_mixed = !row.iter().all(|entry| is_differential(entry.index));
        let mut own = row.iter().filter(|entry| is_mixed && is_differential(entry.index));
        let cancels =
            |entry: &Entry| weight(row, entry.index).size() <= CANCELLED * entry.value.size();
        if !((is_mixed && n <= FEW_STATES) || own.any(cancels)) {
            return row.to_vec();
        }
        let mut all: Vec<Entry> =
            (0..n).filter(|&k| is_differential(k)).map(|k| Entry::new(k, weight(row, k))).collect();
        all.retain(|entry| entry.value.size() != 0.0);
        let is_firm = |entry: &Entry| entry.value.noise() <= FIRM * entry.value.size();
        if all.iter().all(is_firm) { all } else { row.to_vec() }
    };
    Sparse::from_rows(n, (0..rows.rows()).map(|i| rows.row(i)).map(rewritten))
}
