//! One step of a run of consecutive ranks: gather, leap, observe, write back.

use fearless_simd::dispatch;
use quasileap_expr::{Column, LANES};
use quasileap_qmc::KeySorter;

use super::block::{Block, Uniforms};
use super::columns::fold_lanes;
use super::triggers::{Logs, TriggerScratch};
use super::{Dynamics, Moments, Scheme};
use crate::Error;

/// Chains whose sums are formed together. Being fixed, it keeps the bits of every sum the same on
/// any number of threads.
pub(super) const TILE: usize = 8 * LANES;

/// What one step adds up over its chains.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    /// For each channel, draws minus means; empty unless the scheme asks for them.
    pub innovations: Vec<f64>,
    /// For each state-dependent control, its increment.
    pub shaped: Vec<f64>,
    /// For each observable, if the step ends at an output time.
    pub observed: Vec<Moments>,
    pub cuts: u64,
    pub clips: u64,
    pub(super) key_range: (f64, f64),
}

impl Tally {
    pub(super) fn reset(&mut self, scheme: &Scheme, step: usize) {
        let zero = |sums: &mut Vec<f64>, len| {
            sums.clear();
            sums.resize(len, 0.0);
        };
        zero(
            &mut self.innovations,
            if scheme.innovations { scheme.dynamics.channels() } else { 0 },
        );
        zero(&mut self.shaped, scheme.shaped.len());
        self.observed.clear();
        if scheme.grid.steps[step].output.is_some() {
            self.observed.resize(scheme.dynamics.observables.len(), Moments::default());
        }
        (self.cuts, self.clips, self.key_range) = (0, 0, (f64::INFINITY, f64::NEG_INFINITY));
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.innovations.iter_mut().zip(&other.innovations).for_each(|(sum, part)| *sum += part);
        self.shaped.iter_mut().zip(&other.shaped).for_each(|(sum, part)| *sum += part);
        self.observed.iter_mut().zip(&other.observed).for_each(|(sum, part)| sum.merge(part));
        self.cuts += other.cuts;
        self.clips += other.clips;
        self.widen(other.key_range);
    }

    fn widen(&mut self, (least, most): (f64, f64)) {
        self.key_range = (self.key_range.0.min(least), self.key_range.1.max(most));
    }
}

/// What every tile of a step reads.
pub(super) struct Pass<'a> {
    pub scheme: &'a Scheme<'a>,
    pub step: usize,
    pub uniforms: Uniforms<'a>,
    /// The rows before the step.
    pub rows: &'a [f64],
    pub sorter: Option<&'a KeySorter>,
    pub logs: &'a Logs,
}

/// One thread's working space.
pub(super) struct Worker {
    block: Block,
    /// The number of the chain in each lane, where there are events.
    chains: Vec<Column>,
    keys: Column,
    triggers: TriggerScratch,
}

impl Worker {
    pub fn new(dynamics: &Dynamics, second_order: bool) -> Self {
        Self {
            block: Block::new(dynamics, second_order),
            chains: dynamics.events.iter().map(|_| Column::default()).collect(),
            keys: Column::default(),
            triggers: TriggerScratch::default(),
        }
    }

    /// Steps the chains from rank `first` on into `rows`, and their next sort keys into `keys`,
    /// which is empty if none are wanted.
    pub fn advance(
        &mut self,
        pass: &Pass,
        first: usize,
        rows: &mut [f64],
        keys: &mut [f64],
        tally: &mut Tally,
    ) -> Result<(), Error> {
        let Scheme { dynamics, grid, .. } = *pass.scheme;
        let (step, stride) = (&grid.steps[pass.step], pass.scheme.row_len());
        let next_length = grid.steps.get(pass.step + 1).map(|next| next.length());
        tally.reset(pass.scheme, pass.step);
        for (index, rows) in rows.chunks_mut(LANES * stride).enumerate() {
            let first = first + index * LANES;
            self.block.width = rows.len() / stride;
            self.gather(pass, first);
            if pass.step > 0 {
                self.leap(pass, first, tally)?;
            }
            self.block.set_time(step.end, next_length.unwrap_or(0.0));
            if let Some(chains) = self.chains.first() {
                pass.logs.settle(dynamics, step, chains, &mut self.block, &mut self.triggers)?;
            }
            if step.output.is_some() {
                self.observe(dynamics, &mut tally.observed);
            }
            if !keys.is_empty() && next_length.is_some() {
                tally.widen(self.find_keys(pass, &mut keys[index * LANES..][..self.block.width]));
            }
            self.scatter(rows, stride);
        }
        Ok(())
    }

    fn leap(&mut self, pass: &Pass, first: usize, tally: &mut Tally) -> Result<(), Error> {
        let (block, dynamics) = (&mut self.block, pass.scheme.dynamics);
        let step = &pass.scheme.grid.steps[pass.step];
        block.set_time(step.start, step.length());
        tally.clips += block.find_means(dynamics, step)?;
        block.draw(dynamics, &pass.uniforms, first);
        block.add_innovations(&mut tally.innovations);
        for (sum, control) in tally.shaped.iter_mut().zip(pass.scheme.shaped) {
            *sum += control.increment(block.level, step, &block.inputs, &block.means, &block.draws);
        }
        tally.cuts += block.apply(dynamics, step)?;
        Ok(())
    }

    /// The columns that a row holds, in its order.
    fn stored(&mut self) -> impl Iterator<Item = &mut Column> {
        let states = self.block.inputs.len() - 2;
        self.block.inputs[..states]
            .iter_mut()
            .chain(&mut self.block.previous)
            .chain(&mut self.chains)
    }

    fn gather(&mut self, pass: &Pass, first: usize) {
        let (width, stride) = (self.block.width, pass.scheme.row_len());
        let mut starts = [0; LANES];
        for (lane, start) in starts[..width].iter_mut().enumerate() {
            *start = stride * pass.sorter.map_or(first + lane, |sorter| sorter.index(first + lane));
        }
        for (field, column) in self.stored().enumerate() {
            let rows = &pass.rows[field..];
            for lane in 0..LANES {
                column[lane] = rows[starts[lane]];
            }
        }
    }

    fn scatter(&mut self, rows: &mut [f64], stride: usize) {
        for (field, column) in self.stored().enumerate() {
            if stride == 1 {
                rows.copy_from_slice(&column[..rows.len()]);
            } else {
                rows.chunks_exact_mut(stride)
                    .zip(column.iter())
                    .for_each(|(row, &value)| row[field] = value);
            }
        }
    }

    fn observe(&mut self, dynamics: &Dynamics, observed: &mut [Moments]) {
        let Block { level, inputs, frame, width, .. } = &mut self.block;
        dynamics.readout.eval_block(*level, inputs, LANES, frame);
        let count = *width as f64;
        dispatch!(*level, _ => for (moments, values) in observed.iter_mut().zip(frame.outputs_mut()) {
            // Deviations from one of the values stay small, and exactly zero if all are equal.
            let origin = values[0];
            values[*width..].fill(origin);
            let sum = fold_lanes(|lane| values[lane] - origin, |a, b| a + b);
            let squares = fold_lanes(|lane| (values[lane] - origin) * (values[lane] - origin), |a, b| a + b);
            moments.merge(&Moments::from_sums(count, origin, sum, squares));
        });
    }

    /// Writes the keys, and returns their range.
    fn find_keys(&mut self, pass: &Pass, out: &mut [f64]) -> (f64, f64) {
        let (Block { level, inputs, frame, .. }, keys) = (&mut self.block, &mut self.keys);
        if let Some(ordering) = pass.scheme.ordering {
            ordering.keys(*level, pass.step, inputs, frame, keys);
        }
        out.copy_from_slice(&keys[..out.len()]);
        keys[out.len()..].fill(out[0]);
        dispatch!(*level, _ => (
            fold_lanes(|lane| keys[lane], |a, b| if a < b { a } else { b }),
            fold_lanes(|lane| keys[lane], |a, b| if a > b { a } else { b }),
        ))
    }
}
