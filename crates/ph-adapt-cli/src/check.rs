//! `ph-adapt check`, and the description of a model that the report shares.

use std::path::Path;

use ph_io::{Loaded, Settings};

use crate::console::{self, counted, number, some_of};
use crate::failure::Failure;

pub fn check(path: &Path) -> Result<(), Failure> {
    let loaded = ph_io::load(path)?;
    let (options, remarks) = crate::run::resolve(&Settings::default(), &loaded, path)?;
    console::notes(loaded.notes());
    console::notes(&remarks);
    let diagnosis = ph_adapt::check(loaded.problem()).map_err(|error| Failure::of(path, error))?;
    console::notes(diagnosis.notes());
    let mut rows = describe(&loaded);
    let kind = if diagnosis.has_singular_e() {
        "differential-algebraic (E is singular)"
    } else {
        "ordinary differential"
    };
    rows.extend([
        ("equations", kind.into()),
        ("breakpoints", diagnosis.breakpoints().to_string()),
        (
            "settings",
            format!(
                "goal {}, tolerance {}, method {}",
                options.goal,
                number(options.tolerance, 6),
                options.method
            ),
        ),
    ]);
    let name = console::printable(&path.display().to_string());
    Ok(console::print(&format!("{name} is a valid problem\n{}", console::aligned(&rows)))?)
}

/// Facts about a problem, as pairs of name and text.
pub fn describe(loaded: &Loaded) -> Vec<(&'static str, String)> {
    let (problem, names) = (loaded.problem(), loaded.names());
    let system = problem.system();
    let listed = |names: &[String]| match names.len() {
        0 => "0".into(),
        count => format!("{count}: {}", some_of(names.iter())),
    };
    let mut driven: Vec<usize> = problem.input().signals().map(|(port, _)| port).collect();
    driven.sort_unstable();
    driven.dedup();

    let mut rows = Vec::new();
    if let Some(title) = loaded.netlist_title() {
        rows.push((
            "netlist",
            format!("{title} ({})", counted(names.elements().len(), "resistor")),
        ));
    }
    rows.extend([
        ("form", system.form().to_string()),
        ("states", system.states().to_string()),
        ("nonzeros", format!("{} in E, {} in A", system.e().nonzeros(), system.a().nonzeros())),
        ("ports", listed(names.ports())),
        ("input on", some_of(driven.iter().map(|&port| &names.ports()[port]))),
        ("outputs", listed(names.outputs())),
        ("horizon", format!("0 to {}", number(problem.t_end(), 12))),
        ("initial energy", number(system.energy(problem.initial_state()), 6)),
    ]);
    rows
}
