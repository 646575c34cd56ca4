//! `ph-adapt example`.

use crate::console;
use crate::failure::Failure;

/// The first line of each problem is a comment that sums it up.
const EXAMPLES: [(&str, &str); 8] = [
    ("toy", include_str!("../problems/toy.toml")),
    ("circuit", include_str!("../problems/circuit.toml")),
    ("chain", include_str!("../problems/chain.toml")),
    ("rc-mesh", include_str!("../problems/rc-mesh.toml")),
    ("two-storeys", include_str!("../problems/two-storeys.toml")),
    ("motor", include_str!("../problems/motor.toml")),
    ("charger", include_str!("../problems/charger.toml")),
    ("drive", include_str!("../problems/drive.toml")),
];

pub fn example(name: Option<&str>) -> Result<(), Failure> {
    let Some(name) = name else {
        let summary = |text: &str| {
            text.lines().next().unwrap_or_default().trim_start_matches("# ").to_owned()
        };
        let list = console::aligned(&EXAMPLES.map(|(name, text)| (name, summary(text))));
        let advice =
            "To run one: ph-adapt example toy > toy.toml && ph-adapt run toy.toml --out results";
        return Ok(console::print(&format!("{list}\n{advice}"))?);
    };
    let name = name.to_lowercase();
    // The names of the standard models lead to their examples too.
    let wanted = match name.as_str() {
        "mass-spring-chain" => "chain",
        "ladder-circuit" => "circuit",
        other => other,
    };
    match EXAMPLES.iter().find(|(known, _)| *known == wanted) {
        Some((_, text)) => Ok(console::print(text)?),
        None => {
            let names = EXAMPLES.map(|(name, _)| name).join(", ");
            Err(Failure::Usage(format!("there is no example `{name}`; the examples are {names}")))
        }
    }
}
