//! The standard normal quantile, to a few units in the last place.
//!
//! With y = −ln(4u(1 − u)), the quantile is (2u − 1) times a smooth function of y. No operation
//! is fused, because Langevin paths must have the same bits on every machine.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, TAU};

use fearless_simd::{Level, dispatch};

use super::{BLOCK, Block};

/// The middle of the range of y that the polynomials cover: all but 0.1% of the mass.
pub(super) const CENTRE: f64 = 3.125;

/// Chebyshev fit in y − [`CENTRE`], highest power first, to 5e-17.
const CENTRAL: [f64; 24] = [
    4.583048198098026e-21,
    -1.5747038487797289e-21,
    -4.949188055590375e-19,
    1.626377065902945e-18,
    2.2025414916964945e-17,
    -1.8408716141787847e-16,
    -5.69675689717853e-17,
    9.328729249848027e-15,
    -5.6586046712459645e-14,
    -1.148115059715793e-13,
    3.720065404608353e-12,
    -1.8352087508984784e-11,
    -7.65695838611443e-11,
    1.4866469703719082e-09,
    -5.816180709117321e-09,
    -4.111172885960201e-08,
    5.988894869140176e-07,
    -1.931065040514895e-06,
    -1.9632852864329775e-05,
    0.0002640820495474566,
    -0.001047511569485382,
    -0.008532899177268757,
    0.3396349587011389,
    2.338620710026593,
];

/// Sets each normal to the quantile of its uniform, which lies strictly between 0 and 1.
pub fn normal_quantiles(level: Level, uniforms: &Block, normals: &mut Block) {
    let mut any_tail = false;
    dispatch!(level, _ => {
        for lane in 0..BLOCK {
            normals[lane] = central(uniforms[lane]);
            any_tail |= in_tail(uniforms[lane]);
        }
    });
    if any_tail {
        for lane in (0..BLOCK).filter(|&lane| in_tail(uniforms[lane])) {
            normals[lane] = tail(uniforms[lane]);
        }
    }
}

pub(super) fn normal_quantile(uniform: f64) -> f64 {
    if in_tail(uniform) { tail(uniform) } else { central(uniform) }
}

#[inline(always)]
fn in_tail(uniform: f64) -> bool {
    // Just above exp(−2·CENTRE)/4.
    uniform * (1.0 - uniform) < 4.83e-4
}

#[inline(always)]
fn central(uniform: f64) -> f64 {
    let x = -ln(4.0 * uniform * (1.0 - uniform)) - CENTRE;
    // Even and odd powers apart, to halve the chain of dependent operations.
    let (square, mut odd, mut even) = (x * x, CENTRAL[0], CENTRAL[1]);
    for pair in 1..CENTRAL.len() / 2 {
        odd = odd * square + CENTRAL[2 * pair];
        even = even * square + CENTRAL[2 * pair + 1];
    }
    (2.0 * uniform - 1.0) * (odd * x + even)
}

/// The logarithm of a positive normal number, without branches so that it vectorises.
#[inline(always)]
fn ln(x: f64) -> f64 {
    const TWO_52: f64 = (1u64 << 52) as f64;
    let biased = (x.to_bits() + (1.0f64.to_bits() - FRAC_1_SQRT_2.to_bits())) >> 52;
    let mantissa = f64::from_bits(x.to_bits().wrapping_sub(biased << 52).wrapping_add(1023 << 52));
    let exponent = f64::from_bits(TWO_52.to_bits() | biased) - (TWO_52 + 1023.0);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let mut series = 2.0 / 21.0;
    for power in [19.0, 17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
        series = series * (ratio * ratio) + 2.0 / power;
    }
    exponent * LN_2 + ratio * series
}

/// Halley's iteration from the leading terms of the tail's asymptotic series.
fn tail(uniform: f64) -> f64 {
    let mass = uniform.min(1.0 - uniform).max(f64::MIN_POSITIVE);
    let depth = -2.0 * libm::log(mass);
    let rough = depth - libm::log(TAU * depth);
    let mut x = (depth - libm::log(TAU * (rough + 2.0))).sqrt();
    for _ in 0..2 {
        let density = libm::exp(-0.5 * x * x) / TAU.sqrt();
        let newton = (0.5 * libm::erfc(x * FRAC_1_SQRT_2) - mass) / density;
        x += newton / (1.0 - 0.5 * x * newton);
    }
    x.copysign(uniform - 0.5)
}
