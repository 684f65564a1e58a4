//! What is known of one target.

use quasileap_qmc::student_t975;

use super::problem::Problem;
use super::sample::{Sample, Variate};

/// The relative error that rounding may leave where a control variate removes all the noise.
const ROUNDING: f64 = 1e-13;

#[derive(Clone, Debug)]
pub(super) struct Reading {
    pub mean: f64,
    pub std_error: f64,
    degrees: f64,
    pub path_variance: f64,
    /// The allowance for paths too rare to have been seen.
    pub unseen: f64,
    pub bias: Option<f64>,
    /// A bound on the time-step error, and the standard error of that bound.
    pub bound: f64,
    pub bound_noise: f64,
}

impl Reading {
    /// A weighted sum of independent samples, the main one first.
    pub fn of(
        problem: &Problem,
        target: usize,
        variate: Variate,
        terms: &[(f64, &Sample)],
    ) -> Self {
        let main = terms[0].1;
        let (path_variance, origin) =
            (main.path_variance(target), main.moments(target, variate).mean);
        let (mut shift, mut variance, mut spread) = (0.0, 0.0, 0.0);
        for (weight, sample) in terms {
            let moments = sample.moments(target, variate);
            // One replicate cannot tell its variance; that of independent paths is nearly always more.
            let (each, degrees) = if moments.count > 1.0 {
                (moments.variance(), moments.count - 1.0)
            } else {
                (path_variance / (sample.paths() - 1.0).max(1.0), sample.paths() - 1.0)
            };
            let part = weight * weight * each / moments.count;
            shift += weight * (moments.mean - origin);
            variance += part;
            spread += part * part / degrees;
        }
        let mean = origin + shift;
        let floor = if path_variance > 0.0 { Self::rounding(mean, path_variance) } else { 0.0 };
        let is_masked = problem.has_kinks && variate != Variate::None;
        let seen_variance = if is_masked { variance * main.paths() } else { path_variance };
        Self {
            mean,
            std_error: variance.sqrt().max(floor),
            // Welch and Satterthwaite's approximation.
            degrees: if spread > 0.0 { variance * variance / spread + 1e-9 } else { f64::INFINITY },
            path_variance,
            unseen: problem.unseen(target, seen_variance, main.paths()),
            bias: None,
            bound: 0.0,
            bound_noise: 0.0,
        }
    }

    /// For a run that ends as soon as its interval is narrow enough, and has no bias bound to absorb
    /// a variance that is low by chance. `independent_paths` gives a second, steadier estimate.
    pub fn guarded(self, independent_paths: Option<f64>) -> Self {
        let std_error = independent_paths
            .map_or(0.0, |paths| (self.path_variance / paths).sqrt())
            .max(self.std_error);
        let degrees = if independent_paths.is_some() { self.degrees } else { 0.5 * self.degrees };
        Self { std_error, degrees, ..self }
    }

    /// The least standard error that is ever claimed.
    pub fn rounding(mean: f64, path_variance: f64) -> f64 {
        ROUNDING * (mean.abs() + path_variance.sqrt())
    }

    /// The half-width from noise alone.
    pub fn noise(&self) -> f64 {
        student_t975(self.degrees) * self.std_error
    }

    pub fn half_width(&self) -> f64 {
        self.noise() + self.unseen + self.bound
    }

    /// The part of the bound that its noise does not explain.
    pub fn clear_bound(&self) -> f64 {
        (self.bound * self.bound - 4.0 * self.bound_noise * self.bound_noise).max(0.0).sqrt()
    }

    /// Whether the bound stands so well clear of its noise that finer steps are worth weighing. They
    /// double the cost for good, and a bias that hides now shows with more paths.
    pub fn is_biased(&self) -> bool {
        self.bound > 3.5 * self.bound_noise
    }

    /// Whether more paths alone could hardly reach `tolerance`.
    pub fn needs_finer_steps(&self, tolerance: f64) -> bool {
        self.is_biased() && self.clear_bound() > 0.7 * tolerance
    }

    /// This reading as it should be with half the steps' length.
    pub fn refined(&self) -> Self {
        Self { bound: if self.is_biased() { self.bound / 3.0 } else { self.bound }, ..*self }
    }

    /// By what factor the variance must fall for the half-width to come within `tolerance`.
    pub fn shortage(&self, tolerance: f64) -> f64 {
        let room = tolerance
            - self.clear_bound().min(if self.is_biased() { 0.7 } else { 0.4 } * tolerance);
        let noise = self.noise().min(2.1 * self.std_error) + self.bound_noise;
        // The noise falls with the root of the factor, the allowance with the factor itself.
        let root = (noise + (noise * noise + 4.0 * self.unseen * room).sqrt()) / (2.0 * room);
        root * root
    }
}
