//! Tau-leaping and Langevin steps for many chains at once.
//!
//! [`Dynamics`] is the compiled network, and a [`Grid`] the steps that all chains share. An
//! [`Ensemble`] keeps one row for each chain. At each step it gathers the rows, in sorted order,
//! into the columns of a [`Block`](block::Block), which leaps, and it writes them back with their
//! next sort keys. [`survey`] fits a grid to a model; [`MeanField`] and [`Trajectories`] are the
//! pilots from which sorts and controls are built.

mod block;
mod columns;
mod cut;
mod dynamics;
mod ensemble;
mod forcing;
mod grid;
mod mean_field;
mod moments;
mod paths;
mod rows;
mod stiffness;
mod survey;
mod tile;
mod trajectories;
mod triggers;

pub(crate) use columns::{add_scaled, combine, fold_lanes};
pub(crate) use dynamics::Dynamics;
pub(crate) use ensemble::{Ensemble, Scheme};
pub(crate) use grid::{Grid, MAX_STEPS, Step};
pub(crate) use mean_field::{Gradients, MeanField};
pub(crate) use moments::Moments;
pub(crate) use paths::LeapPaths;
pub(crate) use survey::{Survey, survey};
pub(crate) use tile::Tally;
pub(crate) use trajectories::Trajectories;
