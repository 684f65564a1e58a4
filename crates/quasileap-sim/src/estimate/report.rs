//! What an estimate returns.

use serde::{Deserialize, Serialize};

use super::sample::{Sample, Variate};
use super::{EstimateMethod, Sort};

/// The answer for one observable at one time.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Row {
    /// The observable, as the user wrote it.
    pub observable: String,
    /// The model time.
    pub time: f64,
    /// The estimate.
    pub mean: f64,
    /// Its standard error over independent replicates.
    pub std_error: f64,
    /// The 95% interval, widened by the bias bound when the target is the exact process.
    pub interval: [f64; 2],
    /// The estimated time-step error: estimate minus exact.
    pub bias: Option<f64>,
    /// The variance of the observable between paths.
    pub path_variance: f64,
    /// The variance reduction over independent paths.
    pub vrf: Option<f64>,
}

/// What was run, after the automatic choices.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// The method used; never `Auto`.
    pub method: EstimateMethod,
    /// Steps of the finest grid; `None` for exact simulation.
    pub steps: Option<usize>,
    /// Paths in each replicate (of the finest grid).
    pub chains: usize,
    /// Independent replicates.
    pub replicates: usize,
    /// All paths behind the reported numbers, pilots apart.
    pub paths: u64,
    /// The sort used, under Array-RQMC.
    pub sort: Option<Sort>,
    /// Whether any estimate has the control variate subtracted.
    pub control: bool,
    /// Leaps that were cut back to keep counts from going negative.
    pub cuts: u64,
    /// What was chosen and why, in one line.
    pub summary: String,
}

impl Plan {
    /// `samples` are those behind the estimate, the main one first; `how` begins the summary.
    pub(super) fn of(
        method: EstimateMethod,
        samples: &[&Sample],
        variates: &[Variate],
        how: &str,
    ) -> Self {
        let (chains, replicates) = (samples[0].chains(), samples[0].replicates.len());
        let control = variates.iter().any(|&variate| variate != Variate::None);
        let with_control = if control { " and a control variate" } else { "" };
        Self {
            method,
            steps: None,
            chains,
            replicates,
            paths: samples.iter().map(|sample| sample.paths() as u64).sum(),
            sort: None,
            control,
            cuts: samples[0].total(|replicate| replicate.cuts),
            summary: format!("{replicates} × {chains} paths by {how}{with_control}"),
        }
    }
}

/// The result of an estimate.
#[derive(Debug, Clone, PartialEq)]
pub struct Report {
    /// One row for each observable and time, times varying fastest.
    pub rows: Vec<Row>,
    /// What was run.
    pub plan: Plan,
    /// False when the run was stopped early or could not reach its tolerance.
    pub complete: bool,
    /// What the user must know before trusting the rows.
    pub warnings: Vec<String>,
    /// Seconds spent on the reported replicates, pilots apart.
    pub sampling_seconds: f64,
}
