//! The stops of a path, and what happens at them. Both engines share this.

use std::ops::Range;

use quasileap_expr::Tape;
use quasileap_model::{Formula, Network, Observable};
use quasileap_qmc::Stream;

use super::runaway::RunawayGuard;
use crate::events::{EventLog, EventScratch, Events, switch_times};
use crate::pace::Pace;
use crate::{Error, Monitor};

/// Keeps these streams apart from those of the other engines under the same seed.
const STREAM_KEY: u64 = u64::from_be_bytes(*b"exactSSA");

/// What all paths have in common, apart from how reactions fire.
pub(super) struct Course {
    pub network: Network,
    pub events: Events,
    pub t_end: f64,
    observables: Tape,
    times: Vec<f64>,
    switches: Vec<f64>,
    cell_ends: Vec<f64>,
    /// Indexed by target, cell and channel.
    weights: Vec<Vec<Vec<f64>>>,
}

/// A path's progress along the course; the engine holds its state.
pub(super) struct Path {
    pub log: EventLog,
    pub stream: Stream,
    row: usize,
    reported: usize,
    switches_passed: usize,
    cell: usize,
    delayed_executions: Pace,
}

/// The way from one stop to the next.
pub(super) struct Leg {
    pub until: f64,
    /// Whether an event or a switch may have changed the propensities.
    pub is_disturbed: bool,
}

/// One thread's run of some paths.
pub(super) struct Batch<'a> {
    pub course: &'a Course,
    pub monitor: &'a Monitor,
    seed: u64,
    first: u64,
    waiting: Range<u64>,
    rows: &'a mut [f64],
    guard: RunawayGuard,
    event_scratch: EventScratch,
    scratch: Vec<f64>,
}

pub(super) fn is_propensity(rate: f64) -> bool {
    (0.0..f64::INFINITY).contains(&rate)
}

impl Course {
    pub fn new(
        network: &Network,
        observables: &[Observable],
        times: &[f64],
    ) -> Result<Self, Error> {
        let is_valid = times.is_sorted() && times.iter().all(|time| (0.0..f64::MAX).contains(time));
        let Some(&t_end) = times.last().filter(|_| is_valid) else {
            let message = "the times must be finite, rising and not negative";
            return Err(Error::InvalidSetting(message.into()));
        };
        let formulas: Vec<Formula> = observables.iter().map(|it| it.formula.clone()).collect();
        Ok(Self {
            network: network.clone(),
            events: Events::new(network),
            t_end,
            observables: network.tape(&formulas),
            times: times.to_vec(),
            switches: switch_times(network, t_end)?,
            cell_ends: Vec::new(),
            weights: Vec::new(),
        })
    }

    pub fn set_control(&mut self, cell_ends: &[f64], weights: Vec<Vec<Vec<f64>>>) {
        self.cell_ends = cell_ends.iter().map(|end| end.min(self.t_end)).collect();
        self.weights = weights;
    }

    pub fn has_control(&self) -> bool {
        !self.weights.is_empty()
    }

    pub fn value_count(&self) -> usize {
        self.times.len() * self.observables.output_count()
    }

    pub fn row_length(&self) -> usize {
        self.value_count() + self.weights.len()
    }

    /// Blames the first of `rates` that is no propensity, or else the largest: the sum overflowed.
    pub fn invalid_law(&self, rates: &[f64], inputs: &[f64]) -> Error {
        let invalid = rates.iter().position(|&rate| !is_propensity(rate));
        let largest = || (0..rates.len()).max_by(|&a, &b| rates[a].total_cmp(&rates[b]));
        let channel = invalid.or_else(largest).unwrap_or(0);
        Error::invalid_law(&self.network, channel, rates[channel], inputs[inputs.len() - 1], inputs)
    }

    pub fn batch<'a>(
        &'a self,
        seed: u64,
        paths: Range<u64>,
        monitor: &'a Monitor,
        rows: &'a mut [f64],
    ) -> Batch<'a> {
        Batch {
            course: self,
            monitor,
            seed,
            first: paths.start,
            waiting: paths,
            rows,
            guard: RunawayGuard::new(&self.network),
            event_scratch: EventScratch::default(),
            scratch: Vec::new(),
        }
    }
}

impl Batch<'_> {
    /// Takes the next path, and writes its state at time zero to `inputs`, the states followed by
    /// the time. Time zero is its first stop.
    pub fn next_path(&mut self, inputs: &mut [f64]) -> Option<Path> {
        let index = self.waiting.next()?;
        let initial = self.course.network.states().iter().map(|state| state.initial);
        inputs.iter_mut().zip(initial.chain([0.0])).for_each(|(input, value)| *input = value);
        Some(Path {
            log: self.course.events.new_log(),
            stream: Stream::new(self.seed, &[STREAM_KEY, index]),
            row: (index - self.first) as usize * self.course.row_length(),
            reported: 0,
            switches_passed: 0,
            cell: 0,
            delayed_executions: Pace::default(),
        })
    }

    pub fn has_flipped(&mut self, path: &Path, inputs: &[f64]) -> bool {
        self.course.events.has_flipped(inputs, &path.log, &mut self.event_scratch)
    }

    /// Whether [`close_cell`](Self::close_cell) must be called before [`stop`](Self::stop).
    pub fn is_cell_over(&self, path: &Path, time: f64) -> bool {
        self.course.cell_ends.get(path.cell).is_some_and(|&end| end <= time)
    }

    /// Adds a cell to the martingales. `surplus` is each channel's firings less their expectation.
    pub fn close_cell(&mut self, path: &mut Path, time: f64, surplus: &[f64]) {
        let martingales = &mut self.rows[path.row + self.course.value_count()..];
        for (martingale, cells) in martingales.iter_mut().zip(&self.course.weights) {
            if let Some(weights) = cells.get(path.cell) {
                *martingale += weights.iter().zip(surplus).map(|(w, s)| w * s).sum::<f64>();
            }
        }
        while self.is_cell_over(path, time) {
            path.cell += 1;
        }
    }

    /// Settles events and records outputs. There is no next leg once the path is complete.
    pub fn stop(&mut self, path: &mut Path, inputs: &mut [f64]) -> Result<Option<Leg>, Error> {
        let Course { network, events, t_end, observables, times, switches, .. } = self.course;
        let time = inputs[inputs.len() - 1];
        if path.log.next_due() <= time && path.delayed_executions.is_hopeless(time, *t_end) {
            return Err(Error::Limit(format!(
                "at time {time}, delayed events follow each other too closely to reach the end"
            )));
        }
        let Path { log, stream, .. } = path;
        let mut is_disturbed = events.settle(time, inputs, log, stream, &mut self.event_scratch)?;
        while switches.get(path.switches_passed).is_some_and(|&switch| switch <= time) {
            path.switches_passed += 1;
            is_disturbed = true;
        }
        while times.get(path.reported).is_some_and(|&output| output <= time) {
            Error::check_counts(network, time, inputs)?;
            let values = observables.eval(inputs, &mut self.scratch);
            self.rows[path.row + path.reported * values.len()..][..values.len()]
                .copy_from_slice(values);
            path.reported += 1;
        }
        let others = [switches.get(path.switches_passed), self.course.cell_ends.get(path.cell)];
        Ok(times.get(path.reported).map(|output| {
            let until = others.into_iter().flatten().fold(*output, |a, &b| a.min(b));
            Leg { until: until.min(path.log.next_due()), is_disturbed }
        }))
    }

    /// To be called every so often with the longest path: fails if the run should not go on.
    pub fn poll(&mut self, path: &Path, firings: u64, inputs: &[f64]) -> Result<(), Error> {
        self.monitor.check()?;
        self.guard.check(self.course, path, firings, inputs, self.monitor)
    }
}
