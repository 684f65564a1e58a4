//! The release binary, timed from outside as a user would run it.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde::Deserialize;

use crate::Result;

pub struct Binary(PathBuf);

/// What one `quasileap estimate` reported and took.
#[derive(Deserialize)]
pub struct Run {
    pub estimates: Vec<Estimate>,
    pub plan: Plan,
    pub complete: bool,
    /// The whole process.
    #[serde(skip)]
    pub seconds: f64,
}

#[derive(Deserialize, PartialEq)]
pub struct Estimate {
    pub mean: f64,
    pub std_error: f64,
    pub interval: [f64; 2],
    pub path_variance: f64,
    pub vrf: Option<f64>,
}

#[derive(Deserialize)]
pub struct Plan {
    pub method: String,
    pub steps: Option<usize>,

    pub paths: f64,
}

impl Estimate {
    pub fn half_width(&self) -> f64 {
        (self.interval[1] - self.mean).max(self.mean - self.interval[0])
    }
}

impl Binary {
    /// The given binary, or else a default release build.
    pub fn find(given: Option<&Path>) -> Result<Self> {
        if let Some(path) = given {
            return Ok(Self(path.into()));
        }
        let mut cargo = Command::new(env!("CARGO"));
        cargo
            .args(["build", "--release", "--quiet", "--package", "quasileap-cli"])
            .current_dir(crate::root());
        if !cargo.status()?.success() {
            return Err("the quasileap command could not be built".into());
        }
        let target = std::env::var_os("CARGO_TARGET_DIR")
            .map_or(crate::root().join("target"), PathBuf::from);
        Ok(Self(target.join("release/quasileap")))
    }

    /// An estimate of `model`; `options` are split at spaces.
    pub fn estimate(&self, model: &Path, options: &str) -> Command {
        let mut command = Command::new(&self.0);
        command
            .arg("estimate")
            .arg(model)
            .args(["--json", "--quiet"])
            .args(options.split_whitespace());
        command
    }
}

pub fn run(command: &mut Command) -> Result<Run> {
    let start = Instant::now();
    let output = command.output()?;
    let seconds = start.elapsed().as_secs_f64();
    if output.stdout.is_empty() {
        return Err(String::from_utf8_lossy(&output.stderr).trim().into());
    }
    Ok(Run { seconds, ..serde_json::from_slice(&output.stdout)? })
}

/// The quickest of three runs: other work on the machine only ever adds time.
pub fn quickest(command: &mut Command) -> Result<Run> {
    let runs = [run(command)?, run(command)?, run(command)?];
    Ok(runs.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds)).ok_or("no run")?)
}

/// The most bytes that the process has resident, where Linux reports that.
pub fn peak_memory(command: &mut Command) -> Result<Option<f64>> {
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    let mut peak = None;
    while child.try_wait()?.is_none() {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        peak = line.and_then(|line| line.split_whitespace().next()?.parse::<f64>().ok()).or(peak);
        std::thread::sleep(Duration::from_millis(2));
    }
    Ok(peak.map(|kilobytes| 1024.0 * kilobytes))
}
