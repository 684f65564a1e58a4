//! The propensity-expression compiler of quasileap.
