//! How many BioModels can start a stochastic run, and why the others cannot.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use quasileap_model::{CompileOptions, CountBasis, ErrorKind, Model, Network, Slot};
use rayon::prelude::*;

use super::{Options, entries};
use crate::{Result, table};

/// With the flag, the commonest species is given about this many molecules.
const MOLECULES: f64 = 1e6;

/// Words of a refusal, and the row that it is counted in.
const REASONS: [(&str, &str); 7] = [
    ("takes or gives", "refused: a fractional stoichiometry"),
    ("stoichiometry", "refused: a changing stoichiometry"),
    ("` sets `", "refused: an event sets a fractional amount"),
    ("not a whole number", "refused: a fractional initial amount"),
    ("not a count", "refused: a negative or undefined initial amount"),
    ("2^53", "refused: a count above 2^53"),
    ("rateOf", "refused: rateOf a count"),
];

pub fn print(suite: &Path, options: &Options) -> Result<()> {
    let mut files = entries(suite)?;
    files.retain(|(name, _)| name.ends_with(".xml") && options.selects(name, &[]));
    let attempt = |(name, path): &(String, PathBuf)| -> Result<[&str; 2]> {
        Ok(match quasileap_model::read(&crate::read(path)?, name) {
            Ok(model) => [outcome(&model, None), outcome(&model, Some(scale(&model)))],
            Err(_) => ["refused: a feature that no method supports"; 2],
        })
    };
    let mut rows = BTreeMap::<&str, [usize; 2]>::new();
    for outcomes in files.par_iter().map(attempt).collect::<Result<Vec<_>>>()? {
        for (column, outcome) in outcomes.into_iter().enumerate() {
            rows.entry(outcome).or_default()[column] += 1;
        }
    }
    table::start(
        "BioModels as stochastic processes",
        &["outcome", "as they are", "with `--molecules-per-unit`"],
    );
    for (outcome, [without, with]) in rows {
        table::row(&[outcome, &without.to_string(), &with.to_string()]);
    }
    println!();
    Ok(())
}

fn scale(model: &Model) -> f64 {
    let Ok(network) = model.compile(&CompileOptions::deterministic()) else { return 1.0 };
    let reacting = network.channels().iter().flat_map(|it| it.changes.iter().chain(&it.reactants));
    let largest = reacting.map(|(state, _)| network.states()[state.0].initial).fold(0.0, f64::max);
    if largest > 0.0 { 10_f64.powf((MOLECULES / largest).log10().round()) } else { MOLECULES }
}

fn outcome(model: &Model, molecules_per_unit: Option<f64>) -> &'static str {
    match model.compile(&CompileOptions { molecules_per_unit, ..CompileOptions::stochastic() }) {
        Ok(network) if network.channels().is_empty() => "no noise: only rules and events change it",
        Ok(network) if !can_start(&network) => "stops: a law is negative or undefined at time 0",
        Ok(network) => match network.counting().basis {
            CountBasis::Items => "runs: its units are items",
            CountBasis::Avogadro => "runs: its units are molar",
            CountBasis::WholeAmounts => "runs: whole amounts are taken as counts",
            _ => "runs: at the given scale",
        },
        Err(error) => {
            let is_about_counts = error.kind() == ErrorKind::NotStochastic;
            let reason = REASONS
                .iter()
                .find(|(words, _)| is_about_counts && error.message().contains(words));
            reason.map_or("refused: a fault in the model", |(_, row)| row)
        }
    }
}

fn can_start(network: &Network) -> bool {
    let initially = |slot: &Slot| match slot {
        Slot::Parameter(id) => network.parameters()[id.0].value,
        Slot::State(id) => network.states()[id.0].initial,
        Slot::Time => 0.0,
    };
    network
        .channels()
        .iter()
        .all(|it| (0.0..f64::INFINITY).contains(&it.propensity.eval(initially)))
}
