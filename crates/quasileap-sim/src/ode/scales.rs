//! The size against which each state's absolute error is measured.
//!
//! Amounts may be 1e-20 moles or 1e9 molecules, so one absolute tolerance cannot serve all models.

/// No scale is larger, so that a big population is still followed through a trough.
const LARGEST: f64 = 1.0;
/// No scale is smaller, so that squared relative errors do not overflow.
const SMALLEST: f64 = 1e-40;
/// The scale of a kind of state while all of that kind are zero and at rest.
const UNKNOWN: f64 = 1e-12;

pub(super) struct Scales<'a> {
    /// Species and quantities under rate rules are two kinds, as they have different units.
    is_species: &'a [bool],
    /// For each component, the largest magnitude so far, or the first guess at it.
    peaks: Vec<f64>,
}

impl<'a> Scales<'a> {
    pub fn new(is_species: &'a [bool]) -> Self {
        Self { is_species, peaks: vec![0.0; is_species.len()] }
    }

    pub fn note(&mut self, values: &[f64]) {
        self.peaks.iter_mut().zip(values).for_each(|(peak, value)| *peak = peak.max(value.abs()));
    }

    /// The scales for a stretch that starts with `slopes`. None is less than `floor` times the
    /// largest of its kind.
    ///
    /// A state that has always been zero is taken to be as small as the smallest of its kind. If
    /// all of those are zero, the quickest shows how large they may become by `t_end`.
    pub fn at_start(&mut self, slopes: &[f64], t_end: f64, floor: f64) -> Vec<f64> {
        let mut scales = vec![0.0; slopes.len()];
        for kind in [false, true] {
            let members = || (0..slopes.len()).filter(|&i| self.is_species[i] == kind);
            let sizes = || members().map(|i| self.peaks[i]).filter(|&peak| peak > 0.0);
            let reach = members().map(|i| slopes[i].abs() * t_end).fold(0.0, f64::max);
            let guess = sizes().reduce(f64::min).unwrap_or(reach);
            let least = floor * sizes().fold(guess, f64::max);
            for i in members() {
                if self.peaks[i] == 0.0 {
                    self.peaks[i] = guess;
                }
                let scale = if guess > 0.0 { self.peaks[i].max(least) } else { UNKNOWN };
                scales[i] = scale.clamp(SMALLEST, LARGEST);
            }
        }
        scales
    }
}
