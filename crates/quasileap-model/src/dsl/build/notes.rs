//! Notes on what is valid Antimony but may be a slip.

use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;

use super::Builder;
use crate::compile::listed;
use crate::dsl::scope::{Entry, Role};

impl<'a> Builder<'_, 'a> {
    pub(super) fn notes(&mut self) {
        let named = |test: fn(&Entry<'a>) -> bool| -> Vec<&str> {
            self.scope.entries.values().filter(|it| test(it)).map(|it| it.name.text).collect()
        };
        let lists = [
            ("of several definitions the last one holds", self.redefined()),
            (
                "an assignment rule overrides an initial value",
                named(|it| it.role != Role::Reaction && it.value.is_some() && it.rule.is_some()),
            ),
            (
                "a unit without a definition is passed over",
                self.undefined_units.iter().copied().collect(),
            ),
        ];
        let mut notes = self.document.notes.clone();
        let filled = lists.iter().filter(|(_, names)| !names.is_empty());
        notes.extend(filled.map(|(what, names)| format!("{}: {what}", listed(names))));
        notes.extend(self.scope.has_constraints.then(|| "constraints are not checked".to_owned()));
        notes.extend(self.misplaced_value());
        self.model.notes.extend(notes);
    }

    fn redefined(&self) -> Vec<&'a str> {
        let mut seen = HashSet::new();
        let labels = self.scope.events.iter().filter_map(|event| event.label);
        let labels =
            labels.chain(self.scope.reactions.iter().filter_map(|reaction| reaction.label));
        let repeated = labels.filter(|label| !seen.insert(*label));
        let names: IndexSet<_> = self.scope.redefined.iter().copied().chain(repeated).collect();
        names.into_iter().collect()
    }

    /// `camp = 100` beside a species `cAMP` makes a parameter, and leaves the species at zero.
    fn misplaced_value(&self) -> Option<String> {
        let key = |name: &str| name.to_lowercase().replace('_', "");
        let entries = || self.scope.entries.values();
        let unset: HashMap<String, &str> = entries()
            .filter(|it| it.role == Role::Species && it.value.is_none() && it.rule.is_none())
            .map(|it| (key(it.name.text), it.name.text))
            .collect();
        let mut unread = entries().filter(|it| {
            it.role == Role::Parameter && it.value.is_some() && !self.read.contains(it.name.text)
        });
        unread.find_map(|it| {
            let (parameter, species) = (it.name.text, unset.get(&key(it.name.text))?);
            Some(format!(
                "nothing reads `{parameter}`; was its value meant for the species `{species}`?"
            ))
        })
    }
}
