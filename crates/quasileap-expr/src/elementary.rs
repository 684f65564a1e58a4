//! Powers, roots and logarithms that give the same bits on every machine.

pub(crate) use libm::{exp, log as ln, pow};

pub(crate) fn factorial(x: f64) -> f64 {
    if (0.0..=170.0).contains(&x) && x == x.floor() {
        (2..=x as u32).map(f64::from).product()
    } else {
        libm::tgamma(x + 1.0)
    }
}

/// The real root: an odd root of a negative number is negative.
pub(crate) fn root(degree: f64, x: f64) -> f64 {
    if degree == 2.0 {
        x.sqrt()
    } else if degree == 3.0 {
        libm::cbrt(x)
    } else if x < 0.0 && libm::fmod(degree, 2.0).abs() == 1.0 {
        -pow(-x, 1.0 / degree)
    } else {
        pow(x, 1.0 / degree)
    }
}

pub(crate) fn log(base: f64, x: f64) -> f64 {
    if base == 10.0 {
        libm::log10(x)
    } else if base == 2.0 {
        libm::log2(x)
    } else {
        ln(x) / ln(base)
    }
}
