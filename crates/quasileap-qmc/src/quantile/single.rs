//! The first tier of the Poisson quantile, in single-precision lanes.

use std::f32::consts::{LN_2, LOG2_E};

use fearless_simd::prelude::*;

use super::{BLOCK, Block, Lanes, normal::CENTRE};

/// The smallest mean for which the expansion's error bound holds.
pub(super) const EXPANSION_FROM: f32 = 5.0;
/// The largest mean for which summation is quicker than running both methods.
pub(super) const SUMMATION_UP_TO: f32 = 9.5;
/// Above this mean, rounding leaves too many lanes in doubt.
pub(super) const EXPANSION_UP_TO: f32 = 4e6;

/// Chebyshev fit of 2^x on [-1/2, 1/2], to 8e-8.
const EXP2: [f32; 6] = [0.0013390863, 0.009676032, 0.05550357, 0.24022107, LN_2, 1.0000001];
/// Chebyshev fit of ln(1 + x)/x on [-1/3, 1/3], to 1.5e-6.
const LN_1P: [f32; 7] = [0.16719912, -0.1939779, 0.19859987, -0.24843026, 0.333353, -0.500022, 1.0];
/// The normal quantile's central polynomial (see `normal`), to 2e-6.
const NORMAL: [f32; 8] = [
    4.7468056e-7,
    -2.4008712e-6,
    -1.8862054e-5,
    2.6636974e-4,
    -0.0010490244,
    -0.008536935,
    0.33963542,
    2.3386219,
];

/// -1/k!
const TERM_FACTORS: [f32; 24] = {
    let (mut factors, mut factorial, mut k) = ([-1.0; 24], 1.0f64, 1);
    while k < factors.len() {
        factorial *= k as f64;
        factors[k] = (-1.0 / factorial) as f32;
        k += 1;
    }
    factors
};

/// Vectors that go through each operation together. One alone would wait on its own last result.
const GROUP: usize = 4;

/// An array with the expression's value for each vector of a group. A closure would not be sure
/// to inherit the instruction set.
macro_rules! group {
    (|$i:ident| $value:expr) => {
        [
            {
                let $i = 0;
                $value
            },
            {
                let $i = 1;
                $value
            },
            {
                let $i = 2;
                $value
            },
            {
                let $i = 3;
                $value
            },
        ]
    };
}

/// A polynomial, highest power first. Fused or not, as the machine prefers.
#[inline(always)]
fn horner<S: Simd>(simd: S, x: [S::f32s; GROUP], coefficients: &[f32]) -> [S::f32s; GROUP] {
    let mut sum = [S::f32s::splat(simd, coefficients[0]); GROUP];
    for &coefficient in &coefficients[1..] {
        sum = group!(|i| sum[i].mul_add(x[i], coefficient));
    }
    sum
}

#[inline(always)]
fn load<S: Simd>(simd: S, block: &Block, at: usize) -> (S::f64s, S::f64s) {
    let (low, high) = block[at..at + S::f32s::LEN].split_at(S::f64s::LEN);
    (S::f64s::from_slice(simd, low), S::f64s::from_slice(simd, high))
}

#[inline(always)]
fn load_narrow<S: Simd>(simd: S, block: &Block, at: usize) -> S::f32s {
    let (low, high) = load(simd, block, at);
    low.narrow(high)
}

#[inline(always)]
fn store<S: Simd>((low, high): (S::f64s, S::f64s), block: &mut Block, at: usize) {
    let (first, second) = block[at..at + S::f32s::LEN].split_at_mut(S::f64s::LEN);
    low.store_slice(first);
    high.store_slice(second);
}

/// The doubts of a block, kept a vector apart so that recording them is one store.
struct Doubts([u16; BLOCK / 4]);

impl Doubts {
    #[inline(always)]
    fn lanes<S: Simd>(&self) -> Lanes {
        let width = S::f32s::LEN;
        let mut lanes = 0;
        for vector in 0..BLOCK / width {
            lanes |= Lanes::from(self.0[vector]) << (vector * width);
        }
        lanes
    }
}

/// The smallest and largest mean.
#[inline(always)]
pub(super) fn range<S: Simd>(simd: S, means: &Block) -> (f32, f32) {
    let width = S::f64s::LEN;
    let mut least = group!(|i| S::f64s::from_slice(simd, &means[i * width..][..width]));
    let mut most = least;
    for means in means.chunks_exact(GROUP * width).skip(1) {
        let mean = group!(|i| S::f64s::from_slice(simd, &means[i * width..][..width]));
        (least, most) = (group!(|i| least[i].min(mean[i])), group!(|i| most[i].max(mean[i])));
    }
    let least = least[0].min(least[1]).min(least[2].min(least[3]));
    let most = most[0].max(most[1]).max(most[2].max(most[3]));
    (least.reduce_min() as f32, most.reduce_max() as f32)
}

/// Subtracts λ^k/k! from u·e^λ and counts the terms that leave it positive. Means above `most`
/// give rubbish. Returns the lanes in doubt.
#[inline(always)]
pub(super) fn sum<S: Simd>(
    simd: S,
    means: &Block,
    uniforms: &Block,
    most: f32,
    draws: &mut Block,
) -> Lanes {
    const RELATIVE_ERROR: f32 = 4e-6;
    // Enough for all but about one lane in a thousand.
    let terms = ((most + 3.1 * most.sqrt() + 1.9) as usize).clamp(1, TERM_FACTORS.len());
    let mut doubts = Doubts([0; _]);
    let width = S::f32s::LEN;
    for first in (0..BLOCK / width).step_by(GROUP) {
        let mean = group!(|i| load_narrow(simd, means, (first + i) * width).min(most));
        let exponent = group!(|i| mean[i] * LOG2_E);
        let whole = group!(|i| exponent[i].round_ties_even());
        let mantissa = horner(simd, group!(|i| exponent[i] - whole[i]), &EXP2);
        let target = group!(|i| {
            let scale = (whole[i].to_int::<S::i32s>() << 23).bitcast::<S::u32s>();
            S::f32s::from_bits(mantissa[i].to_bits() + scale)
                * load_narrow(simd, uniforms, (first + i) * width)
        });

        let mut rest = group!(|i| target[i].mul_add(1.0 + RELATIVE_ERROR, -1.0));
        let mut power = mean;
        let mut negatives = group!(|i| rest[i].to_bits() >> 31);
        // As unsigned bits, every negative float is above every positive one.
        let mut least_positive = group!(|i| rest[i].to_bits());
        for &factor in &TERM_FACTORS[1..terms] {
            rest = group!(|i| power[i].mul_add(factor, rest[i]));
            power = group!(|i| power[i] * mean[i]);
            negatives = group!(|i| negatives[i] + (rest[i].to_bits() >> 31));
            least_positive = group!(|i| least_positive[i].min(rest[i].to_bits()));
        }
        group!(|i| {
            let near_jump =
                least_positive[i].simd_le((target[i] * (2.0 * RELATIVE_ERROR)).to_bits());
            doubts.0[first + i] =
                (near_jump.to_bitmask() | negatives[i].simd_eq(0).to_bitmask()) as u16;
            let count = S::i32s::splat(simd, terms as i32) - negatives[i].bitcast::<S::i32s>();
            store::<S>(count.to_float::<S::f32s>().widen(), draws, (first + i) * width);
        });
    }
    doubts.lanes::<S>()
}

/// The Cornish-Fisher expansion about the normal quantile (see `poisson::expansion`). Means below
/// [`EXPANSION_FROM`] give rubbish. Returns the lanes in doubt.
#[inline(always)]
pub(super) fn expand<S: Simd>(
    simd: S,
    means: &Block,
    uniforms: &Block,
    draws: &mut Block,
) -> Lanes {
    let mut doubts = Doubts([0; _]);
    let width = S::f32s::LEN;
    for first in (0..BLOCK / width).step_by(GROUP) {
        let sides = group!(|i| {
            let ((low, high), one) =
                (load(simd, uniforms, (first + i) * width), S::f64s::splat(simd, 1.0));
            (low.narrow(high), (one - low).narrow(one - high))
        });
        let mean = group!(|i| load_narrow(simd, means, (first + i) * width).max(1.0));
        let root = group!(|i| mean[i].sqrt());
        let depth = centred_depth(simd, group!(|i| sides[i].0 * sides[i].1));
        let inverse = group!(|i| root[i].recip());
        let stretch = horner(simd, depth, &NORMAL);
        let w = group!(|i| (sides[i].0 - sides[i].1) * stretch[i]);
        let w2 = group!(|i| w[i] * w[i]);
        let third = horner(simd, w2, &[1.0 / 270.0, 7.0 / 810.0, -8.0 / 405.0]);
        let second = group!(
            |i| third[i].mul_add(inverse[i], w[i] * w2[i].mul_add(-1.0 / 72.0, -1.0 / 36.0))
        );
        let shift = group!(|i| second[i]
            .mul_add(inverse[i], w2[i].mul_add(1.0 / 6.0, root[i].mul_add(w[i], 1.0 / 3.0))));
        let truncation = group!(|i| (w2[i] * w2[i]).mul_add(w2[i].mul_add(0.0012, 0.005), 0.025));
        let error =
            group!(|i| truncation[i].mul_add(inverse[i] * inverse[i] * inverse[i], root[i] * 5e-6));
        group!(|i| {
            // The whole part of the mean stays out of the single-precision sum.
            let (low, high) = load(simd, means, (first + i) * width);
            let whole = (low.floor(), high.floor());
            let offset = shift[i] + (low - whole.0).narrow(high - whole.1);
            let below = (offset - error[i]).floor();
            let near_jump = (offset + error[i] - below).simd_ge(1.0);
            doubts.0[first + i] =
                (near_jump.to_bitmask() | depth[i].simd_gt(CENTRE as f32).to_bitmask()) as u16;
            let below = below.widen();
            store::<S>((whole.0 + below.0, whole.1 + below.1), draws, (first + i) * width);
        });
    }
    doubts.lanes::<S>()
}

/// −ln(4x) − [`CENTRE`] for x in [0, 1/4]; large but finite at 0.
#[inline(always)]
fn centred_depth<S: Simd>(simd: S, x: [S::f32s; GROUP]) -> [S::f32s; GROUP] {
    let bits = group!(|i| x[i].bitcast::<S::i32s>());
    let exponent = group!(|i| (bits[i] - (2.0f32 / 3.0).to_bits() as i32) >> 23);
    let reduced = group!(|i| (bits[i] - (exponent[i] << 23)).bitcast::<S::f32s>() - 1.0);
    let ratio = horner(simd, reduced, &LN_1P);
    group!(|i| exponent[i].to_float::<S::f32s>().mul_add(-LN_2, -2.0 * LN_2 - CENTRE as f32)
        - reduced[i] * ratio[i])
}
