//! Batches of runs that are simulated elsewhere, and replayed as if they had been simulated here.

use std::ops::Range;

use rayon::prelude::*;

use super::{PathSource, Remarks, Simulator};
use crate::{Error, Monitor};

/// The runs of one batch.
pub struct Batch {
    /// Run after run, each laid out as [`Simulator::for_each_run`] gives it.
    pub values: Vec<f64>,
    /// Leaps that were cut back.
    pub cut_leaps: u64,
    /// What may make the runs inaccurate.
    pub warning: Option<String>,
}

impl Simulator<'_> {
    /// How many batches the runs are simulated in. It depends on the settings alone.
    pub fn batch_count(&self) -> usize {
        self.settings.runs.div_ceil(self.runs_per_batch()) as usize
    }

    /// Simulates the batches with these indices.
    pub fn sample_batches(
        &self,
        indices: &[usize],
        monitor: &Monitor,
    ) -> Result<Vec<Batch>, Error> {
        let sample = |&index: &usize| {
            let runs = self.batch(index as u64);
            let mut values = vec![0.0; (runs.end - runs.start) as usize * self.run_length()];
            let Remarks { cut_leaps, warning } =
                self.source.sample(self.settings.seed, runs, monitor, &mut values)?;
            Ok(Batch { values, cut_leaps, warning })
        };
        indices.par_iter().with_max_len(1).map(sample).collect()
    }

    /// The same simulation with its runs read from `batches`, unless they are not all of its own.
    pub fn replaying(self, batches: Vec<Batch>) -> Option<Self> {
        let lengths = (0..self.batch_count() as u64)
            .map(|index| self.batch(index).count() * self.run_length());
        if !lengths.eq(batches.iter().map(|batch| batch.values.len())) {
            return None;
        }
        let source = Box::new(Recorded { runs_per_batch: self.runs_per_batch(), batches });
        Some(Self { source, ..self })
    }
}

struct Recorded {
    runs_per_batch: u64,
    batches: Vec<Batch>,
}

impl PathSource for Recorded {
    fn batch_size(&self) -> u64 {
        self.runs_per_batch
    }

    fn sample(
        &self,
        _: u64,
        runs: Range<u64>,
        _: &Monitor,
        rows: &mut [f64],
    ) -> Result<Remarks, Error> {
        let batch = &self.batches[(runs.start / self.runs_per_batch) as usize];
        rows.copy_from_slice(&batch.values);
        Ok(Remarks { cut_leaps: batch.cut_leaps, warning: batch.warning.clone() })
    }
}
