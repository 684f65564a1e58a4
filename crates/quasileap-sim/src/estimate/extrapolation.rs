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
const FIRST_GAP: [f64; 4] = [-4.0 / 3.0, 5.0 / 3.0, -1.0 / 3.0, 0.0];
const SECOND_GAP: [f64; 4] = [0.0, -4.0 / 21.0, 5.0 / 21.0, -1.0 / 21.0];
/// With three levels, the plain differences stand in: each is three times μ₀'s error.
const PLAIN_GAPS: [[f64; 4]; 2] = [[-1.0, 1.0, 0.0, 0.0], [0.0, -0.25, 0.25, 0.0]];

/// The share of the bound that is kept where nothing is first order.
const SMOOTH_SHARE: f64 = 1.0 / 3.0;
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
    let gaps = if levels.len() > 3 { [FIRST_GAP, SECOND_GAP] } else { PLAIN_GAPS }
        .map(|weights| gap(&weights));
    let (full, noise) = (gaps[0].0.abs().max(gaps[1].0.abs()), gaps[0].1.max(gaps[1].1));

    // Each cut or clip moves its path by about one step's noise at most.
    let irregular =
        levels[0].total(|replicate| replicate.cuts + replicate.clips) as f64 / levels[0].paths();
    let first_order = irregular * (reading.path_variance / steps as f64).sqrt();
    let roughness = if first_order > 0.0 { (first_order / full.max(noise)).min(1.0) } else { 0.0 };
    let between = |smooth: f64, rough: f64| smooth + roughness * (rough - smooth);
    let (share, bias_share) = match second_order {
        true => (between(SMOOTH_SHARE, ROUGH_SHARE), between(1.0 / 7.0, 1.0)),
        false => (ROUGH_SHARE * LATE_EVENT_FACTOR, LATE_EVENT_FACTOR),
    };
    let bias = gap(&FIRST_GAP).0;
    reading.bound = (share * full).max(bias.abs() / 7.0);
    reading.bias = Some((bias_share * bias).clamp(-reading.bound, reading.bound));
    reading.bound_noise = share * noise;
    reading
}
