//! Between rows, which a sort can move whole, and columns, which vectors work on.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use fearless_simd::{Level, dispatch, f64x2, prelude::*};
use quasileap_expr::{Column, LANES};

/// Fills the columns from the fields of the `chosen` rows from `field` on, two rows and two fields
/// at a time.
pub(super) fn gather(
    level: Level,
    rows: &[f64],
    stride: usize,
    chosen: &[AtomicU32; LANES],
    field: usize,
    columns: &mut [Column],
) {
    let (pairs, odd) = columns.as_chunks_mut::<2>();
    let paired = 2 * pairs.len();
    dispatch!(level, simd => for (index, [left, right]) in pairs.iter_mut().enumerate() {
        let (rows, stride) = (&rows[field + 2 * index..], stride);
        let lanes = left.as_chunks_mut::<2>().0.iter_mut().zip(right.as_chunks_mut::<2>().0);
        for ((left, right), [upper, lower]) in lanes.zip(chosen.as_chunks::<2>().0) {
            let (upper, lower) = (start(upper, stride), start(lower, stride));
            let upper = f64x2::from_slice(simd, &rows[upper..upper + 2]);
            let lower = f64x2::from_slice(simd, &rows[lower..lower + 2]);
            upper.zip_low(lower).store_slice(left);
            upper.zip_high(lower).store_slice(right);
        }
    });
    if let [column] = odd {
        let rows = &rows[field + paired..];
        column.iter_mut().zip(chosen).for_each(|(value, row)| *value = rows[start(row, stride)]);
    }
}

/// In 32 bits, so that the compiler knows that adding a field cannot overflow. The limit on a
/// replicate's memory keeps it in range.
#[inline(always)]
fn start(row: &AtomicU32, stride: usize) -> usize {
    row.load(Relaxed).wrapping_mul(stride as u32) as usize
}

/// Writes the columns to consecutive rows, from `field` on.
pub(super) fn scatter(
    level: Level,
    columns: &[Column],
    rows: &mut [f64],
    stride: usize,
    field: usize,
) {
    if let ([column], 1) = (columns, stride) {
        return rows.copy_from_slice(&column[..rows.len()]);
    }
    let is_even = (rows.len() / stride).is_multiple_of(2);
    let (paired, single) = columns.split_at(if is_even { columns.len() & !1 } else { 0 });
    dispatch!(level, simd => for (index, [left, right]) in paired.as_chunks::<2>().0.iter().enumerate() {
        let at = field + 2 * index;
        let lanes = left.as_chunks::<2>().0.iter().zip(right.as_chunks::<2>().0);
        for (rows, (left, right)) in rows.chunks_exact_mut(2 * stride).zip(lanes) {
            let (left, right) = (f64x2::from_slice(simd, left), f64x2::from_slice(simd, right));
            left.zip_low(right).store_slice(&mut rows[at..at + 2]);
            left.zip_high(right).store_slice(&mut rows[stride + at..stride + at + 2]);
        }
    });
    for (at, column) in (field + paired.len()..).zip(single) {
        rows.chunks_exact_mut(stride).zip(column.iter()).for_each(|(row, &value)| row[at] = value);
    }
}

/// Asks for some rows to be brought into the cache, without waiting for them.
#[cfg(target_arch = "x86_64")]
pub(super) fn prefetch(level: Level, rows: &[f64], chosen: &[AtomicU32], stride: usize) {
    use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};

    fearless_simd::kernel!(
        #[inline]
        fn both_ends(_sse2: Sse2, rows: &[f64], chosen: &[AtomicU32], stride: usize) {
            for row in chosen {
                let start = start(row, stride);
                _mm_prefetch::<_MM_HINT_T1>(rows.as_ptr().wrapping_add(start).cast());
                if stride > 2 {
                    _mm_prefetch::<_MM_HINT_T1>(
                        rows.as_ptr().wrapping_add(start + stride - 1).cast(),
                    );
                }
            }
        }
    );
    if let Some(sse2) = level.as_sse2() {
        both_ends(sse2, rows, chosen, stride);
    }
}

/// Stable Rust has no prefetch for other processors.
#[cfg(not(target_arch = "x86_64"))]
pub(super) fn prefetch(_: Level, _: &[f64], _: &[AtomicU32], _: usize) {}
