//! Generating vectors of rank-1 lattices with 2^k points, by the fast component-by-component
//! search of Cools, Kuo and Nuyens.
//!
//! Order-dependent weights ρ^|u| are product weights, so the P₂ criterion is the mean over the
//! points of ∏ⱼ (1 + ρ ω(xⱼ)) − 1, with ω = 2π²B₂. Every odd residue modulo 2^m is ±5^a and ω is
//! even, so scoring all candidates for the next component is one cyclic correlation for each m.

use std::f64::consts::PI;
use std::sync::Arc;

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlannerScalar};

use crate::stream::Stream;

/// Past this many dimensions ρ shrinks in proportion. Otherwise projections of high order, which no
/// lattice can fill, would decide the search at the expense of the pairs.
const FULL_WEIGHT_DIMS: usize = 16;
/// The search covers this many coordinates (points × dimensions), and at least `MIN_SEARCHED_DIMS`.
const SEARCHED_COORDINATES: usize = 1 << 24;
const MIN_SEARCHED_DIMS: usize = 32;
/// Bounds the work when the weights are so extreme that most candidates tie.
const MAX_FINALISTS: usize = 32;

/// The generating vector for `n` points, a power of two. It starts with 1, and no component repeats
/// (even up to sign) until all n/4 have been used. Those past the search are in a shuffled order.
pub(super) fn generating_vector(n: usize, dims: usize, rho: f64) -> Vec<u64> {
    let powers = std::iter::successors(Some(1), |power| Some(power * 5 % n as u64));
    let candidates: Vec<u64> = powers.take((n / 4).max(1)).collect();
    let searched = dims.min(candidates.len()).min(MIN_SEARCHED_DIMS.max(SEARCHED_COORDINATES / n));
    let mut unused = vec![true; candidates.len()];
    let mut vector = Vec::with_capacity(dims);
    let weight = rho * (FULL_WEIGHT_DIMS as f64 / searched as f64).min(1.0);
    let mut search = Search::new(n, &candidates, weight);
    for dim in 0..searched {
        let exponent = if dim == 0 { 0 } else { search.best(&unused) };
        search.append(exponent);
        unused[exponent] = false;
        vector.push(candidates[exponent]);
    }
    if dims > searched {
        let mut stream = Stream::new(0, &[]);
        let mut rest: Vec<u64> =
            candidates.iter().zip(unused).filter_map(|(&z, unused)| unused.then_some(z)).collect();
        rest.sort_by_cached_key(|_| stream.next_u64());
        vector.extend(rest);
    }
    vector.into_iter().cycle().take(dims).collect()
}

/// The points whose index is an odd multiple of n / 2^m, in the order of the powers of five.
struct Orbit {
    /// ρ ω(5^a / 2^m).
    kernel: Vec<f64>,
    kernel_spectrum: Vec<Complex64>,
    /// The product over the components so far, less one so that small weights keep their digits.
    excess: Vec<f64>,
    fft: Arc<dyn Fft<f64>>,
}

impl Orbit {
    fn kernel_from(&self, exponent: usize) -> impl Iterator<Item = &f64> {
        let (before, after) = self.kernel.split_at(exponent % self.kernel.len());
        after.iter().chain(before)
    }
}

/// The orbits from the longest down. Those with m < 3 score every candidate alike.
struct Search(Vec<Orbit>);

impl Search {
    fn new(n: usize, powers_of_five: &[u64], weight: f64) -> Self {
        let mut planner = FftPlannerScalar::new();
        let orbits = (3..=n.ilog2()).rev().map(|m| {
            let (modulus, len) = (1u64 << m, 1 << (m - 2));
            let kernel: Vec<f64> = powers_of_five[..len]
                .iter()
                .map(|power| weight * omega((power % modulus) as f64 / modulus as f64))
                .collect();
            let fft = planner.plan_fft_forward(len);
            Orbit { kernel_spectrum: spectrum(&*fft, &kernel), kernel, excess: vec![0.0; len], fft }
        });
        Self(orbits.collect())
    }

    /// Makes 5^exponent the next component.
    fn append(&mut self, exponent: usize) {
        for orbit in &mut self.0 {
            let terms = orbit.excess.iter().zip(orbit.kernel_from(exponent));
            orbit.excess = terms.map(|(excess, kernel)| excess + kernel * (1.0 + excess)).collect();
        }
    }

    /// The exponent of the best unused candidate.
    ///
    /// The transform's rounding depends on the platform's sine and cosine, so it only shortlists.
    /// Plain arithmetic, the same everywhere, decides among the finalists.
    fn best(&self, unused: &[bool]) -> usize {
        let scores = self.scores();
        let open = || (0..unused.len()).filter(|&exponent| unused[exponent]);
        let least = open().map(|exponent| scores[exponent]).fold(f64::INFINITY, f64::min);
        let norm = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>().sqrt();
        let scale: f64 = self.0.iter().map(|orbit| norm(&orbit.excess) * norm(&orbit.kernel)).sum();
        let cutoff = least + 64.0 * f64::EPSILON * scale;
        let finalists = open().filter(|&exponent| scores[exponent] <= cutoff).take(MAX_FINALISTS);
        let scored = finalists.map(|exponent| (self.score(exponent), exponent));
        scored.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, exponent)| exponent)
    }

    /// The part of the criterion that depends on the candidate, by compensated summation.
    fn score(&self, exponent: usize) -> f64 {
        let (mut sum, mut lost) = (0.0, 0.0);
        for orbit in &self.0 {
            for (excess, kernel) in orbit.excess.iter().zip(orbit.kernel_from(exponent)) {
                let term = excess * kernel - lost;
                let next = sum + term;
                (sum, lost) = (next, (next - sum) - term);
            }
        }
        sum
    }

    /// [`Self::score`] for every exponent at once.
    fn scores(&self) -> Vec<f64> {
        let longest = &self.0[0];
        let mut total = vec![Complex64::ZERO; longest.kernel.len()];
        for orbit in &self.0 {
            // A short orbit's scores repeat, so its frequencies are spread out.
            let len = orbit.kernel.len();
            let slots = total.iter_mut().step_by(longest.kernel.len() / len);
            let spectra = spectrum(&*orbit.fft, &orbit.excess);
            for (slot, (excess, kernel)) in slots.zip(spectra.iter().zip(&orbit.kernel_spectrum)) {
                *slot += excess * kernel.conj() / len as f64;
            }
        }
        // `total` is the conjugate of a real sequence's spectrum, which a forward transform inverts.
        longest.fft.process(&mut total);
        total.iter().map(|score| score.re).collect()
    }
}

fn omega(x: f64) -> f64 {
    2.0 * PI * PI * (x * (x - 1.0) + 1.0 / 6.0)
}

fn spectrum(fft: &dyn Fft<f64>, values: &[f64]) -> Vec<Complex64> {
    let mut buffer: Vec<Complex64> = values.iter().map(Complex64::from).collect();
    fft.process(&mut buffer);
    buffer
}

#[cfg(test)]
mod tests {
    use super::*;

    /// P₂ from its definition: a sum over the subsets of the coordinates.
    fn criterion(n: u64, vector: &[u64], rho: f64) -> f64 {
        let projection = |subset: u32| {
            let chosen = || vector.iter().enumerate().filter(|(dim, _)| subset >> dim & 1 == 1);
            let product =
                |i| chosen().map(|(_, z)| omega((i * z % n) as f64 / n as f64)).product::<f64>();
            rho.powi(subset.count_ones() as i32) * (0..n).map(product).sum::<f64>() / n as f64
        };
        (1..1 << vector.len()).map(projection).sum()
    }

    #[test]
    fn each_component_is_the_best_by_brute_force() {
        for (n, rho) in [(32, 0.6), (256, 0.6), (512, 0.05)] {
            let vector = generating_vector(n as usize, 5, rho);
            for dim in 1..5 {
                let so_far = &vector[..dim];
                let best = (1..n)
                    .step_by(2)
                    .filter(|z| !so_far.contains(z) && !so_far.contains(&(n - z)))
                    .map(|z| criterion(n, &[so_far, &[z]].concat(), rho))
                    .fold(f64::INFINITY, f64::min);
                let ours = criterion(n, &vector[..=dim], rho);
                assert!((ours / best - 1.0).abs() < 1e-9, "n {n}, dim {dim}: {ours} and {best}");
            }
        }
    }

    #[test]
    fn the_transform_errs_far_less_than_the_shortlist_allows() {
        let n = 1 << 16;
        let powers = std::iter::successors(Some(1), |power| Some(power * 5 % n as u64));
        let mut search = Search::new(n, &powers.take(n / 4).collect::<Vec<_>>(), 0.6);
        search.append(0);
        let scale = search.score(0);
        for (exponent, score) in search.scores().into_iter().enumerate().step_by(97) {
            assert!((score - search.score(exponent)).abs() < 8.0 * f64::EPSILON * scale);
        }
    }

    #[test]
    fn components_repeat_only_when_none_is_left() {
        for (n, dims) in [(1, 3), (2, 3), (4, 3), (8, 3), (256, 3000), (4096, 1000)] {
            let vector = generating_vector(n, dims, 0.6);
            assert_eq!((vector.len(), vector[0]), (dims, 1));
            let distinct: std::collections::HashSet<_> =
                vector.iter().map(|&z| z.min(n as u64 - z)).collect();
            assert_eq!(distinct.len(), dims.min(n / 4).max(1));
        }
    }
}
