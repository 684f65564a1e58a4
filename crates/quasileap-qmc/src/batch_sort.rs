//! The multivariate batch sort.

/// More buckets than 2^this would scatter writes over too many cache lines.
const MAX_BUCKET_BITS: u32 = 13;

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
    scratch: Scratch,
}

#[derive(Clone, Debug, Default)]
struct Scratch {
    keys: Vec<f64>,
    /// An item's key, scaled to 32 bits, above its index.
    packed: Vec<u64>,
    bucketed: Vec<u64>,
    cursors: Vec<u32>,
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
        Self { items: n, batches: batches.collect(), scratch: Scratch::default() }
    }

    pub(crate) fn items(&self) -> usize {
        self.items
    }

    pub(crate) fn levels(&self) -> usize {
        self.batches.len()
    }

    /// Writes the index of the item at each rank. `keys` has one column of n values per exponent.
    ///
    /// Keys closer than 2^-32 of their batch's range tie. Only the first call allocates.
    pub fn sort(&mut self, keys: &[&[f64]], order: &mut [u32]) {
        let n = self.items;
        assert!(keys.len() == self.levels() && order.len() == n);
        order.iter_mut().zip(0..).for_each(|(slot, index)| *slot = index);
        for (column, &batches) in keys.iter().zip(&self.batches) {
            for batch in 0..batches {
                self.scratch
                    .sort(column, &mut order[batch * n / batches..(batch + 1) * n / batches]);
            }
        }
    }
}

impl Scratch {
    /// One counting pass on the leading bits, which settles whole-number keys of a modest range,
    /// then a comparison sort of each bucket that is still out of order.
    fn sort(&mut self, column: &[f64], batch: &mut [u32]) {
        if batch.len() < 2 {
            return;
        }
        self.pack(column, batch);
        let bits = (batch.len().ilog2() + 1).min(MAX_BUCKET_BITS);
        let bucket = |item: u64| (item >> (64 - bits)) as usize;
        self.cursors.clear();
        self.cursors.resize(1 << bits, 0);
        self.packed.iter().for_each(|&item| self.cursors[bucket(item)] += 1);
        let mut rank = 0;
        self.cursors.iter_mut().for_each(|cursor| rank += std::mem::replace(cursor, rank));
        if self.bucketed.len() < batch.len() {
            self.bucketed.resize(batch.len(), 0);
        }
        let bucketed = &mut self.bucketed[..batch.len()];
        for &item in &self.packed {
            let cursor = &mut self.cursors[bucket(item)];
            bucketed[*cursor as usize] = item;
            *cursor += 1;
        }
        for rank in 1..bucketed.len() {
            if bucketed[rank] >> 32 < bucketed[rank - 1] >> 32 {
                let bucket = bucket(bucketed[rank]);
                let start = bucket.checked_sub(1).map_or(0, |before| self.cursors[before]);
                bucketed[start as usize..self.cursors[bucket] as usize].sort_unstable();
            }
        }
        batch.iter_mut().zip(bucketed).for_each(|(index, item)| *index = *item as u32);
    }

    fn pack(&mut self, column: &[f64], batch: &[u32]) {
        self.keys.clear();
        self.keys.extend(batch.iter().map(|&index| column[index as usize]));
        let (mut low, mut high) = (f64::MAX, f64::MIN);
        for &key in self.keys.iter().filter(|key| key.is_finite()) {
            low = if key < low { key } else { low };
            high = if key > high { key } else { high };
        }
        let scale = f64::from(u32::MAX) / (high - low);
        let pack = |(key, &index): (&f64, &u32)| {
            u64::from(((key - low) * scale) as u32) << 32 | u64::from(index)
        };
        self.packed.clear();
        self.packed.extend(self.keys.iter().zip(batch).map(pack));
    }
}
