/// The widths of the little-endian fields in one dimension's record of the direction-number table:
/// the polynomial's degree, its inner coefficients, and the initial numbers m₁ to m₁₈ (mᵢ < 2^i).
pub(crate) const FIELD_BYTES: [usize; 20] =
    [1, 3, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 3, 3];
