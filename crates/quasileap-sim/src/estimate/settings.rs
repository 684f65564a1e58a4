//! What the user asks of an estimate.

use super::{Control, EstimateMethod, PointSet, Sampler, Sort};

/// What an estimate aims at.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Accuracy {
    /// The exact process, to this half-width.
    Tolerance(f64),
    /// The exact process, to this half-width relative to the mean.
    RelativeTolerance(f64),
    /// The chain with this many equal steps.
    Steps(usize),
}

/// The question and the options of an estimate.
#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    /// The end time.
    pub t_end: f64,
    /// Expressions to average; empty means every species.
    pub observe: Vec<String>,
    /// Equally spaced times, both ends included; `None` reports the end alone.
    pub points: Option<usize>,
    /// The target and how closely to meet it.
    pub accuracy: Accuracy,
    /// Paths in each replicate.
    pub chains: Option<usize>,
    /// Independent replicates.
    pub replicates: Option<usize>,
    /// Where the uniforms come from.
    pub sampler: Sampler,
    /// How paths are simulated.
    pub method: EstimateMethod,
    /// The quasi-random points.
    pub point_set: PointSet,
    /// The order-dependent weight of the lattice search.
    pub rho: f64,
    /// Whether to use the control variate.
    pub control: Control,
    /// How chains are ordered.
    pub sort: Sort,
    /// The key of every random stream.
    pub seed: u64,
    /// Whether a run with fixed steps also estimates their bias, roughly.
    pub rough_bias: bool,
}

impl Settings {
    /// The defaults, for an end time and a seed.
    pub fn new(t_end: f64, seed: u64) -> Self {
        Self {
            t_end,
            observe: Vec::new(),
            points: None,
            accuracy: Accuracy::RelativeTolerance(1e-3),
            chains: None,
            replicates: None,
            sampler: Sampler::default(),
            method: EstimateMethod::default(),
            point_set: PointSet::default(),
            rho: 0.6,
            control: Control::default(),
            sort: Sort::default(),
            seed,
            rough_bias: true,
        }
    }
}
