//! The control whose weights depend on where a chain is.

use fearless_simd::{Level, dispatch};
use quasileap_expr::{Column, LANES};

use crate::leap::{Dynamics, Moments, Step, Trajectories, combine, fold_lanes};

const BINS: usize = 16;
/// A bin's slope is shrunk towards the overall slope as if this many more paths had that one.
const PRIOR_PATHS: f64 = 4.0;

/// The mean field's weights, times the slope of the target's value along them.
///
/// Between two knots the state is reduced to one number, its projection on the adjoint. The slope
/// is constant in each of a few bins of that number.
#[derive(Clone)]
pub(crate) struct Shaped {
    pub target: usize,
    /// In order of time, up to the target's.
    cells: Vec<Cell>,
}

#[derive(Clone)]
struct Cell {
    end: f64,
    direction: Vec<f64>,
    /// The projection of one firing of each channel.
    effects: Vec<f64>,
    bins: Bins,
    slopes: [f64; BINS],
}

#[derive(Clone, Copy)]
struct Bins {
    low: f64,
    per_unit: f64,
}

impl Bins {
    /// Equal bins over all but the extreme values.
    fn over(values: &[f64]) -> Self {
        let (mut values, tail) = (values.to_vec(), values.len() / 200);
        let low = *values.select_nth_unstable_by(tail, f64::total_cmp).1;
        let high = *values.select_nth_unstable_by(tail, |a, b| b.total_cmp(a)).1;
        Self { low, per_unit: if high > low { BINS as f64 / (high - low) } else { 0.0 } }
    }

    #[inline(always)]
    fn of(self, value: f64) -> usize {
        const TWO_52: f64 = (1u64 << 52) as f64;
        let place = (value - self.low) * self.per_unit - 0.5;
        let place = if place > 0.0 { place } else { 0.0 };
        // Adding 2^52 leaves the rounded number in the low bits.
        (if place < (BINS - 1) as f64 { place } else { (BINS - 1) as f64 } + TWO_52).to_bits()
            as usize
            % BINS
    }
}

impl Shaped {
    /// Works backwards from the target: each path's value at a knot is the regression, within its
    /// bin, of its value at the next. `adjoint` is the target's own, on the grid of the paths.
    pub fn fit(
        dynamics: &Dynamics,
        paths: &Trajectories,
        target: usize,
        adjoint: &[Vec<f64>],
    ) -> Self {
        let time = dynamics.times[target % dynamics.times.len()];
        let mut values = paths.values[target].clone();
        let mut cells = Vec::new();
        for pair in paths.knots.windows(2).rev().filter(|pair| pair[1].time <= time) {
            let direction = adjoint[(pair[0].step + 1 + pair[1].step) / 2].clone();
            let [before, after] = [0, 1].map(|knot| pair[knot].project(&direction, paths.chains));
            let bins = Bins::over(&before);
            let slopes = binned_lines(bins, &before, &after, &values).map(|line| line.slope);
            let lines = binned_lines(bins, &before, &before, &values);
            values = before.iter().map(|&x| lines[bins.of(x)].at(x)).collect();
            let effects = (0..dynamics.channels())
                .map(|channel| dynamics.effect(channel, &direction))
                .collect();
            cells.push(Cell { end: pair[1].time, direction, effects, bins, slopes });
        }
        cells.reverse();
        Self { target, cells }
    }

    /// A block's share of the martingale in one step, from the states before it.
    pub fn increment(
        &self,
        level: Level,
        step: &Step,
        states: &[Column],
        means: &[Column],
        draws: &[Column],
    ) -> f64 {
        let Some(cell) = self.cells.get(self.cells.partition_point(|cell| cell.end <= step.start))
        else {
            return 0.0;
        };
        dispatch!(level, _ => {
            let (mut weights, mut noise) = (Column::default(), Column::default());
            combine(&cell.direction, states, &mut weights);
            let mut bins = [0u8; LANES];
            (0..LANES).for_each(|lane| bins[lane] = cell.bins.of(weights[lane]) as u8);
            (0..LANES).for_each(|lane| weights[lane] = cell.slopes[usize::from(bins[lane]) % BINS]);
            for ((effect, means), draws) in cell.effects.iter().zip(means).zip(draws) {
                (0..LANES).for_each(|lane| noise[lane] += effect * (draws[lane] - means[lane]));
            }
            fold_lanes(|lane| weights[lane] * noise[lane], |a, b| a + b)
        })
    }
}

#[derive(Clone, Copy, Default)]
struct Line {
    x: f64,
    y: f64,
    slope: f64,
}

impl Line {
    fn at(&self, x: f64) -> f64 {
        self.y + self.slope * (x - self.x)
    }
}

/// The least-squares line of `y` on `x` within each bin of `place`.
fn binned_lines(bins: Bins, place: &[f64], x: &[f64], y: &[f64]) -> [Line; BINS] {
    let mut sums = [(0.0, 0.0, 0.0); BINS];
    for ((&place, x), y) in place.iter().zip(x).zip(y) {
        let sum = &mut sums[bins.of(place)];
        *sum = (sum.0 + 1.0, sum.1 + x, sum.2 + y);
    }
    let mut lines = sums.map(|(count, x, y)| Line {
        x: x / f64::max(count, 1.0),
        y: y / f64::max(count, 1.0),
        slope: 0.0,
    });
    let mut products = [(0.0, 0.0); BINS];
    for ((&place, x), y) in place.iter().zip(x).zip(y) {
        let (line, product) = (&lines[bins.of(place)], &mut products[bins.of(place)]);
        *product =
            (product.0 + (x - line.x) * (x - line.x), product.1 + (x - line.x) * (y - line.y));
    }
    let overall =
        products.iter().fold((0.0, 0.0), |sum, product| (sum.0 + product.0, sum.1 + product.1));
    // Deviations that are only rounding would give a wild slope.
    let spread = Moments::of(x.iter().copied());
    if overall.0 > 1e-12 * (spread.squares + 1e-12 * spread.count * spread.mean * spread.mean) {
        let prior = PRIOR_PATHS / x.len() as f64;
        for (line, product) in lines.iter_mut().zip(products) {
            line.slope = (product.1 + prior * overall.1) / (product.0 + prior * overall.0);
        }
    }
    lines
}
