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
/// So little work, in nanoseconds, is always allowed: for leaps, and for the survey.
const FREE_WORK: f64 = 3e5;
const FREE_SURVEY_WORK: f64 = 1e6;
/// Where the first leaps take more work than this, a few exact paths come first, if they take no
/// more than that.
const QUICK_WORK: f64 = 5e8;
const SCOUT_WORK: f64 = 1e9;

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
        report.warnings.extend(dynamics.langevin.then(|| diffusion.into()));
        report.warnings.extend(dynamics.late_events_warning());
        return Ok(report);
    }
    let ssa = Ssa::new(dynamics.network, &problem.observables, &problem.times)?;
    let mut race = Race { problem, dynamics, ssa, size, scouted_work: None, stopgap: None };
    let outcome = if settings.method == EstimateMethod::Ssa {
        race.chosen_exact(runner)
    } else {
        race.run(runner)
    };
    match (outcome, race.stopgap) {
        (Err(Error::Interrupted), Some(stopgap)) => Ok(stopgap),
        (outcome, _) => outcome,
    }
}

struct Race<'a> {
    problem: &'a Problem<'a>,
    dynamics: &'a Dynamics<'a>,
    ssa: Ssa,
    /// Of the first leaps.
    size: Size,
    /// SSA's work to the tolerance, once exact paths have shown it.
    scouted_work: Option<f64>,
    /// The best that a stopped run can show.
    stopgap: Option<Report>,
}

impl Race<'_> {
    /// SSA as the user asked. A survey only serves its control.
    fn chosen_exact(&self, runner: &mut Runner) -> Result<Report, Error> {
        let wants_grid = self.problem.settings.control == Control::Auto
            && !self.dynamics.has_unscheduled_events();
        let found = wants_grid.then(|| self.quick_survey(runner).ok()).flatten();
        self.exact(found.as_ref(), "", runner)
    }

    fn run(&mut self, runner: &mut Runner) -> Result<Report, Error> {
        if self.dynamics.has_unscheduled_events() {
            return self.exact(
                None,
                ", because leaps would be late for events that depend on the state",
                runner,
            );
        }
        let failure = match self.leap_or_yield(runner) {
            Ok(Ok(report)) => return Ok(report),
            Ok(Err(found)) => {
                return self.exact(
                    Some(&found),
                    ", because stable and accurate leaps would be too short to pay",
                    runner,
                );
            }
            Err(error @ (Error::Interrupted | Error::Limit(_))) => return Err(error),
            Err(error) => error,
        };
        // Leaps can reach states that the process cannot. If the fault is real, SSA meets it too.
        match self.exact(None, ", because leaps overshot into states where the model fails", runner)
        {
            Err(Error::Runaway { .. }) => Err(failure),
            outcome => outcome,
        }
    }

    /// The report, or the survey if leaps give way.
    fn leap_or_yield(&mut self, runner: &mut Runner) -> Result<Result<Report, Survey>, Error> {
        let (problem, dynamics) = (self.problem, self.dynamics);
        let mut found = self.quick_survey(runner)?;
        if !found.is_finished(dynamics) {
            // An unfinished survey knows only how the process begins.
            let is_unsized =
                problem.settings.chains.is_none() && problem.settings.replicates.is_none();
            if is_unsized
                && self.exact_work(found.firings / found.progress(dynamics), 0.0) < SCOUT_WORK
            {
                let why = ", because so few paths are enough";
                let (mut report, work) =
                    exact::estimate(problem, dynamics, &self.ssa, Effort::Scout, runner)?;
                if report.complete {
                    report.plan.summary += why;
                    return Ok(Ok(report));
                }
                (self.stopgap, self.scouted_work) = (Some(report), Some(work));
            }
            if self.could_win(&found) {
                found = survey(dynamics, runner.stream(), runner.monitor, &|found| {
                    self.could_win(found)
                })?;
            }
        }
        if !found.is_finished(dynamics) || !self.could_win(&found) {
            return Ok(Err(found));
        }
        let rival =
            |readings: &[Reading]| self.exact_work(found.firings, problem.paths_for(readings));
        let mut ladder = start(problem, dynamics, found.clone(), self.size, runner)?;
        let shortfall =
            ladder.climb(&|readings| LEAP_SHARE * rival(readings) + FREE_WORK, runner)?;
        if matches!(shortfall, Some(Shortfall::OverBudget | Shortfall::TooManySteps)) {
            self.stopgap = Some(report(problem, &ladder, Some(Shortfall::Stopped)));
            return Ok(Err(found));
        }
        let mut report = report(problem, &ladder, shortfall);
        let gain = rival(&ladder.readings) / runner.spent;
        if report.complete && gain >= 2.0 {
            report.plan.summary +=
                &format!(", for about 1/{} of the work of exact simulation", two_digits(gain));
        }
        Ok(Ok(report))
    }

    fn quick_survey(&self, runner: &mut Runner) -> Result<Survey, Error> {
        survey(self.dynamics, runner.stream(), runner.monitor, &|found| {
            let is_quick = first_work(self.dynamics, &found.grid, self.size) < QUICK_WORK;
            found.work(self.dynamics) < FREE_SURVEY_WORK || is_quick && self.could_win(found)
        })
    }

    /// Whether the first leaps on the steps found so far fit in their share of SSA's work.
    fn could_win(&self, found: &Survey) -> bool {
        let last = |observable: usize| (observable + 1) * self.problem.times.len() - 1;
        let moments = found
            .observed
            .iter()
            .enumerate()
            .map(|(observable, it)| (last(observable), it.mean, it.variance()));
        let predicted = || {
            self.exact_work(
                found.firings / found.progress(self.dynamics),
                self.problem.paths_needed(moments),
            )
        };
        first_work(self.dynamics, &found.grid, self.size)
            < LEAP_SHARE * self.scouted_work.unwrap_or_else(predicted) + FREE_WORK
    }

    fn exact_work(&self, firings: f64, paths: f64) -> f64 {
        paths.max(FEWEST_PATHS as f64) * path_cost(&self.ssa, self.dynamics, firings)
    }

    /// `why` ends the summary.
    fn exact(
        &self,
        found: Option<&Survey>,
        why: &str,
        runner: &mut Runner,
    ) -> Result<Report, Error> {
        let found = found.filter(|found| found.is_finished(self.dynamics));
        let effort = found.map_or(Effort::Plain, |found| Effort::Controlled(&found.grid));
        let (mut report, _) =
            exact::estimate(self.problem, self.dynamics, &self.ssa, effort, runner)?;
        report.plan.summary += why;
        Ok(report)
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
    let is_fixed = problem.settings.fixes_size();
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
