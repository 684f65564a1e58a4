//! SBML and DSL models for quasileap, and their compilation to reaction networks.
