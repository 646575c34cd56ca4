//! Lets states without a diagonal entry wait until the elimination has given them one.

use crate::triangular::Columns;

/// The sequence of `slots`, in which each state that `waits` comes after a neighbour. `None` if none
/// waits.
///
/// What a neighbour adds has rank 1, so it serves only one of them.
pub(super) fn sequence(
    graph: &Columns,
    slots: &[u32],
    waits: impl Fn(usize) -> bool,
) -> Option<Vec<u32>> {
    let mut is_unserved = Vec::from_iter((0..slots.len()).map(waits));
    if !is_unserved.contains(&true) {
        return None;
    }
    let (mut given, mut sequence) = (vec![0; slots.len()], Vec::with_capacity(slots.len()));
    (0..).zip(slots).for_each(|(state, &slot)| given[slot as usize] = state);
    for (slot, &state) in (0..).zip(&given) {
        let mut next = Some(state).filter(|&state| !is_unserved[state as usize]);
        while let Some(state) = next {
            sequence.push(state);
            let unserved = graph.of(state as usize).iter().filter(|&&i| is_unserved[i as usize]);
            let served = unserved.copied().min_by_key(|&i| slots[i as usize]);
            served.inspect(|&i| is_unserved[i as usize] = false);
            next = served.filter(|&i| slots[i as usize] < slot);
        }
    }
    sequence.extend(given.iter().filter(|&&state| is_unserved[state as usize]));
    Some(sequence)
}
