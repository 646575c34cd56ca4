//! Talks to a driver, which holds one problem and solves it as often as asked.
//!
//! A driver prints `ready` once it has read its problem file. Each request is a line of method,
//! linear algebra, tolerance (or refinement) and the number of a set of sizes. The answer is
//! `failed` with a reason, or `done` with the seconds and the outputs, sample by sample.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use super::install::Program;
use crate::Failure;

/// Allowed beyond the cap for printing the answer.
const GRACE: f64 = 0.1;
const START_UP: Duration = Duration::from_secs(120);

pub enum Answer {
    Done { seconds: f64, outputs: Vec<f64> },
    Failed(String),
    Capped,
}

struct Process {
    child: Child,
    lines: Receiver<String>,
}

impl Drop for Process {
    fn drop(&mut self) {
        // Either fails only if the process has already gone.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Starts its process when needed, and again after a run had to be cut off.
pub struct Driver<'a> {
    program: &'a Program,
    problem: &'a Path,
    process: Option<Process>,
}

impl<'a> Driver<'a> {
    pub fn new(program: &'a Program, problem: &'a Path) -> Self {
        Self { program, problem, process: None }
    }

    fn start(&self) -> Result<Process, Failure> {
        let mut command = Command::new(&self.program.executable);
        command.args(&self.program.script).arg(self.problem);
        // These would keep OpenBLAS from choosing the kernels for this processor.
        command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
        command.env("OPENBLAS_NUM_THREADS", "1");
        // Temporary vectors stay on the heap, in place of being mapped and faulted in every step.
        command
            .env("MALLOC_MMAP_THRESHOLD_", "33554432")
            .env("MALLOC_TRIM_THRESHOLD_", "1073741824");
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let output = BufReader::new(child.stdout.take().expect("the output is piped"));
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            output.lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        let process = Process { child, lines };
        match process.lines.recv_timeout(START_UP).as_deref() {
            Ok("ready") => Ok(process),
            _ => Err(format!("the driver of {} did not start", self.program.version).into()),
        }
    }

    /// One run, ended after `cap` seconds.
    pub fn ask(&mut self, request: &str, cap: f64) -> Result<Answer, Failure> {
        let mut process = self.process.take().map_or_else(|| self.start(), Ok)?;
        writeln!(process.child.stdin.as_mut().expect("the input is piped"), "{request}")?;
        let answer = loop {
            let line = match process.lines.recv_timeout(Duration::from_secs_f64(cap + GRACE)) {
                Ok(line) => line,
                Err(RecvTimeoutError::Timeout) => return Ok(Answer::Capped),
                Err(RecvTimeoutError::Disconnected) => {
                    return Ok(Answer::Failed(format!("ended with {}", process.child.wait()?)));
                }
            };
            match line.split_once(' ') {
                Some(("failed", reason)) => break Answer::Failed(reason.into()),
                Some(("done", numbers)) => {
                    let mut numbers = numbers.split(' ').map(str::parse);
                    let seconds = numbers.next().ok_or("an answer holds no time")??;
                    break Answer::Done { seconds, outputs: numbers.collect::<Result<_, _>>()? };
                }
                // A library's own message.
                _ => eprintln!("{line}"),
            }
        };
        self.process = Some(process);
        Ok(answer)
    }
}
