//! Tests of the expression compiler through its public interface.

mod algebra;
mod random;
mod syntax;
mod tape;
