//! The installs that cargo does.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use serde_json::Value;

use super::{LICENCES, Result, Site, check_answer, output};

const COMMAND_PACKAGE: &str = "ph-adapt-cli";

const LIBRARY_USER: &str = r#"
use galerkin_dg0::{Pencil, Scheme};
use ph_model::{Input, Matrix, Problem, Signal, System};
use time_grid::Grid;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let one = Matrix::identity(1);
    let system = System::port_hamiltonian().r(one.clone()).b(one).build()?;
    let problem = Problem::new(system, Input::zero(1).with(0, Signal::constant(1.0)?)?, 1.0)?;
    let grid = Grid::uniform(1.0, 10_000)?;
    let mut pencil = Pencil::of_system(problem.system())?;
    println!("{}", Scheme::new(&problem, &grid)?.solve(&mut pencil)?.state(grid.len())[0]);
    Ok(())
}
"#;

pub fn from_git(site: &Site, folder: &Path) -> Result {
    install_and_run(site, folder, &["--locked", "--git", &site.url(), COMMAND_PACKAGE])
}

pub fn from_packages(site: &Site, folder: &Path) -> Result {
    // Cargo would verify each crate by a build of its own. The install below builds them all.
    let cargo = || site.command("cargo", &site.clone);
    output(cargo().args(["package", "--quiet", "--workspace", "--locked", "--no-verify"]))?;
    let metadata = output(cargo().args(["metadata", "--no-deps", "--format-version=1"]))?;
    let metadata: Value = serde_json::from_str(&metadata)?;
    let packages = metadata["packages"].as_array().ok_or("cargo lists no packages")?;

    // The patch stands in for the registry that the crates would be published to.
    let mut patch = String::from("[patch.crates-io]\n");
    for package in packages.iter().filter(|package| package["publish"].is_null()) {
        let text = |key: &str| package[key].as_str().ok_or(format!("a package has no {key}"));
        let (name, version) = (text("name")?, text("version")?);
        let unpacked = folder.join(name);
        fs::create_dir(&unpacked)?;
        let archive = site.target.join(format!("package/{name}-{version}.crate"));
        output(site.command("tar", &unpacked).args(["--strip-components=1", "-xzf"]).arg(archive))?;
        for file in LICENCES.into_iter().chain(["README.md"]) {
            if !unpacked.join(file).is_file() {
                return Err(format!("the crate {name} lacks {file}").into());
            }
        }
        if name != COMMAND_PACKAGE {
            writeln!(patch, "{name} = {{ path = '{}' }}", unpacked.display())?;
        }
    }
    fs::write(folder.join("patch.toml"), patch)?;
    install_and_run(site, folder, &["--config", "patch.toml", "--path", COMMAND_PACKAGE])
}

pub fn as_library(site: &Site, folder: &Path) -> Result {
    let cargo = || site.command("cargo", folder);
    output(cargo().args(["init", "--quiet", "--vcs=none", "--name=library-user"]))?;
    for name in ["galerkin-dg0", "ph-model", "time-grid"] {
        output(cargo().args(["add", "--quiet", "--git", &site.url(), name]))?;
    }
    fs::write(folder.join("src/main.rs"), LIBRARY_USER)?;
    let profile = if site.debug { "--profile=dev" } else { "--profile=release" };
    check_answer(output(cargo().args(["run", "--quiet", profile]))?.parse()?, 1e-4)
}

fn install_and_run(site: &Site, folder: &Path, source: &[&str]) -> Result {
    let mut cargo = site.command("cargo", folder);
    cargo.args(["install", "--quiet", "--root", "."]).args(source);
    output(cargo.args(site.debug.then_some("--debug")))?;

    // With no PATH, the command cannot lean on Python or on any other program.
    let run = |arguments: &[&str]| {
        output(site.command(folder.join("bin/ph-adapt"), folder).env_clear().args(arguments))
    };
    fs::write(folder.join("circuit.toml"), run(&["example", "circuit"])?)?;
    run(&["run", "circuit.toml", "--out", "results"])?;
    if !folder.join("results/report.html").is_file() {
        return Err("the command wrote no report".into());
    }
    let summary: Value = serde_json::from_str(&run(&["run", "problem.toml", "--json"])?)?;
    check_answer(summary["value"].as_f64().ok_or("the summary has no value")?, 1e-6)
}
