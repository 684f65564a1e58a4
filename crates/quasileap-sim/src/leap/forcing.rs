//! How finely time must be cut to follow the parts of the rates that depend on time alone.

use quasileap_expr::{Column, Folder, Frame, LANES};
use quasileap_model::{Formula, Slot};

use super::Dynamics;

/// Cells of the scan. A smooth pulse narrower than one can be missed.
const CELLS: usize = 1 << 14;

/// The steps that the forcing needs from time zero to the end of each cell.
pub(super) struct Forcing {
    needed: Vec<f64>,
    cell: f64,
}

impl Forcing {
    pub fn scan(dynamics: &Dynamics) -> Self {
        let cell = dynamics.t_end() / CELLS as f64;
        let signals = signals(dynamics);
        if signals.is_empty() {
            return Self { needed: Vec::new(), cell };
        }
        let mut density = vec![0.0; CELLS + 1];
        let (mut inputs, mut frame) =
            (vec![Column::default(); dynamics.states() + 1], Frame::default());
        for signal in signals {
            let tape = dynamics.network.tape(&[signal]);
            let mut values = Vec::with_capacity(CELLS + LANES);
            while values.len() <= CELLS {
                inputs[dynamics.states()] =
                    Column(std::array::from_fn(|lane| (values.len() + lane) as f64 * cell));
                tape.eval_block(quasileap_qmc::level(), &inputs, LANES, &mut frame);
                values.extend(
                    frame.outputs()[0]
                        .iter()
                        .map(|&value| if value.is_finite() { value } else { 0.0 }),
                );
            }
            let size = values[..=CELLS]
                .iter()
                .fold(f64::MIN_POSITIVE, |size, value| size.max(value.abs()));
            for (density, near) in density[1..].iter_mut().zip(values[..=CELLS].windows(3)) {
                let bend = (near[0] - 2.0 * near[1] + near[2]).abs() / size;
                *density = f64::max(*density, 2.0 * bend.sqrt());
            }
        }
        // A jump has its own grid time, and needs no short steps around it.
        for switch in &dynamics.switches {
            let index = (switch / cell) as usize;
            density[index.saturating_sub(1)..(index + 3).min(CELLS + 1)].fill(0.0);
        }
        (1..=CELLS).for_each(|index| density[index] += density[index - 1]);
        Self { needed: density, cell }
    }

    /// The longest step from `time`.
    pub fn longest_step(&self, time: f64) -> f64 {
        let index = (time / self.cell) as usize;
        let Some(so_far) = self.needed.get(index) else { return f64::INFINITY };
        match self.needed.partition_point(|needed| *needed <= so_far + 1.0) {
            end if end == self.needed.len() => f64::INFINITY,
            end => ((end - index) as f64 - 1.5).max(0.5) * self.cell,
        }
    }
}

/// The largest parts of the rates that read the time and no state.
fn signals(dynamics: &Dynamics) -> Vec<Formula> {
    let mut signals: Vec<Formula> = Vec::new();
    let mut note = |signal: &Formula, reads| {
        if reads == (true, false) && signal.as_var().is_none() && !signals.contains(signal) {
            signals.push(signal.clone());
        }
    };
    let mut folder = Folder::default();
    for rate in dynamics.smooth_rates() {
        let reads = folder.fold(rate, |node, operands: &[(bool, bool)]| {
            let own =
                (node.as_var() == Some(&Slot::Time), matches!(node.as_var(), Some(Slot::State(_))));
            let reads = operands.iter().fold(own, |all, one| (all.0 | one.0, all.1 | one.1));
            if reads.1 {
                node.kind()
                    .operands()
                    .zip(operands)
                    .for_each(|(operand, &reads)| note(operand, reads));
            }
            reads
        });
        note(rate, reads);
    }
    signals
}
