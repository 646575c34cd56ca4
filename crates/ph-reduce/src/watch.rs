//! Progress and cancelling, from any thread.

use std::sync::{Mutex, PoisonError};

use galerkin_hp::stepping::Watch;

use crate::error::{ReduceError, Result};

/// The caller's callback, which is told the share of the present pass that is done.
pub(crate) struct Watcher<'a>(Mutex<&'a mut Watch<'a>>);

impl<'a> Watcher<'a> {
    pub fn new(watch: &'a mut Watch<'_>) -> Self {
        Self(Mutex::new(watch))
    }
}

/// What long loops report to.
pub(crate) trait Tick: Sync {
    fn tick(&self, done: f64) -> Result<()>;
}

impl Tick for Watcher<'_> {
    fn tick(&self, done: f64) -> Result<()> {
        let mut watch = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if watch(done).is_break() { Err(ReduceError::Cancelled) } else { Ok(()) }
    }
}

/// For work that nobody waits on.
impl Tick for () {
    fn tick(&self, _: f64) -> Result<()> {
        Ok(())
    }
}
