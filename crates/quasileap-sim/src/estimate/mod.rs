//! Expectations with error bars.
//!
//! A [`Problem`](problem::Problem) is the question with its names resolved. One of three drivers
//! answers it: [`fixed`] for a given number of steps, [`ladder`] for the exact process by leaps on
//! ever finer grids, and [`exact`] by SSA; [`race`] picks between the last two. Drivers ask the
//! [`Runner`](runner::Runner) for replicates. They decide from replicates and counted work alone,
//! never from a clock, so a shard or a merge can replay them.

mod choices;
mod exact;
mod extrapolation;
mod fixed;
mod growth;
mod ladder;
mod planner;
mod problem;
mod race;
mod reading;
mod report;
mod runner;
mod sample;
mod settings;
mod sources;

use quasileap_model::Network;

pub use self::choices::{Control, EstimateMethod, PointSet, Sampler, Sort};
use self::problem::Problem;
pub use self::report::{Plan, Report, Row};
pub use self::runner::Part;
use self::runner::{Runner, Sharing};
pub use self::settings::{Accuracy, Settings};
use crate::leap::Dynamics;
use crate::{Error, Monitor};

/// Estimates the observables. Once `monitor` stops the run, this gives the best result so far.
pub fn estimate(
    network: &Network,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Report, Error> {
    answer(network, settings, &mut Runner::new(settings.seed, monitor, Sharing::Alone))
}

/// Repeats the planning of [`estimate`], and runs share `index` of `count` of its main replicates.
pub fn estimate_shard(
    network: &Network,
    settings: &Settings,
    index: usize,
    count: usize,
    monitor: &Monitor,
) -> Result<Part, Error> {
    if index >= count {
        return Err(Error::InvalidSetting(format!(
            "there is no shard at position {index} among {count}"
        )));
    }
    let mut runner =
        Runner::new(settings.seed, monitor, Sharing::Shard { index, count, part: None });
    let outcome = answer(network, settings, &mut runner);
    match runner.into_part() {
        Some(part) => Ok(part),
        // Planning alone may have met the tolerance.
        None => outcome.and_then(|_| monitor.check()).map(|()| Part::default()),
    }
}

/// The result of [`estimate`], bit for bit, using the replicates of shards with the same network
/// and settings. It runs whatever else is needed.
pub fn merge(
    network: &Network,
    settings: &Settings,
    parts: Vec<Part>,
    monitor: &Monitor,
) -> Result<Report, Error> {
    answer(network, settings, &mut Runner::new(settings.seed, monitor, Sharing::merging(parts)))
}

fn answer(network: &Network, settings: &Settings, runner: &mut Runner) -> Result<Report, Error> {
    settings.check()?;
    let (network, problem) = Problem::new(network, settings)?;
    let langevin = settings.method == EstimateMethod::Cle;
    let dynamics = Dynamics::new(&network, &problem.observables, &problem.times, langevin)?;
    match settings.accuracy {
        Accuracy::Steps(steps) => fixed::estimate(&problem, &dynamics, steps, runner),
        _ => race::estimate(&problem, &dynamics, runner),
    }
}
