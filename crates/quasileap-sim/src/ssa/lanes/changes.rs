//! Each channel's changes, packed into words.
//!
//! Lanes fire different channels, and looking up each change would need a gather. Instead the
//! search for the channel carries along one word with all its changes as bit fields.

use std::collections::BTreeMap;

use quasileap_model::Network;

/// Fields lie in the fraction of a float, which turns one into a number without a shift.
const FRACTION_BITS: u32 = 52;
const LARGEST_CHANGE: f64 = 1e9;

/// The changes to some of the states.
pub(super) struct ChangeWord {
    pub by_channel: Vec<u64>,
    /// The word that changes nothing.
    pub idle: u64,
    pub fields: Vec<Field>,
}

/// A state changes by `f64::from_bits(word & mask | exponent) - zero`.
pub(super) struct Field {
    pub state: usize,
    pub mask: u64,
    pub exponent: u64,
    pub zero: f64,
}

/// `None` if a change is not a whole number of modest size.
pub(super) fn pack(network: &Network) -> Option<Vec<ChangeWord>> {
    let channels = network.channels();
    let mut by_state: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
    for (index, channel) in channels.iter().enumerate() {
        for &(state, change) in &channel.changes {
            if change.fract() != 0.0 || change.abs() > LARGEST_CHANGE {
                return None;
            }
            by_state.entry(state.0).or_insert_with(|| vec![0.0; channels.len()])[index] = change;
        }
    }
    let (mut words, mut shift) = (Vec::new(), FRACTION_BITS);
    for (state, changes) in by_state {
        let lowest = changes.iter().copied().fold(0.0, f64::min);
        let highest = changes.iter().copied().fold(0.0, f64::max);
        let bits = ((highest - lowest) as u64).checked_ilog2()? + 1;
        if shift + bits > FRACTION_BITS {
            words.push(ChangeWord { by_channel: vec![0; channels.len()], idle: 0, fields: vec![] });
            shift = 0;
        }
        let word: &mut ChangeWord = words.last_mut()?;
        let encode = |change: f64| ((change - lowest) as u64) << shift;
        word.idle |= encode(0.0);
        word.by_channel.iter_mut().zip(changes).for_each(|(bits, change)| *bits |= encode(change));
        // In a float of this size, the field's lowest bit is worth one.
        let base = (1u64 << (FRACTION_BITS - shift)) as f64;
        let mask = ((1 << bits) - 1) << shift;
        word.fields.push(Field { state, mask, exponent: base.to_bits(), zero: base - lowest });
        shift += bits;
    }
    Some(words)
}
