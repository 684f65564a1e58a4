//! Expectations with error bars.

mod choices;
mod report;
mod settings;

pub use choices::{Control, EstimateMethod, PointSet, Sampler, Sort};
pub use report::{Plan, Report, Row};
pub use settings::{Accuracy, Settings};
