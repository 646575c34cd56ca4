//! The keys of a second-order `[system]` that spare its user the making of matrices.

use ph_model::{Matrix, SecondOrderBuilder, System};

use super::Names;
use super::document::{Entry, Section};
use super::sources::Sources;
use crate::Result;

pub(super) const KEYS: [&str; 8] = [
    "rayleigh",
    "damping_ratio",
    "damping_frequencies",
    "loads",
    "base",
    "displacements",
    "velocities",
    "accelerations",
];

/// Each list of outputs, with the letter that names them.
const OUTPUTS: [(&str, char); 3] =
    [("displacements", 'q'), ("velocities", 'v'), ("accelerations", 'a')];

/// Degrees of freedom, which the file counts from 1.
fn places(section: &Section, key: &str) -> Result<Vec<usize>> {
    let place = |item: Entry| {
        item.count()?.checked_sub(1).ok_or_else(|| item.invalid("degrees of freedom count from 1"))
    };
    section.get(key).map_or(Vec::new(), Entry::one_or_more).into_iter().map(place).collect()
}

pub(super) fn apply(
    mut builder: SecondOrderBuilder,
    positions: usize,
    section: &Section,
    sources: &mut Sources,
) -> Result<SecondOrderBuilder> {
    match [KEYS[0], KEYS[1], KEYS[2]].map(|key| section.get(key)) {
        [None, None, None] => {}
        [Some(factors), None, None] => {
            let [of_mass, of_stiffness] = factors.numbers()?[..] else {
                return Err(factors.expected("two numbers, the factors of M and of K"));
            };
            builder = builder.rayleigh(of_mass, of_stiffness);
        }
        [None, Some(ratio), Some(frequencies)] => {
            let numbers = frequencies.one_or_more().into_iter().map(Entry::number);
            let pair = match numbers.collect::<Result<Vec<_>>>()?[..] {
                [only] => [only; 2],
                [first, second] => [first, second],
                _ => return Err(frequencies.expected("one or two frequencies in Hz")),
            };
            builder = builder.damping_ratio(ratio.number()?, pair);
        }
        _ => {
            let cause = "give either `rayleigh`, or `damping_ratio` with `damping_frequencies`";
            return Err(section.invalid(cause));
        }
    }
    if let Some(base) = section.get("base") {
        builder = match base.flag() {
            Ok(false) => builder,
            Ok(true) => {
                let ones = Matrix::from_column_major(positions, 1, &vec![1.0; positions]);
                builder.base(ones.map_err(|error| base.invalid(error))?)
            }
            Err(_) => builder.base(sources.matrix(base)?),
        };
    }
    Ok(builder
        .loads(&places(section, "loads")?)
        .displacements(&places(section, OUTPUTS[0].0)?)
        .velocities(&places(section, OUTPUTS[1].0)?)
        .accelerations(&places(section, OUTPUTS[2].0)?))
}

/// Calls loads `f3`, the base `base`, and outputs `q3`, `v3` and `a3`.
pub(super) fn names(system: &System, section: &Section, sources: &mut Sources) -> Result<Names> {
    let named = |key, letter: char| -> Result<Vec<String>> {
        Ok(places(section, key)?.iter().map(|place| format!("{letter}{}", place + 1)).collect())
    };
    let mut outputs = Vec::new();
    for (key, letter) in OUTPUTS {
        outputs.extend(named(key, letter)?);
    }
    let mut ports = named("loads", 'f')?;
    let directions = section.read("base", |base| match base.flag() {
        Ok(moves) => Ok(usize::from(moves)),
        Err(_) => Ok(sources.matrix(base)?.cols()),
    })?;
    match directions.unwrap_or(0) {
        1 => ports.push("base".into()),
        count => ports.extend((1..=count).map(|k| format!("base{k}"))),
    }
    let numbered = Names::numbered(system);
    let after =
        |first: &[String], last: Vec<String>| [&first[..first.len() - last.len()], &last].concat();
    let (outputs, ports) = (after(numbered.outputs(), outputs), after(numbered.ports(), ports));
    Ok(numbered.renamed(outputs, ports))
}
