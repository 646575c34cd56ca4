//! The summary of a run, for people.

use std::path::Path;

use ph_io::Summary;

use crate::console::{aligned, counted, number, some_of};

pub fn readable(summary: &Summary, is_circuit: bool, out: Option<&Path>) -> String {
    let joules = |energy: f64| number(energy, 6) + if is_circuit { " J" } else { "" };
    let largest_first = |mut elements: Vec<(&str, f64)>| {
        elements.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        match elements.len() {
            0 => String::new(),
            _ if !is_circuit => String::new(),
            1 => format!(" ({})", elements[0].0),
            _ => format!(
                " ({})",
                some_of(
                    elements.iter().map(|(name, energy)| format!("{name} {}", number(*energy, 3)))
                )
            ),
        }
    };
    let energy = summary.energy();
    let mut rows = Vec::new();
    if let (Some(value), Some(error)) = (summary.value(), summary.value_error()) {
        rows.push((
            "value",
            format!("{}, with an estimated error of {}", number(value, 12), number(error, 3)),
        ));
    }
    let work = [
        (summary.cells(), "cell"),
        (summary.cycles(), "cycle"),
        (summary.factorizations(), "factorization"),
    ];
    let work = work.map(|(count, noun)| counted(count, noun)).join(", ");
    rows.extend([
        (
            "model",
            format!(
                "{}, {}",
                counted(summary.states(), "state"),
                counted(summary.outputs().len(), "output")
            ),
        ),
        ("work", format!("{}, {work}, {:.3} s", summary.method(), summary.seconds())),
        (
            "stored",
            format!(
                "{} at the start, {} at the end",
                joules(energy.initial()),
                joules(energy.final_energy())
            ),
        ),
        ("supplied", joules(energy.supplied()) + &largest_first(energy.supplied_by().collect())),
        (
            "dissipated",
            joules(energy.dissipated()) + &largest_first(energy.dissipated_by().collect()),
        ),
        ("defect", joules(energy.defect())),
    ]);
    rows.push(match out {
        Some(out) => {
            ("results", format!("in {}; open {}", out.display(), out.join("report.html").display()))
        }
        None => ("results", "not written; give --out DIR to keep them".into()),
    });
    format!(
        "Tolerance {}: estimated error {}, tolerance {}, goal {}\n{}",
        if summary.converged() { "met" } else { "NOT met" },
        number(summary.estimated_error(), 3),
        number(summary.tolerance(), 6),
        crate::console::printable(summary.goal()),
        aligned(&rows)
    )
}
