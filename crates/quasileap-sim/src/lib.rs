//! The engines and estimators of quasileap.
pub mod estimate;
