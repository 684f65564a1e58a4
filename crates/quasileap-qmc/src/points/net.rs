//! Sobol' nets and their two scrambles.
//!
//! A coordinate is linear over GF(2) in the bits of the point's index, so it is the XOR of one
//! table entry per hexadecimal digit of the index. A randomisation is a fresh set of tables.

use super::{BLOCK, directions};
use crate::stream::{Stream, keyed_word, to_unit};

/// The XOR of every subset of four neighbouring matrix columns.
type Table = [u64; 16];

/// The first 2^bits Sobol' points, in natural order.
#[derive(Clone, Debug)]
pub(super) struct Net {
    bits: usize,
    matrices: Vec<Vec<u32>>,
}

impl Net {
    /// As many of the first `dims` dimensions as the direction numbers cover.
    pub fn new(bits: usize, dims: usize) -> Self {
        Self { bits, matrices: directions::matrices(bits).take(dims).collect() }
    }

    pub fn dims(&self) -> usize {
        self.matrices.len()
    }

    /// The size of one dimension's tables. A block of points spans two digits.
    pub fn table_words(&self) -> usize {
        16 * self.bits.div_ceil(4).max(2)
    }

    /// An unrandomised coordinate of one point.
    pub fn coordinate(&self, dim: usize, index: usize) -> f64 {
        let columns = self.matrices[dim].iter().enumerate();
        let chosen = columns.filter(|(bit, _)| index >> bit & 1 == 1);
        to_unit(u64::from(chosen.fold(0, |sum, (_, column)| sum ^ column)) << 32)
    }

    /// Tabulates `dim` under Matoušek's random lower-triangular matrix and a digital shift.
    pub fn scramble_linearly(&self, dim: usize, stream: &mut Stream, tables: &mut [u64]) {
        let mut lower = [0; 32];
        for (digit, column) in lower[..self.bits].iter_mut().enumerate() {
            *column = (stream.next_u64() | 1 << 63) >> digit;
        }
        let product = self.matrices[dim].iter().map(|column| {
            let (mut digits, mut sum) = (column.reverse_bits(), 0);
            while digits != 0 {
                sum ^= lower[digits.trailing_zeros() as usize];
                digits &= digits - 1;
            }
            sum
        });
        tabulate(product, stream.next_u64(), tables);
    }

    /// Tabulates `dim` as it is.
    pub fn leave_unscrambled(&self, dim: usize, tables: &mut [u64]) {
        tabulate(self.matrices[dim].iter().map(|&column| u64::from(column) << 32), 0, tables);
    }

    /// Owen's nested uniform scramble: each digit is flipped by a random bit that depends on all the
    /// digits before it. One hash supplies the 63 bits of a subtree six digits deep.
    #[inline(always)]
    pub fn scramble_nested(&self, key: u64, words: &mut [u64; BLOCK]) {
        // A leading one makes the digits above any depth a unique node number.
        let paths = words.map(|word| 1 << self.bits | word >> 1 >> (63 - self.bits));
        // Past `bits` digits each point is alone in its subtree, and its digits are independent.
        for (word, &path) in words.iter_mut().zip(&paths) {
            *word ^= keyed_word(key, path) >> self.bits;
        }
        for root in (0..self.bits).step_by(6) {
            let mut flips = [0; BLOCK];
            for (flip, &path) in flips.iter_mut().zip(&paths) {
                *flip = keyed_word(key, path >> (self.bits - root));
            }
            for depth in root..self.bits.min(root + 6) {
                let row = 1 << (depth - root);
                for ((word, &flip), &path) in words.iter_mut().zip(&flips).zip(&paths) {
                    let node = row | (path >> (self.bits - depth)) & (row - 1);
                    *word ^= (flip >> (node & 63) & 1) << (63 - depth);
                }
            }
        }
    }
}

fn tabulate(mut columns: impl Iterator<Item = u64>, shift: u64, tables: &mut [u64]) {
    let mut offset = shift;
    for table in tables.as_chunks_mut::<16>().0 {
        let [a, b, c, d] = std::array::from_fn(|_| columns.next().unwrap_or(0));
        let low = [offset, offset ^ a, offset ^ b, offset ^ a ^ b];
        let high = [0, c, d, c ^ d];
        *table = std::array::from_fn(|digit| low[digit % 4] ^ high[digit / 4]);
        offset = 0;
    }
}

/// The XOR of the entries that the digits of `index` select, lowest digit first.
#[inline(always)]
pub(super) fn look_up(tables: &[u64], index: usize) -> u64 {
    let tables: &[Table] = tables.as_chunks().0;
    tables.iter().enumerate().fold(0, |sum, (place, table)| sum ^ table[index >> (4 * place) & 15])
}

/// Writes `finish` of the coordinate of each point in the block that starts at `first`.
#[inline(always)]
pub(super) fn fill_block<T>(
    tables: &[u64],
    first: usize,
    out: &mut [T; BLOCK],
    finish: impl Fn(u64) -> T,
) {
    let base = look_up(&tables[32..], first >> 8);
    let low: Table = std::array::from_fn(|digit| tables[digit] ^ base);
    let middle = &tables[16 + (first >> 4 & 8)..][..8];
    for (run, &middle) in out.as_chunks_mut::<16>().0.iter_mut().zip(middle) {
        for (value, &low) in run.iter_mut().zip(&low) {
            *value = finish(low ^ middle);
        }
    }
}
