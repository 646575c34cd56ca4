//! Takes each connected block of a matrix to the cheapest method that can find its kernel.

use crate::SplitError;
use crate::basis::Change;
use crate::blocks::Blocks;
use crate::network;
use crate::pivoting::Structure;
use crate::rank::{self, Revealed};
use crate::scaled::{Scales, WEAK, is_stronger_than};
use crate::sparse::{Entry, Sparse};

/// Two changes of coordinates in turn that expose the kernel of a matrix.
#[derive(Debug, Default)]
pub(crate) struct Exposure {
    /// For rows and columns alike.
    pub clusters: Change,
    pub rest: Revealed,
}

pub(crate) fn expose(matrix: &Sparse, structure: Structure) -> Result<Exposure, SplitError> {
    matrix.check_finite()?;
    let mut exposure = Exposure::default();
    for members in blocks(matrix).iter().filter(|members| !is_dominant_block(matrix, members)) {
        if matches!(members, &[only] if matrix.row(only).is_empty()) {
            exposure.rest.kernel.push(members[0]);
            continue;
        }
        let mut block = matrix.select(members, members);
        let symmetric = (structure == Structure::Accretive).then(|| block.symmetric_part());
        let network =
            (structure != Structure::General).then(|| symmetric.as_ref().unwrap_or(&block));
        if let Some(clusters) = network.and_then(network::clusters) {
            let is_all = match &symmetric {
                Some(symmetric) => symmetric.rounded()? == block.rounded()?,
                None => true,
            };
            if is_all {
                exposure.clusters.include(clusters.change, members);
                exposure.rest.kernel.extend(clusters.floating.iter().map(|&i| members[i]));
                continue;
            }
            let vectors = clusters.change.vectors(members.len());
            block = vectors.times(&block.times(&vectors.transpose()));
            exposure.clusters.include(clusters.change, members);
        }
        exposure.rest.include(reveal_blocks(&block, structure)?, members);
    }
    Ok(exposure)
}

fn reveal_blocks(matrix: &Sparse, structure: Structure) -> Result<Revealed, SplitError> {
    let mut revealed = Revealed::default();
    for members in blocks(matrix).iter().filter(|members| !is_dominant_block(matrix, members)) {
        let block = matrix.select(members, members);
        let rounded = block.rounded()?;
        let is_sharp = members.iter().all(|&i| matrix.row(i).iter().all(is_sharp));
        if !(is_sharp && is_stronger_than(&rounded, WEAK)?) {
            let scales = Scales::new(&rounded, structure != Structure::General);
            revealed.include(rank::reveal(block, &scales, structure), members);
        }
    }
    Ok(revealed)
}

pub(crate) fn blocks(matrix: &Sparse) -> Blocks {
    let places = |i| matrix.row(i).iter().map(move |entry| (i, entry.index));
    Blocks::new(matrix.rows(), (0..matrix.rows()).flat_map(places))
}

/// Whether an entry has kept so many digits that a test in doubles can judge its matrix.
fn is_sharp(entry: &Entry) -> bool {
    WEAK * entry.value.noise() <= f64::EPSILON * entry.value.size()
}

fn is_dominant_block(matrix: &Sparse, members: &[usize]) -> bool {
    members.iter().all(|&i| {
        let weight =
            |entry: &Entry| entry.value.size() * if entry.index == i { 1.0 - WEAK } else { -1.0 };
        matrix.row(i).iter().all(is_sharp) && matrix.row(i).iter().map(weight).sum::<f64>() > 0.0
    })
}
