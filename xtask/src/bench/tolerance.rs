//! Time to a tolerance of a thousandth of a standard deviation, beside rebop's macro.

use super::command::{Binary, run};
use super::rebop_peer;
use super::workload::WORKLOADS;
use crate::Result;
use crate::references::Reference;
use crate::table::{self, figure};

/// Independent paths for a 95% half-width of sd/1000.
const PATHS: f64 = 1960.0 * 1960.0;
const SEEDS: u64 = 20;

pub fn beside_rebop(binary: &Binary) -> Result<()> {
    let columns = [
        "model",
        "rebop's macro, s",
        "quasileap, ms",
        "slowest seed, ms",
        "times sooner",
        "steps",
        "worst error / tolerance",
    ];
    table::start("Time to a tolerance of sd/1000", &columns);
    let (references, mut logs) = (Reference::benchmarks("exact")?, Vec::new());
    for workload in &WORKLOADS {
        let is_its = |it: &&Reference| {
            it.model == format!("{}.ant", workload.name) && it.observe == workload.species
        };
        let Some(reference) = references.iter().find(is_its) else { continue };
        let tolerance = reference.variance.sqrt() / 1000.0;
        let options = format!(
            "--observe {} --t-end {} --tolerance {tolerance} --threads 1",
            workload.species, workload.t_end
        );
        let with_seed =
            |seed| run(&mut binary.estimate(&workload.path(), &format!("{options} --seed {seed}")));
        let runs = (1..=SEEDS).map(with_seed).collect::<Result<Vec<_>>>()?;
        if runs.iter().any(|run| run.estimates[0].half_width() > tolerance * (1.0 + 1e-9)) {
            return Err(format!("{} misses its tolerance", workload.name).into());
        }
        let seconds = runs.iter().map(|run| run.seconds).sum::<f64>() / SEEDS as f64;
        let slowest = runs.iter().map(|run| run.seconds).fold(0.0, f64::max);
        let error = runs
            .iter()
            .map(|run| (run.estimates[0].mean - reference.mean).abs())
            .fold(0.0, f64::max);
        let peer = PATHS * rebop_peer::compiled(workload)?.seconds_per_path;
        let steps = runs[0].plan.steps.map_or("–".into(), |steps| steps.to_string());
        let name = format!("{} {}, T = {}", workload.name, workload.species, workload.t_end);
        let figures = [peer, 1e3 * seconds, 1e3 * slowest, peer / seconds].map(figure);
        table::row(
            &[&[name], &figures[..], &[steps, format!("{:.2}", error / tolerance)]].concat(),
        );
        logs.push((peer / seconds).ln());
    }
    println!(
        "\nGeometric mean: {} times sooner.",
        figure((logs.iter().sum::<f64>() / logs.len() as f64).exp())
    );
    Ok(())
}
