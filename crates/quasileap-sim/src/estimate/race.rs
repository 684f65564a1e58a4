//! The exact process, by leaps or by SSA, whichever should meet the tolerance with less work.

use quasileap_expr::LANES;

use super::exact::{self, Effort, FEWEST_PATHS, path_cost};
use super::growth::{Shortfall, Size};
use super::ladder::{FEWEST_REPLICATES, Ladder, first_work};
use super::planner::Planner;
use super::problem::Problem;
use super::reading::Reading;
use super::runner::{Runner, Stage};
use super::{Control, EstimateMethod, Report};
use crate::Error;
use crate::leap::{Dynamics, Survey, survey};
use crate::ssa::Ssa;

/// The share of SSA's work that leaps may spend before they give way to it. Losing the race then
/// costs no more than this.
const LEAP_SHARE: f64 = 0.45;
/// So little work, in nanoseconds, is always allowed.
const FREE_WORK: f64 = 3e5;
/// Where the first leaps take more work than this, a few exact paths come first, if they take no
/// more than that.
const QUICK_WORK: f64 = 5e8;
const STOPGAP_WORK: f64 = 1e9;

pub(super) fn estimate(
    problem: &Problem,
    dynamics: &Dynamics,
    runner: &mut Runner,
) -> Result<Report, Error> {
    let settings = problem.settings;
    let size = Size {
        chains: settings.chains.unwrap_or(LANES),
        replicates: settings.replicates.unwrap_or(FEWEST_REPLICATES),
    };
    if matches!(settings.method, EstimateMethod::Tau | EstimateMethod::Cle) {
        let found = survey(dynamics, runner.stream(), runner.monitor, &|_| true)?;
        let mut ladder = start(problem, dynamics, found, size, runner)?;
        let shortfall = ladder.climb(&|_| f64::INFINITY, runner)?;
        let mut report = report(problem, &ladder, shortfall);
        let diffusion = "this estimates the Langevin diffusion; its distance from the exact process is not in the interval";
        report.warnings.extend(
            dynamics
                .langevin
                .then(|| diffusion.into())
                .into_iter()
                .chain(dynamics.late_events_warning()),
        );
        return Ok(report);
    }

    let ssa = Ssa::new(dynamics.network, &problem.observables, &problem.times)?;
    let exact_work = |firings: f64, paths: f64| {
        paths.max(FEWEST_PATHS as f64) * path_cost(&ssa, dynamics, firings)
    };
    let could_win = |found: &Survey| {
        let last = |observable: usize| (observable + 1) * problem.times.len() - 1;
        let moments = found
            .observed
            .iter()
            .enumerate()
            .map(|(observable, it)| (last(observable), it.mean, it.variance()));
        let exact =
            exact_work(found.firings / found.progress(dynamics), problem.paths_needed(moments));
        first_work(dynamics, &found.grid, size) < LEAP_SHARE * exact + FREE_WORK
    };
    let is_chosen = settings.method == EstimateMethod::Ssa;
    if is_chosen && settings.control == Control::None {
        return exact::estimate(problem, dynamics, &ssa, Effort::Plain, "", runner);
    } else if dynamics.has_unscheduled_events() {
        let why = if is_chosen {
            ""
        } else {
            ", because leaps would be late for events that depend on the state"
        };
        return exact::estimate(problem, dynamics, &ssa, Effort::Plain, why, runner);
    }
    let is_quick = |found: &Survey| first_work(dynamics, &found.grid, size) < QUICK_WORK;
    let mut surveyed = survey(dynamics, runner.stream(), runner.monitor, &|found| {
        could_win(found) && is_quick(found)
    });
    // A run that is stopped should have something to show, even if its first leaps are far off.
    let mut stopgap = None;
    if let Some(found) =
        surveyed.as_ref().ok().filter(|found| !is_chosen && could_win(found) && !is_quick(found))
    {
        let is_unsized = settings.chains.is_none() && settings.replicates.is_none();
        if is_unsized && exact_work(found.firings / found.progress(dynamics), 0.0) < STOPGAP_WORK {
            let report = exact::estimate(problem, dynamics, &ssa, Effort::FirstBatch, "", runner)?;
            if report.complete {
                return Ok(report);
            }
            stopgap = Some(report);
        }
        surveyed = survey(dynamics, runner.stream(), runner.monitor, &could_win);
    }
    let grid = surveyed
        .as_ref()
        .ok()
        .filter(|found| found.is_finished(dynamics))
        .map(|found| found.grid.clone());

    let leaps = surveyed.and_then(|found| {
        if is_chosen || grid.is_none() || !could_win(&found) {
            return Ok(None);
        }
        let firings = found.firings;
        let rival = |readings: &[Reading]| exact_work(firings, problem.paths_for(readings));
        let mut ladder = start(problem, dynamics, found, size, runner)?;
        let shortfall =
            ladder.climb(&|readings| LEAP_SHARE * rival(readings) + FREE_WORK, runner)?;
        let has_lost = matches!(shortfall, Some(Shortfall::OverBudget | Shortfall::TooManySteps));
        Ok((!has_lost).then(|| {
            let mut report = report(problem, &ladder, shortfall);
            let gain = rival(&ladder.readings) / runner.spent;
            if report.complete && gain >= 2.0 {
                report.plan.summary +=
                    &format!(", for about 1/{} of the work of exact simulation", two_digits(gain));
            }
            report
        }))
    });
    match leaps {
        Ok(Some(report)) => Ok(report),
        Err(Error::Interrupted) => stopgap.ok_or(Error::Interrupted),
        Ok(None) => {
            let why = if is_chosen {
                ""
            } else {
                ", because stable and accurate leaps would be too short to pay"
            };
            exact::estimate(
                problem,
                dynamics,
                &ssa,
                grid.as_ref().map_or(Effort::Plain, Effort::Controlled),
                why,
                runner,
            )
        }
        Err(error @ Error::Limit(_)) if !is_chosen => Err(error),
        // Leaps can reach states that the process cannot. If the fault is real, SSA meets it too.
        Err(error) => {
            let why = if is_chosen {
                ""
            } else {
                ", because leaps overshot into states where the model fails"
            };
            exact::estimate(problem, dynamics, &ssa, Effort::Plain, why, runner).map_err(|exact| {
                match exact {
                    Error::Runaway { .. } if !is_chosen => error,
                    exact => exact,
                }
            })
        }
    }
}

fn start<'a>(
    problem: &'a Problem,
    dynamics: &'a Dynamics,
    found: Survey,
    size: Size,
    runner: &mut Runner,
) -> Result<Ladder<'a>, Error> {
    runner.spent += found.work(dynamics);
    let grid = found.into_whole_grid(dynamics)?;
    let planner = Planner::new(problem, dynamics, &grid, runner)?;
    let is_fixed = problem.settings.chains.is_some() && problem.settings.replicates.is_some();
    Ladder::start(planner, grid, size, if is_fixed { Stage::Main } else { Stage::Planning }, runner)
}

fn report(problem: &Problem, ladder: &Ladder, shortfall: Option<Shortfall>) -> Report {
    let shortfall = shortfall.and_then(|shortfall| shortfall.warning(problem, &ladder.readings));
    let mut report = problem.report(&ladder.readings, ladder.plan(), shortfall, ladder.seconds);
    report.warnings.extend(ladder.padding_warning());
    report
}

fn two_digits(value: f64) -> String {
    format!("{value:.1e}")
        .parse::<f64>()
        .map_or_else(|_| value.to_string(), |rounded| format!("{rounded:.0}"))
}
