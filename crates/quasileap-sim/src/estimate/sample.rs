//! Independent replicates of one source.

use quasileap_qmc::student_t975;
use serde::{Deserialize, Serialize};

use super::sources::Source;
use crate::leap::Moments;

/// A control must cut the variance to this share, to make up for the noise in measuring that.
pub(super) const SURE_GAIN: f64 = 0.5;
/// A ladder chooses again at every round, so it can take a smaller gain on trust.
pub(super) const LIKELY_GAIN: f64 = 0.85;

/// What is subtracted from a target.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Variate {
    None,
    Linear,
    Shaped,
}

/// One replicate's results. Shard files store it, so its form is frozen.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Replicate {
    /// For each target: the mean less each [`Variate`], then the variance about the plain mean.
    pub targets: Vec<[f64; 4]>,
    pub cuts: u64,
    /// Means of draws that the lagged term made negative.
    pub clips: u64,
    /// Firings of exact paths.
    pub firings: u64,
}

impl Replicate {
    /// Records a target's moments, and the sums of its two martingales over the same paths.
    pub fn record(&mut self, target: usize, moments: &Moments, martingales: [f64; 2]) {
        // A control that overflows stays finite, and so huge that it is never chosen.
        let [linear, shaped] = martingales
            .map(|sum| moments.mean - if sum.abs() < 1e140 { sum / moments.count } else { 1e140 });
        self.targets[target] = [moments.mean, linear, shaped, moments.squares / moments.count];
    }
}

pub(super) struct Sample<'a> {
    pub source: Box<dyn Source + 'a>,
    /// Keys this sample's random streams, together with the seed and the replicate.
    pub tag: u64,
    pub replicates: Vec<Replicate>,
}

impl Sample<'_> {
    pub fn chains(&self) -> usize {
        self.source.chains()
    }

    pub fn paths(&self) -> f64 {
        self.chains() as f64 * self.replicates.len() as f64
    }

    /// Whether this sample, though its batch was stopped, should give the narrower interval.
    pub fn is_better_than(&self, earlier: &Self) -> bool {
        let spread = |sample: &Self| {
            student_t975(sample.replicates.len() as f64 - 1.0) / sample.paths().sqrt()
        };
        self.replicates.len() >= 4 && spread(self) < spread(earlier)
    }

    pub fn total(&self, count: impl Fn(&Replicate) -> u64) -> u64 {
        self.replicates.iter().map(count).sum()
    }

    /// Over the replicates' means.
    pub fn moments(&self, target: usize, variate: Variate) -> Moments {
        Moments::of(
            self.replicates.iter().map(|replicate| replicate.targets[target][variate as usize]),
        )
    }

    /// The variance within replicates plus that between them, which is unbiased however the paths
    /// of a replicate depend on each other.
    pub fn path_variance(&self, target: usize) -> f64 {
        let within =
            Moments::of(self.replicates.iter().map(|replicate| replicate.targets[target][3]));
        within.mean + self.moments(target, Variate::None).variance()
    }
}

/// The variate that leaves a target the least variance in some pilots, if it clearly pays.
pub(super) fn best_variate(pilots: &[&Sample], target: usize, worthwhile: f64) -> Variate {
    let share = |variate| {
        let each = pilots.iter().map(|pilot| {
            pilot.moments(target, variate).variance()
                / pilot.moments(target, Variate::None).variance()
        });
        libm::pow(each.product::<f64>(), 1.0 / pilots.len() as f64)
    };
    let (linear, shaped) = (share(Variate::Linear), share(Variate::Shaped));
    match () {
        _ if shaped < worthwhile && (shaped < 0.7 * linear || linear.is_nan()) => Variate::Shaped,
        _ if linear < worthwhile => Variate::Linear,
        _ => Variate::None,
    }
}
