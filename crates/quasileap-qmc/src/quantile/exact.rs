//! The last tier of the Poisson quantile: the distribution function, summed term by term.

use std::f64::consts::TAU;

/// Sums from zero. `None` where rounding could decide the answer.
pub(super) fn by_summation(mean: f64, uniform: f64) -> Option<f64> {
    let margin = 1e-13 * uniform;
    let mut mass = libm::exp(-mean);
    let (mut count, mut rest) = (0.0, uniform - mass);
    while rest > margin && mass > 1e-20 {
        count += 1.0;
        mass *= mean / count;
        rest -= mass;
    }
    (rest < -margin).then_some(count)
}

/// Brackets the quantile by doubling strides from `guess`, then bisects.
pub(super) fn by_search(mean: f64, uniform: f64, guess: f64) -> f64 {
    let reaches = |count: f64| count >= 0.0 && cdf_reaches(mean, count, uniform);
    let direction = if reaches(guess) { -1.0 } else { 1.0 };
    let (mut near, mut far) = (guess, guess + direction);
    while reaches(far) == (direction < 0.0) {
        (near, far) = (far, far + 2.0 * (far - near));
    }
    let (mut short, mut enough) = (near.min(far), near.max(far));
    while enough - short > 1.0 {
        let middle = (0.5 * (short + enough)).floor();
        *(if reaches(middle) { &mut enough } else { &mut short }) = middle;
    }
    enough
}

/// Whether P(X ≤ count) ≥ uniform, summing the tail that keeps its relative precision.
fn cdf_reaches(mean: f64, count: f64, uniform: f64) -> bool {
    let lower = count + 1.0 <= mean;
    let first = if lower { count } else { count + 1.0 };
    let (mut k, mut term, mut sum) = (first, 1.0, 0.0);
    while term > 1e-19 * sum {
        // Short partial sums keep the rounding error of millions of terms small.
        let mut partial = 0.0;
        for _ in 0..16 {
            partial += term;
            term *= if lower { k / mean } else { mean / (k + 1.0) };
            k += if lower { -1.0 } else { 1.0 };
        }
        sum += partial;
    }
    let tail = libm::exp(ln_mass(mean, first) + libm::log(sum));
    if lower { tail >= uniform } else { tail <= 1.0 - uniform }
}

/// ln P(X = k), in the saddle-point form of Loader (2000), which cancels nothing for large k.
fn ln_mass(mean: f64, k: f64) -> f64 {
    if k < 30.0 {
        return k * libm::log(mean) - mean - libm::lgamma(k + 1.0);
    }
    let r = 1.0 / (k * k);
    let stirling = (1.0 / 12.0 - r * (1.0 / 360.0 - r * (1.0 / 1260.0 - r / 1680.0))) / k;
    -stirling - deviance(mean, k) - 0.5 * libm::log(TAU * k)
}

/// k·ln(k/mean) + mean − k.
fn deviance(mean: f64, k: f64) -> f64 {
    let ratio = (k - mean) / (k + mean);
    if ratio.abs() > 0.2 {
        return k * libm::log(k / mean) + mean - k;
    }
    let square = ratio * ratio;
    let series = (1..=12).rev().fold(0.0, |sum, j| (sum + 1.0 / f64::from(2 * j + 1)) * square);
    ratio * ((k - mean) + 2.0 * k * series)
}
