//! Makes a [`Model`] from what the statements said.

mod formula;
mod mass_action;
mod notes;
mod quantity;
mod reaction;
mod unit;

use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;

use super::fault::{Fault, Outcome};
use super::scope::{self, Document, Role, Scope};
use crate::model::{Event, Function, Id, Model};
pub(super) use formula::DISTRIBUTIONS;
pub(super) use unit::{model_units, volume_unit};

struct Builder<'d, 'a> {
    document: &'d Document<'a>,
    scope: &'d Scope<'a>,
    model: Model,
    /// The identifier of each reaction statement.
    reaction_ids: Vec<Id>,
    /// The names that the reader made up, and what they stand for.
    invented: HashMap<Id, Role>,
    /// The compartment of the species that name none, if the text does not mention it.
    implicit_compartment: Option<Id>,
    event_targets: HashSet<&'a str>,
    /// The names that some formula reads.
    read: HashSet<Id>,
    undefined_units: IndexSet<&'a str>,
}

pub(super) fn build(document: Document<'_>) -> Outcome<Model> {
    let scope = &document.main;
    let targets = scope.events.iter().flat_map(|event| &event.assignments);
    let mut builder = Builder {
        document: &document,
        scope,
        model: Model::default(),
        reaction_ids: Vec::new(),
        invented: HashMap::new(),
        implicit_compartment: None,
        event_targets: targets.map(|(target, _)| target.text).collect(),
        read: HashSet::new(),
        undefined_units: IndexSet::new(),
    };
    builder.model.id = scope.id.map(|id| id.text.into());
    builder.model.name = builder.display_name(scope.id.map_or("model", |id| id.text));
    builder.name_reactions();
    builder.unit_definitions();
    builder.functions()?;
    builder.quantities()?;
    builder.reactions()?;
    builder.events()?;
    builder.algebraic_rules()?;
    builder.notes();
    Ok(builder.model)
}

impl<'a> Builder<'_, 'a> {
    fn display_name(&self, id: &str) -> Option<String> {
        self.scope.display_names.get(id).cloned()
    }

    fn role(&self, id: &str) -> Option<Role> {
        self.scope
            .entries
            .get(id)
            .map(|entry| entry.role)
            .or_else(|| self.invented.get(id).copied())
    }

    fn is_taken(&self, id: &str) -> bool {
        self.role(id).is_some() || self.document.functions.contains_key(id)
    }

    /// `wanted`, with as many underscores after it as make it new.
    fn invent(&mut self, mut wanted: String, role: Role) -> Id {
        while self.is_taken(&wanted) {
            wanted.push('_');
        }
        let id = Id::from(wanted);
        self.invented.insert(id.clone(), role);
        id
    }

    fn functions(&mut self) -> Outcome {
        for (&id, function) in &self.document.functions {
            if let Some(entry) = self.scope.entries.get(id) {
                let message = format!("`{}` is the name of a function", function.name.text);
                return Err(
                    Fault::invalid(entry.name.span(), message).help("rename one of the two")
                );
            }
            let local = function.arguments.iter().copied().collect();
            let body =
                function.body.as_ref().map(|body| self.math_in(body, &local, None)).transpose()?;
            let arguments = function.arguments.iter().map(|&name| name.into()).collect();
            self.model
                .functions
                .insert(id.into(), Function { name: self.display_name(id), arguments, body });
        }
        Ok(())
    }

    fn algebraic_rules(&mut self) -> Outcome {
        let written = &self.scope.algebraic_rules;
        let rules = written.iter().map(|rule| self.math(rule)).collect::<Outcome<Vec<_>>>()?;
        self.model.solve_algebraic_rules(&rules).map_err(|(index, error)| {
            Fault { error, span: written[index].span.clone() }
                .help("declare its one unknown with `var`, or solve it and write `x := …`")
        })
    }

    fn events(&mut self) -> Outcome {
        let events = &self.scope.events;
        let last: HashMap<_, _> = events.iter().enumerate().map(|(i, it)| (it.label, i)).collect();
        for (index, event) in events.iter().enumerate() {
            if event.label.is_none() || last[&event.label] == index {
                let event = self.event(event)?;
                self.model.events.push(event);
            }
        }
        Ok(())
    }

    fn event(&mut self, event: &scope::Event<'a>) -> Outcome<Event> {
        let (mut assignments, mut set) = (Vec::new(), HashSet::new());
        for (target, value) in &event.assignments {
            let entry = &self.scope.entries[target.text];
            let problem = match entry.role {
                Role::Reaction | Role::Event | Role::Interaction => Some(entry.role.with_article()),
                _ if entry.rule.is_some() => Some("given by a rule at all times"),
                _ => (!set.insert(target.text)).then_some("already set by this event"),
            };
            if let Some(problem) = problem {
                let message = format!("the event cannot set `{}`: it is {problem}", target.text);
                return Err(Fault::invalid(target.span(), message));
            }
            self.require_defined(target.text, target.span())?;
            assignments.push((target.text.into(), self.math(value)?));
        }
        Ok(Event {
            id: event.label.map(Id::from),
            name: event.label.and_then(|label| self.display_name(label)),
            trigger: self.math(&event.trigger)?,
            initially_true: event.initially_true,
            persistent: event.persistent,
            delay: event.delay.as_ref().map(|delay| self.math(delay)).transpose()?,
            priority: event.priority.as_ref().map(|priority| self.math(priority)).transpose()?,
            values_from_trigger_time: event.values_from_trigger_time,
            assignments,
        })
    }
}
