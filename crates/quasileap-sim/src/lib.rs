//! The engines and estimators of quasileap.

mod choice;
mod control;
mod error;
pub mod estimate;
mod events;
mod importance;
mod leap;
mod monitor;
mod ode;
pub mod oslaif;
mod pace;
mod probe;
pub mod simulate;
pub mod ssa;
pub mod study;

pub use choice::UnknownChoice;
pub use error::Error;
pub use monitor::Monitor;
pub use probe::{Phase, PhaseProbe};
