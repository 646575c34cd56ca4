//! Runs criterion benchmarks and prints the ratios of their times.

use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};

/// A criterion run, and the ratios noted so far.
pub struct Ratios {
    criterion: Criterion,
    lines: Vec<String>,
}

impl Ratios {
    /// Takes criterion's options from the command line.
    pub fn from_args() -> Self {
        Self::with_samples(30)
    }

    /// Like [`from_args`](Self::from_args), with fewer or more samples by default.
    pub fn with_samples(samples: usize) -> Self {
        let criterion = Criterion::default()
            .sample_size(samples)
            .warm_up_time(Duration::from_millis(300))
            .measurement_time(Duration::from_secs(2))
            .configure_from_args();
        Self { criterion, lines: Vec::new() }
    }

    /// Benchmarks `work`, and gives its median time unless it was filtered out.
    pub fn time<R>(&mut self, group: &str, name: &str, mut work: impl FnMut() -> R) -> Option<f64> {
        self.time_part(group, name, || timed(&mut work))
    }

    /// Like [`time`](Self::time), for `work` that returns the duration of the part that counts.
    pub fn time_part(
        &mut self,
        group: &str,
        name: &str,
        mut work: impl FnMut() -> Duration,
    ) -> Option<f64> {
        let mut times = Vec::new();
        let mut group = self.criterion.benchmark_group(group);
        group.sampling_mode(SamplingMode::Flat).bench_function(name, |bencher| {
            bencher.iter_custom(|runs| (0..runs).map(|_| work()).inspect(|&t| times.push(t)).sum());
        });
        group.finish();
        times.sort();
        times.get(times.len() / 2).map(Duration::as_secs_f64)
    }

    /// Notes the ratio of two times, if both were measured.
    pub fn note(&mut self, what: &str, over: Option<f64>, under: Option<f64>, target: &str) {
        if let (Some(over), Some(under)) = (over, under) {
            self.lines.push(format!("{what:<64}{:>7.2}   {target}", over / under));
        }
    }

    /// Prints the ratios.
    pub fn finish(self) {
        self.criterion.final_summary();
        println!("\n{:<64}{:>7}   target\n{}", "median times", "ratio", self.lines.join("\n"));
    }
}

/// How long `work` takes.
pub fn timed<R>(work: impl FnOnce() -> R) -> Duration {
    let start = Instant::now();
    black_box(work());
    start.elapsed()
}
