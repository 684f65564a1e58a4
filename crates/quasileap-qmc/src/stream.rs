//! Keyed pseudo-random streams.

use fearless_simd::{f64x8, prelude::*, u64x8};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

/// 2^64 divided by the golden ratio, made odd: SplitMix64's counter increment.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// A pseudo-random generator named by a seed and a path of keys, such as (replicate, step).
///
/// The generator is Blackman and Vigna's xoshiro256++. Different paths give unrelated streams, so
/// no result depends on which thread draws it.
#[derive(Clone, Debug)]
pub struct Stream(Xoshiro256PlusPlus);

impl Stream {
    /// The stream at `path` under `seed`.
    #[inline]
    pub fn new(seed: u64, path: &[u64]) -> Self {
        // Each word hashes the whole path from its own start, so two paths collide only if four
        // separate hashes do.
        let mut state = [0; 32];
        for (bytes, word) in state.as_chunks_mut().0.iter_mut().zip(1..) {
            let salt = GOLDEN.wrapping_mul(word);
            let absorb = |hash: u64, key: &u64| mix((hash ^ key).wrapping_add(salt));
            *bytes = path.iter().fold(mix(seed.wrapping_add(salt)), absorb).to_le_bytes();
        }
        Self(Xoshiro256PlusPlus::from_seed(state))
    }

    /// The next 64 random bits.
    #[inline]
    pub fn next_u64(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// The next uniform number, strictly between 0 and 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        to_unit(self.next_u64())
    }
}

/// Word `counter` of the SplitMix64 sequence that starts at `key`: random access, for vector lanes.
#[inline(always)]
pub(crate) fn keyed_word(key: u64, counter: u64) -> u64 {
    mix(key.wrapping_add(counter.wrapping_mul(GOLDEN)))
}

/// SplitMix64's bijective mixing function (Stafford's variant 13).
#[inline(always)]
fn mix(word: u64) -> u64 {
    let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}

/// The centre of the cell, one of 2^52, that holds the binary fraction `word` / 2^64.
#[inline(always)]
pub(crate) fn to_unit(word: u64) -> f64 {
    // The subtraction is exact, and unlike an integer conversion it is in every vector unit.
    f64::from_bits(1f64.to_bits() | (word >> 12)) - (1.0 - f64::EPSILON / 2.0)
}

/// [`to_unit`] of each lane.
#[inline(always)]
pub(crate) fn to_units<S: Simd>(words: u64x8<S>) -> f64x8<S> {
    ((words >> 12) | 1f64.to_bits()).bitcast::<f64x8<S>>() - (1.0 - f64::EPSILON / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uniforms_stay_half_a_cell_inside_the_unit_interval() {
        assert_eq!(to_unit(0), f64::EPSILON / 2.0);
        assert_eq!(to_unit(u64::MAX), 1.0 - f64::EPSILON / 2.0);
    }

    #[test]
    fn similar_paths_give_different_streams() {
        let paths: [&[u64]; 6] = [&[], &[0], &[0, 0], &[1], &[0, 1], &[1, 0]];
        let firsts: std::collections::HashSet<u64> =
            (0..3).flat_map(|seed| paths.map(|path| Stream::new(seed, path).next_u64())).collect();
        assert_eq!(firsts.len(), 18);
    }
}
