//! The Discrete Stochastic Model Test Suite of Evans, Gillespie and Wilkinson, by exact simulation.

use std::ops::ControlFlow;
use std::path::Path;

use quasileap_model::{CompileOptions, Network};
use quasileap_sim::Monitor;
use quasileap_sim::simulate::Simulator;

use super::Options;
use super::case::{Case, cases};
use super::verdict::{Miss, Outcome, Report, Verdict, guarded, load};
use crate::Result;

/// Over fifty times, a right simulator strays in a few runs out of a hundred. A wrong one strays
/// further with more runs, so a case fails only if each of these, under a fresh seed, strays.
const RUNS: [u64; 3] = [10_000, 40_000, 80_000];
const MEAN_BOUND: f64 = 3.0;
const VARIANCE_BOUND: f64 = 5.0;
/// A file whose first runs equal those of another level is the same process, and is not run again.
const FINGERPRINT_RUNS: u64 = 16;

pub fn run(suite: &Path, options: &Options) -> Result<Report> {
    let outcome = |case: Case| {
        let mut passed = Vec::new();
        let verdict = case.in_every_level(|path| {
            guarded(|monitor| {
                let network = load(path, &CompileOptions::stochastic())?;
                let settings = case.simulation()?.runs(FINGERPRINT_RUNS);
                let fingerprint = Simulator::new(&network, &settings)?.summary(monitor)?;
                if passed.contains(&fingerprint) {
                    return Ok(None);
                }
                check(&case, &network, monitor).inspect(|_| passed.push(fingerprint))
            })
        });
        Outcome { case: case.name, tags: Vec::new(), verdict }
    };
    let outcomes = cases(suite, options)?.into_iter().map(outcome).collect();
    Ok(Report { name: "DSMTS", required_share: 1.0, outcomes })
}

fn check(case: &Case, network: &Network, monitor: &Monitor) -> Verdict {
    let names = case.list("variables");
    let columns = |suffix| names.iter().map(|name| format!("{name}-{suffix}")).collect::<Vec<_>>();
    let (means, sds) = (case.expected(&columns("mean"))?, case.expected(&columns("sd"))?);
    let mut strays = Vec::new();
    for (attempt, runs) in RUNS.into_iter().enumerate() {
        // Cases that describe one process would otherwise all stray together.
        let seed = case.name.parse().unwrap_or(0) * RUNS.len() + attempt;
        let simulator = Simulator::new(network, &case.simulation()?.runs(runs).seed(seed as u64))?;
        let mut moments = vec![Moments::default(); means.len()];
        simulator.for_each_run(monitor, &mut |_, values| {
            for ((moments, value), mean) in moments.iter_mut().zip(values).zip(&means) {
                moments.add(value - mean);
            }
            ControlFlow::Continue(())
        })?;
        let stray = moments.iter().zip(&sds).enumerate().find_map(|(index, (moments, &sd))| {
            let (name, time) = (names[index % names.len()], simulator.times()[index / names.len()]);
            let why = moments.stray(sd, attempt > 0)?;
            Some(format!("{name} has {why} at time {time} over {runs} runs"))
        });
        match stray {
            Some(stray) => strays.push(stray),
            None => {
                return Ok((!strays.is_empty()).then(|| format!("rerun, as {}", strays.join("; "))));
            }
        }
    }
    Err(Miss::Wrong(strays.join("; ")))
}

/// Sums of powers of the deviations from the true mean.
#[derive(Clone, Default)]
struct Moments {
    count: f64,
    first: f64,
    second: f64,
    fourth: f64,
}

impl Moments {
    fn add(&mut self, deviation: f64) {
        self.count += 1.0;
        self.first += deviation;
        self.second += deviation.powi(2);
        self.fourth += deviation.powi(4);
    }

    /// The suite's statistic that is out of bounds, if any. Its Y has unit variance only for normal
    /// counts; `allows_tails` widens the bound by what the sample's kurtosis implies.
    fn stray(&self, sd: f64, allows_tails: bool) -> Option<String> {
        let Self { count, first, second, fourth } = *self;
        if sd == 0.0 {
            return (second != 0.0).then(|| "a spread or an offset where there is none".into());
        }
        let z = first / count.sqrt() / sd;
        let variance = (second - first * first / count) / (count - 1.0);
        let y = (count / 2.0).sqrt() * (variance / (sd * sd) - 1.0);
        let kurtosis = if allows_tails { count * fourth / (second * second) } else { 3.0 };
        let bound = VARIANCE_BOUND * ((kurtosis - 1.0) / 2.0).max(1.0).sqrt();
        let is_within = z.abs() < MEAN_BOUND && y.abs() < bound;
        (!is_within).then(|| format!("Z = {z:.2} and Y = {y:.2}"))
    }
}
