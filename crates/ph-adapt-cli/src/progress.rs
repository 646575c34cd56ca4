//! Solving behind a progress bar, with a hint where the method makes it long.

use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use ph_adapt::{Method, Progress};

use crate::console::{self, counted, number};

const LENGTH: u64 = 1000;
/// Quick runs end before a bar could be read.
const DELAY: Duration = Duration::from_millis(200);

/// Whether a run fits its cells may show only at its end, so it gets a hint after this long.
const PATIENCE: Duration = Duration::from_secs(5);

/// Above this degree, a higher one seldom saves more than a few times the cells.
const LOW_DEGREE: u8 = 2;

type Monitor<'a> = dyn FnMut(Progress) -> ControlFlow<()> + Send + 'a;

/// Runs `work`, with a bar on standard error if that is a terminal.
pub fn watch<T>(quiet: bool, method: Method, work: impl FnOnce(&mut Monitor<'_>) -> T) -> T {
    let bar = (!quiet && io::stderr().is_terminal()).then(new_bar);
    let (start, mut hint) = (Instant::now(), hint(method));
    let outcome = work(&mut |progress: Progress| {
        if let Some(hint) = hint.take_if(|_| start.elapsed() >= PATIENCE) {
            let say = || console::remark("note", &hint);
            bar.as_ref().map_or_else(say, |bar| bar.suspend(say));
        }
        if let Some(bar) = bar.as_ref().filter(|_| start.elapsed() >= DELAY) {
            show(bar, progress);
        }
        ControlFlow::Continue(())
    });
    bar.iter().for_each(ProgressBar::finish_and_clear);
    outcome
}

fn hint(method: Method) -> Option<String> {
    matches!(method, Method::Dg(..=LOW_DEGREE) | Method::Cg(..=LOW_DEGREE)).then(|| {
        format!(
            "{method} can take millions of cells, and may yet need more than are allowed; \
             --method auto is as a rule far quicker"
        )
    })
}

fn new_bar() -> ProgressBar {
    let style =
        ProgressStyle::with_template("{prefix} [{bar:20}] {percent:>3}% {elapsed:>3}  {wide_msg}");
    ProgressBar::new(LENGTH).with_style(style.expect("the template is valid").progress_chars("=> "))
}

fn show(bar: &ProgressBar, progress: Progress) {
    let estimate =
        progress.estimated_error().map(|error| format!(", last estimate {}", number(error, 2)));
    bar.set_prefix(format!("cycle {}", progress.cycle()));
    // Exact steps report before they have a grid.
    let work = match progress.cells() {
        0 => "exact steps".to_owned(),
        cells => counted(cells, "cell"),
    };
    bar.set_message(work + &estimate.unwrap_or_default());
    bar.set_position((progress.fraction() * LENGTH as f64) as u64);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_low_degree_gets_a_hint() {
        assert!(hint(Method::Cg(1)).is_some_and(|hint| hint.starts_with("cg1 ")));
        assert_eq!([Method::Auto, Method::Dg(3), Method::Exact].map(hint), [None, None, None]);
    }
}
