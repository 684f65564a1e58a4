//! What is said on standard error, and Ctrl-C.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use quasileap::Execution;
use signal_hook::{consts::SIGINT, flag};

use crate::failure::{Failure, Result};
use crate::options::{Given, RunOptions};

const BAR_LENGTH: u64 = 10_000;

/// Unlike `eprintln!`, this survives a closed standard error.
pub fn say(label: &str, message: &str) {
    io::stderr().write_all(format!("{label}: {message}\n").as_bytes()).ok();
}

#[derive(Clone, Copy)]
pub struct Terminal {
    pub quiet: bool,
}

impl Terminal {
    pub fn note(self, note: &str) {
        if !self.quiet {
            say("note", note);
        }
    }

    /// Warnings bear on whether a result is right, so they are never silenced.
    pub fn remark(self, notes: &[String], warnings: &[String]) {
        notes.iter().for_each(|note| self.note(note));
        warnings.iter().for_each(|warning| say("warning", warning));
    }

    /// The given seed, or a drawn one. That is announced before the run, so that a failure can be
    /// repeated too; under `--quiet` only if the result will not hold it.
    pub fn seed(self, given: Option<u64>, in_result: bool) -> u64 {
        given.unwrap_or_else(|| {
            let seed = quasileap::random_seed();
            if !(self.quiet && in_result) {
                say("note", &format!("drew --seed {seed}"));
            }
            seed
        })
    }

    /// Runs `work` with a progress bar. A first Ctrl-C asks it to stop; a second ends the process.
    pub fn supervise<T>(
        self,
        options: &RunOptions,
        work: impl FnOnce(&Execution) -> quasileap::Result<T>,
    ) -> Result<T> {
        let interrupted = Arc::new(AtomicBool::new(false));
        flag::register_conditional_default(SIGINT, interrupted.clone())
            .and_then(|_| flag::register(SIGINT, interrupted.clone()))
            .map_err(|cause| Failure::Run(format!("cannot listen for Ctrl-C: {cause}")))?;
        let execution = Execution::new()
            .cancel_on(interrupted)
            .given(options.threads, Execution::threads)
            .given(options.max_seconds, Execution::time_limit);
        if self.quiet || !io::stderr().is_terminal() {
            return Ok(work(&execution)?);
        }
        let done = Arc::new(AtomicU64::new(0));
        let reported = done.clone();
        let execution = execution.on_progress(move |fraction| {
            reported.store((fraction * BAR_LENGTH as f64) as u64, Relaxed)
        });
        std::thread::scope(|scope| {
            let (_running, ended) = mpsc::channel();
            scope.spawn(move || show_progress(&done, &ended));
            Ok(work(&execution)?)
        })
    }
}

/// Draws a bar until the channel closes. Most runs end before it first appears.
fn show_progress(done: &AtomicU64, ended: &mpsc::Receiver<()>) {
    const DELAY: Duration = Duration::from_millis(500);
    let runs_after = |wait| ended.recv_timeout(wait) == Err(mpsc::RecvTimeoutError::Timeout);
    if !runs_after(DELAY) {
        return;
    }
    let style = ProgressStyle::with_template("{bar:40} {percent:>3}%  {elapsed}")
        .expect("the template is valid");
    let bar = ProgressBar::new(BAR_LENGTH).with_style(style).with_elapsed(DELAY);
    while runs_after(Duration::from_millis(100)) {
        bar.set_position(done.load(Relaxed));
    }
    bar.finish_and_clear();
}

/// Names the points of a scan that failed, after the others have been written.
pub fn report_failures(failures: &[quasileap::Failure]) -> Result {
    failures.iter().for_each(|failure| say("error", &failure.to_string()));
    match failures.len() {
        0 => Ok(()),
        count => Err(Failure::Run(format!(
            "{count} of the scan's points failed; the result has the others"
        ))),
    }
}
