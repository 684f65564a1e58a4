//! Our readers let a function read the time and the model's values, which SBML and Antimony forbid.
//! For writing, those become further arguments.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap, HashSet};

use petgraph::algo::toposort;
use petgraph::graph::DiGraph;
use quasileap_expr::{Expr, Kind};

use super::{Function, Id, Math, Model, Symbol};

/// Captures add up along a chain of calls, so without a bound the text could grow quadratically.
const MAX_CAPTURES: usize = 256;

/// What each function reads beside its arguments, also through the functions that it calls.
type Captures = HashMap<Id, BTreeSet<Symbol>>;

impl Model {
    /// The same model, with functions that read only their arguments wherever that is possible.
    pub(crate) fn with_closed_functions(&self) -> Cow<'_, Self> {
        let Some(captures) = self.captures() else { return Cow::Borrowed(self) };
        let mut model = self.clone();
        for (id, function) in &mut model.functions {
            close(function, &captures[id], &captures);
        }
        let of_events = model.events.iter_mut().flat_map(|event| {
            let values = event.assignments.iter_mut().map(|(_, value)| value);
            values.chain([&mut event.trigger]).chain(&mut event.delay).chain(&mut event.priority)
        });
        let formulas = (model.reactions.values_mut().flat_map(|reaction| &mut reaction.law))
            .chain(model.initial_assignments.values_mut())
            .chain(model.assignment_rules.values_mut())
            .chain(model.rate_rules.values_mut())
            .chain(of_events);
        for math in formulas {
            *math = passing(math, &captures, Symbol::clone, Symbol::clone);
        }
        Cow::Owned(model)
    }

    /// Nothing if no function captures, one captures too much, functions call in a circle, or a
    /// local parameter would hide a captured name.
    fn captures(&self) -> Option<Captures> {
        let mut calls = DiGraph::<(), ()>::new();
        let nodes: Vec<_> = self.functions.keys().map(|_| calls.add_node(())).collect();
        let mut captured = vec![BTreeSet::new(); nodes.len()];
        for (index, function) in self.functions.values().enumerate() {
            let Some(body) = &function.body else { continue };
            let arguments = function.arguments.iter().collect();
            body.fold(|node, _| match node.kind() {
                Kind::Var(symbol) if is_free(symbol, &arguments) => {
                    captured[index].insert(symbol.clone());
                }
                Kind::Call(name, _) if let Some(callee) = self.functions.get_index_of(name) => {
                    calls.add_edge(nodes[callee], nodes[index], ());
                }
                _ => {}
            });
        }
        let mut locals = self.reactions.values().flat_map(|it| it.local_parameters.keys());
        let all: BTreeSet<&Symbol> = captured.iter().flatten().collect();
        if all.is_empty() || locals.any(|id| all.contains(&Symbol::Id(id.clone()))) {
            return None;
        }
        for callee in toposort(&calls, None).ok()? {
            if captured[callee.index()].len() > MAX_CAPTURES {
                return None;
            }
            for caller in calls.neighbors(callee) {
                let inherited = captured[callee.index()].clone();
                captured[caller.index()].extend(inherited);
            }
        }
        Some(self.functions.keys().cloned().zip(captured).collect())
    }
}

fn is_free(symbol: &Symbol, arguments: &HashSet<&Id>) -> bool {
    match symbol {
        Symbol::Id(id) | Symbol::RateOf(id) => !arguments.contains(id),
        Symbol::Time => true,
        Symbol::Avogadro => false,
    }
}

fn close(function: &mut Function, captured: &BTreeSet<Symbol>, captures: &Captures) {
    let written = function.clone();
    let arguments = written.arguments.iter().collect();
    let mut renamed = HashMap::new();
    for symbol in captured {
        let mut name = match symbol {
            Symbol::Id(id) => id.to_string(),
            Symbol::RateOf(id) => format!("rate_of_{id}"),
            Symbol::Time | Symbol::Avogadro => "t".to_owned(),
        };
        while function.arguments.iter().any(|argument| **argument == name) {
            name.push('_');
        }
        function.arguments.push(name.as_str().into());
        renamed.insert(symbol, Symbol::Id(name.into()));
    }
    let passed = |symbol: &Symbol| renamed[symbol].clone();
    let own =
        |symbol: &Symbol| if is_free(symbol, &arguments) { passed(symbol) } else { symbol.clone() };
    function.body = written.body.as_ref().map(|body| passing(body, captures, own, passed));
}

/// The formula with its variables renamed by `own`, and each call given what its function captures.
fn passing(
    math: &Math,
    captures: &Captures,
    own: impl Fn(&Symbol) -> Symbol,
    passed: impl Fn(&Symbol) -> Symbol,
) -> Math {
    math.fold(|node, operands: &[Math]| match node.kind() {
        Kind::Var(symbol) => Expr::var(own(symbol)),
        Kind::Call(name, _) => {
            let further = captures.get(name).into_iter().flatten().map(|it| Expr::var(passed(it)));
            Expr::new(Kind::Call(name.clone(), operands.iter().cloned().chain(further).collect()))
        }
        kind => Expr::new(kind.with_operands(operands)),
    })
}
