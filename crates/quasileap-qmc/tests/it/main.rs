//! Tests of the crate through its interface.

mod points;
mod sorts;
