//! What the statements of a text say, gathered by name.

use std::collections::HashMap;

use indexmap::IndexMap;
use quasileap_expr::Parsed;

use super::fault::{Fault, Outcome, Span};
use super::token::Arrow;

/// A name and where it stands.
#[derive(Clone, Copy, Debug)]
pub(super) struct Word<'a> {
    pub text: &'a str,
    pub start: usize,
}

impl Word<'_> {
    pub fn span(self) -> Span {
        self.start..self.start + self.text.len()
    }
}

pub(super) struct Formula {
    pub parsed: Parsed,
    pub span: Span,
}

/// The model that a text is about, with what all its models share.
pub(super) struct Document<'a> {
    pub text: &'a str,
    pub main: Scope<'a>,
    pub functions: IndexMap<&'a str, Function<'a>>,
    pub notes: Vec<String>,
}

pub(super) struct Function<'a> {
    pub name: Word<'a>,
    pub arguments: Vec<&'a str>,
    pub body: Option<Formula>,
}

/// One `model … end`, or the statements outside all of them.
#[derive(Default)]
pub(super) struct Scope<'a> {
    pub id: Option<Word<'a>>,
    pub entries: IndexMap<&'a str, Entry<'a>>,
    pub reactions: Vec<Reaction<'a>>,
    pub interactions: Vec<Interaction<'a>>,
    pub events: Vec<Event<'a>>,
    /// Formulas that are zero at all times.
    pub algebraic_rules: Vec<Formula>,
    pub units: IndexMap<&'a str, Vec<UnitFactor<'a>>>,
    pub display_names: HashMap<&'a str, String>,
    pub conversion_factor: Option<Word<'a>>,
    pub has_constraints: bool,
    /// The names whose first definition a later one replaced.
    pub redefined: Vec<&'a str>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    /// What a name is until a statement makes it something else.
    Parameter,
    Species,
    Compartment,
    Stoichiometry,
    Reaction,
    Event,
    Interaction,
}

impl Role {
    pub fn with_article(self) -> &'static str {
        match self {
            Self::Parameter => "a parameter",
            Self::Species => "a species",
            Self::Compartment => "a compartment",
            Self::Stoichiometry => "a stoichiometry",
            Self::Reaction => "a reaction",
            Self::Event => "an event",
            Self::Interaction => "an interaction",
        }
    }
}

pub(super) struct Entry<'a> {
    /// The mention that gave it its role.
    pub name: Word<'a>,
    pub role: Role,
    /// Whether a declaration or a definition names it, even an empty one.
    pub declared: bool,
    /// `const` or `$`, or else `var`.
    pub fixed: Option<bool>,
    pub substance_only: bool,
    pub compartment: Option<&'a str>,
    /// The initial value, or a reaction's law.
    pub value: Option<Formula>,
    pub rule: Option<Formula>,
    pub rate: Option<Formula>,
    pub unit: Option<Vec<UnitFactor<'a>>>,
    pub conversion_factor: Option<Word<'a>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Definition {
    Value,
    Rule,
    Rate,
}

/// `(multiplier name)^exponent`
#[derive(Clone, Copy, Debug)]
pub(super) struct UnitFactor<'a> {
    pub name: &'a str,
    pub multiplier: f64,
    pub exponent: f64,
}

impl<'a> UnitFactor<'a> {
    pub fn plain(name: &'a str) -> Self {
        Self { name, multiplier: 1.0, exponent: 1.0 }
    }
}

pub(super) struct Reaction<'a> {
    pub label: Option<&'a str>,
    pub arrow: Arrow,
    pub reactants: Vec<Term<'a>>,
    pub products: Vec<Term<'a>>,
    /// That of a labelled reaction is the label's value.
    pub law: Option<Formula>,
    pub compartment: Option<&'a str>,
}

pub(super) struct Term<'a> {
    pub species: Word<'a>,
    pub coefficient: Coefficient<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum Coefficient<'a> {
    Number(f64),
    Named(Word<'a>),
}

pub(super) struct Interaction<'a> {
    pub modifiers: Vec<&'a str>,
    pub reaction: Word<'a>,
}

pub(super) struct Event<'a> {
    pub label: Option<&'a str>,
    pub trigger: Formula,
    pub delay: Option<Formula>,
    pub priority: Option<Formula>,
    pub initially_true: bool,
    pub persistent: bool,
    pub values_from_trigger_time: bool,
    pub assignments: Vec<(Word<'a>, Formula)>,
}

impl<'a> Scope<'a> {
    pub fn entry(&mut self, name: Word<'a>) -> &mut Entry<'a> {
        self.entries.entry(name.text).or_insert(Entry {
            name,
            role: Role::Parameter,
            declared: false,
            fixed: None,
            substance_only: false,
            compartment: None,
            value: None,
            rule: None,
            rate: None,
            unit: None,
            conversion_factor: None,
        })
    }

    pub fn give_role(&mut self, name: Word<'a>, role: Role) -> Outcome {
        let entry = self.entry(name);
        if entry.role == Role::Parameter {
            (entry.name, entry.role) = (name, role);
        }
        if entry.role == role {
            return Ok(());
        }
        let (old, new) = (entry.role.with_article(), role.with_article());
        let message = format!("`{}` is {old}, and cannot also be {new}", name.text);
        Err(Fault::invalid(name.span(), message).help(match (entry.role, role) {
            (Role::Species, Role::Stoichiometry) | (Role::Stoichiometry, Role::Species) => {
                "put `+` between the species of a reaction"
            }
            _ => "rename one of the two",
        }))
    }

    /// A later definition replaces an earlier one, and an empty one removes it.
    pub fn define(&mut self, name: Word<'a>, how: Definition, formula: Option<Formula>) {
        let entry = self.entry(name);
        entry.declared = true;
        let place = match how {
            Definition::Value => &mut entry.value,
            Definition::Rule => &mut entry.rule,
            Definition::Rate => &mut entry.rate,
        };
        if std::mem::replace(place, formula).is_some() {
            self.redefined.push(name.text);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty() && self.reactions.is_empty() && self.events.is_empty()
    }
}
