//! Runs the replicates that a driver asks for: on threads, as a shard, or from shards.

use std::collections::HashMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use quasileap_qmc::Stream;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::sample::{Replicate, Sample};
use super::sources::{Source, Workspace};
use crate::leap::Ensemble;
use crate::{Error, Monitor};

/// Fewer chains than this are not worth splitting among threads.
const SPLIT_FROM: usize = 1 << 13;
/// Past this many bytes, replicates run one at a time, each on all threads.
const SIDE_BY_SIDE_MEMORY: f64 = 4e9;
/// Less work than this, in nanoseconds, is done before another thread would wake.
const THREADED_FROM: f64 = 1e5;

/// The replicates that one shard ran.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Part {
    replicates: Vec<(Key, Replicate)>,
}

/// A sample's tag, its chains, and a replicate's index.
type Key = (u64, usize, usize);

pub(super) enum Sharing {
    Alone,
    Shard { index: usize, count: usize, part: Option<Part> },
    Merge(HashMap<Key, Replicate>),
}

impl Sharing {
    pub fn merging(parts: Vec<Part>) -> Self {
        Self::Merge(parts.into_iter().flat_map(|part| part.replicates).collect())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    /// Every shard runs all of these.
    Planning,
    /// Expected to finish the estimate. Shards divide the first such batch, and stop.
    Main,
}

impl Stage {
    fn share(self) -> f64 {
        if self == Self::Main { 0.9 } else { 0.02 }
    }
}

pub(super) struct Runner<'a> {
    pub monitor: &'a Monitor,
    /// The rough nanoseconds of all work so far.
    pub spent: f64,
    /// Seconds that the last batch took, for reports only.
    pub seconds: f64,
    /// The progress that has been reported.
    shown: f64,
    seed: u64,
    tags: u64,
    sharing: Sharing,
}

struct Job<'a> {
    source: &'a dyn Source,
    request: usize,
    key: Key,
}

impl<'a> Runner<'a> {
    pub fn new(seed: u64, monitor: &'a Monitor, sharing: Sharing) -> Self {
        Self { monitor, spent: 0.0, seconds: 0.0, shown: 0.0, seed, tags: 0, sharing }
    }

    pub fn into_part(self) -> Option<Part> {
        match self.sharing {
            Sharing::Shard { part, .. } => part,
            _ => None,
        }
    }

    /// A stream that nothing else uses.
    pub fn stream(&mut self) -> Stream {
        self.tags += 1;
        Stream::new(self.seed, &[self.tags])
    }

    /// An empty sample, independent of all others.
    pub fn sample<'s>(&mut self, source: impl Source + 's) -> Sample<'s> {
        self.tags += 1;
        Sample { source: Box::new(source), tag: self.tags, replicates: Vec::new() }
    }

    /// Brings each sample up to `count` replicates. After [`Error::Interrupted`] the samples hold
    /// those that were finished.
    pub fn fill(
        &mut self,
        samples: &mut [&mut Sample],
        count: usize,
        stage: Stage,
    ) -> Result<(), Error> {
        let started = Instant::now();
        let mut jobs = Vec::new();
        // Samples take turns, so that an interrupted batch has some of each.
        for index in 0..count {
            for (request, sample) in samples
                .iter()
                .enumerate()
                .rev()
                .filter(|(_, sample)| index >= sample.replicates.len())
            {
                jobs.push(Job {
                    source: &*sample.source,
                    request,
                    key: (sample.tag, sample.chains(), index),
                });
            }
        }
        let work: f64 = jobs.iter().map(|job| job.source.work()).sum();
        let mut done = Vec::new();
        match &mut self.sharing {
            Sharing::Shard { index, count, .. } if stage == Stage::Main => {
                jobs.retain(|job| job.key.2 % *count == *index)
            }
            Sharing::Merge(stored) => jobs.retain(|job| {
                stored
                    .remove(&job.key)
                    .map(|replicate| done.push((job.request, job.key, replicate)))
                    .is_none()
            }),
            _ => {}
        }
        let outcome = self.run(&jobs, stage, &mut done);
        self.spent += work;
        self.shown += (1.0 - self.shown) * stage.share();
        done.sort_by_key(|(_, key, _)| *key);
        if let (Sharing::Shard { part, .. }, Stage::Main) = (&mut self.sharing, stage) {
            // A replicate that failed is left out, and fails again in the merge.
            if !matches!(outcome, Err(Error::Interrupted)) {
                *part = Some(Part {
                    replicates: done
                        .into_iter()
                        .map(|(_, key, replicate)| (key, replicate))
                        .collect(),
                });
            }
            return Err(Error::Interrupted);
        }
        done.into_iter()
            .for_each(|(request, _, replicate)| samples[request].replicates.push(replicate));
        self.seconds = started.elapsed().as_secs_f64();
        outcome
    }

    /// Whole replicates go to threads while there is one for each. Threads share the rest.
    fn run(
        &self,
        jobs: &[Job],
        stage: Stage,
        done: &mut Vec<(usize, Key, Replicate)>,
    ) -> Result<(), Error> {
        let work: f64 = jobs.iter().map(|job| job.source.work()).sum();
        let threads = if work < THREADED_FROM { 1 } else { rayon::current_num_threads() };
        let splits =
            jobs.iter().all(|job| job.source.memory() > 0.0 && job.source.chains() >= SPLIT_FROM);
        let memory = jobs.iter().map(|job| job.source.memory()).fold(0.0, f64::max);
        let shared = match splits {
            true if memory * threads as f64 > SIDE_BY_SIDE_MEMORY => jobs.len(),
            true => jobs.len() % threads,
            false => 0,
        };
        let (whole, shared) = jobs.split_at(jobs.len() - shared);

        // Nobody knows how many batches are to come, so each takes a share of what is left of the bar.
        let (shown, finished) = (self.shown, AtomicU64::new(0));
        let progress = |more: f64| {
            let fraction = (finished.fetch_add(more as u64, Relaxed) as f64 + more) / work;
            self.monitor.report(shown + (1.0 - shown) * stage.share() * fraction);
        };
        let done = Mutex::new(done);
        for (jobs, workers, threads) in [(whole, threads.min(whole.len()), 1), (shared, 1, threads)]
        {
            let next = AtomicUsize::new(0);
            let work_through = |_| {
                let mut workspace = Workspace {
                    ensemble: Ensemble::default(),
                    threads,
                    monitor: self.monitor,
                    progress: &progress,
                };
                loop {
                    let position = next.fetch_add(1, Relaxed);
                    let job = jobs.get(position)?;
                    match job
                        .source
                        .run(Stream::new(self.seed, &[job.key.0, job.key.2 as u64]), &mut workspace)
                    {
                        Ok(replicate) => done.lock().ok()?.push((job.request, job.key, replicate)),
                        Err(error) => {
                            next.store(jobs.len(), Relaxed);
                            return Some((position, error));
                        }
                    }
                }
            };
            // Every earlier job has started by the time one fails, so the earliest error is the same
            // on any number of threads.
            let failure = match workers {
                1 => work_through(0),
                _ => (0..workers)
                    .into_par_iter()
                    .with_max_len(1)
                    .filter_map(work_through)
                    .min_by_key(|failure| failure.0),
            };
            failure.map_or(Ok(()), |(_, error)| Err(error))?;
        }
        Ok(())
    }
}
