//! From grids that halve their steps to the limit, with a bound on what is left.
//!
//! The second-order leap errs by c₂h² + c₃h³ + …, and by c₁h as well where cuts and clipped means
//! are common. With means μ₀, μ₁, … from the finest grid down, R₀ = (4μ₀ − μ₁)/3 removes the h²
//! term. R₁ − R₀ is then R₀'s whole error if that is first order, and seven times it if third. The
//! two can cancel in that difference, but then (R₂ − R₁)/7 equals the error. So the larger of these
//! is a bound even where convergence is not monotone.

use super::problem::Problem;
use super::reading::Reading;
use super::sample::{Sample, Variate};

/// Weights on the levels, finest first.
const ESTIMATE: [f64; 2] = [4.0 / 3.0, -1.0 / 3.0];

/// Two weighted sums of the levels that bound a first-order error, each with the share of it that
/// bounds a smooth one. That is 1/7 of R₁ − R₀, or 1/105 of R₂ − R₁ where the h³ and h⁴ terms
/// cancel in the former; both shares leave a margin.
const GAPS: [([f64; 4], f64); 2] = [
    ([-4.0 / 3.0, 5.0 / 3.0, -1.0 / 3.0, 0.0], 0.25),
    ([0.0, -4.0 / 21.0, 5.0 / 21.0, -1.0 / 21.0], 0.1),
];
/// With three levels the plain differences stand in. A third of each is all of μ₀'s smooth error.
const PLAIN_GAPS: [([f64; 4], f64); 2] =
    [([-1.0, 1.0, 0.0, 0.0], 1.0 / 3.0), ([0.0, -0.25, 0.25, 0.0], 1.0 / 3.0)];

/// A first-order error is the whole gap, so its bound needs a margin for the gap's own noise.
const ROUGH_SHARE: f64 = 1.8;
/// Events noticed late err like √h, which is 1/(√2 − 1) times the gap.
const LATE_EVENT_FACTOR: f64 = 2.5;

/// `levels` are three or four, finest first, and the finest has `steps`.
pub(super) fn extrapolate(
    problem: &Problem,
    target: usize,
    variate: Variate,
    levels: &[&Sample],
    steps: usize,
    second_order: bool,
) -> Reading {
    let mut reading = Reading::of(
        problem,
        target,
        variate,
        &[(ESTIMATE[0], levels[0]), (ESTIMATE[1], levels[1])],
    );
    let moments: Vec<_> = levels.iter().map(|level| level.moments(target, variate)).collect();
    let gap = |weights: &[f64; 4]| {
        let terms = weights.iter().zip(&moments);
        let value: f64 =
            terms.clone().map(|(weight, level)| weight * (level.mean - moments[0].mean)).sum();
        let variance: f64 =
            terms.map(|(weight, level)| weight * weight * level.variance() / level.count).sum();
        (value, variance.sqrt())
    };
    let gaps = if levels.len() > 3 { GAPS } else { PLAIN_GAPS }
        .map(|(weights, smooth)| (gap(&weights), smooth));
    let widest =
        gaps.iter().fold(0.0, |widest, ((value, noise), _)| value.abs().max(*noise).max(widest));

    // Each cut or clip moves its path by about one step's noise at most.
    let irregular =
        levels[0].total(|replicate| replicate.cuts + replicate.clips) as f64 / levels[0].paths();
    let first_order = irregular * (reading.path_variance / steps as f64).sqrt();
    let roughness = if first_order > 0.0 { (first_order / widest).min(1.0) } else { 0.0 };
    let share = |smooth: f64, rough: f64| match second_order {
        true => smooth + roughness * (rough - smooth),
        false => rough * LATE_EVENT_FACTOR,
    };
    let first_gap = gap(&GAPS[0].0).0;
    reading.bound = first_gap.abs() / 7.0;
    for ((value, noise), smooth) in gaps {
        reading.bound = reading.bound.max(share(smooth, ROUGH_SHARE) * value.abs());
        reading.bound_noise = reading.bound_noise.max(share(smooth, ROUGH_SHARE) * noise);
    }
    // A run ends when its interval is narrow, so a rough bound must not dip by chance.
    reading.bound_noise *= 1.0 + 0.5 * roughness;
    reading.bound = reading.bound.max(roughness * reading.bound_noise);
    reading.bias = Some((share(1.0 / 7.0, 1.0) * first_gap).clamp(-reading.bound, reading.bound));
    reading
}
