//! The record of how a model became a process.

use std::ops::Range;

use super::LawClass;

/// How amounts became counts.
#[derive(Clone, Debug, PartialEq)]
pub struct Counting {
    /// Where the scale came from.
    pub basis: CountBasis,
    /// Molecules in one of the model's units of substance.
    pub molecules_per_unit: f64,
    /// The initial counts that were rounded by more than floating-point error.
    pub rounded: Vec<Rounding>,
}

/// Where the number of molecules per unit came from.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum CountBasis {
    /// The caller gave it.
    Given,
    /// The model counts in items.
    Items,
    /// The model counts in multiples of the mole.
    Avogadro,
    /// The amounts are whole, and are taken as counts.
    WholeAmounts,
    /// Nothing is counted: a deterministic network in the model's own units.
    ModelUnits,
}

/// An initial count that was not whole.
#[derive(Clone, Debug, PartialEq)]
pub struct Rounding {
    /// The species' identifier.
    pub species: String,
    /// Its amount times the molecules per unit.
    pub exact: f64,
    /// The count that is used.
    pub count: f64,
}

/// What became of one reaction.
#[derive(Clone, Debug)]
pub struct ReactionReport {
    /// The reaction's identifier.
    pub name: String,
    /// Its reactants and products, as `2 A + $B -> C`; `=>` if it is irreversible.
    pub equation: String,
    /// The class of its law; for a split law, the more general of the two.
    pub class: LawClass,
    /// How its law fires.
    pub treatment: Treatment,
    /// Its place among the channels of the network as compiled, before any restriction.
    pub channels: Range<usize>,
    /// Whether the law stays a power `X^2` where counting pairs would give `X*(X - 1)`.
    pub power_law: bool,
    /// Whether such a power was rewritten on request.
    pub made_combinatorial: bool,
    /// Whether a propensity is held at zero while reactants are lacking, as the law alone is not.
    pub guarded: bool,
}

/// How a reaction's law fires.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Treatment {
    /// The law is the propensity of one channel.
    OneWay,
    /// The law is forward minus backward, and each is a channel.
    Split,
    /// The law fires in the direction of its sign, which understates the noise.
    BySign,
    /// The law is a net rate of either sign, in a deterministic network.
    Net,
    /// The reaction has no law, or changes nothing.
    Idle,
}
