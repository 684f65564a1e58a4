//! SBML core: levels 1 to 3 in, level 3 version 2 out.

mod attributes;
mod formula;
mod mathml;
mod packages;
mod read;
mod write;
mod write_math;

pub(crate) use read::read;

const SYMBOLS: &str = "http://www.sbml.org/sbml/symbols/";
