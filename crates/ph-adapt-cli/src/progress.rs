//! Solving behind a progress bar.

use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use ph_adapt::Progress;

use crate::console::{counted, number};

const LENGTH: u64 = 1000;
/// Quick runs end before a bar could be read.
const DELAY: Duration = Duration::from_millis(200);

type Monitor<'a> = dyn FnMut(Progress) -> ControlFlow<()> + Send + 'a;

/// Runs `work`, with a bar on standard error if that is a terminal.
pub fn watch<T>(quiet: bool, work: impl FnOnce(&mut Monitor<'_>) -> T) -> T {
    if quiet || !io::stderr().is_terminal() {
        return work(&mut |_| ControlFlow::Continue(()));
    }
    let style =
        ProgressStyle::with_template("{prefix} [{bar:20}] {percent:>3}% {elapsed:>3}  {wide_msg}");
    let bar = ProgressBar::new(LENGTH)
        .with_style(style.expect("the template is valid").progress_chars("=> "));
    let start = Instant::now();
    let outcome = work(&mut |progress: Progress| {
        if start.elapsed() >= DELAY {
            let estimate = progress
                .estimated_error()
                .map(|error| format!(", last estimate {}", number(error, 2)));
            bar.set_prefix(format!("cycle {}", progress.cycle()));
            // Exact steps report before they have a grid.
            let work = match progress.cells() {
                0 => "exact steps".to_owned(),
                cells => counted(cells, "cell"),
            };
            bar.set_message(work + &estimate.unwrap_or_default());
            bar.set_position((progress.fraction() * LENGTH as f64) as u64);
        }
        ControlFlow::Continue(())
    });
    bar.finish_and_clear();
    outcome
}
