//! The exact process by SSA, with the mean-field control where it helps.

use quasileap_model::Formula;

use super::growth::{Shortfall, most_replicates, out_of_reach, shortage, unmet};
use super::problem::Problem;
use super::reading::Reading;
use super::runner::{Runner, Stage};
use super::sample::{SURE_GAIN, Sample, Variate, best_variate};
use super::sources::ExactSource;
use super::{Control, EstimateMethod, Plan, Report};
use crate::Error;
use crate::leap::{Dynamics, Grid, MeanField};
use crate::ssa::Ssa;

pub(super) const FEWEST_PATHS: usize = 160;
const SCOUTED_PATHS: f64 = 5.0 * FEWEST_PATHS as f64;
const FEWEST_REPLICATES: usize = 10;
/// Enough for the replicates' own variance to be steady.
const MAIN_REPLICATES: f64 = 128.0;
/// The most work in one replicate, so that a stopped run loses little.
const REPLICATE_WORK: f64 = 3e7;
const MOST_CONTROLLED: usize = 8;
const CELLS: usize = 24;
/// A control must promise to save this factor in work, as its pilot is noisy.
const CONTROL_GAIN: f64 = 2.0;

/// The rough nanoseconds of a path.
pub(super) fn path_cost(ssa: &Ssa, dynamics: &Dynamics, firings: f64) -> f64 {
    firings * ssa.cost_per_firing()
        + 60.0
        + 30.0 * dynamics.times.len() as f64
        + 4.0 * dynamics.targets() as f64
}

/// A path with a control stops at the end of each cell, to weigh its firings for each target.
fn controlled_cost(dynamics: &Dynamics, path_cost: f64, targets: usize) -> f64 {
    let cells = (CELLS + dynamics.times.len()) as f64;
    1.4 * path_cost + cells * (60.0 + 2.0 * ((targets + 1) * dynamics.channels()) as f64)
}

/// How far to go.
#[derive(Clone, Copy)]
pub(super) enum Effort<'a> {
    /// Only as far as a few times the fewest paths; reported as a stopped run if that is not enough.
    Scout,
    Plain,
    /// With a control where that pays, built on this stable grid.
    Controlled(&'a Grid),
}

/// Also gives the work that plain paths would take to the tolerance.
pub(super) fn estimate(
    problem: &Problem,
    dynamics: &Dynamics,
    ssa: &Ssa,
    effort: Effort,
    runner: &mut Runner,
) -> Result<(Report, f64), Error> {
    let settings = problem.settings;
    let chains = settings.chains.unwrap_or(FEWEST_PATHS / FEWEST_REPLICATES);
    let is_fixed = settings.fixes_size();
    // The sampler with a control must outlive the samples that use it.
    let controlled: Option<(Ssa, Vec<usize>)>;
    let mut source = ExactSource { dynamics, ssa, controlled: &[], chains, path_cost: 1e5 };
    let mut variates = vec![Variate::None; problem.targets()];
    let mut sample = runner.sample(source);
    let stage = if is_fixed { Stage::Main } else { Stage::Planning };
    let mut outcome =
        runner.fill(&mut [&mut sample], settings.replicates.unwrap_or(FEWEST_REPLICATES), stage);
    let mut seconds = runner.seconds;
    if sample.replicates.len() < 2 {
        outcome?;
        return Err(Error::Interrupted);
    }
    source.path_cost = path_cost(
        ssa,
        dynamics,
        sample.total(|replicate| replicate.firings) as f64 / sample.paths(),
    );

    let wants_control =
        outcome.is_ok() && !is_fixed && settings.control == Control::Auto && ssa.supports_control();
    controlled = match effort {
        Effort::Controlled(grid) if wants_control => {
            with_control(problem, dynamics, grid, &sample, source.path_cost)
        }
        _ => None,
    };
    if let Some((ssa, targets)) = &controlled {
        let path_cost = controlled_cost(dynamics, source.path_cost, targets.len());
        let candidate = ExactSource { ssa, controlled: targets, path_cost, ..source };
        let mut pilot = runner.sample(ExactSource { chains: 16, ..candidate });
        outcome = runner.fill(&mut [&mut pilot], 24, Stage::Planning);
        let chosen: Vec<Variate> =
            (0..variates.len()).map(|target| best_variate(&[&pilot], target, SURE_GAIN)).collect();
        let readings = read(problem, &pilot, &chosen);
        let paths = shortage(&unmet(problem, &readings)) * pilot.paths();
        if outcome.is_ok()
            && CONTROL_GAIN * paths * path_cost < problem.paths_for(&readings) * source.path_cost
        {
            let (chains, count) = size_for(problem, &candidate, paths.min(64.0 * pilot.paths()));
            let mut fresh = runner.sample(ExactSource { chains, ..candidate });
            outcome = runner.fill(&mut [&mut fresh], count, Stage::Planning);
            if outcome.is_ok() {
                (sample, source, variates, seconds) = (fresh, candidate, chosen, runner.seconds);
            }
        }
    }

    let (readings, shortfall) = loop {
        let readings = read(problem, &sample, &variates);
        let unmet = unmet(problem, &readings);
        let shortfall = match outcome {
            Err(Error::Interrupted) => Some(Shortfall::Stopped),
            Err(error) => return Err(error),
            Ok(())
                if matches!(effort, Effort::Scout)
                    && sample.paths() * shortage(&unmet) > SCOUTED_PATHS =>
            {
                Some(Shortfall::Stopped)
            }
            Ok(()) => Shortfall::of_limits(problem, &unmet, sample.replicates.len()),
        };
        if unmet.is_empty() || shortfall.is_some() {
            break (readings, shortfall);
        }
        let is_plain = variates.iter().all(|&variate| variate == Variate::None);
        let factor = match unmet
            .iter()
            .map(|(reading, tolerance)| reading.shortage(*tolerance))
            .fold(1.0, f64::max)
        {
            factor if sample.replicates.len() >= 100 => 1.04 * factor,
            // The variance between paths is known far better than that between a few replicates.
            factor if is_plain && factor > 2.0 => {
                (1.06 * problem.paths_for(&readings) / sample.paths()).max(1.25)
            }
            _ => shortage(&unmet),
        };
        outcome = enlarge(problem, &mut sample, &source, factor.min(1e18), runner);
        seconds += runner.seconds;
    };
    let plan = Plan::of(EstimateMethod::Ssa, &[&sample], &variates, "exact simulation");

    let shortfall = shortfall.and_then(|shortfall| shortfall.warning(problem, &readings));
    Ok((
        problem.report(&readings, plan, shortfall, seconds),
        problem.paths_for(&readings) * source.path_cost,
    ))
}

fn read(problem: &Problem, sample: &Sample, variates: &[Variate]) -> Vec<Reading> {
    let read = |(target, &variate)| {
        let paths = (variate == Variate::None).then(|| sample.paths());
        Reading::of(problem, target, variate, &[(1.0, sample)]).guarded(paths)
    };
    variates.iter().enumerate().map(read).collect()
}

/// The chains and replicates for so many paths.
fn size_for(problem: &Problem, source: &ExactSource, paths: f64) -> (usize, usize) {
    let settings = problem.settings;
    let efficient = (4 * source.ssa.batch_size()) as f64;
    let by_count = (paths / MAIN_REPLICATES).max(efficient.min(paths / FEWEST_REPLICATES as f64));
    let by_memory = paths.min(1e15 / source.path_cost) / most_replicates(problem) as f64;
    let chains = match (settings.chains, settings.replicates) {
        (Some(chains), _) => chains as f64,
        (None, Some(replicates)) => paths / replicates as f64,
        (None, None) => {
            by_count.min((REPLICATE_WORK / source.path_cost).max(efficient / 4.0)).max(by_memory)
        }
    };
    let chains = chains.ceil().clamp(1.0, 1e12);
    (
        chains as usize,
        ((paths / chains).ceil() as usize).max(settings.replicates.unwrap_or(FEWEST_REPLICATES)),
    )
}

/// Adds replicates, or starts afresh with longer ones.
fn enlarge<'a>(
    problem: &Problem,
    sample: &mut Sample<'a>,
    source: &ExactSource<'a>,
    factor: f64,
    runner: &mut Runner,
) -> Result<(), Error> {
    let (settings, most) = (problem.settings, most_replicates(problem));
    let mut paths = sample.paths() * factor;
    let mut stage = if factor > 2.0 { Stage::Main } else { Stage::Planning };
    // A few paths predict the variance too roughly to plan very many by.
    if sample.paths() < 2000.0 && factor > 300.0 {
        (paths, stage) = (16.0 * sample.paths(), Stage::Planning);
    }
    let (chains, count) = size_for(problem, source, paths);
    if count > most + 1 && !runner.monitor.has_deadline() {
        return Err(out_of_reach(paths * source.path_cost));
    }
    if chains == sample.chains() || factor < 6.0 && settings.replicates.is_none() {
        let count = (paths / sample.chains() as f64).ceil() as usize;
        return runner.fill(&mut [sample], count.min(most), stage);
    }
    let mut fresh = runner.sample(ExactSource { chains, ..*source });
    let outcome = runner.fill(&mut [&mut fresh], count.min(most), stage);
    if outcome.is_ok() || fresh.is_better_than(sample) {
        *sample = fresh;
    }
    outcome
}

/// A sampler with a martingale for each of the targets that need the most paths, and those targets.
/// `None` where the run is too short to repay a pilot.
fn with_control(
    problem: &Problem,
    dynamics: &Dynamics,
    base: &Grid,
    pilot: &Sample,
    path_cost: f64,
) -> Option<(Ssa, Vec<usize>)> {
    let need = |target: usize| {
        let (mean, variance) =
            (pilot.moments(target, Variate::None).mean, pilot.path_variance(target));
        problem.paths_needed([(target, mean, variance)].into_iter())
    };
    let mut targets: Vec<usize> = (0..problem.targets()).collect();
    targets.sort_by(|&a, &b| need(b).total_cmp(&need(a)));
    let most = need(targets[0]);
    // The first target without a control bounds the gain.
    let is_capped =
        targets.get(MOST_CONTROLLED).is_some_and(|&target| CONTROL_GAIN * need(target) > most);
    if is_capped || most < 8000.0 || most * path_cost < 50.0 * dynamics.work(base, 1, 0.0) {
        return None;
    }
    targets.truncate(MOST_CONTROLLED);
    targets.retain(|&target| need(target) * 1e3 > most);

    let grid = base.refined(4, false);
    let field = MeanField::new(dynamics, &grid)?;
    let formulas: Vec<Formula> = problem.observables.iter().map(|it| it.formula.clone()).collect();
    let gradients = field.gradients(dynamics, &grid, &formulas);
    let spacing = grid.len().div_ceil(CELLS);
    let is_end = |&step: &usize| step % spacing == 0 || grid.steps[step].output.is_some();
    let ends: Vec<usize> = (0..=grid.len()).filter(is_end).collect();
    let weights = targets.iter().map(|&target| {
        let alone: Vec<f64> =
            (0..problem.targets()).map(|other| f64::from(other == target)).collect();
        let adjoint = field.adjoint(dynamics, &grid, &gradients, &alone);
        let effects = |cell: &[usize]| {
            (0..dynamics.channels())
                .map(|k| dynamics.effect(k, &adjoint[(cell[0] + 1 + cell[1]) / 2]))
                .collect()
        };
        ends.windows(2).map(effects).collect()
    });
    let cell_ends: Vec<f64> = ends[1..].iter().map(|&step| grid.steps[step].end).collect();
    let ssa = Ssa::new(dynamics.network, &problem.observables, &problem.times).ok()?;
    Some((ssa.with_control(&cell_ends, weights.collect()).ok()?, targets))
}
