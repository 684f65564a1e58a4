//! The batch sort of whole rows.

use quasileap_expr::{Column, Frame, LANES, Tape};
use quasileap_qmc::BatchSort;

use super::Ordering;

pub(crate) struct BatchOrder<'a> {
    tape: &'a Tape,
    sort: BatchSort,
    keys: Vec<Vec<f64>>,
    order: Vec<u32>,
    inputs: Vec<Column>,
    frame: Frame,
}

impl<'a> BatchOrder<'a> {
    /// `None` for an ordering by a single key.
    pub fn new(ordering: &'a Ordering, chains: usize) -> Option<Self> {
        let Ordering::Batch { keys: tape, exponents } = ordering else { return None };
        Some(Self {
            tape,
            sort: BatchSort::new(chains, exponents),
            keys: vec![vec![0.0; chains]; exponents.len()],
            order: vec![0; chains],
            inputs: Vec::new(),
            frame: Frame::default(),
        })
    }

    /// The row at each rank. Rows begin with their `states`.
    pub fn sort(&mut self, rows: &[f64], states: usize, time: f64) -> &[u32] {
        let stride = rows.len() / self.order.len();
        self.inputs.resize(states + 1, Column::default());
        self.inputs[states] = Column::splat(time);
        for (block, rows) in rows.chunks(LANES * stride).enumerate() {
            for (state, column) in self.inputs[..states].iter_mut().enumerate() {
                column
                    .iter_mut()
                    .zip(rows.chunks_exact(stride))
                    .for_each(|(value, row)| *value = row[state]);
            }
            self.tape.eval_block(quasileap_qmc::level(), &self.inputs, LANES, &mut self.frame);
            let width = rows.len() / stride;
            for (keys, values) in self.keys.iter_mut().zip(self.frame.outputs()) {
                keys[block * LANES..][..width].copy_from_slice(&values[..width]);
            }
        }
        let keys: Vec<&[f64]> = self.keys.iter().map(Vec::as_slice).collect();
        self.sort.sort(&keys, &mut self.order);
        &self.order
    }
}
