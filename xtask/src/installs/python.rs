//! The installs that pip does, each in a new virtual environment.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::{LICENCES, Result, Site, check_answer, output};

/// Checks that the files named as arguments were installed, and prints two answers.
const USER: &str = r#"
import sys
from importlib import metadata

import ph_adapt as ph

lacking = set(sys.argv[1:]) - {file.name for file in metadata.files("ph-adapt")}
assert not lacking, f"the package lacks {lacking}"
assert "ph.solve" in metadata.metadata("ph-adapt")["Description"], "the package has no README"
print(ph.solve(ph.System(R=[[1]], B=[[1]]), t_end=1, u=lambda t: 1).y[0, -1])
print(ph.solve(ph.load("problem.toml")).value)
"#;

struct Environment<'a> {
    site: &'a Site,
    folder: &'a Path,
    python: PathBuf,
}

impl<'a> Environment<'a> {
    fn new(site: &'a Site, folder: &'a Path) -> Result<Self> {
        output(site.command("python3", folder).args(["-m", "venv", "venv"]))?;
        Ok(Self { site, folder, python: folder.join("venv/bin/python") })
    }

    fn pip(&self, action: &str) -> Command {
        let mut pip = self.site.command(&self.python, self.folder);
        if self.site.debug {
            pip.env("MATURIN_PEP517_ARGS", "--profile=dev");
        }
        pip.args(["-m", "pip", action, "--quiet"]);
        pip
    }

    fn solve(&self) -> Result {
        let mut python = self.site.command(&self.python, self.folder);
        python.args(["-c", USER, "py.typed", "_native.pyi"]).args(LICENCES);
        let answers = output(&mut python)?;
        let (from_matrices, from_file) = answers.split_once('\n').ok_or("an answer is missing")?;
        check_answer(from_matrices.trim().parse()?, 1e-6)?;
        check_answer(from_file.parse()?, 1e-6)
    }
}

pub fn from_wheel(site: &Site, folder: &Path) -> Result {
    let environment = Environment::new(site, folder)?;
    output(environment.pip("wheel").args(["--no-deps", "--wheel-dir=wheels"]).arg(&site.clone))?;
    let wheel = fs::read_dir(folder.join("wheels"))?.next().ok_or("no wheel was built")??;
    if !wheel.file_name().to_string_lossy().contains("-abi3-") {
        return Err(format!("{} is tied to one Python", wheel.file_name().display()).into());
    }
    output(environment.pip("install").arg(wheel.path()))?;
    environment.solve()
}

pub fn from_git(site: &Site, folder: &Path) -> Result {
    let environment = Environment::new(site, folder)?;
    output(environment.pip("install").arg(format!("git+{}", site.url())))?;
    environment.solve()
}
