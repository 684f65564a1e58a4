//! The Poisson quantile of a block: which tier takes which lane.

use fearless_simd::{Level, dispatch, prelude::*};

use super::{BLOCK, Block, Lanes, each_lane, exact, normal, single};

/// The smallest mean for which the double-precision expansion is tried.
const EXPANSION_FROM: f64 = 40.0;
/// Above this mean an exact check would take seconds, to move one draw in a million by one.
const CHECKED_UP_TO: f64 = 2e12;

/// Sets each draw to the least k with P(X ≤ k) ≥ u, X being Poisson with the lane's mean.
///
/// Means are finite and not negative, and uniforms lie strictly between 0 and 1.
pub fn poisson_quantiles(level: Level, means: &Block, uniforms: &Block, draws: &mut Block) {
    let doubts = dispatch!(level, simd => first_tier(simd, means, uniforms, draws));
    let doubts = doubts.unwrap_or_else(|| {
        let mut normals = [0.0; BLOCK];
        normal::normal_quantiles(level, uniforms, &mut normals);
        dispatch!(level, simd => second_tier(simd, means, &normals, draws))
    });
    for lane in each_lane(doubts) {
        draws[lane] = settle(means[lane], uniforms[lane]);
    }
}

/// The lanes left in doubt, or `None` when the means are too large for single precision.
#[inline(always)]
fn first_tier<S: Simd>(
    simd: S,
    means: &Block,
    uniforms: &Block,
    draws: &mut Block,
) -> Option<Lanes> {
    let (least, most) = single::range(simd, means);
    if least < single::EXPANSION_FROM && most <= single::SUMMATION_UP_TO {
        return Some(single::sum(simd, means, uniforms, most, draws));
    }
    if most > single::EXPANSION_UP_TO {
        return None;
    }
    let doubts = single::expand(simd, means, uniforms, draws);
    if least >= single::EXPANSION_FROM {
        return Some(doubts);
    }
    let mut summed = [0.0; BLOCK];
    let summed_doubts = single::sum(simd, means, uniforms, single::EXPANSION_FROM, &mut summed);
    let mut small: Lanes = 0;
    for vector in 0..BLOCK / S::f64s::LEN {
        let lanes = vector * S::f64s::LEN..(vector + 1) * S::f64s::LEN;
        let [mean, summed, expanded] =
            [means, &summed, draws].map(|block| S::f64s::from_slice(simd, &block[lanes.clone()]));
        let is_small = mean.simd_lt(f64::from(single::EXPANSION_FROM));
        small |= Lanes::from(is_small.to_bitmask()) << lanes.start;
        is_small.select(summed, expanded).store_slice(&mut draws[lanes]);
    }
    Some(doubts & !small | summed_doubts & small)
}

#[inline(always)]
fn second_tier<S: Simd>(_: S, means: &Block, normals: &Block, draws: &mut Block) -> Lanes {
    let mut sure = [false; BLOCK];
    for lane in 0..BLOCK {
        (draws[lane], sure[lane]) = expansion(means[lane], normals[lane]);
    }
    if sure == [true; BLOCK] {
        return 0;
    }
    (0..BLOCK).filter(|&lane| !sure[lane]).map(|lane| 1 << lane).sum()
}

/// The quantile by the Cornish-Fisher expansion in the normal quantile `w`, and whether its error
/// bound rules out a neighbour:
///
/// ⌊λ + √λ·w + (1/3 + w²/6) − (w/36 + w³/72)/√λ + (−8/405 + 7w²/810 + w⁴/270)/λ⌋.
///
/// The bound on the terms left out was fitted at the jumps, with a margin that the tests hold.
#[inline(always)]
fn expansion(mean: f64, w: f64) -> (f64, bool) {
    let (whole, root, w2) = (mean.floor(), mean.sqrt(), w * w);
    let inverse = 1.0 / root;
    let third = -8.0 / 405.0 + w2 * (7.0 / 810.0 + w2 * (1.0 / 270.0));
    let second = third * inverse - w * (1.0 / 36.0 + w2 * (1.0 / 72.0));
    let offset = root * w + ((mean - whole) + 1.0 / 3.0 + w2 * (1.0 / 6.0) + second * inverse);
    let truncation = (0.025 + w2 * w2 * (0.005 + 0.002 * w2)) * inverse * inverse * inverse;
    let error = truncation + root * 4e-14;
    let below = (offset - error).floor();
    let applies = (mean >= EXPANSION_FROM) & (w2 < 70.0) & (w2 < 0.5 * mean);
    (whole + offset.floor(), applies & (offset + error - below < 1.0) | (mean > CHECKED_UP_TO))
}

fn settle(mean: f64, uniform: f64) -> f64 {
    if mean <= 0.0 || !mean.is_finite() {
        return 0.0;
    }
    if mean < EXPANSION_FROM {
        return exact::by_summation(mean, uniform)
            .unwrap_or_else(|| exact::by_search(mean, uniform, mean.floor()));
    }
    match expansion(mean, normal::normal_quantile(uniform)) {
        (draw, true) => draw,
        (guess, false) => exact::by_search(mean, uniform, guess.max(0.0)),
    }
}
