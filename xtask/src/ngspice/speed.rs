//! Wall time from a netlist to its outputs, at equal measured error.

use std::path::Path;
use std::time::Instant;

use ph_adapt::{Goal, Options, Sampling, Solution};
use ph_io::netlist::Netlist;

use super::batch::Run;
use super::{Result, netlists, peak, relative_error};

const ERRORS: [f64; 2] = [1e-3, 1e-4];
const REPEATS: usize = 3;

/// One simulator at one setting.
struct Attempt {
    setting: String,
    seconds: f64,
    error: f64,
}

pub fn run(elements: usize) -> Result<()> {
    println!(
        "| Circuit | ngspice setting | Error | Seconds | Our setting | Error | Seconds | Ratio |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    for (name, text) in
        [("RLC line", netlists::line(elements)), ("RC mesh", netlists::mesh(elements))]
    {
        let case = Case::new(text)?;
        for (target, theirs) in ERRORS.iter().zip(case.fastest_of_ngspice()?) {
            let theirs = theirs.ok_or(format!("ngspice did not reach {target:e} on the {name}"))?;
            let ours = case.ours_within(theirs.error)?;
            let [them, us] = [&theirs, &ours]
                .map(|a| format!("{} | {:.1e} | {:.3}", a.setting, a.error, a.seconds));
            println!("| {name} | {them} | {us} | {:.1} |", theirs.seconds / ours.seconds);
        }
    }
    Ok(())
}

struct Case {
    text: String,
    netlist: Netlist,
    /// Ours at a far smaller tolerance. That ngspice converges to it confirms it.
    reference: Solution,
}

fn solve(netlist: &Netlist, tolerance: f64) -> Result<Solution> {
    let mut options = Options::default();
    options.goal = Goal::Output;
    options.tolerance = tolerance;
    options.sampling = Sampling::Uniform(1001);
    Ok(ph_adapt::solve(netlist.problem(), &options)?)
}

fn best_of(mut attempt: impl FnMut() -> Result<Attempt>) -> Result<Attempt> {
    let mut best = attempt()?;
    // Noise matters little to a long run.
    for _ in 1..if best.seconds < 5.0 { REPEATS } else { 1 } {
        best.seconds = best.seconds.min(attempt()?.seconds);
    }
    Ok(best)
}

impl Case {
    fn new(text: String) -> Result<Self> {
        let netlist = Netlist::parse(&text, "generated.cir", None)?;
        let reference = solve(&netlist, 1e-6)?;
        if !reference.converged() {
            return Err(format!("no reference: {}", reference.stop_reason()).into());
        }
        Ok(Self { text, netlist, reference })
    }

    /// The error counts only at ngspice's own steps, which spares it that of interpolation.
    fn ngspice(&self, steps: f64, reltol: f64) -> Result<Attempt> {
        let t_end = self.netlist.problem().t_end();
        let circuit = self.text.split(".tran").next().unwrap_or_default();
        let step = t_end / steps;
        let deck = format!(
            "{circuit}.options reltol={reltol:e}\n.tran {step:e} {t_end:e} 0 {step:e}\n.end\n"
        );
        let mut run = Run::new(&deck, Path::new("."))?;
        run.thin(1000, t_end);
        let exact = self.reference.resample(self.netlist.problem(), run.times(), false)?;
        let mut error = 0.0f64;
        for (index, name) in self.netlist.output_names().iter().enumerate() {
            let values = run.vector(name).ok_or(format!("ngspice has no {name}"))?;
            error = peak([error, relative_error(values, exact.output(index), 0.0)]);
        }
        let setting = format!("tmax = tstop/{steps}, reltol {reltol:e}");
        eprintln!("ngspice, {setting}: error {error:.1e} in {:.2} s", run.seconds);
        Ok(Attempt { setting, seconds: run.seconds, error })
    }

    /// For each of the errors, the quickest setting that reaches it, by step limit or by tolerance.
    fn fastest_of_ngspice(&self) -> Result<[Option<Attempt>; ERRORS.len()]> {
        let by_step: Vec<_> = (0..13).map(|k| (50.0 * f64::from(1 << k), 1e-3)).collect();
        let by_tolerance: Vec<_> = (4..12).map(|k| (50.0, 1.0 / 10f64.powi(k))).collect();
        let mut best = [None::<(f64, (f64, f64))>; ERRORS.len()];
        for ladder in [by_step, by_tolerance] {
            for setting in ladder {
                let Attempt { seconds, error, .. } = self.ngspice(setting.0, setting.1)?;
                for (best, _) in best.iter_mut().zip(ERRORS).filter(|(_, target)| error <= *target)
                {
                    *best = best.filter(|best| best.0 < seconds).or(Some((seconds, setting)));
                }
                if best.iter().all(|best| best.is_some_and(|best| best.0 <= seconds)) {
                    break;
                }
            }
        }
        let mut attempts = [const { None }; ERRORS.len()];
        for (attempt, best) in attempts.iter_mut().zip(best) {
            let timed = best.map(|(_, (steps, reltol))| best_of(|| self.ngspice(steps, reltol)));
            *attempt = timed.transpose()?;
        }
        Ok(attempts)
    }

    /// Our loosest tolerance whose error is no larger. The time includes reading the netlist.
    fn ours_within(&self, bound: f64) -> Result<Attempt> {
        for tolerance in (1..6).map(|k| 1.0 / 10f64.powi(k)) {
            let attempt = best_of(|| {
                let start = Instant::now();
                let solution =
                    solve(&Netlist::parse(&self.text, "generated.cir", None)?, tolerance)?;
                let seconds = start.elapsed().as_secs_f64();
                let (ours, exact) = (solution.samples(), self.reference.samples());
                let errors = (0..ours.outputs())
                    .map(|k| relative_error(ours.output(k), exact.output(k), 0.0));
                Ok(Attempt { setting: format!("tol {tolerance:e}"), seconds, error: peak(errors) })
            })?;
            if attempt.error <= bound {
                return Ok(attempt);
            }
        }
        Err(format!("no tolerance reached an error of {bound:e}").into())
    }
}
