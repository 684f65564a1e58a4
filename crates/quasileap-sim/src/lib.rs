//! The engines and estimators of quasileap.
