//! Sobol' nets and their two scrambles.
//!
//! A coordinate is linear over GF(2) in the bits of the point's index, so it is the XOR of one
//! table entry per hexadecimal digit of the index. A randomisation is a fresh set of tables.

use fearless_simd::{prelude::*, u64x8};

use super::{BLOCK, directions};
use crate::stream::{Stream, keyed_word, to_unit};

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

/// Each table holds the XOR of every subset of four neighbouring columns; the first adds `shift`.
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
fn look_up(tables: &[u64], index: usize) -> u64 {
    let (mut sum, mut digits) = (0, index);
    for table in tables.as_chunks::<16>().0 {
        sum ^= table[digits & 15];
        digits >>= 4;
    }
    sum
}

/// The coordinates of the points at `indices`. Scalar loads beat vector gathers here.
#[inline(never)]
pub(super) fn gather(tables: &[u64], indices: &[u32], words: &mut [u64; BLOCK]) {
    for (word, &index) in words.iter_mut().zip(indices) {
        *word = look_up(tables, index as usize);
    }
}

/// Hands `store` the coordinates of the block at `first`, eight points at a time, with their lane.
#[inline(always)]
pub(super) fn for_each_eight<S: Simd>(
    simd: S,
    tables: &[u64],
    first: usize,
    mut store: impl FnMut(usize, u64x8<S>),
) {
    let base = look_up(&tables[32..], first >> 8);
    let low = u64x8::from_slice(simd, &tables[..8]) ^ base;
    let high = u64x8::from_slice(simd, &tables[8..16]) ^ base;
    let middle = &tables[16 + (first >> 4 & 8)..][..8];
    for (run, &middle) in middle.iter().enumerate() {
        store(16 * run, low ^ middle);
        store(16 * run + 8, high ^ middle);
    }
}
