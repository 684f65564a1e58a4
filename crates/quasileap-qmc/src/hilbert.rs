//! Positions along the Hilbert curve, by Skilling's transposition (AIP Conf. Proc. 707, 2004).

use fearless_simd::{Level, dispatch};

/// The digits of a position that a key holds, shared equally among the dimensions.
const KEY_BITS: usize = 52;
/// Points transformed together.
const LANES: usize = 64;

/// Writes each point's position along the Hilbert curve through the unit cube, in [0, 1).
///
/// `columns` holds one slice of `keys.len()` coordinates per dimension; any after the 52nd are
/// ignored. Coordinates outside [0, 1) go to the nearest cell.
pub fn hilbert_keys(level: Level, columns: &[&[f64]], keys: &mut [f64]) {
    let columns = &columns[..columns.len().min(KEY_BITS)];
    if columns.is_empty() {
        return keys.fill(0.0);
    }
    let bits = (KEY_BITS / columns.len()).min(31);
    let side = f64::from(1u32 << bits);
    let cell_length = 1.0 / (1u64 << (bits * columns.len())) as f64;
    let mut cells = [[0; LANES]; KEY_BITS];
    let cells = &mut cells[..columns.len()];
    dispatch!(level, _ => {
        for (block, keys) in keys.chunks_mut(LANES).enumerate() {
            for (cells, column) in cells.iter_mut().zip(columns) {
                for (cell, &x) in cells.iter_mut().zip(&column[block * LANES..]) {
                    *cell = ((x * side) as u32).min((1 << bits) - 1);
                }
            }
            untwist(cells, bits);
            for (key, position) in keys.iter_mut().zip(positions(cells, bits)) {
                *key = position as f64 * cell_length;
            }
        }
    });
}

/// Undoes, from the coarsest digit down, the reflections and swaps of axes that orient each subcube.
#[inline(always)]
fn untwist(cells: &mut [[u32; LANES]], bits: usize) {
    let (lead, others) = cells.split_first_mut().expect("there is a dimension");
    for digit in (1..bits).rev() {
        let finer = (1 << digit) - 1;
        let is_set = |cell: u32| (cell >> digit & 1).wrapping_neg();
        for lead in lead.iter_mut() {
            *lead ^= finer & is_set(*lead);
        }
        for other in others.iter_mut() {
            for (lead, other) in lead.iter_mut().zip(other) {
                let reflect = is_set(*other);
                let swap = (*lead ^ *other) & finer & !reflect;
                *lead ^= swap | (finer & reflect);
                *other ^= swap;
            }
        }
    }
}

/// Interleaves the digits, which gives the Gray code of the position, and decodes it.
#[inline(always)]
fn positions(cells: &[[u32; LANES]], bits: usize) -> [u64; LANES] {
    let mut codes = [0; LANES];
    for digit in (0..bits).rev() {
        for cells in cells {
            for (code, &cell) in codes.iter_mut().zip(cells) {
                *code = *code << 1 | u64::from(cell >> digit & 1);
            }
        }
    }
    for shift in [1, 2, 4, 8, 16, 32] {
        for code in &mut codes {
            *code ^= *code >> shift;
        }
    }
    codes
}
