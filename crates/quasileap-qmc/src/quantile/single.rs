//! The first tier of the Poisson quantile, in single-precision lanes.

use std::f32::consts::{LN_2, LOG2_E};

use fearless_simd::prelude::*;

use super::{BLOCK, Block, Lanes, horner, normal::CENTRE};

/// The smallest mean for which the expansion's error bound holds.
pub(super) const EXPANSION_FROM: f32 = 5.0;
/// The largest mean for which summation is quicker than running both methods.
pub(super) const SUMMATION_UP_TO: f32 = 9.5;
/// Above this mean, rounding leaves too many lanes in doubt.
pub(super) const EXPANSION_UP_TO: f32 = 4e6;

/// Chebyshev fit of 2^x on [-1/2, 1/2], to 8e-8.
const EXP2: [f32; 6] = [0.0013390863, 0.009676032, 0.05550357, 0.24022107, LN_2, 1.0000001];
/// Chebyshev fit of ln(1 + x)/x on [-1/3, 1/3], to 1.5e-6.
const LN_1P: [f32; 7] =
    [0.16719912, -0.19397791, 0.19859987, -0.24843026, 0.333353, -0.50002205, 1.0];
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
    let mut least = load_narrow(simd, means, 0);
    let mut most = least;
    for vector in 1..BLOCK / S::f32s::LEN {
        let mean = load_narrow(simd, means, vector * S::f32s::LEN);
        (least, most) = (least.min(mean), most.max(mean));
    }
    (least.reduce_min(), most.reduce_max())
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
    for vector in 0..BLOCK / S::f32s::LEN {
        let at = vector * S::f32s::LEN;
        let mean = load_narrow(simd, means, at).min(most);
        let exponent = mean * LOG2_E;
        let whole = exponent.round_ties_even();
        let scale = (whole.to_int::<S::i32s>() << 23).bitcast::<S::u32s>();
        let exp = S::f32s::from_bits(horner(simd, exponent - whole, &EXP2).to_bits() + scale);
        let target = load_narrow(simd, uniforms, at) * exp;

        let mut rest = target.mul_add(1.0 + RELATIVE_ERROR, -1.0);
        let mut power = mean;
        let mut negatives = rest.to_bits() >> 31;
        // As unsigned bits, every negative float is above every positive one.
        let mut least_positive = rest.to_bits();
        for &factor in &TERM_FACTORS[1..terms] {
            rest = power.mul_add(factor, rest);
            power *= mean;
            negatives += rest.to_bits() >> 31;
            least_positive = least_positive.min(rest.to_bits());
        }
        let near_jump = least_positive.simd_le((target * (2.0 * RELATIVE_ERROR)).to_bits());
        doubts.0[vector] = (near_jump.to_bitmask() | negatives.simd_eq(0).to_bitmask()) as u16;
        let count = S::i32s::splat(simd, terms as i32) - negatives.bitcast::<S::i32s>();
        store::<S>(count.to_float::<S::f32s>().widen(), draws, at);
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
    // Two short loops overlap more of their iterations than one long one.
    let mut normals = [0.0f32; BLOCK];
    let mut doubts = Doubts([0; _]);
    for vector in 0..BLOCK / S::f32s::LEN {
        let at = vector * S::f32s::LEN;
        let (low, high) = load(simd, uniforms, at);
        let one = S::f64s::splat(simd, 1.0);
        let (u, complement) = (low.narrow(high), (one - low).narrow(one - high));
        let depth = minus_ln(simd, u * complement * 4.0);
        doubts.0[vector] = depth.simd_gt(2.0 * CENTRE as f32).to_bitmask() as u16;
        let normal = (u - complement) * horner(simd, depth - CENTRE as f32, &NORMAL);
        normal.store_slice(&mut normals[at..at + S::f32s::LEN]);
    }
    for vector in 0..BLOCK / S::f32s::LEN {
        let at = vector * S::f32s::LEN;
        let w = S::f32s::from_slice(simd, &normals[at..at + S::f32s::LEN]);
        let (low, high) = load(simd, means, at);
        let mean = low.narrow(high).max(1.0);
        // The whole part of the mean stays out of the single-precision sum.
        let whole = (low.floor(), high.floor());
        let fraction = (low - whole.0).narrow(high - whole.1);
        let root = mean.sqrt();
        let inverse = root.recip();
        let w2 = w * w;
        let third = horner(simd, w2, &[1.0 / 270.0, 7.0 / 810.0, -8.0 / 405.0]);
        let second = third.mul_add(inverse, w * w2.mul_add(-1.0 / 72.0, -1.0 / 36.0));
        let first = second.mul_add(inverse, w2.mul_add(1.0 / 6.0, fraction + 1.0 / 3.0));
        let offset = root.mul_add(w, first);
        let truncation =
            (w2 * w2).mul_add(w2.mul_add(0.0012, 0.005), 0.025) * (inverse * inverse * inverse);
        let error = root.mul_add(5e-6, truncation);
        let below = (offset - error).floor();
        doubts.0[vector] |=
            !(offset + error - below).simd_lt(1.0).to_bitmask() as u16 & lane_mask::<S>();
        let below = below.widen();
        store::<S>((whole.0 + below.0, whole.1 + below.1), draws, at);
    }
    doubts.lanes::<S>()
}

#[inline(always)]
fn lane_mask<S: Simd>() -> u16 {
    ((1u32 << S::f32s::LEN) - 1) as u16
}

/// -ln x for x in [0, 1]; large but finite at 0.
#[inline(always)]
fn minus_ln<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    let bits = x.bitcast::<S::i32s>();
    let exponent = (bits - (2.0f32 / 3.0).to_bits() as i32) >> 23;
    let reduced = (bits - (exponent << 23)).bitcast::<S::f32s>() - 1.0;
    exponent.to_float::<S::f32s>().mul_sub(-LN_2, reduced * horner(simd, reduced, &LN_1P))
}
