//! The multivariate batch sort.

/// Splits n items into equal batches by their first key, each batch again by the second key, and so
/// on; the last key sorts each of the smallest batches fully.
///
/// A key with exponent α makes about n^α batches. The counts are rounded to powers of two, so that
/// the batches of a digital net are its elementary boxes.
#[derive(Clone, Debug)]
pub struct BatchSort {
    items: usize,
    /// How many batches there are when each key's turn comes.
    batches: Vec<usize>,
    /// An item's key, scaled to 32 bits, above its index.
    packed: Vec<u64>,
}

impl BatchSort {
    /// A sort of `n` items, with one positive exponent per key. They are scaled to sum to one.
    pub fn new(n: usize, exponents: &[f64]) -> Self {
        let bits_per_unit = f64::from(n.max(1).ilog2()) / exponents.iter().sum::<f64>();
        let mut used = 0.0;
        let batches = exponents.iter().map(|exponent| {
            // The small addition gives a disputed bit to the earlier key, whatever the rounding.
            let batches = 1 << (used * bits_per_unit + 1e-9).round() as u32;
            used += exponent;
            batches
        });
        Self { items: n, batches: batches.collect(), packed: Vec::new() }
    }

    pub(crate) fn items(&self) -> usize {
        self.items
    }

    pub(crate) fn levels(&self) -> usize {
        self.batches.len()
    }

    /// Writes the index of the item at each rank. `keys` has one column of n values per exponent.
    ///
    /// Keys closer than 2^-32 of their column's range tie, and ties go by index. Only the first call
    /// allocates.
    pub fn sort(&mut self, keys: &[&[f64]], order: &mut [u32]) {
        let n = self.items;
        assert!(keys.len() == self.levels() && order.len() == n);
        self.packed.clear();
        self.packed.extend(0..n as u64);
        for (column, &batches) in keys.iter().zip(&self.batches) {
            let finite = column.iter().filter(|key| key.is_finite());
            let (low, high) = finite
                .fold((f64::MAX, f64::MIN), |(low, high), &key| (low.min(key), high.max(key)));
            let scale = f64::from(u32::MAX) / (high - low);
            for item in &mut self.packed {
                let index = *item as u32;
                let key = ((column[index as usize] - low) * scale) as u32;
                *item = u64::from(key) << 32 | u64::from(index);
            }
            for batch in 0..batches {
                self.packed[batch * n / batches..(batch + 1) * n / batches].sort_unstable();
            }
        }
        for (index, &item) in order.iter_mut().zip(&self.packed) {
            *index = item as u32;
        }
    }
}
