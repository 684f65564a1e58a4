//! The cost of a firing against the number of reactions, on generated sparse networks.

use std::fmt::Write;
use std::time::Instant;

use quasileap_model::{CompileOptions, Model};
use quasileap_qmc::Stream;
use quasileap_sim::Monitor;
use quasileap_sim::ssa::Ssa;

use crate::Result;
use crate::table::{self, figure};

const SIZES: [usize; 5] = [16, 64, 100, 1_000, 10_000];
const REFERENCE_SIZE: usize = 100;
const COUNT: f64 = 100.0;
const FIRINGS_PER_PATH: f64 = 1e5;
const PATHS: u64 = 128;

pub fn run() -> Result<()> {
    let rows = SIZES.map(measure).into_iter().collect::<Result<Vec<_>>>()?;
    let reference = SIZES.iter().zip(&rows).find(|(size, _)| **size == REFERENCE_SIZE);
    let (_, &(_, reference)) = reference.ok_or("the reference size is not measured")?;
    let columns = ["reactions", "start-up, ms", "ns per firing", "relative to 100 reactions"];
    table::start("Exact simulation of sparse networks", &columns);
    for (size, (start_up, cost)) in SIZES.into_iter().zip(rows) {
        let [start_up, cost, ratio] = [1e3 * start_up, 1e9 * cost, cost / reference].map(figure);
        table::row(&[size.to_string(), start_up, cost, ratio]);
    }
    Ok(())
}

/// The seconds to start, and for a firing.
fn measure(reactions: usize) -> Result<(f64, f64)> {
    let text = sparse_network(reactions)?;
    let start = Instant::now();
    let network = Model::from_dsl(&text)?.compile(&CompileOptions::stochastic())?;
    let t_end = FIRINGS_PER_PATH / (COUNT * reactions as f64);
    let ssa = Ssa::new(&network, &[network.observable("X0")?], &[t_end])?;
    let start_up = start.elapsed().as_secs_f64();
    let firings = ssa.run(1, 0..PATHS, &Monitor::new(), |_| {})?;
    Ok((start_up, (start.elapsed().as_secs_f64() - start_up) / firings as f64))
}

/// A ring of conversions, and bindings between random species, all reversible and at balance.
/// There are four reactions to a species, and each is as busy as any other.
fn sparse_network(reactions: usize) -> Result<String> {
    let (species, mut stream, mut text) = (reactions / 4, Stream::new(1, &[]), String::new());
    for a in 0..species {
        let mut other = || (a + 1 + stream.next_u64() as usize % (species - 1)) % species;
        let (b, c, next) = (other(), other(), (a + 1) % species);
        writeln!(text, "substanceOnly species X{a} = {COUNT}")?;
        writeln!(text, "X{a} => X{next}; X{a}\nX{next} => X{a}; X{next}")?;
        writeln!(text, "X{a} + X{b} => X{c}; X{a}*X{b}/{COUNT}\nX{c} => X{a} + X{b}; X{c}")?;
    }
    Ok(text)
}
