//! Decides how amounts become counts of molecules.

use quasileap_expr::format_number;

use super::equations::Equations;
use super::initial::InitialValues;
use super::remarks::{Remarks, listed, short};
use super::scope::Node;
use super::{CompileOptions, not_stochastic};
use crate::limits::MAX_COUNT;
use crate::model::Unit;
use crate::{CountBasis, Counting, Error, ErrorKind, Model, Rounding};

/// Whether `value` is a whole number but for floating-point error.
pub(crate) fn is_whole(value: f64) -> bool {
    let nearest = value.round();
    (value - nearest).abs() <= 1e-12 * nearest.abs()
}

/// As [`is_whole`], also allowing for the digits that files drop from an amount or concentration.
pub(super) fn is_whole_amount(value: f64) -> bool {
    is_whole(value) || (value - value.round()).abs() <= 1e-9 * value.round().abs().min(1e3)
}

pub(super) struct Counter<'a> {
    model: &'a Model,
    equations: &'a Equations,
    initial: &'a InitialValues,
    /// The species that reactions take or give, and their initial amounts.
    amounts: Vec<(&'a str, f64)>,
}

impl<'a> Counter<'a> {
    pub fn new(model: &'a Model, equations: &'a Equations, initial: &'a InitialValues) -> Self {
        let counted = equations.scope.species().filter(|&species| equations.is_counted(species));
        let amounts =
            counted.map(|it| (&**equations.scope.name(it), initial.get(Node::Amount(it))));
        Self { model, equations, initial, amounts: amounts.collect() }
    }

    pub fn decide(
        &self,
        options: &CompileOptions,
        remarks: &mut Remarks,
    ) -> Result<Counting, Error> {
        if let Some(given) = options.molecules_per_unit
            && !(given > 0.0 && given.is_finite())
        {
            let message =
                format!("the molecules per unit must be positive and finite, not {given}");
            return Err(Error::invalid(message));
        }
        if options.stochastic
            && let Some((name, amount)) =
                self.amounts.iter().find(|it| !(0.0..f64::INFINITY).contains(&it.1))
        {
            let amount = short(*amount);
            return Err(not_stochastic(format!(
                "`{name}` starts at {amount}, which is not a count"
            )));
        }
        let (basis, molecules_per_unit) = match options.molecules_per_unit {
            Some(given) => (CountBasis::Given, given),
            None if options.stochastic => self.choose_scale(remarks)?,
            None => (CountBasis::ModelUnits, 1.0),
        };
        let mut counting = Counting { basis, molecules_per_unit, rounded: Vec::new() };
        if options.stochastic {
            self.round(&mut counting, remarks)?;
        }
        Ok(counting)
    }

    /// The molecules in the unit of substance of each counted species, or of all if none is counted.
    pub fn declared_units(&self) -> Vec<Option<f64>> {
        let model = self.model;
        let counted = self.amounts.iter().map(|(name, _)| &model.species[*name]);
        let others = model.species.values().filter(|_| self.amounts.is_empty());
        let units = counted.chain(others).map(|species| {
            let unit = species.substance_units.as_ref().or(model.units.substance.as_ref())?;
            model.molecules_in(unit)
        });
        let mut units: Vec<Option<f64>> = units.collect();
        units.dedup_by(|a, b| a == b || a.zip(*b).is_some_and(|(a, b)| (a / b - 1.0).abs() < 1e-9));
        units
    }

    fn choose_scale(&self, remarks: &mut Remarks) -> Result<(CountBasis, f64), Error> {
        let units = self.declared_units();
        let declared = if let [unit] = units[..] { unit } else { None };
        let reason = match declared {
            _ if units.is_empty() => return Ok((CountBasis::WholeAmounts, 1.0)),
            Some(molecules) if !is_whole(molecules) || molecules > 1.0 => {
                if self.largest_amount() * molecules <= MAX_COUNT {
                    let molecules = if is_whole(molecules) { molecules.round() } else { molecules };
                    let note = format!(
                        "by the model's units, one unit of substance is {} molecules",
                        short(molecules)
                    );
                    remarks.notes.push(note);
                    return Ok((CountBasis::Avogadro, molecules));
                }
                "the model's molar units would give counts above 2^53"
            }
            Some(_) => "",
            None if units.len() > 1 => "the species' units of substance differ",
            None => "the model declares no unit that counts molecules",
        };
        if let Some((name, amount)) = self.amounts.iter().find(|(_, it)| !is_whole_amount(*it)) {
            let because = if reason.is_empty() { String::new() } else { format!(", and {reason}") };
            let message = format!(
                "`{name}` starts at {}, which is not a whole number of molecules{because}",
                format_number(*amount)
            );
            return Err(Error::new(ErrorKind::NotStochastic, message).with_help(format!(
                "say how many molecules one unit of amount is, such as --molecules-per-unit {}, \
                 or use --method ode",
                short(self.suggested_scale())
            )));
        }
        if reason.is_empty() {
            return Ok((CountBasis::Items, 1.0));
        }
        let note = format!("amounts are taken as counts of molecules, as {reason}");
        remarks.notes.push(note);
        Ok((CountBasis::WholeAmounts, 1.0))
    }

    /// The largest initial amount. A system that starts empty would fit any scale, so there the
    /// pools, rates and doses that will fill it stand in.
    fn largest_amount(&self) -> f64 {
        let largest = self.amounts.iter().map(|(_, amount)| *amount).fold(0.0, f64::max);
        if largest > 0.0 {
            return largest;
        }
        let Self { equations, initial, .. } = self;
        let pools = equations.scope.species().map(|species| initial.get(Node::Amount(species)));
        let rates = equations.reactions.iter().map(|it| initial.get(Node::Value(it.quantity)));
        let doses = equations.events.iter().flat_map(|event| &event.assignments);
        let doses = doses.filter(|(target, _)| equations.scope.role(*target).is_species()).map(
            |(species, dose)| {
                initial.eval(dose) * initial.eval(&equations.amount_per_value(*species, 1.0))
            },
        );
        match pools.chain(rates).chain(doses).map(f64::abs).fold(0.0, f64::max) {
            0.0 => 1.0,
            largest => largest,
        }
    }

    /// A power of ten that gives the scarcest species ten molecules, unless the commonest would
    /// then pass a billion. Amounts too small for anything but moles suggest Avogadro's number.
    fn suggested_scale(&self) -> f64 {
        let largest = self.largest_amount();
        if (1.0..1e12).contains(&(largest * Unit::AVOGADRO)) {
            return Unit::AVOGADRO;
        }
        let present = self.amounts.iter().map(|(_, amount)| *amount).filter(|amount| *amount > 0.0);
        let smallest = present.fold(largest, f64::min);
        let power = libm::log10(10.0 / smallest).ceil().max(1.0);
        libm::exp10(power.min(libm::log10(1e9 / largest).floor()))
    }

    fn round(&self, counting: &mut Counting, remarks: &mut Remarks) -> Result<(), Error> {
        let mut coarse = Vec::new();
        for &(name, amount) in &self.amounts {
            let exact = amount * counting.molecules_per_unit;
            if exact > MAX_COUNT {
                let message = format!(
                    "`{name}` starts at {} molecules, above the limit of 2^53",
                    short(exact)
                );
                return Err(Error::new(ErrorKind::NotStochastic, message).with_help(format!(
                    "give fewer, such as --molecules-per-unit {}, or use --method ode",
                    short(self.suggested_scale())
                )));
            }
            let count = exact.round_ties_even();
            if !is_whole_amount(exact) {
                counting.rounded.push(Rounding { species: name.to_owned(), exact, count });
            }
            if (count - exact).abs() > 0.01 * exact {
                coarse.push(name.to_owned());
            }
        }
        let error = |it: &&Rounding| (it.count / it.exact - 1.0).abs();
        if let Some(worst) = counting.rounded.iter().max_by(|a, b| error(a).total_cmp(&error(b))) {
            let most =
                format!("`{}` most, from {} to {}", worst.species, short(worst.exact), worst.count);
            if coarse.is_empty() {
                remarks.notes.push(format!("initial counts are rounded by at most 1%: {most}"));
            } else {
                let names = listed(&coarse);
                remarks
                    .warnings
                    .push(format!("{names}: rounding changes an initial count by over 1%: {most}"));
            }
        }
        Ok(())
    }
}
