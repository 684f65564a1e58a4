//! Student's t at the 95% level.

/// The 97.5% quantile for 1 to 9 degrees of freedom.
const SMALL: [f64; 9] =
    [12.706205, 4.302653, 3.182446, 2.776445, 2.570582, 2.446912, 2.364624, 2.306004, 2.262157];

/// The 97.5% quantile of Student's t, to 1e-5. Under 10, the degrees of freedom are rounded down.
pub fn student_t975(degrees: f64) -> f64 {
    if degrees < 10.0 {
        return SMALL[(degrees as usize).max(1) - 1];
    }
    // Fisher's expansion in 1/degrees (Abramowitz and Stegun 26.7.5).
    let z: f64 = 1.959963984540054;
    let q = z * z;
    let terms = [
        ((((79.0 * q + 776.0) * q + 1482.0) * q - 1920.0) * q - 945.0) / 92160.0,
        (((3.0 * q + 19.0) * q + 17.0) * q - 15.0) / 384.0,
        ((5.0 * q + 16.0) * q + 3.0) / 96.0,
        (q + 1.0) / 4.0,
    ];
    z * (1.0 + terms.iter().fold(0.0, |sum, term| (sum + term) / degrees))
}
