//! The propensity-expression compiler of quasileap.

mod elementary;
mod hash;
mod operator;
mod simplify;
mod tree;
mod walk;

pub use operator::{Binary, Unary};
pub use tree::{Expr, Kind, Variable};
pub use walk::Folder;
