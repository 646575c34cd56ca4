//! Coordinates for long steps.
//!
//! Where 1 mΩ joins two nodes of 1 fF, a step of 1 ms buries their capacitance in the rounding of
//! h A. The nodes move together then, and that direction gets a coordinate; so does the current
//! around a loop of small coils. It replaces the state that stores the most, which keeps E well
//! conditioned for short steps.
//!
//! Such directions are what an elimination of A leaves, if it measures each state by its energy.
//! It then takes the fastest states first, and those without energy before all others.

use ph_model::{Matrix, Problem};

use crate::SplitError;
use crate::basis::{Change, Shear};
use crate::elimination::Side;
use crate::kernel::blocks;
use crate::pivoting::{Search, Structure};
use crate::scaled::{Scales, WEAK, is_stronger_than, power_of_two};
use crate::sparse::{Entry, Sparse, find};

/// Steps as long as the horizon may lose six digits, which leaves ten.
const TOLERATED: f64 = WEAK * WEAK;

/// States without energy are scaled up by 2¹⁵⁰, about 1e45, to be faster than any other.
const INSTANT: f64 = (1u128 << 100) as f64 * (1u64 << 50) as f64;

/// In the energy norm no state follows another by more than this, so that E gains no weak direction.
const FOLLOWING: f64 = 32.0;

/// Up to this size an elimination costs less than finding out whether it is needed.
const SMALL_BLOCK: usize = 100;

/// The search is optional, so it ends after this many operations for each entry, or a tenth of a
/// second if that is more. The directions found until then are kept.
const WORK_PER_ENTRY: usize = 100;
const FREE_WORK: usize = 10_000_000;

/// Whether a regular system is so fast somewhere that [`slow_directions`] may find something.
pub(crate) fn has_stiff_state(problem: &Problem) -> bool {
    let (e, a): (&Matrix, &Matrix) = (problem.system().e(), problem.system().a());
    let roots: Vec<f64> = (0..e.rows()).map(|i| e.get(i, i).sqrt()).collect();
    a.entries().any(|(i, j, value)| TOLERATED * problem.t_end() * value.abs() > roots[i] * roots[j])
}

/// The directions in which the rates of stiff states cancel, for a system with Q = I.
/// Only differential states are replaced.
pub(crate) fn slow_directions(e: &Sparse, a: &Sparse, t_end: f64) -> Result<Change, SplitError> {
    let n = e.rows();
    // In these units, the entries between differential states are rates times the horizon.
    let unit = |i| find(e.row(i), i).map(|stored| (t_end / stored.size()).sqrt());
    let stores: Vec<bool> = (0..n).map(|i| unit(i).is_some()).collect();
    let mut units: Vec<f64> = (0..n).map(|i| unit(i).unwrap_or(0.0)).collect();
    let instant: Vec<usize> = (0..n).filter(|&i| !stores[i]).collect();
    let algebraic = a.select(&instant, &instant).rounded()?;
    let scales = Scales::new(&algebraic, true).rows;
    for (local, &i) in
        instant.iter().enumerate().filter(|&(local, _)| !algebraic.row(local).0.is_empty())
    {
        units[i] = scales[local];
    }
    let is_fast = |i: usize, entry: &Entry| {
        let size = units[i] * entry.value.size() * units[entry.index];
        // Through an algebraic state, the way leads there and back.
        TOLERATED * if stores[entry.index] { size } else { size * size } > 1.0
    };
    let stiff: Vec<usize> =
        (0..n).filter(|&i| !stores[i] || a.row(i).iter().any(|entry| is_fast(i, entry))).collect();
    instant.iter().zip(scales).for_each(|(&i, scale)| units[i] = INSTANT * scale);

    let (mut change, rates) = (Change::default(), a.select(&stiff, &stiff).scaled(|_, _| -1.0));
    for members in blocks(&rates).iter().filter(|members| members.len() > 1) {
        let names: Vec<usize> = members.iter().map(|&i| stiff[i]).collect();
        if !names.iter().any(|&i| stores[i]) {
            continue;
        }
        let block = rates.select(members, members);
        if names.len() > SMALL_BLOCK {
            let step =
                e.select(&names, &names).scaled(|_, _| power_of_two(t_end.recip())).plus(&block);
            if is_stronger_than(&step.rounded()?, TOLERATED)? {
                continue;
            }
        }
        let units: Vec<f64> = names.iter().map(|&i| power_of_two(units[i])).collect();
        let stores: Vec<bool> = names.iter().map(|&i| stores[i]).collect();
        change.include(eliminate(block, &units, &stores), &names);
    }
    Ok(change)
}

/// A state is slow if its pivot is far below the largest rate that its row has held.
fn eliminate(block: Sparse, units: &[f64], stores: &[bool]) -> Change {
    let n = block.rows();
    let budget = FREE_WORK.max(WORK_PER_ENTRY * block.nonzeros());
    let mut search = Search::new(&block.scaled(|i, j| units[i] * units[j]), Structure::Accretive);
    let (mut peaks, mut spent) = (vec![0.0; n], 0);
    let mut changed = Some((0..n).collect::<Vec<_>>());
    while let Some(rows) = changed.take_if(|_| spent < budget) {
        for i in rows {
            let rates = search.work.row(i).iter().filter(|entry| stores[entry.index]);
            peaks[i] = rates.map(|entry| entry.value.size()).fold(peaks[i], f64::max);
            spent += search.work.row(i).len();
        }
        changed = search.advance(0.0);
    }

    let Search { mut work, sizes, .. } = search;
    let mut rates = vec![None; n];
    work.pivots().iter().zip(sizes).for_each(|(pivot, size)| rates[pivot.column] = Some(size));
    let is_conserved =
        |&i: &usize| rates[i].is_none() && work.row(i).iter().all(|entry| entry.value.is_noise());
    let pivots = work.pivots().iter().rev().map(|pivot| pivot.column);
    let slow =
        pivots.filter(|&i| rates[i].is_some_and(|rate: f64| rate.max(1.0) < WEAK * peaks[i]));
    let candidates: Vec<usize> =
        (0..n).filter(is_conserved).chain(slow).filter(|&i| stores[i]).collect();

    let (mut change, mut entries) = (Change::default(), 0);
    for index in candidates {
        // What is left out must stay below the state's own rate, or its inertia, which is 1.
        let small = WEAK * rates[index].unwrap_or(0.0).max(1.0);
        let is_small =
            |entry: Entry| entry.value.size() * rates[entry.index].unwrap_or(0.0) < small;
        let others = work.substitute(Side::Right, index, is_small);
        entries += others.len();
        if WORK_PER_ENTRY * entries > budget {
            break;
        }
        if !others.is_empty() && others.iter().all(|entry| entry.value.size() < FOLLOWING) {
            change.shears.push(Shear::from_scaled(index, others, units).chosen());
        }
    }
    change
}
