//! The two ways to make a replicate: leaping and exact simulation.

use quasileap_qmc::{PointSet, Stream};

use super::sample::Replicate;
use crate::control::{Linear, Shaped};
use crate::importance::Ordering;
use crate::leap::{Dynamics, Ensemble, Gradients, Grid, MeanField, Moments, Scheme};
use crate::ssa::Ssa;
use crate::{Error, Monitor};

/// What a thread brings to a replicate.
pub(super) struct Workspace<'a> {
    pub ensemble: Ensemble,
    /// How many threads may share the replicate.
    pub threads: usize,
    pub monitor: &'a Monitor,
    /// Told of the work that is done.
    pub progress: &'a (dyn Fn(f64) + Sync),
}

pub(super) trait Source: Sync {
    /// Paths in a replicate.
    fn chains(&self) -> usize;

    /// The rough nanoseconds of a replicate.
    fn work(&self) -> f64;

    /// The rough bytes of a running replicate, if threads can share one; otherwise zero.
    fn memory(&self) -> f64;

    fn run(&self, stream: Stream, workspace: &mut Workspace) -> Result<Replicate, Error>;
}

pub(super) struct LeapSource<'a> {
    pub dynamics: &'a Dynamics<'a>,
    pub grid: Grid,
    pub chains: usize,
    pub points: PointSet,
    pub dims: Vec<usize>,
    pub whole_paths: bool,
    pub ordering: Option<Ordering>,
    pub linear: Option<(MeanField, Gradients)>,
    pub shaped: Vec<Shaped>,
}

impl LeapSource<'_> {
    fn scheme(&self) -> Scheme<'_> {
        Scheme {
            whole_paths: self.whole_paths,
            ordering: self.ordering.as_ref(),
            innovations: self.linear.is_some(),
            shaped: &self.shaped,
            ..Scheme::plain(self.dynamics, &self.grid, self.chains, &self.points, &self.dims)
        }
    }
}

impl Source for LeapSource<'_> {
    fn chains(&self) -> usize {
        self.chains
    }

    fn work(&self) -> f64 {
        let extra =
            self.ordering.as_ref().map_or(0.0, Ordering::cost) + 3.0 * self.shaped.len() as f64;
        self.dynamics.work(&self.grid, self.chains, extra)
    }

    fn memory(&self) -> f64 {
        self.grid.memory(self.dynamics, self.chains)
    }

    fn run(&self, stream: Stream, workspace: &mut Workspace) -> Result<Replicate, Error> {
        let (dynamics, grid) = (self.dynamics, &self.grid);
        let mut replicate =
            Replicate { targets: vec![[0.0; 4]; dynamics.targets()], ..Replicate::default() };
        let mut linear = self
            .linear
            .as_ref()
            .map(|(field, gradients)| Linear::new(dynamics, grid, field, gradients));
        let mut shaped = vec![0.0; self.shaped.len()];
        let (step_work, mut unreported) = (self.work() / grid.steps.len() as f64, 0.0);
        let Workspace { ensemble, threads, monitor, progress } = workspace;
        ensemble.run(&self.scheme(), stream, *threads, monitor, &mut |step, tally, _| {
            replicate.cuts += tally.cuts;
            replicate.clips += tally.clips;
            linear.iter_mut().for_each(|linear| linear.advance(step, &tally.innovations));
            shaped.iter_mut().zip(&tally.shaped).for_each(|(sum, part)| *sum += part);
            if let Some(output) = grid.steps[step].output {
                let linear =
                    linear.as_ref().map(|linear| linear.martingales(output)).unwrap_or_default();
                for (observable, moments) in tally.observed.iter().enumerate() {
                    let target = observable * dynamics.times.len() + output;
                    let own = self.shaped.iter().position(|control| control.target == target);
                    let martingales = [linear.get(observable), own.map(|index| &shaped[index])];
                    replicate.record(
                        target,
                        moments,
                        martingales.map(|sum| sum.copied().unwrap_or(0.0)),
                    );
                }
            }
            unreported += step_work;
            if unreported > 1e6 || step == grid.len() {
                progress(std::mem::take(&mut unreported));
            }
        })?;
        finite(dynamics, replicate)
    }
}

#[derive(Clone, Copy)]
pub(super) struct ExactSource<'a> {
    pub dynamics: &'a Dynamics<'a>,
    pub ssa: &'a Ssa,
    /// The target of each of the sampler's martingales.
    pub controlled: &'a [usize],
    pub chains: usize,
    /// The rough nanoseconds of a path.
    pub path_cost: f64,
}

impl Source for ExactSource<'_> {
    fn chains(&self) -> usize {
        self.chains
    }

    fn work(&self) -> f64 {
        self.chains as f64 * self.path_cost
    }

    fn memory(&self) -> f64 {
        0.0
    }

    fn run(&self, mut stream: Stream, workspace: &mut Workspace) -> Result<Replicate, Error> {
        let (observables, times) = (self.dynamics.observables.len(), self.dynamics.times.len());
        // The first value, and the sums of the deviations from it and of their squares.
        let mut sums = vec![[0.0; 3]; observables * times];
        let mut martingales = vec![0.0; sums.len()];
        let firings =
            self.ssa.run(stream.next_u64(), 0..self.chains as u64, workspace.monitor, |path| {
                for (sum, &value) in sums.iter_mut().zip(path.values) {
                    let origin = if path.index == 0 { value } else { sum[0] };
                    *sum = [
                        origin,
                        sum[1] + (value - origin),
                        sum[2] + (value - origin) * (value - origin),
                    ];
                }
                self.controlled
                    .iter()
                    .zip(path.martingales)
                    .for_each(|(&target, value)| martingales[target] += value);
            })?;
        (workspace.progress)(self.work());
        let mut replicate =
            Replicate { targets: vec![[0.0; 4]; sums.len()], firings, ..Replicate::default() };
        let count = self.chains as f64;
        for (target, &martingale) in martingales.iter().enumerate() {
            let [origin, sum, squares] = sums[target % times * observables + target / times];
            replicate.record(
                target,
                &Moments::from_sums(count, origin, sum, squares),
                [martingale, 0.0],
            );
        }
        finite(self.dynamics, replicate)
    }
}

fn finite(dynamics: &Dynamics, replicate: Replicate) -> Result<Replicate, Error> {
    let is_finite = |values: &[f64; 4]| values[0].abs() < 1e140 && values[3] < 1e280;
    match replicate.targets.iter().position(|values| !is_finite(values)) {
        None => Ok(replicate),
        Some(target) => Err(Error::InvalidObservable {
            observable: dynamics.observables[target / dynamics.times.len()].name.clone(),
            time: dynamics.times[target % dynamics.times.len()],
        }),
    }
}
