//! Curated models from BioModels: each loads or is refused, and meets its reference time course.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Instant;

use quasileap_model::{CompileOptions, Network};
use quasileap_sim::Monitor;
use quasileap_sim::simulate::{SimulationMethod, SimulationSettings, Simulator};
use rayon::prelude::*;

use super::verdict::{Miss, Outcome, Report, Verdict, guarded, load};
use super::{Options, entries};
use crate::Result;

const T_END: f64 = 10.0;
const POINTS: usize = 6;

/// The values of each quantity at the reference's times.
type Reference = BTreeMap<String, [f64; POINTS]>;

struct Trial {
    name: String,
    load_seconds: f64,
    loading: Verdict,
    run_seconds: f64,
    /// `None` without a reference.
    run: Option<Verdict>,
}

pub fn run(suite: &Path, options: &Options) -> Result<[Report; 2]> {
    let references: BTreeMap<String, Reference> =
        serde_json::from_slice(&crate::read(&suite.join("reference.json"))?)?;
    let files = entries(suite)?.into_par_iter().with_max_len(1);
    let trials: Vec<Trial> = files
        .filter_map(|(file, path)| {
            let name = file.strip_suffix(".xml").filter(|name| options.selects(name, &[]))?;
            Some(attempt(name, &path, references.get(name)))
        })
        .collect();

    let mut seconds: Vec<f64> = trials.iter().map(|trial| trial.load_seconds).collect();
    seconds.sort_by(f64::total_cmp);
    if let Some(slowest) = trials.iter().max_by(|a, b| a.run_seconds.total_cmp(&b.run_seconds)) {
        println!(
            "BioModels load in {:.1} ms at the median and {:.0} ms at most. \
             The slowest time course, of {}, takes {:.1} s.",
            1e3 * seconds[seconds.len() / 2],
            1e3 * seconds[seconds.len() - 1],
            slowest.name,
            slowest.run_seconds
        );
    }
    let (mut loads, mut runs) = (Vec::new(), Vec::new());
    for Trial { name, loading, run, .. } in trials {
        let outcome = |verdict| Outcome { case: name.clone(), tags: Vec::new(), verdict };
        loads.push(outcome(loading));
        runs.extend(run.map(outcome));
    }
    Ok([
        Report { name: "BioModels loading", required_share: 0.0, outcomes: loads },
        Report { name: "BioModels references", required_share: 0.99, outcomes: runs },
    ])
}

fn attempt(name: &str, path: &Path, reference: Option<&Reference>) -> Trial {
    let start = Instant::now();
    let network = guarded(|_| load(path, &CompileOptions::deterministic()));
    let load_seconds = start.elapsed().as_secs_f64();
    let network = network.as_ref().map_err(Miss::clone);
    let run = reference.map(|it| guarded(|monitor| check(network.clone()?, it, monitor)));
    let run_seconds = start.elapsed().as_secs_f64() - load_seconds;
    Trial { name: name.into(), load_seconds, loading: network.map(|_| None), run_seconds, run }
}

fn check(network: &Network, reference: &Reference, monitor: &Monitor) -> Verdict {
    let settings = SimulationSettings::new(T_END).points(POINTS).method(SimulationMethod::Ode);
    let settings = reference.keys().fold(settings, SimulationSettings::select);
    let simulator = Simulator::new(network, &settings)?;
    let summary = simulator.summary(monitor)?;
    for (column, (name, values)) in reference.iter().enumerate() {
        let allowed = 1e-3 * values.iter().fold(0.0, |largest, it| it.abs().max(largest)) + 1e-10;
        for (point, (expected, time)) in values.iter().zip(simulator.times()).enumerate() {
            let got = summary.mean[point * reference.len() + column];
            if got.is_nan() || (got - expected).abs() > allowed {
                return Err(Miss::Wrong(format!(
                    "{name} is {got:?} at time {time}, not {expected:?}"
                )));
            }
        }
    }
    Ok(summary.warnings.into_iter().next())
}
