//! The paper's adaptive implicit Euler method on its two examples.

use std::fmt::Write;

use ph_adapt::galerkin_dg0::{Pencil, Scheme};
use ph_adapt::goal_estimator::dg0::{Balance, EnergyGoal};
use ph_adapt::{
    AdjointSolver, Goal, Grid, Indicator, InputRule, Marking, Method, Options, Problem, Sampling,
    Solution, models, solve,
};
use ph_report::{Axis, Series};

use super::sheet::{Curve, Panel, Sheet};
use crate::Failure;

const ONE_SWEEP: AdjointSolver = AdjointSolver::BlockJacobi { sweeps: 1 };

/// The last uniform grid: the first 10 cells, bisected nine times.
pub const MOST_CELLS: usize = 5120;

/// The paper's method, changed by `change`, run until a budget ends.
pub fn refined(problem: &Problem, change: impl FnOnce(&mut Options)) -> Result<Solution, Failure> {
    let mut options = Options::paper();
    (options.tolerance, options.max_cells) = (1e-13, MOST_CELLS);
    (options.sampling, options.keep_states) = (Sampling::Uniform(201), true);
    change(&mut options);
    Ok(solve(problem, &options)?)
}

pub fn violation(solution: &Solution) -> Curve {
    solution.history().iter().map(|cycle| (cycle.cells() as f64, cycle.i_loc())).unzip()
}

pub fn violation_panel(title: &str) -> Panel {
    Panel::new(title, Axis::log("cells"), Axis::log("I_loc").scientific())
}

/// `I_loc` by the rectangle rule, of states that `method` gives at the nodes of uniform grids.
pub fn sampled_violation(problem: &Problem, method: Option<Method>) -> Result<Curve, Failure> {
    let point = |cells: usize| -> Result<(f64, f64), Failure> {
        let mut options = Options::default();
        (options.tolerance, options.keep_states) = (1e-10, true);
        options.sampling = Sampling::Uniform(cells + 1);
        if let Some(method) = method {
            (options.method, options.initial_cells, options.max_cycles) = (method, Some(cells), 1);
        }
        let solution = solve(problem, &options)?;
        let states =
            (0..=cells).filter_map(|k| solution.samples().state(k)).collect::<Vec<_>>().concat();
        let grid = Grid::uniform(problem.t_end(), cells)?;
        let scheme = Scheme::new(problem, &grid)?.with_input_rule(InputRule::RightEndpoint);
        let inputs = scheme.solve(&mut Pencil::of_system(problem.system())?)?;
        Ok((cells as f64, Balance::of_states(&inputs, &states)?.value(EnergyGoal::Local)?))
    };
    (0..10).map(|level| point(10 << level)).collect()
}

/// The `states` of a run, each beside the accurate solution.
fn trajectories(
    title: &str,
    problem: &Problem,
    run: &Solution,
    states: &[usize],
) -> Result<Panel, Failure> {
    let times = run.samples().times();
    let accurate = solve(problem, &Options::default())?.resample(problem, times, true)?;
    let title = format!("{title}, {} cells (dashed: accurate)", run.grid().len());
    let mut panel = Panel::new(&title, Axis::linear("t"), Axis::linear("state"));
    for (color, &i) in states.iter().enumerate() {
        let [computed, exact] = [run.samples(), &accurate].map(|samples| {
            (times.to_vec(), (0..times.len()).filter_map(|k| Some(samples.state(k)?[i])).collect())
        });
        panel = panel.styled(&format!("x{}", i + 1), &computed, |series| series.color(color));
        panel = panel
            .styled(&format!("x{} accurate", i + 1), &exact, |series| series.color(color).dashed());
    }
    Ok(panel)
}

pub fn toy(rho: Option<f64>) -> Result<Sheet, Failure> {
    let (problem, goal) = (models::toy(), rho.map_or(Goal::Energy, |rho| Goal::Weighted { rho }));
    let uniform = violation(&refined(&problem, |options| options.marking = Marking::Uniform)?);
    let sampled = sampled_violation(&problem, None)?;
    let (mut top, mut bottom) = (Vec::new(), Vec::new());
    for (name, adjoint) in
        [("Exact adjoint", AdjointSolver::Exact), ("One block-Jacobi sweep", ONE_SWEEP)]
    {
        let up_to = |cells| {
            refined(&problem, |o| (o.goal, o.adjoint, o.max_cells) = (goal.clone(), adjoint, cells))
        };
        top.push(trajectories(name, &problem, &up_to(320)?, &[0, 1, 2])?);
        let panel = violation_panel(name).line("adaptive", &violation(&up_to(MOST_CELLS)?));
        let panel = panel.styled("uniform", &uniform, Series::markers);
        bottom.push(panel.styled("accurate solution on a uniform grid", &sampled, Series::dashed));
    }
    let title = rho.map_or("Toy example, goal I_loc".into(), |rho| {
        format!("Toy example, goal I_loc,ρ with ρ = {rho}")
    });
    Ok(Sheet::new(&title, 2, top.into_iter().chain(bottom)))
}

pub fn circuit() -> Result<Sheet, Failure> {
    let problem = models::circuit();
    let (mut top, mut bottom) = (Vec::new(), Vec::new());
    for cycles in [20, 60] {
        let name = format!("After {cycles} cycles");
        let run = refined(&problem, |options| options.max_cycles = cycles)?;
        let uniform = refined(&problem, |o| {
            (o.marking, o.max_cells) = (Marking::Uniform, 2 * run.grid().len())
        })?;
        top.push(trajectories(&name, &problem, &run, &[0, 2, 3])?);
        let panel = violation_panel(&name).line("adaptive", &violation(&run));
        bottom.push(panel.styled("uniform", &violation(&uniform), Series::markers));
    }
    Ok(Sheet::new("Ladder circuit, goal I_loc", 2, top.into_iter().chain(bottom)))
}

/// `I_loc` at 1000 cells, interpolated, and the cycles to 5000 cells.
pub fn table() -> Result<String, Failure> {
    type Change = fn(&mut Options);
    let changes: [(&str, Change); 4] = [
        ("uniform", |options| options.marking = Marking::Uniform),
        ("`dwr`, exact adjoint", |_| ()),
        ("`dwr`, one sweep", |options| options.adjoint = ONE_SWEEP),
        ("`defect`", |options| options.indicator = Indicator::Defect),
    ];
    let mut table =
        String::from("| Refinement | Toy | Cycles | Circuit | Cycles |\n|---|---|---|---|---|");
    for (name, change) in changes {
        write!(table, "\n| {name} |")?;
        for problem in [models::toy(), models::circuit()] {
            let (cells, i_loc) = violation(&refined(&problem, change)?);
            let k = cells.partition_point(|&cells| cells < 1000.0);
            let along = (1000.0 / cells[k - 1]).ln() / (cells[k] / cells[k - 1]).ln();
            let value = i_loc[k - 1] * (i_loc[k] / i_loc[k - 1]).powf(along);
            write!(
                table,
                " {value:.1e} | {} |",
                cells.partition_point(|&cells| cells < 5000.0) + 1
            )?;
        }
    }
    Ok(table)
}
