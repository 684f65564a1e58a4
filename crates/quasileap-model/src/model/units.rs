//! Units, as far as counting molecules needs them.

use super::{Id, Model};

/// Each names a unit definition or one of SBML's base units, such as `mole` or `item`.
#[derive(Clone, Debug, Default)]
pub(crate) struct ModelUnits {
    pub substance: Option<Id>,
    pub extent: Option<Id>,
    pub time: Option<Id>,
    pub volume: Option<Id>,
    pub area: Option<Id>,
    pub length: Option<Id>,
}

/// The factor (multiplier · 10^scale · kind)^exponent of a unit definition.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Unit {
    /// One of SBML level 3's base units.
    pub kind: Id,
    pub exponent: f64,
    pub scale: i32,
    pub multiplier: f64,
}

impl Unit {
    /// The value that SBML level 3 fixes for its `avogadro` symbol and unit.
    pub const SBML_AVOGADRO: f64 = 6.022_141_79e23;
    /// Molecules in a mole, by the SI's definition.
    pub const AVOGADRO: f64 = 6.022_140_76e23;

    /// The base units of SBML level 3.
    pub const KINDS: &[&str] = &[
        "ampere",
        "avogadro",
        "becquerel",
        "candela",
        "coulomb",
        "dimensionless",
        "farad",
        "gram",
        "gray",
        "henry",
        "hertz",
        "item",
        "joule",
        "katal",
        "kelvin",
        "kilogram",
        "litre",
        "lumen",
        "lux",
        "metre",
        "mole",
        "newton",
        "ohm",
        "pascal",
        "radian",
        "second",
        "siemens",
        "sievert",
        "steradian",
        "tesla",
        "volt",
        "watt",
        "weber",
    ];

    pub fn base(kind: &str) -> Self {
        Self { kind: kind.into(), exponent: 1.0, scale: 0, multiplier: 1.0 }
    }
}

impl Model {
    /// How many molecules the named unit holds, if it is a multiple of the item or the mole.
    pub(crate) fn molecules_in(&self, unit: &str) -> Option<f64> {
        let base = [Unit::base(unit)];
        let factors = self.unit_definitions.get(unit).map_or(&base[..], Vec::as_slice);
        let (mut molecules, mut substance_power) = (1.0, 0.0);
        for factor in factors {
            let (size, power) = match &*factor.kind {
                "item" => (1.0, 1.0),
                "mole" => (Unit::AVOGADRO, 1.0),
                "avogadro" => (Unit::SBML_AVOGADRO, 1.0),
                "dimensionless" => (1.0, 0.0),
                _ => return None,
            };
            let size = size * factor.multiplier * libm::exp10(f64::from(factor.scale));
            molecules *= libm::pow(size, factor.exponent);
            substance_power += power * factor.exponent;
        }
        (substance_power == 1.0 && molecules > 0.0 && molecules.is_finite()).then_some(molecules)
    }
}
