//! Reactions, with their participants, laws and modifiers.

use std::collections::{HashMap, HashSet};

use quasileap_expr::{Expr, Kind};

use super::Builder;
use super::quantity::literal;
use crate::ErrorKind;
use crate::dsl::fault::{Fault, Outcome};
use crate::dsl::scope::{self, Coefficient, Formula, Interaction, Role, Term};
use crate::dsl::token::Arrow;
use crate::model::{Id, Parameter, Participant, Reaction, Symbol};

impl<'d, 'a> Builder<'d, 'a> {
    /// Reactions without a label are `_J0`, `_J1` and so on, as in Antimony.
    pub(super) fn name_reactions(&mut self) {
        let mut numbered = (0_usize..).map(|number| format!("_J{number}"));
        for reaction in &self.scope.reactions {
            let id = reaction.label.map(Id::from).unwrap_or_else(|| {
                let free = numbered.find(|id| !self.is_taken(id)).unwrap_or_default();
                self.invent(free, Role::Reaction)
            });
            self.reaction_ids.push(id);
        }
    }

    pub(super) fn reactions(&mut self) -> Outcome {
        let ids = std::mem::take(&mut self.reaction_ids);
        let last: HashMap<_, _> = ids.iter().zip(&self.scope.reactions).collect();
        let mut named_stoichiometries = HashSet::new();
        for id in &ids {
            if !self.model.reactions.contains_key(id) {
                let reaction = self.reaction(id, last[id], &mut named_stoichiometries)?;
                self.model.reactions.insert(id.clone(), reaction);
            }
        }
        for (&id, entry) in &self.scope.entries {
            if entry.role == Role::Reaction && !self.model.reactions.contains_key(id) {
                let law = self.labelled_law(id).map(|law| self.math(law)).transpose()?;
                let reaction = Reaction { name: self.display_name(id), law, ..Reaction::default() };
                self.model.reactions.insert(id.into(), reaction);
            } else if entry.role == Role::Stoichiometry && !named_stoichiometries.contains(id) {
                // Its reaction was replaced by a later one of the same name.
                let parameter = Parameter { value: literal(entry), ..Default::default() };
                self.model.parameters.insert(id.into(), parameter);
            }
        }
        self.modifiers()
    }

    fn labelled_law(&self, label: &str) -> Option<&'d Formula> {
        let entry = self.scope.entries.get(label)?;
        [&entry.value, &entry.rule].into_iter().flatten().max_by_key(|law| law.span.start)
    }

    fn reaction(
        &mut self,
        id: &str,
        written: &scope::Reaction<'a>,
        named: &mut HashSet<&'a str>,
    ) -> Outcome<Reaction> {
        let mut side = |terms: &[Term<'a>]| -> Outcome<Vec<Participant>> {
            terms.iter().map(|term| self.participant(id, term, named)).collect()
        };
        let (reactants, products) = (side(&written.reactants)?, side(&written.products)?);
        let (mut law, mut reversible) = (None, written.arrow != Arrow::Irreversible);
        if let Some(formula) = written.law.as_ref().or(self.labelled_law(id)) {
            let mass_action = self.mass_action(written, formula)?;
            let is_one_call = matches!(formula.parsed.expr.kind(), Kind::Call(..));
            if mass_action.is_some() && is_one_call {
                reversible = written.arrow == Arrow::Both;
            }
            law = Some(self.math_in(formula, &HashSet::new(), mass_action.as_ref())?);
        }
        Ok(Reaction {
            name: self.display_name(id),
            reversible,
            reactants,
            products,
            law,
            ..Reaction::default()
        })
    }

    fn participant(
        &mut self,
        reaction: &str,
        term: &Term<'a>,
        named: &mut HashSet<&'a str>,
    ) -> Outcome<Participant> {
        let species = term.species.text;
        let entry = &self.scope.entries[species];
        if entry.fixed != Some(true) && (entry.rule.is_some() || entry.rate.is_some()) {
            let message = format!("`{species}` is changed both by this reaction and by a rule");
            return Err(Fault::invalid(term.species.span(), message)
                .help(format!("write `${species}` if the rule alone should change it")));
        }
        let (stoichiometry, id) = match term.coefficient {
            Coefficient::Number(number) => (Some(number), None),
            Coefficient::Named(name) if named.insert(name.text) => {
                self.require_defined(name.text, name.span())?;
                (literal(&self.scope.entries[name.text]), Some(name.text.into()))
            }
            // In SBML a name belongs to one participant, so the others follow it by a rule.
            Coefficient::Named(name) => {
                let wanted = format!("{reaction}_{species}_stoich{}", self.invented.len());
                let id = self.invent(wanted, Role::Stoichiometry);
                self.model
                    .assignment_rules
                    .insert(id.clone(), Expr::var(Symbol::Id(name.text.into())));
                (None, Some(id))
            }
        };
        Ok(Participant { species: species.into(), stoichiometry, id })
    }

    fn modifiers(&mut self) -> Outcome {
        for Interaction { modifiers, reaction: target } in &self.scope.interactions {
            let Some(reaction) = self.model.reactions.get_mut(target.text) else {
                let message = format!("there is no reaction `{}`", target.text);
                return Err(Fault::new(ErrorKind::UnknownName, target.span(), message)
                    .suggesting(target.text, self.model.reactions.keys().map(|id| &**id)));
            };
            reaction.modifiers.extend(modifiers.iter().map(|&species| Id::from(species)));
        }
        Ok(())
    }
}
