//! The exact process by leaps: finer grids until the bias is small, more chains until the noise is.

use quasileap_expr::LANES;

use super::extrapolation::extrapolate;
use super::growth::{Shortfall, Size, grow, most_replicates, out_of_reach, shortage, unmet};
use super::planner::{PILOT_REPLICATES, Planner};
use super::reading::Reading;
use super::runner::{Runner, Stage};
use super::sample::{LIKELY_GAIN, Sample, Variate, best_variate};
use super::{Plan, Sampler};
use crate::Error;
use crate::importance::Ordering;
use crate::leap::{Dynamics, Grid, MAX_STEPS};

pub(super) const FEWEST_REPLICATES: usize = 10;
/// Levels at the start, and the most that are kept.
const FIRST_LEVELS: u32 = 3;
const MOST_LEVELS: usize = 4;
/// Variance under Array-RQMC falls at least about this fast with the chains.
const SORTED_RATE: f64 = 1.35;
/// Beyond these, a replicate leaves the cache and gains little.
const MOST_CHAINS: usize = 1 << 18;
const MOST_MEMORY: f64 = 6.4e7;
/// After this much work the variance is known well enough for one long jump, which shards share.
const PLANNING_WORK: f64 = 2e9;
/// Coarse grids may overshoot into states where a law fails. This many are given up.
const FAILED_LEVELS: u32 = 2;
/// A climb gives up at once when it predicts this many times its budget.
const HOPELESS: f64 = 2.5;

pub(super) struct Ladder<'a> {
    planner: Planner<'a>,
    base: Grid,
    /// Finest first. Each halves the steps of the next.
    levels: Vec<Sample<'a>>,
    /// How many times the finest level halves the base grid's steps.
    top: u32,
    tuned: bool,
    pub readings: Vec<Reading>,
    variates: Vec<Variate>,
    pub seconds: f64,
}

/// The work of the first levels.
pub(super) fn first_work(dynamics: &Dynamics, base: &Grid, size: Size) -> f64 {
    f64::from((1 << FIRST_LEVELS) - 1)
        * size.replicates as f64
        * dynamics.work(base, size.chains, Ordering::KEY_COST)
}

impl<'a> Ladder<'a> {
    /// Runs the first three levels.
    pub fn start(
        planner: Planner<'a>,
        base: Grid,
        size: Size,
        stage: Stage,
        runner: &mut Runner,
    ) -> Result<Self, Error> {
        let (top, readings, variates) = (FIRST_LEVELS - 1, Vec::new(), Vec::new());
        let mut ladder = Self {
            planner,
            base,
            levels: Vec::new(),
            top,
            tuned: false,
            readings,
            variates,
            seconds: 0.0,
        };
        loop {
            ladder.levels.clear();
            for depth in 0..FIRST_LEVELS as usize {
                let level = ladder.planner.sample(ladder.grid(depth), size.chains, runner)?;
                ladder.levels.push(level);
            }
            match runner.fill(
                &mut ladder.levels.iter_mut().collect::<Vec<_>>(),
                size.replicates,
                stage,
            ) {
                Ok(()) => break,
                Err(Error::Interrupted)
                    if ladder.levels.iter().all(|level| level.replicates.len() > 1) =>
                {
                    break;
                }
                Err(Error::Interrupted) => return Err(Error::Interrupted),
                Err(error) if ladder.top == FIRST_LEVELS - 1 + FAILED_LEVELS => return Err(error),
                Err(_) => ladder.top += 1,
            }
        }
        ladder.assess(runner);
        Ok(ladder)
    }

    /// The grid that lies `depth` levels under the finest.
    fn grid(&self, depth: usize) -> Grid {
        self.base.refined(1 << (self.top as usize - depth), self.base.second_order)
    }

    fn steps(&self) -> usize {
        self.base.len() << self.top
    }

    fn size(&self) -> Size {
        Size { chains: self.levels[0].chains(), replicates: self.levels[0].replicates.len() }
    }

    /// The estimate rests on the two finest levels, so the others are free to choose its controls.
    fn assess(&mut self, runner: &Runner) {
        let (problem, levels) = (self.planner.problem, self.levels.iter().collect::<Vec<_>>());
        self.variates = (0..problem.targets())
            .map(|target| best_variate(&levels[2..], target, LIKELY_GAIN))
            .collect();
        let read = |(target, &variate)| {
            extrapolate(problem, target, variate, &levels, self.steps(), self.base.second_order)
        };
        self.readings = self.variates.iter().enumerate().map(read).collect();
        self.seconds += runner.seconds;
    }

    /// Goes on until the tolerance is met, or says why it stopped. `budget` gives the work that may
    /// be spent in all, from what is known so far.
    pub fn climb(
        &mut self,
        budget: &dyn Fn(&[Reading]) -> f64,
        runner: &mut Runner,
    ) -> Result<Option<Shortfall>, Error> {
        let problem = self.planner.problem;
        loop {
            let unmet = unmet(problem, &self.readings);
            if unmet.is_empty() {
                return Ok(None);
            }
            let left = budget(&self.readings) - runner.spent;
            let limit = Shortfall::of_limits(problem, &unmet, self.size().replicates);
            let is_biased =
                unmet.iter().any(|(reading, tolerance)| reading.needs_finer_steps(*tolerance));
            let refines = match limit {
                Some(Shortfall::Rounding) => false,
                Some(_) => is_biased,
                None => is_biased || self.is_refining_cheaper(&unmet, runner),
            };
            let outcome = if refines {
                self.refine(left, runner)
            } else if limit.is_some() {
                Ok(limit)
            } else {
                let size = self.needed(shortage(&unmet), runner);
                if self.work_for(size) > HOPELESS * left {
                    return Ok(Some(Shortfall::OverBudget));
                }
                self.enlarge(size, left, runner)
            };
            match outcome {
                Ok(None) => {}
                Err(Error::Interrupted) => return Ok(Some(Shortfall::Stopped)),
                end => return end,
            }
        }
    }

    fn is_refining_cheaper(&self, unmet: &[(&Reading, f64)], runner: &Runner) -> bool {
        let after = unmet
            .iter()
            .map(|(reading, tolerance)| reading.refined().shortage(*tolerance))
            .fold(1.0, f64::max);
        let more_paths = if after > 1.0 { self.work_for(self.needed(after, runner)) } else { 0.0 };
        let new_level = self.levels[0].source.work() * FEWEST_REPLICATES as f64;
        2.0 * (new_level + more_paths) < self.work_for(self.needed(shortage(unmet), runner))
    }

    /// Adds a finer level, unless that takes more work than is `left`.
    pub fn refine(&mut self, left: f64, runner: &mut Runner) -> Result<Option<Shortfall>, Error> {
        let mut size = self.size();
        if self.planner.problem.settings.replicates.is_none() {
            // With less bias there is room for more noise.
            size.replicates = size.replicates.min(FEWEST_REPLICATES + 2);
        }
        if 2 * self.steps() > MAX_STEPS {
            return Ok(Some(Shortfall::TooManySteps));
        } else if 2.0 * self.levels[0].source.work() * size.replicates as f64 > left {
            return Ok(Some(Shortfall::OverBudget));
        }
        let grid = self.base.refined(2 << self.top, self.base.second_order);
        let mut finer = self.planner.sample(grid, size.chains, runner)?;
        runner.fill(&mut [&mut finer], size.replicates, Stage::Planning)?;
        self.levels.insert(0, finer);
        self.levels.truncate(MOST_LEVELS);
        self.top += 1;
        self.assess(runner);
        Ok(None)
    }

    fn needed(&self, factor: f64, runner: &Runner) -> Size {
        let (problem, now) = (self.planner.problem, self.size());
        let settings = problem.settings;
        let rate = if settings.sampler == Sampler::ArrayRqmc { SORTED_RATE } else { 1.0 };
        let fitting = (MOST_MEMORY / self.base.memory(self.planner.dynamics, 1)) as usize;
        let most_chains = settings.chains.unwrap_or(fitting.min(MOST_CHAINS));
        // A long run can afford to know its variance well, and then needs no second try.
        let (fewest, margin) =
            if runner.spent > PLANNING_WORK { (32, 1.3) } else { (FEWEST_REPLICATES + 2, 1.0) };
        let most = settings.replicates.unwrap_or(most_replicates(problem));
        grow(now, factor * margin, rate, settings.replicates.unwrap_or(fewest), most_chains, most)
    }

    /// Each coarser level has half the chains of the one above: it counts for less.
    fn chains_at(&self, depth: usize, size: Size) -> usize {
        (size.chains >> depth).max(self.levels[depth].chains())
    }

    fn work_for(&self, size: Size) -> f64 {
        let each = self.levels.iter().enumerate().map(|(depth, level)| {
            let more = self.chains_at(depth, size) as f64 / level.chains() as f64;
            let kept = if more == 1.0 { level.replicates.len() } else { 0 };
            level.source.work() * more * size.replicates.saturating_sub(kept) as f64
        });
        each.sum()
    }

    /// Grows the levels to `size`, or part of the way if that is too far to predict.
    fn enlarge(
        &mut self,
        mut size: Size,
        left: f64,
        runner: &mut Runner,
    ) -> Result<Option<Shortfall>, Error> {
        let (now, most) = (self.size(), most_replicates(self.planner.problem));
        let work = self.work_for(size);
        let mut stage = if work > runner.spent { Stage::Main } else { Stage::Planning };
        let pilot_chains = (size.chains / 64).clamp(2 * LANES, 2048);
        if !self.tuned {
            let pilot_work = 5.0
                * PILOT_REPLICATES as f64
                * self.planner.dynamics.work(&self.grid(2), pilot_chains, 3.0 * Ordering::KEY_COST);
            if pilot_work < (0.15 * work).min(0.25 * left) {
                self.tuned = true;
                self.planner.tune(&self.grid(2), pilot_chains, true, runner)?;
            }
        }
        if size.chains > 16 * now.chains && runner.spent < PLANNING_WORK {
            size = Size {
                chains: (size.chains / 8).min(32 * now.chains),
                replicates: now.replicates.min(size.replicates),
            };
            stage = Stage::Planning;
        } else if size.replicates > most {
            if !runner.monitor.has_deadline() {
                return Err(out_of_reach(work));
            }
            size.replicates = (4 * now.replicates).max(256);
        }
        size.replicates = size.replicates.min(most);
        if self.work_for(size) > left {
            return Ok(Some(Shortfall::OverBudget));
        }

        let mut fresh = Vec::new();
        for depth in 0..self.levels.len() {
            let chains = self.chains_at(depth, size);
            let is_larger = chains > self.levels[depth].chains();
            fresh.push(
                is_larger
                    .then(|| self.planner.sample(self.grid(depth), chains, runner))
                    .transpose()?,
            );
        }
        let mut samples: Vec<_> = fresh
            .iter_mut()
            .zip(&mut self.levels)
            .map(|(fresh, level)| fresh.as_mut().unwrap_or(level))
            .collect();
        let outcome = runner.fill(&mut samples, size.replicates, stage);
        for (level, fresh) in self.levels.iter_mut().zip(fresh) {
            let is_better = |fresh: &Sample| outcome.is_ok() || fresh.is_better_than(level);
            if let Some(fresh) = fresh.filter(is_better) {
                *level = fresh;
            }
        }
        self.assess(runner);
        outcome.map(|()| None)
    }

    pub fn plan(&self) -> Plan {
        let levels: Vec<_> = self.levels.iter().collect();
        self.planner.plan(&levels, &self.variates, self.steps(), "fitted steps, extrapolated")
    }

    pub fn padding_warning(&self) -> Option<String> {
        self.planner.padding_warning()
    }
}
