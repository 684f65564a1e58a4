//! Builds leap sources, and chooses their sort and controls by pilots.

use quasileap_expr::{Expr, LANES};
use quasileap_model::{Formula, Observable, Slot, StateId};
use quasileap_qmc::{BatchSort, PointKind};

use super::problem::Problem;
use super::runner::{Runner, Stage};
use super::sample::{LIKELY_GAIN, SURE_GAIN, Sample, Variate, best_variate};
use super::sources::LeapSource;
use super::{Accuracy, Control, EstimateMethod, Plan, PointSet, Sampler};
use crate::Error;
use crate::control::Shaped;
use crate::importance::{Guide, Ordering, Rule, coordinates, leading_states, signs};
use crate::leap::{Dynamics, Grid, MeanField, Moments, Trajectories};
use crate::oslaif::smooth_proxy;

/// The most bytes that the chains of one replicate may take.
pub(super) const MAX_MEMORY: f64 = 8e9;
/// The most coordinates of a classical RQMC point.
const MAX_DIMS: usize = 1 << 22;
pub(super) const PILOT_REPLICATES: usize = 32;
const MOST_SHAPED: usize = 2;
/// The Hilbert sort is slow, and repays that only with many chains.
const HILBERT_PILOT_FROM: usize = 2048;

pub(super) struct Planner<'a> {
    pub problem: &'a Problem<'a>,
    pub dynamics: &'a Dynamics<'a>,
    /// How much each target matters, with signs that keep targets from cancelling.
    weights: Vec<f64>,
    rule: Rule,
    linear: bool,
    shaped: Vec<Shaped>,
    paths: Option<Trajectories>,
    /// Coordinates past the Sobol' table, in the last source.
    padded: usize,
}

impl<'a> Planner<'a> {
    /// The choices that need no more than the model's structure and a few paths on `grid`.
    pub fn new(
        problem: &'a Problem,
        dynamics: &'a Dynamics,
        grid: &Grid,
        runner: &mut Runner,
    ) -> Result<Self, Error> {
        let by_structure = || {
            if dynamics.states() == 1 { Rule::By(state_key(dynamics, 0)) } else { Rule::LookAhead }
        };
        let mut planner = Self {
            problem,
            dynamics,
            weights: vec![1.0; problem.targets()],
            rule: problem.rule.clone().unwrap_or_else(by_structure),
            linear: problem.settings.control == Control::Auto,
            shaped: Vec::new(),
            paths: None,
            padded: 0,
        };
        let needs_paths = planner.is_sorted() && planner.rule.needs_paths();
        if needs_paths || problem.targets() > 1 {
            let chains = if needs_paths { 32 * LANES } else { LANES };
            let paths =
                Trajectories::sample(dynamics, grid, chains, runner.stream(), runner.monitor)?;
            runner.spent += dynamics.work(grid, paths.chains, 0.0);
            for (target, (weight, values)) in
                planner.weights.iter_mut().zip(&paths.values).enumerate()
            {
                let moments = Moments::of(values.iter().copied());
                *weight = problem.tolerance(target, moments.mean, moments.variance()).recip();
            }
            signs(&paths, &mut planner.weights);
            planner.paths = Some(paths);
        }
        Ok(planner)
    }

    fn is_sorted(&self) -> bool {
        self.problem.settings.sampler == Sampler::ArrayRqmc
    }

    /// The mean field on a grid, and its adjoint for the smooth stand-ins of the weighted targets.
    fn adjoint(&self, grid: &Grid, weights: &[f64]) -> Option<(MeanField, Vec<Vec<f64>>)> {
        let field = MeanField::new(self.dynamics, grid)?;
        let proxies: Vec<Formula> =
            self.problem.observables.iter().map(|it| smooth_proxy(&it.formula)).collect();
        let adjoint = field.adjoint(
            self.dynamics,
            grid,
            &field.gradients(self.dynamics, grid, &proxies),
            weights,
        );
        Some((field, adjoint))
    }

    pub fn sample(
        &mut self,
        grid: Grid,
        chains: usize,
        runner: &mut Runner,
    ) -> Result<Sample<'a>, Error> {
        let (dynamics, settings) = (self.dynamics, self.problem.settings);
        let memory = grid.memory(dynamics, chains);
        if memory > MAX_MEMORY {
            let (needed, allowed) = (memory / 1e9, MAX_MEMORY / 1e9);
            return Err(Error::Limit(format!(
                "{chains} chains would take {needed:.0} GB, and the limit is {allowed} GB; use fewer --chains and more --replicates"
            )));
        }
        let (field, adjoint) = self.adjoint(&grid, &self.weights).unzip();
        let dims = match (&field, &adjoint) {
            (Some(field), Some(adjoint)) => coordinates(dynamics, &grid, field, adjoint),
            _ => (0..dynamics.channels()).collect(),
        };
        let guide = Guide {
            dynamics,
            grid: &grid,
            weights: &self.weights,
            adjoint,
            paths: self.paths.as_ref(),
        };
        let ordering = self
            .is_sorted()
            .then(|| guide.ordering(&self.rule, runner.stream(), runner.monitor))
            .transpose()?;
        let points = self.points(&grid, chains, ordering.as_ref())?;
        self.padded = points.padded_dims();
        let linear = field.filter(|_| self.linear).map(|field| {
            let formulas: Vec<Formula> =
                self.problem.observables.iter().map(|it| it.formula.clone()).collect();
            let gradients = field.gradients(dynamics, &grid, &formulas);
            (field, gradients)
        });
        let (whole_paths, shaped) = (settings.sampler == Sampler::Rqmc, self.shaped.clone());
        Ok(runner.sample(LeapSource {
            dynamics,
            grid,
            chains,
            points,
            dims,
            whole_paths,
            ordering,
            linear,
            shaped,
        }))
    }

    fn points(
        &self,
        grid: &Grid,
        chains: usize,
        ordering: Option<&Ordering>,
    ) -> Result<quasileap_qmc::PointSet, Error> {
        let (settings, channels) = (self.problem.settings, self.dynamics.channels());
        let kind = match settings.point_set {
            _ if settings.sampler == Sampler::Mc => PointKind::Independent,
            PointSet::Sobol => PointKind::Sobol,
            PointSet::SobolNus => PointKind::SobolNus,
            PointSet::Lattice => PointKind::Lattice { rho: settings.rho },
            PointSet::LatticeBaker => PointKind::LatticeBaker { rho: settings.rho },
        };
        let dims = if settings.sampler == Sampler::Rqmc { channels * grid.len() } else { channels };
        if dims > MAX_DIMS {
            return Err(Error::Limit(format!(
                "classical RQMC would need points with {dims} coordinates, and the limit is {MAX_DIMS}; use --sampler array-rqmc"
            )));
        }
        Ok(match ordering {
            Some(Ordering::Batch { exponents, .. }) => quasileap_qmc::PointSet::batch_sorted(
                kind,
                &BatchSort::new(chains, exponents),
                dims,
            ),
            _ => quasileap_qmc::PointSet::new(kind, chains, usize::from(ordering.is_some()), dims),
        })
    }

    /// Tries the sorts that the model's structure suggests, and both controls, on replicates that
    /// are then thrown away. Keeps the best, and returns the variate of each target. Unless
    /// `may_sort`, the sort stays as it is.
    pub fn tune(
        &mut self,
        grid: &Grid,
        chains: usize,
        may_sort: bool,
        runner: &mut Runner,
    ) -> Result<Vec<Variate>, Error> {
        let (dynamics, targets) = (self.dynamics, self.problem.targets());
        let chooses_sort =
            self.is_sorted() && self.problem.rule.is_none() && dynamics.states() > 1 && may_sort;
        if !chooses_sort && !self.linear {
            return Ok(vec![Variate::None; targets]);
        }
        let paths = Trajectories::sample(
            dynamics,
            grid,
            (4 * chains).min(8192),
            runner.stream(),
            runner.monitor,
        )?;
        runner.spent += 2.0 * dynamics.work(grid, paths.chains, 0.0);
        if self.linear {
            self.shaped = self.shaped_controls(grid, &paths);
        }
        let mut rules = vec![self.rule.clone()];
        if chooses_sort {
            rules = self.candidates(grid, &paths);
            if rules.len() > 1 && chains >= HILBERT_PILOT_FROM {
                rules.push(Rule::Hilbert);
                self.paths = Some(paths);
            }
        }
        if rules.len() == 1 && !self.linear {
            self.rule = rules[0].clone();
            return Ok(vec![Variate::None; targets]);
        }
        let is_fixed = matches!(self.problem.settings.accuracy, Accuracy::Steps(_));
        let gain = if is_fixed { SURE_GAIN } else { LIKELY_GAIN };
        let mut best: Option<(f64, Rule, Vec<Variate>)> = None;
        for rule in rules {
            self.rule = rule.clone();
            let mut pilot = self.sample(grid.clone(), chains, runner)?;
            runner.fill(&mut [&mut pilot], PILOT_REPLICATES, Stage::Planning)?;
            let variates: Vec<Variate> =
                (0..targets).map(|target| best_variate(&[&pilot], target, gain)).collect();
            let each = (0..targets).map(|target| {
                self.weights[target].powi(2) * pilot.moments(target, variates[target]).variance()
            });
            // For given chains the variance matters most, and for a tolerance the time.
            let work = pilot.source.work();
            let loss = each.sum::<f64>() * if is_fixed { work.sqrt() } else { work };
            if best.as_ref().is_none_or(|(least, ..)| loss < *least) {
                best = Some((loss, rule, variates));
            }
        }
        let (_, rule, variates) = best.expect("there is always a candidate");
        self.rule = rule;
        self.shaped.retain(|control| variates[control.target] == Variate::Shaped);
        Ok(variates)
    }

    /// Stops computing the mean-field control.
    pub fn drop_linear_control(&mut self) {
        self.linear = false;
    }

    fn candidates(&self, grid: &Grid, paths: &Trajectories) -> Vec<Rule> {
        let Some((field, adjoint)) = self.adjoint(grid, &self.weights) else {
            return vec![Rule::Oslaif];
        };
        let key = |state: usize| state_key(self.dynamics, state);
        match leading_states(self.dynamics, grid, &field, &adjoint, paths, 2)[..] {
            [first, second] => vec![
                Rule::LookAhead,
                Rule::Oslaif,
                Rule::By(key(first)),
                Rule::Batch(vec![(key(first), 0.5), (key(second), 0.5)]),
            ],
            [only] => vec![Rule::By(key(only))],
            _ => vec![Rule::LookAhead],
        }
    }

    /// For the targets that are furthest from their tolerance.
    fn shaped_controls(&self, grid: &Grid, paths: &Trajectories) -> Vec<Shaped> {
        let need = |target: usize| {
            self.weights[target].abs()
                * Moments::of(paths.values[target].iter().copied()).variance().sqrt()
        };
        let mut targets: Vec<(f64, usize)> = (0..self.weights.len())
            .map(|target| (need(target), target))
            .filter(|it| it.0 > 0.0)
            .collect();
        targets.sort_by(|a, b| b.0.total_cmp(&a.0));
        let fit = |&(_, target): &(f64, usize)| {
            let alone: Vec<f64> =
                (0..self.weights.len()).map(|other| f64::from(other == target)).collect();
            self.adjoint(grid, &alone)
                .map(|(_, adjoint)| Shaped::fit(self.dynamics, paths, target, &adjoint))
        };
        targets.iter().take(MOST_SHAPED).filter_map(fit).collect()
    }

    /// `samples` are those behind the estimate, the main one first; `steps` describes its grid.
    pub fn plan(
        &self,
        samples: &[&Sample],
        variates: &[Variate],
        count: usize,
        steps: &str,
    ) -> Plan {
        let (method, name) = if self.dynamics.langevin {
            (EstimateMethod::Cle, "Langevin leaps")
        } else {
            (EstimateMethod::Tau, "tau-leaping")
        };
        let sort = self.is_sorted().then(|| self.rule.name());
        let sampler = match (&sort, self.problem.settings.sampler) {
            (Some(sort), _) => format!("Array-RQMC (sort {sort})"),
            (None, Sampler::Rqmc) => "classical RQMC".into(),
            _ => "Monte Carlo".into(),
        };
        let mut plan = Plan::of(
            method,
            samples,
            variates,
            &format!("{name} ({count} {steps}) with {sampler}"),
        );
        (plan.steps, plan.sort) = (Some(count), sort);
        plan
    }

    pub fn padding_warning(&self) -> Option<String> {
        let padded = self.padded;
        (padded > 0).then(|| format!("the last {padded} coordinates lie past the Sobol' table, and are independent uniforms"))
    }
}

fn state_key(dynamics: &Dynamics, state: usize) -> Observable {
    Observable {
        name: dynamics.network.states()[state].name.clone(),
        formula: Expr::var(Slot::State(StateId(state))),
    }
}
