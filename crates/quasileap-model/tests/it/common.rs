use std::fmt::Write;

use quasileap_model::{CompileOptions, Error, Formula, Model, Network, Slot, StateId, read};

/// Uses most of SBML level 3.
pub const CELL: &str = include_str!("models/cell.xml");

pub fn model(text: &str) -> Model {
    read(text.as_bytes(), "test").unwrap_or_else(|error| panic!("{error}"))
}

pub fn try_compile(text: &str, options: CompileOptions) -> Result<Network, Error> {
    read(text.as_bytes(), "test")?.compile(&options)
}

pub fn compile(text: &str, options: CompileOptions) -> Network {
    try_compile(text, options).unwrap_or_else(|error| panic!("{error}"))
}

pub fn stochastic(text: &str) -> Network {
    compile(text, CompileOptions::stochastic())
}

pub fn deterministic(text: &str) -> Network {
    compile(text, CompileOptions::deterministic())
}

pub fn per_unit(molecules: f64) -> CompileOptions {
    CompileOptions { molecules_per_unit: Some(molecules), ..CompileOptions::stochastic() }
}

pub fn refusal(text: &str) -> Error {
    try_compile(text, CompileOptions::stochastic()).map(|_| ()).expect_err(text)
}

/// The formula's value at time zero, in the initial state but for `changed`.
pub fn value(network: &Network, formula: &Formula, changed: &[(&str, f64)]) -> f64 {
    formula.eval(|slot| {
        let given = changed.iter().find(|(name, _)| *name == network.slot_name(slot));
        match (given, slot) {
            (Some((_, value)), _) => *value,
            (_, Slot::State(id)) => network.states()[id.0].initial,
            (_, Slot::Parameter(id)) => network.parameters()[id.0].value,
            (_, Slot::Time) => 0.0,
        }
    })
}

pub fn observed(network: &Network, text: &str) -> f64 {
    value(network, &network.observable(text).unwrap().formula, &[])
}

pub fn propensities(network: &Network, changed: &[(&str, f64)]) -> Vec<f64> {
    network.channels().iter().map(|it| value(network, &it.propensity, changed)).collect()
}

#[track_caller]
pub fn assert_close(got: &[f64], expected: &[f64]) {
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-12 * b.abs();
    let agree = got.len() == expected.len() && got.iter().zip(expected).all(is_close);
    assert!(agree, "{got:?} is not {expected:?}");
}

/// The whole network as text.
pub fn describe(network: &Network) -> String {
    let show = |formula: &Formula| formula.infix(|slot| network.slot_name(slot).to_owned());
    let name = |state: StateId| &network.states()[state.0].name;
    let amounts = |amounts: &[(StateId, f64)]| {
        amounts
            .iter()
            .map(|(state, n)| format!("{n:+} {}", name(*state)))
            .collect::<Vec<_>>()
            .join(" ")
    };
    let mut out = String::new();
    let mut line = |text: String| writeln!(out, "{text}").unwrap();
    for state in network.states() {
        line(format!(
            "{} {} = {}",
            if state.is_count { "count" } else { "state" },
            state.name,
            state.initial
        ));
    }
    network
        .parameters()
        .iter()
        .for_each(|it| line(format!("parameter {} = {}", it.name, it.value)));
    for it in network.channels() {
        line(format!(
            "channel {}: {}; {} ({})",
            it.name,
            amounts(&it.changes),
            show(&it.propensity),
            it.class
        ));
    }
    network
        .rate_rules()
        .iter()
        .for_each(|it| line(format!("{}' = {}", name(it.state), show(&it.rate))));
    for it in network.events() {
        let flags = [it.initially_true, it.persistent, it.values_from_trigger_time];
        let (delay, priority) = (it.delay.as_ref().map(show), it.priority.as_ref().map(show));
        line(format!(
            "event {}: at {}, after {delay:?}, priority {priority:?}, {flags:?}",
            it.name,
            show(&it.trigger)
        ));
        for (target, value) in it.targets.iter().zip(&it.values) {
            line(format!(
                "  {} = {} times {:?}",
                name(target.state),
                show(value),
                target.scale.as_ref().map(show)
            ));
        }
    }
    network
        .conservation_laws()
        .iter()
        .for_each(|it| line(format!("conserved {} = {}", amounts(&it.weights), it.total)));
    network.notes().iter().for_each(|note| line(format!("note: {note}")));
    network.warnings().iter().for_each(|warning| line(format!("warning: {warning}")));
    out
}

/// A level 3 version 2 document around the content of its `<model>`.
pub fn sbml(content: &str) -> String {
    let namespace = "http://www.sbml.org/sbml/level3/version2/core";
    format!("<sbml xmlns='{namespace}' level='3' version='2'><model>{content}</model></sbml>")
}

/// A document whose parameter `y` is the MathML formula, with `x` = 3.
pub fn sbml_formula(formula: &str) -> String {
    sbml(&format!(
        "<listOfParameters><parameter id='x' value='3'/><parameter id='y' constant='false'/></listOfParameters>\
         <listOfRules><assignmentRule variable='y'><math>{formula}</math></assignmentRule></listOfRules>"
    ))
}
