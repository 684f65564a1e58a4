//! `estimate` with its defaults against plain SSA, on published models.

use std::path::{Path, PathBuf};

use quasileap_model::CompileOptions;

use super::command::{Binary, Run, run};
use crate::table::{self, figure};
use crate::{Result, conformance};

/// The end of the BioModels reference time courses.
const T_END: f64 = 10.0;
const RELATIVE_TOLERANCE: f64 = 1e-3;
const LARGEST_DISTANCE: f64 = 5.0;

#[derive(clap::Args)]
pub struct GainOptions {
    /// The folder with the BioModels suite; without it, `gains` has only the Vilar oscillator.
    #[arg(long)]
    suites: Option<PathBuf>,
    /// How many of the BioModels that run stochastically `gains` takes, in the order of their ids.
    #[arg(long, default_value_t = 30)]
    models: usize,
    /// When `gains` stops a run, and scales its time up to the tolerance.
    #[arg(long, default_value_t = 2.0)]
    seconds: f64,
}

pub fn run_all(binary: &Binary, options: &GainOptions) -> Result<()> {
    let columns = ["model", "method", "default, s", "plain SSA, s", "gain", "largest distance, σ"];
    table::start("Every species at time 10, to the default tolerance", &columns);
    let mut paths = vec![crate::root().join("models-sbml/vilar.xml")];
    if let Some(suites) = &options.suites {
        let files = conformance::entries(&conformance::locate(suites, "biomodels")?)?;
        paths.extend(
            files
                .into_iter()
                .map(|(_, path)| path)
                .filter(|path| is_counted(path))
                .take(options.models),
        );
    }
    let mut gains = Vec::new();
    for path in paths {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let shared =
            format!("--t-end {T_END} --threads 1 --seed 1 --max-seconds {}", options.seconds);
        let ours = run(&mut binary.estimate(&path, &shared));
        let plain =
            run(&mut binary.estimate(&path, &format!("{shared} --method ssa --control none")));
        let cells = match (&ours, &plain) {
            (Ok(ours), Ok(plain)) => {
                let (distance, gain) =
                    (distance(ours, plain), time_to_tolerance(plain).0 / time_to_tolerance(ours).0);
                if distance > LARGEST_DISTANCE {
                    eprintln!("warning: the two estimates for {name} differ");
                }
                gains.push((gain, distance));
                [
                    ours.plan.method.clone(),
                    time_to_tolerance(ours).1,
                    time_to_tolerance(plain).1,
                    figure(gain),
                    format!("{distance:.1}"),
                ]
            }
            (Ok(ours), Err(_)) => [
                ours.plan.method.clone(),
                time_to_tolerance(ours).1,
                "no result".into(),
                "–".into(),
                "–".into(),
            ],
            (Err(_), Ok(plain)) => {
                ["–".into(), "no result".into(), time_to_tolerance(plain).1, "–".into(), "–".into()]
            }
            (Err(_), Err(_)) => ["–", "no result", "no result", "–", "–"].map(String::from),
        };
        table::row(&[&[name.into_owned()], &cells[..]].concat());
    }
    gains.sort_by(|a, b| a.0.total_cmp(&b.0));
    let quartiles = [0, 1, 2, 3, 4].map(|quarter| {
        gains
            .get(quarter * gains.len().saturating_sub(1) / 4)
            .map_or("–".into(), |it| figure(it.0))
    });
    println!(
        "\nLeast, quartiles and greatest of {} gains: {}. A ~ marks a time that was scaled up.",
        gains.len(),
        quartiles.join(", ")
    );
    if gains.iter().any(|(_, distance)| *distance > LARGEST_DISTANCE) {
        return Err("an estimate disagrees with SSA".into());
    }
    Ok(())
}

/// Whether the model has reactions and runs stochastically as it is, with its amounts as counts.
fn is_counted(path: &Path) -> bool {
    let Ok(bytes) = crate::read(path) else { return false };
    let network = quasileap_model::read(&bytes, "")
        .and_then(|model| model.compile(&CompileOptions::stochastic()));
    network.is_ok_and(|network| !network.channels().is_empty())
}

/// A stopped run is scaled by the square of its worst half-width over the tolerance, which is
/// right for SSA and overstates the time that leaps need.
fn time_to_tolerance(run: &Run) -> (f64, String) {
    if run.complete {
        return (run.seconds, figure(run.seconds));
    }
    let excess = run.estimates.iter().map(|it| {
        it.half_width()
            / (RELATIVE_TOLERANCE * it.mean.abs().max(0.1 * it.path_variance.sqrt()).max(0.1))
    });
    let seconds = run.seconds * excess.fold(1.0, f64::max).powi(2);
    (seconds, format!("~{}", figure(seconds)))
}

/// Each half-width counts as two standard errors.
fn distance(ours: &Run, plain: &Run) -> f64 {
    let pairs = ours.estimates.iter().zip(&plain.estimates);
    pairs
        .map(|(a, b)| {
            2.0 * (a.mean - b.mean).abs()
                / (a.half_width().hypot(b.half_width()) + 1e-6 * a.mean.abs())
        })
        .fold(0.0, f64::max)
}
