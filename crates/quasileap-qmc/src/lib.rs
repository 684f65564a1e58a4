//! Point sets, sorts and quantiles for quasileap.
