//! Talks to a driver, which holds one problem and solves it as often as asked.
//!
//! A driver prints `ready` once it has read its problem. A peer's request is a line of method,
//! linear algebra, tolerance (or refinement, or size), the number of a set of sizes (or the shift),
//! and the cap in seconds. The driver prints `started` as it starts its clock, and perhaps a
//! `remark`. The answer is `failed` with a reason, `capped` if the driver itself heeds the cap, or
//! `done` with the seconds and the outputs, sample by sample.

use std::ffi::OsString;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use super::install::Program;
use crate::Failure;

/// Allowed beyond the cap for printing the answer.
const GRACE: f64 = 0.1;
const START_UP: Duration = Duration::from_secs(120);

pub enum Answer {
    Done { seconds: f64, outputs: Vec<f64>, remark: String },
    Failed(String),
    Capped,
}

impl Answer {
    pub fn seconds(&self) -> Option<f64> {
        match self {
            Self::Done { seconds, .. } => Some(*seconds),
            _ => None,
        }
    }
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
    problem: OsString,
    process: Option<Process>,
}

impl<'a> Driver<'a> {
    pub fn new(program: &'a Program, problem: impl Into<OsString>) -> Self {
        Self { program, problem: problem.into(), process: None }
    }

    fn start(&self) -> Result<Process, Failure> {
        let mut command = Command::new(&self.program.executable);
        command.args(&self.program.arguments).arg(&self.problem);
        // These would keep OpenBLAS from choosing the kernels for this processor.
        command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
        command.env("OPENBLAS_NUM_THREADS", "1");
        if self.program.is_peer {
            // Temporary vectors stay on the heap, in place of being mapped in every step.
            command
                .env("MALLOC_MMAP_THRESHOLD_", "33554432")
                .env("MALLOC_TRIM_THRESHOLD_", "1073741824");
        }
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
        let (mut patience, mut remark) = (START_UP, String::new());
        let answer = loop {
            let line = match process.lines.recv_timeout(patience) {
                Ok(line) => line,
                Err(RecvTimeoutError::Timeout) => return Ok(Answer::Capped),
                Err(RecvTimeoutError::Disconnected) => {
                    return Ok(Answer::Failed(format!("ended with {}", process.child.wait()?)));
                }
            };
            match line.split_once(' ').unwrap_or((&line, "")) {
                ("started", _) => patience = Duration::from_secs_f64(cap + GRACE),
                ("remark", text) => remark = text.into(),
                ("capped", _) => break Answer::Capped,
                ("failed", reason) => break Answer::Failed(reason.into()),
                ("done", numbers) => {
                    let mut numbers = numbers.split(' ').map(str::parse);
                    let seconds = numbers.next().ok_or("an answer holds no time")??;
                    let outputs = numbers.collect::<Result<_, _>>()?;
                    break Answer::Done { seconds, outputs, remark };
                }
                // A library's own message.
                _ => eprintln!("{line}"),
            }
        };
        self.process = Some(process);
        Ok(answer)
    }

    /// The most memory that the running process has held, in bytes, where the system tells.
    pub fn peak_memory(&self) -> Option<f64> {
        let path = format!("/proc/{}/status", self.process.as_ref()?.child.id());
        let status = std::fs::read_to_string(path).ok()?;
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
        Some(1024.0 * line.trim_end_matches("kB").trim().parse::<f64>().ok()?)
    }
}
