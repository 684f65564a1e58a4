//! `cargo xtask bench`: quasileap beside its peers, on one thread unless a table says otherwise.

mod exact;
mod python_peers;
mod rebop_peer;
mod scaling;
mod workload;

use std::path::PathBuf;

use clap::ValueEnum;

use crate::Result;

#[derive(clap::Args)]
pub struct Options {
    /// The tables to make; all by default.
    sections: Vec<Section>,
    /// An interpreter that may have libroadrunner, gillespy2 and copasi-basico.
    #[arg(long, default_value = "python3")]
    python: PathBuf,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Section {
    /// Exact simulation, beside rebop.
    Ssa,
    /// Exact simulation, beside libRoadRunner, GillesPy2 and COPASI.
    SsaPython,
    /// The cost of a firing against the size of the network.
    SsaScaling,
}

pub fn run(options: &Options) -> Result<()> {
    let sections = match options.sections.as_slice() {
        [] => Section::value_variants(),
        chosen => chosen,
    };
    sections.iter().try_for_each(|section| match section {
        Section::Ssa => exact::beside_rebop(),
        Section::SsaPython => exact::beside_python(&options.python),
        Section::SsaScaling => scaling::run(),
    })
}
