//! The elimination tree, which gives the size of the factors without forming their pattern.

use super::{Fill, NONE, Order};
use crate::triangular::Columns;

/// The order that eliminates as `sequence` does, with the columns of each subtree side by side.
pub(super) fn postordered(graph: &Columns, sequence: &[u32]) -> Order {
    let n = sequence.len();
    let parents = parents(graph, sequence);
    let mut sizes = vec![1u32; n];
    for (j, &parent) in parents.iter().enumerate().filter(|(_, parent)| **parent != NONE) {
        sizes[parent as usize] += sizes[j];
    }
    // Each subtree is filled from its end, so that children keep their sequence.
    let (mut places, mut free_ends, mut roots_end) = (vec![0; n], vec![0; n], n as u32);
    let (mut nodes, mut slots) = (vec![Node::default(); n], vec![0; n]);
    for j in (0..n).rev() {
        let parent = parents[j] as usize;
        let end = free_ends.get_mut(parent).unwrap_or(&mut roots_end);
        let place = *end - 1;
        *end -= sizes[j];
        nodes[place as usize] = Node {
            state: sequence[j],
            parent: places.get(parent).copied().unwrap_or(NONE),
            first: *end,
        };
        (places[j], free_ends[j], slots[sequence[j] as usize]) = (place, place, place);
    }
    let fill = fill(graph, &nodes, &slots);
    let factor_to_solve = fill.multiplications / (2 * fill.entries + n) as f64;
    Order { slots, fill, factor_to_solve }
}

/// A column of the postordered tree.
#[derive(Clone, Copy, Default)]
struct Node {
    state: u32,
    parent: u32,
    /// The first column of its subtree.
    first: u32,
}

/// For each step of `sequence`, the first later one that it changes.
fn parents(graph: &Columns, sequence: &[u32]) -> Vec<u32> {
    let n = sequence.len();
    let (mut steps, mut parents, mut ancestors) = (vec![NONE; n], vec![NONE; n], vec![NONE; n]);
    for (k, &state) in (0..).zip(sequence) {
        for &neighbour in graph.of(state as usize) {
            let mut j = steps[neighbour as usize];
            while j < k {
                let above = std::mem::replace(&mut ancestors[j as usize], k);
                if above == NONE {
                    parents[j as usize] = k;
                }
                j = above;
            }
        }
        steps[state as usize] = k;
    }
    parents
}

/// Each row of `L` is a subtree. Counting 1 at its leaves, and −1 where two successive leaves meet
/// and above its root, makes the sum over any column's subtree the number of rows that hold it.
fn fill(graph: &Columns, nodes: &[Node], slots: &[u32]) -> Fill {
    let n = nodes.len();
    let (mut counts, mut last_leaves) = (vec![0i64; n], vec![NONE; n]);
    let mut ancestors: Vec<u32> = (0..n as u32).collect();
    let mut fill = Fill { entries: 0, multiplications: 0.0 };
    for (j, node) in (0..).zip(nodes) {
        counts[j as usize] += i64::from(node.first == j);
        let rows = graph.of(node.state as usize).iter().map(|&state| slots[state as usize]);
        for row in rows.filter(|&row| row > j) {
            let last = last_leaves[row as usize];
            if last == NONE || last < node.first {
                counts[j as usize] += 1;
                last_leaves[row as usize] = j;
                if last != NONE {
                    counts[root(&mut ancestors, last)] -= 1;
                }
            }
        }
        let below = counts[j as usize] - 1;
        fill.entries += below as usize;
        fill.multiplications += (below * (below + 1) / 2) as f64;
        if node.parent != NONE {
            counts[node.parent as usize] += below;
            ancestors[j as usize] = node.parent;
        }
    }
    fill
}

/// The highest ancestor so far. The path to it is halved on the way.
fn root(ancestors: &mut [u32], start: u32) -> usize {
    let mut j = start as usize;
    while ancestors[j] as usize != j {
        ancestors[j] = ancestors[ancestors[j] as usize];
        j = ancestors[j] as usize;
    }
    j
}
