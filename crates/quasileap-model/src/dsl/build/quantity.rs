//! Compartments, species and parameters, with their values and rules.

use std::collections::HashMap;

use quasileap_expr::{Binary, Kind};

use super::Builder;
use crate::dsl::fault::{Fault, Outcome};
use crate::dsl::scope::{Entry, Role, Word};
use crate::model::{Compartment, Id, Initial, Parameter, Species};

const DEFAULT_COMPARTMENT: &str = "default_compartment";

impl<'a> Builder<'_, 'a> {
    pub(super) fn quantities(&mut self) -> Outcome {
        let entries = || self.scope.entries.values();
        for entry in entries().filter(|entry| entry.role == Role::Compartment) {
            let compartment = Compartment {
                name: self.display_name(entry.name.text),
                size: literal(entry),
                dimensions: Some(3.0),
                units: self.unit_id(entry),
                constant: self.is_constant(entry),
            };
            self.model.compartments.insert(entry.name.text.into(), compartment);
        }
        let inherited = self.compartments_from_reactions();
        for entry in self.scope.entries.values() {
            let id = entry.name.text;
            let mut is_set = literal(entry).is_some();
            match entry.role {
                Role::Species => {
                    let species =
                        self.species(entry, entry.compartment.or(inherited.get(id).copied()))?;
                    is_set = species.initial.is_some();
                    self.model.species.insert(id.into(), species);
                }
                Role::Parameter => {
                    let (name, units) = (self.display_name(id), self.unit_id(entry));
                    let parameter = Parameter {
                        name,
                        value: literal(entry),
                        units,
                        constant: self.is_constant(entry),
                    };
                    self.model.parameters.insert(id.into(), parameter);
                }
                Role::Compartment | Role::Stoichiometry => {}
                Role::Reaction | Role::Event | Role::Interaction => {
                    refuse_definitions(entry)?;
                    continue;
                }
            }
            self.definitions(entry, is_set)?;
        }
        self.model.conversion_factor = self.conversion_factor(self.scope.conversion_factor)?;
        Ok(())
    }

    fn is_constant(&self, entry: &Entry<'a>) -> bool {
        let changes = entry.rule.is_some()
            || entry.rate.is_some()
            || self.event_targets.contains(entry.name.text);
        !changes && entry.fixed != Some(false)
    }

    /// A species that names no compartment is in that of its last reaction that names one.
    fn compartments_from_reactions(&self) -> HashMap<&'a str, &'a str> {
        let mut inherited = HashMap::new();
        for reaction in &self.scope.reactions {
            let of_label = || self.scope.entries[reaction.label?].compartment;
            if let Some(compartment) = reaction.compartment.or_else(of_label) {
                for term in reaction.reactants.iter().chain(&reaction.products) {
                    inherited.insert(term.species.text, compartment);
                }
            }
        }
        inherited
    }

    fn species(&mut self, entry: &Entry<'a>, compartment: Option<&str>) -> Outcome<Species> {
        let compartment = compartment.map_or_else(|| self.default_compartment(), Id::from);
        let initial = match literal(entry) {
            Some(amount) if entry.substance_only => Some(Initial::Amount(amount)),
            Some(concentration) => Some(Initial::Concentration(concentration)),
            None => amount_over(entry, &compartment).map(Initial::Amount),
        };
        Ok(Species {
            name: self.display_name(entry.name.text),
            initial,
            substance_only: entry.substance_only,
            boundary: entry.fixed == Some(true),
            constant: false,
            substance_units: self.substance_unit(entry, &compartment),
            conversion_factor: self.conversion_factor(entry.conversion_factor)?,
            compartment,
        })
    }

    fn default_compartment(&mut self) -> Id {
        if let Some(id) = &self.implicit_compartment {
            return id.clone();
        }
        if self.role(DEFAULT_COMPARTMENT) == Some(Role::Compartment) {
            return DEFAULT_COMPARTMENT.into();
        }
        let id = self.invent(DEFAULT_COMPARTMENT.to_owned(), Role::Compartment);
        let compartment = Compartment {
            name: None,
            size: Some(1.0),
            dimensions: Some(3.0),
            units: None,
            constant: true,
        };
        self.model.compartments.insert(id.clone(), compartment);
        self.implicit_compartment.insert(id).clone()
    }

    fn conversion_factor(&mut self, name: Option<Word<'a>>) -> Outcome<Option<Id>> {
        let Some(name) = name else { return Ok(None) };
        self.require_defined(name.text, name.span())?;
        if self.role(name.text) != Some(Role::Parameter) {
            return Err(Fault::invalid(name.span(), "a conversion factor must be a parameter"));
        }
        self.read.insert(name.text.into());
        Ok(Some(name.text.into()))
    }

    /// `is_set` says that the initial value is a number, which the quantity itself holds.
    fn definitions(&mut self, entry: &Entry<'a>, is_set: bool) -> Outcome {
        let id = entry.name.text;
        if let Some(factor) = entry.conversion_factor.filter(|_| entry.role != Role::Species) {
            let message = format!("`{id}` is not a species, so it has no conversion factor");
            return Err(Fault::invalid(factor.span(), message));
        }
        if let Some(value) = &entry.value {
            let math = self.math(value)?;
            if !is_set && entry.rule.is_none() {
                self.model.initial_assignments.insert(id.into(), math);
            }
        }
        if let Some(rule) = &entry.rule {
            let math = self.math(rule)?;
            self.model.assignment_rules.insert(id.into(), math);
        }
        if let Some(rate) = &entry.rate {
            if entry.rule.is_some() {
                let message = format!("`{id}` has both an assignment rule and a rate rule");
                return Err(
                    Fault::invalid(rate.span.clone(), message).help("remove one of the two")
                );
            }
            let math = self.math(rate)?;
            self.model.rate_rules.insert(id.into(), math);
        }
        Ok(())
    }
}

/// The initial value, if it is a plain number.
pub(super) fn literal(entry: &Entry<'_>) -> Option<f64> {
    entry.value.as_ref()?.parsed.expr.as_constant()
}

/// `S = 5/cell` is Antimony's way to give an amount to a species that stands for a concentration.
fn amount_over(entry: &Entry<'_>, compartment: &str) -> Option<f64> {
    match entry.value.as_ref()?.parsed.expr.kind() {
        Kind::Binary(Binary::Div, amount, size)
            if !entry.substance_only && size.as_var()?.id == compartment =>
        {
            amount.as_constant()
        }
        _ => None,
    }
}

/// A reaction's value is its law; an event or an interaction has none.
fn refuse_definitions(entry: &Entry<'_>) -> Outcome {
    let value =
        entry.value.as_ref().or(entry.rule.as_ref()).filter(|_| entry.role != Role::Reaction);
    let Some(formula) = entry.rate.as_ref().or(value) else { return Ok(()) };
    let message = format!(
        "`{}` is {}, and cannot be set like this",
        entry.name.text,
        entry.role.with_article()
    );
    Err(Fault::invalid(formula.span.clone(), message).help("rename one of the two"))
}
