//! `cargo xtask conformance DIR`: the public suites, against their own pass rules.

mod biomodels;
mod case;
mod dsmts;
mod floor;
mod semantic;
mod stochastic;
pub mod verdict;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::UNIX_EPOCH;

use clap::ValueEnum;

use self::floor::Floors;
use crate::Result;

#[derive(clap::Args)]
pub struct Options {
    /// Holds `semantic`, `dsmts` and `biomodels`, as folders or `.tar.xz` files, directly or in `data/`.
    directory: PathBuf,
    /// Runs only these suites.
    #[arg(long, value_delimiter = ',')]
    suite: Vec<Suite>,
    /// Runs only the cases whose name contains one of these, or that have one as a tag.
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
    /// Lists refusals and warnings too.
    #[arg(long)]
    verbose: bool,
    /// Records the numbers of passes as the new floors.
    #[arg(long, conflicts_with = "only")]
    update_floors: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Suite {
    Semantic,
    Dsmts,
    Biomodels,
}

impl Options {
    fn selects(&self, name: &str, tags: &[String]) -> bool {
        self.only.is_empty() || self.only.iter().any(|it| name.contains(it) || tags.contains(it))
    }
}

pub fn run(options: &Options) -> Result<()> {
    let chosen = |suite| options.suite.is_empty() || options.suite.contains(&suite);
    let mut reports = Vec::new();
    if chosen(Suite::Semantic) {
        reports.extend(semantic::run(&locate(&options.directory, "semantic")?, options)?);
    }
    if chosen(Suite::Dsmts) {
        reports.push(dsmts::run(&locate(&options.directory, "dsmts")?, options)?);
    }
    if chosen(Suite::Biomodels) {
        let suite = locate(&options.directory, "biomodels")?;
        reports.extend(biomodels::run(&suite, options)?);
        stochastic::print(&suite, options)?;
    }
    if reports.iter().all(|report| report.outcomes.is_empty()) {
        return Err("no case was selected".into());
    }
    verdict::print(&reports, options.verbose);
    let mut floors = Floors::load()?;
    if options.update_floors {
        floors.update(&reports)?;
    }
    let is_whole = options.only.is_empty();
    let faults: Vec<String> = reports.iter().flat_map(|it| floors.faults(it, is_whole)).collect();
    if faults.is_empty() { Ok(()) } else { Err(faults.join("\n").into()) }
}

/// The folder of a suite, unpacked into `target/` if need be.
pub fn locate(directory: &Path, suite: &str) -> Result<PathBuf> {
    for place in [directory.to_owned(), directory.join("data")] {
        if place.join(suite).is_dir() {
            return Ok(place.join(suite));
        }
        let archive = place.join(format!("{suite}.tar.xz"));
        let Ok(metadata) = archive.metadata() else { continue };
        let modified = metadata.modified()?.duration_since(UNIX_EPOCH)?.as_secs();
        let key = format!("target/conformance/{suite}-{}-{modified}", metadata.len());
        let cache = crate::root().join(key);
        if !cache.is_dir() {
            let partial = cache.with_extension("partial");
            fs::create_dir_all(&partial)?;
            if !Command::new("tar")
                .arg("-xf")
                .arg(&archive)
                .arg("-C")
                .arg(&partial)
                .status()?
                .success()
            {
                return Err(format!("tar could not unpack {}", archive.display()).into());
            }
            fs::rename(partial, &cache)?;
        }
        return Ok(cache.join(suite));
    }
    Err(format!("{} has neither {suite}/ nor data/{suite}.tar.xz", directory.display()).into())
}

/// The entries of a folder, sorted, each with its name.
pub fn entries(folder: &Path) -> Result<Vec<(String, PathBuf)>> {
    let mut entries = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        entries.push((entry.file_name().to_string_lossy().into_owned(), entry.path()));
    }
    entries.sort();
    Ok(entries)
}
