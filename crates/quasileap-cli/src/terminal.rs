//! What is said on standard error, and Ctrl-C.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use quasileap::Execution;
use signal_hook::{consts::SIGINT, flag};

use crate::failure::{Failure, Result};
use crate::options::{Given, RunOptions};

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
        let mut execution = Execution::new()
            .cancel_on(interrupted)
            .given(options.threads, Execution::threads)
            .given(options.max_seconds, Execution::time_limit);
        let bar = Arc::new(OnceLock::new());
        if !self.quiet && io::stderr().is_terminal() {
            execution = execution.on_progress(show_progress(bar.clone()));
        }
        let result = work(&execution);
        if let Some(bar) = bar.get() {
            bar.finish_and_clear();
        }
        Ok(result?)
    }
}

/// Most runs end before a bar would be worth making.
fn show_progress(bar: Arc<OnceLock<ProgressBar>>) -> impl Fn(f64) + Send + Sync {
    const DELAY: Duration = Duration::from_millis(500);
    const LENGTH: u64 = 10_000;
    let start = Instant::now();
    move |fraction| {
        if start.elapsed() >= DELAY {
            let bar = bar.get_or_init(|| {
                let style = ProgressStyle::with_template("{bar:40} {percent:>3}%  {elapsed}");
                ProgressBar::new(LENGTH)
                    .with_style(style.expect("the template is valid"))
                    .with_elapsed(start.elapsed())
            });
            bar.set_position((fraction * LENGTH as f64) as u64);
        }
    }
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
