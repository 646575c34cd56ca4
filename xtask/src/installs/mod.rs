//! Installs the last commit in every supported way, away from the checkout, and runs the result.

mod python;
mod rust;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use clap::ValueEnum;

use crate::Failure;

type Result<T = ()> = std::result::Result<T, Failure>;

/// Every install solves x' = 1 − x from rest up to t = 1, and must find 1 − 1/e.
const PROBLEM: &str = "system = { R = [[1]], B = [[1]] }
simulation = { t_end = 1, goal = 'final:y1' }
input = [{ kind = 'constant', value = 1 }]
";

/// What each crate and the wheel must hold.
const LICENCES: [&str; 2] = ["LICENSE-APACHE", "LICENSE-MIT"];

/// Install the last commit in five ways in an empty folder, and solve a problem with each
#[derive(clap::Args)]
pub struct Arguments {
    /// The installs to try [default: all]
    ways: Vec<Way>,
    /// Build without optimization, which is faster
    #[arg(long)]
    debug: bool,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Way {
    /// `cargo install --git`
    CargoGit,
    /// The command, from the crates of `cargo package --workspace`
    Packages,
    /// A new crate that depends only on galerkin-dg0, ph-model and time-grid
    Library,
    /// The wheel that maturin builds
    Wheel,
    /// `pip install git+URL`
    PipGit,
}

/// Where the installs happen.
struct Site {
    /// A clone, which holds nothing that was left uncommitted or is ignored.
    clone: PathBuf,
    /// Shared by all installs and kept between runs, so that dependencies compile once.
    target: PathBuf,
    debug: bool,
}

impl Site {
    fn url(&self) -> String {
        format!("file://{}", self.clone.display())
    }

    /// A command that runs in `folder`, and builds in the shared directory.
    fn command(&self, program: impl AsRef<Path>, folder: &Path) -> Command {
        let mut command = Command::new(program.as_ref());
        command.current_dir(folder).env("CARGO_TARGET_DIR", &self.target);
        // Neither the user's Python nor the checkout's cargo configuration may help.
        command.env_remove("PYTHONPATH").env_remove("PYO3_BUILD_EXTENSION_MODULE");
        // One profile for `--debug` inside and outside the workspace, or builds would not be shared.
        command.env("CARGO_PROFILE_DEV_OPT_LEVEL", "0").env("CARGO_PROFILE_DEV_DEBUG", "false");
        command.env("CARGO_INCREMENTAL", "0");
        command
    }
}

/// Runs `command` to a good end, and gives its standard output.
fn output(command: &mut Command) -> Result<String> {
    let ended = command.stderr(Stdio::inherit()).output();
    let ended = ended.map_err(|error| format!("cannot run {command:?}: {error}"))?;
    let text = String::from_utf8_lossy(&ended.stdout);
    if !ended.status.success() {
        return Err(format!("{command:?} ended with {}\n{text}", ended.status).into());
    }
    Ok(text.trim().to_owned())
}

fn check_answer(found: f64, tolerance: f64) -> Result {
    let exact = 1.0 - (-1.0f64).exp();
    match (found - exact).abs() <= tolerance * exact {
        true => Ok(()),
        false => Err(format!("the answer is {found}, but must be {exact}").into()),
    }
}

pub fn run(arguments: &Arguments) -> Result {
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).parent().ok_or("xtask has no parent")?;
    let scratch = tempfile::tempdir()?;
    let site = Site {
        clone: scratch.path().join("repository"),
        target: checkout.join("target/installs"),
        debug: arguments.debug,
    };
    output(Command::new("git").args(["clone", "--quiet"]).args([checkout, &site.clone]))?;

    let ways = if arguments.ways.is_empty() { Way::value_variants() } else { &arguments.ways };
    let mut failures = 0;
    for way in ways {
        let name = way.to_possible_value().ok_or("a way has no name")?.get_name().to_owned();
        let folder = tempfile::tempdir_in(scratch.path())?;
        fs::write(folder.path().join("problem.toml"), PROBLEM)?;
        let install = match way {
            Way::CargoGit => rust::from_git,
            Way::Packages => rust::from_packages,
            Way::Library => rust::as_library,
            Way::Wheel => python::from_wheel,
            Way::PipGit => python::from_git,
        };
        let clock = Instant::now();
        match install(&site, folder.path()) {
            Ok(()) => println!("{name}: works ({:.0} s)", clock.elapsed().as_secs_f64()),
            Err(failure) => {
                println!("{name}: FAILED: {failure}");
                failures += 1;
            }
        }
    }
    if failures == 0 { Ok(()) } else { Err(format!("{failures} install(s) failed").into()) }
}
