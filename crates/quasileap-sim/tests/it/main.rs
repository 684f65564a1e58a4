//! Tests of the engines and estimators.

mod estimation;
mod simulation;
