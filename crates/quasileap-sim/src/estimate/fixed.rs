//! The chain with a given number of equal steps.

use quasileap_expr::LANES;

use super::Report;
use super::growth::{Size, most_replicates};
use super::ladder::{Ladder, first_work};
use super::planner::Planner;
use super::problem::Problem;
use super::reading::Reading;
use super::runner::{Runner, Stage};
use super::sample::Variate;
use super::{Sampler, Settings};
use crate::Error;
use crate::leap::{Dynamics, Grid, survey};

const DEFAULT_SIZE: Size = Size { chains: 1 << 13, replicates: 16 };
/// With fewer chains, trying several sorts would take longer than the run.
const SORT_PILOT_FROM: usize = 1 << 12;
/// The share of the work that goes to the bias, and the least work, which is too short to notice.
const BIAS_SHARE: f64 = 0.09;
const LEAST_BIAS_WORK: f64 = 1e7;
const BIAS_REPLICATES: usize = 5;

pub(super) fn estimate(
    problem: &Problem,
    dynamics: &Dynamics,
    steps: usize,
    runner: &mut Runner,
) -> Result<Report, Error> {
    let settings = problem.settings;
    let chains = settings.chains.unwrap_or(DEFAULT_SIZE.chains);
    let replicates = settings.replicates.unwrap_or(DEFAULT_SIZE.replicates);
    if replicates > most_replicates(problem) {
        let most = most_replicates(problem);
        return Err(Error::Limit(format!(
            "with so many observables and times, at most {most} --replicates can be kept; use more --chains"
        )));
    }
    let grid = Grid::uniform(dynamics, steps);
    let length = grid.len();
    let mut planner = Planner::new(problem, dynamics, &grid, runner)?;
    let pilot_chains = (chains.next_power_of_two() / 32).clamp(LANES.min(chains), 4096);
    let variates = planner.tune(&grid, pilot_chains, chains >= SORT_PILOT_FROM, runner)?;
    if !variates.contains(&Variate::Linear) {
        planner.drop_linear_control();
    }
    let mut sample = planner.sample(grid, chains, runner)?;
    let shortfall = match runner.fill(&mut [&mut sample], replicates, Stage::Main) {
        Err(Error::Interrupted) if sample.paths() > 1.0 => Some(format!(
            "the run was stopped early, after {} of {replicates} replicates",
            sample.replicates.len()
        )),
        outcome => outcome.map(|()| None)?,
    };
    let seconds = runner.seconds;
    let read = |(target, &variate)| Reading::of(problem, target, variate, &[(1.0, &sample)]);
    let mut readings: Vec<Reading> = variates.iter().enumerate().map(read).collect();

    let mut warnings = Vec::new();
    if settings.rough_bias && shortfall.is_none() {
        let budget = (BIAS_SHARE * sample.source.work() * replicates as f64).max(LEAST_BIAS_WORK);
        // The estimate stands without its bias, so a failure here only leaves that unknown.
        let exact = rough_exact(problem, dynamics, &readings, budget, runner).unwrap_or_default();
        warnings.extend(note_bias(problem, &mut readings, &exact));
    }
    let mut plan = planner.plan(
        &[&sample],
        &variates,
        length,
        if length == steps { "equal steps" } else { "steps" },
    );
    if settings.rough_bias && readings.iter().any(|reading| reading.bias.is_none()) {
        plan.summary += "; the run is too short to measure the time-step bias";
    }
    if length > steps {
        warnings
            .push(format!("output and event times split the {steps} equal steps into {length}"));
    }
    if plan.cuts > 0 {
        let share = plan.cuts as f64 / (sample.paths() * length as f64);
        warnings.push(format!(
            "{} leaps (a share of {share:.1e}) were cut back to keep counts from going negative",
            plan.cuts
        ));
    }
    if sample.replicates.len() == 1 {
        warnings.push(
            "one replicate cannot measure its own error; the interval is that of independent paths"
                .into(),
        );
    }
    let mut report = problem.report(&readings, plan, shortfall, seconds);
    report.warnings.extend(
        warnings.into_iter().chain(dynamics.late_events_warning()).chain(planner.padding_warning()),
    );
    Ok(report)
}

/// The exact process, as well as `budget` allows; nothing if it allows too little.
fn rough_exact(
    problem: &Problem,
    dynamics: &Dynamics,
    chain: &[Reading],
    budget: f64,
    runner: &mut Runner,
) -> Result<Vec<Reading>, Error> {
    let end = runner.spent + budget;
    let mut size = Size { chains: LANES, replicates: BIAS_REPLICATES };
    let affordable = |grid: &Grid, size| first_work(dynamics, grid, size) <= 0.9 * budget;
    let found =
        survey(dynamics, runner.stream(), runner.monitor, &|found| affordable(&found.grid, size))?;
    if !found.is_finished(dynamics) || !affordable(&found.grid, size) {
        return Ok(Vec::new());
    }
    runner.spent += found.work(dynamics);
    // Half of the budget is kept for a finer level.
    while 4.5 * first_work(dynamics, &found.grid, size) < budget && size.chains < 1 << 14 {
        size.chains *= 2;
    }
    let settings =
        Settings { sampler: Sampler::ArrayRqmc, ..Settings::new(problem.settings.t_end, 0) };
    let problem = problem.with_settings(&settings);
    let planner = Planner::new(&problem, dynamics, &found.grid, runner)?;
    let mut ladder = Ladder::start(planner, found.grid, size, Stage::Planning, runner)?;
    let is_blurred = |(exact, chain): (&Reading, &Reading)| {
        exact.needs_finer_steps((0.1 * (chain.mean - exact.mean).abs()).max(chain.half_width()))
    };
    while ladder.readings.iter().zip(chain).any(is_blurred)
        && ladder.refine(end - runner.spent, runner)?.is_none()
    {}
    Ok(ladder.readings)
}

/// Sets the biases that stand out from their own error, or are known to be small. Warns of the one
/// that exceeds its interval the most.
fn note_bias(problem: &Problem, readings: &mut [Reading], exact: &[Reading]) -> Option<String> {
    let mut worst: Option<(f64, usize, f64)> = None;
    for (target, (chain, exact)) in readings.iter_mut().zip(exact).enumerate() {
        let (bias, error) = (chain.mean - exact.mean, exact.half_width() + chain.half_width());
        if bias.abs() > error || exact.half_width() <= 3.0 * chain.half_width() {
            chain.bias = Some(bias);
        }
        let excess = bias.abs() / chain.half_width();
        if bias.abs() > error && worst.is_none_or(|worst| excess > worst.0) {
            worst = Some((excess, target, bias));
        }
    }
    worst.map(|(_, target, bias)| {
        format!(
            "the time-step bias of {} is {bias:.2e} ± {:.0e}, more than its interval allows for; \
             use --tolerance instead of --steps to estimate the exact process",
            problem.describe(target),
            exact[target].half_width()
        )
    })
}
