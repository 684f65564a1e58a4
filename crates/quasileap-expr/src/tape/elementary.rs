//! `exp`, `ln` and `pow` without branches, tables or fused multiply-adds, so that a loop over them
//! becomes vector code with the bits of the scalar call.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// Adding 1.5 * 2^52 rounds to a whole number, and leaves it in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// The leading 32 bits of ln 2, whose product with an exponent is exact, and the rest.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0x1f_ffff);
const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;

/// The error of [`pow`] is about one unit in the last place for each unit of the exponent.
pub(super) const MAX_EXPONENT: f64 = 16.0;

#[inline(always)]
fn rounded(x: f64) -> f64 {
    (x + ROUNDER) - ROUNDER
}

/// For a whole `n` from -1022 to 1023.
#[inline(always)]
fn two_to(n: f64) -> f64 {
    f64::from_bits((n + (ROUNDER + 1023.0)).to_bits() << 52)
}

/// Even and odd coefficients, lowest first, are summed apart to halve the chain of dependencies.
#[inline(always)]
fn series<const N: usize>(x: f64, pairs: [[f64; 2]; N]) -> f64 {
    let square = x * x;
    let [mut even, mut odd] = pairs[N - 1];
    for i in (0..N - 1).rev() {
        even = even * square + pairs[i][0];
        odd = odd * square + pairs[i][1];
    }
    even + odd * x
}

/// `2^n e^r`, for a whole `n` within ±2000 and `|r|` up to about `ln(2)/2`.
#[inline(always)]
fn scaled_exp(n: f64, r: f64) -> f64 {
    const INVERSE_FACTORIALS: [[f64; 2]; 6] = [
        [1.0 / 2.0, 1.0 / 6.0],
        [1.0 / 24.0, 1.0 / 120.0],
        [1.0 / 720.0, 1.0 / 5_040.0],
        [1.0 / 40_320.0, 1.0 / 362_880.0],
        [1.0 / 3_628_800.0, 1.0 / 39_916_800.0],
        [1.0 / 479_001_600.0, 1.0 / 6_227_020_800.0],
    ];
    // Scaling in two steps reaches the subnormal numbers and infinity with one rounding.
    let half = rounded(0.5 * n);
    (1.0 + (r + r * r * series(r, INVERSE_FACTORIALS))) * two_to(half) * two_to(n - half)
}

/// `k` and `ln m`, where a positive, finite `x` is `2^k m` with `m` between `1/√2` and `√2`.
#[inline(always)]
fn split_ln(x: f64) -> (f64, f64) {
    const ATANH_SERIES: [[f64; 2]; 5] = [
        [2.0 / 3.0, 2.0 / 5.0],
        [2.0 / 7.0, 2.0 / 9.0],
        [2.0 / 11.0, 2.0 / 13.0],
        [2.0 / 15.0, 2.0 / 17.0],
        [2.0 / 19.0, 2.0 / 21.0],
    ];
    const LOWEST: u64 = FRAC_1_SQRT_2.to_bits();
    let subnormal = x < f64::MIN_POSITIVE;
    let normal = x * if subnormal { two_to(54.0) } else { 1.0 };
    let bits = normal.to_bits().wrapping_add(1.0_f64.to_bits() - LOWEST);
    let biased = f64::from_bits(ROUNDER.to_bits() | bits >> 52) - ROUNDER;
    let f = f64::from_bits(LOWEST.wrapping_add(bits & ((1 << 52) - 1))) - 1.0;
    // ln(1 + f) = 2 atanh(s), and 2s = f - sf.
    let s = f / (2.0 + f);
    let z = s * s;
    (biased - if subnormal { 1077.0 } else { 1023.0 }, f - s * (f - z * series(z, ATANH_SERIES)))
}

#[inline(always)]
pub(super) fn exp(x: f64) -> f64 {
    let x = x.clamp(-800.0, 800.0);
    let n = rounded(x * LOG2_E);
    scaled_exp(n, (x - n * LN_2_HIGH) - n * LN_2_LOW)
}

/// `value` where `x` is positive and finite, the given limits at its ends, and NaN elsewhere.
#[inline(always)]
fn on_positive(x: f64, value: f64, at_zero: f64, at_infinity: f64) -> f64 {
    let value = if x > 0.0 { value } else { f64::NAN };
    let value = if x == 0.0 { at_zero } else { value };
    if x == f64::INFINITY { at_infinity } else { value }
}

#[inline(always)]
pub(super) fn ln(x: f64) -> f64 {
    let (k, rest) = split_ln(x);
    on_positive(x, k * LN_2_HIGH + (rest + k * LN_2_LOW), f64::NEG_INFINITY, f64::INFINITY)
}

/// `x^y` for a fractional `y` within [`MAX_EXPONENT`].
#[inline(always)]
pub(super) fn pow(x: f64, y: f64) -> f64 {
    let (k, rest) = split_ln(x);
    // The product of `k` with the leading bits of `y` is exact, so the size of `x` costs no accuracy.
    let y_high = f64::from_bits(y.to_bits() & !0xfff);
    let (high, low, y_rest) = (y_high * k, (y - y_high) * k, y * rest);
    let n = rounded(high + y_rest * LOG2_E);
    let value = scaled_exp(n.clamp(-2000.0, 2000.0), ((high - n) + low) * LN_2 + y_rest);
    let (at_zero, at_infinity) = if y > 0.0 { (0.0, f64::INFINITY) } else { (f64::INFINITY, 0.0) };
    on_positive(if x == f64::NEG_INFINITY { -x } else { x }, value, at_zero, at_infinity)
}
