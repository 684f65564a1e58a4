//! Expectations and probabilities of stochastic reaction networks, with honest error bars.

mod check;
mod error;
mod execution;
mod model;
mod number;
mod oslaif;
mod output_file;
mod plot;
mod record;
mod scan;
mod simulate;
mod table;

pub use check::Check;
pub use error::{Error, ErrorKind, Result};
pub use execution::{Execution, random_seed};
pub use model::Model;
pub use number::parse_number;
pub use oslaif::Oslaif;
pub use output_file::OutputFile;
pub use plot::Plot;
pub use quasileap_sim::UnknownChoice;
pub use quasileap_sim::oslaif::OslaifTerm;
pub use quasileap_sim::simulate::SimulationMethod;
pub use scan::{Failure, Scan, ScanPoint};
pub use simulate::{PlotKind, Remarks, Simulation, Simulator};
