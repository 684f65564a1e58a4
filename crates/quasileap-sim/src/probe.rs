//! A view of what the leap engine is doing, for a profiler that samples it from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// A part of a chain-step.
#[derive(Clone, Copy, Debug)]
pub enum Phase {
    /// Evaluating the rates, and the means of the draws.
    Propensities,
    /// Making uniforms.
    Points,
    /// Turning them into draws.
    Quantiles,
    /// Changing the states, and writing them back.
    Update,
    /// Finding the keys, sorting them, and fetching the chains in their order.
    Sort,
}

impl Phase {
    /// The name of each phase, in order.
    pub const NAMES: &[&str] = &["propensities", "points", "quantiles", "update", "sort"];
}

/// Holds the latest phase. Meaningful for a run on one thread.
#[derive(Clone, Debug, Default)]
pub struct PhaseProbe(Arc<AtomicU8>);

impl PhaseProbe {
    /// The position of the latest phase in [`Phase::NAMES`].
    pub fn phase_index(&self) -> usize {
        self.0.load(Relaxed).into()
    }
}

#[inline]
pub(crate) fn enter(probe: &Option<PhaseProbe>, phase: Phase) {
    if let Some(probe) = probe {
        probe.0.store(phase as u8, Relaxed);
    }
}
