//! The order of the chains before each step.
//!
//! A [`Rule`] is what was chosen. [`Guide`] turns it into an [`Ordering`] for one grid, with the
//! help of a mean field or of pilot paths.

mod batch;
mod hilbert;
mod relevance;
mod sdif;

use fearless_simd::{Level, dispatch};
use quasileap_expr::{Column, Expr, Frame, Input, LANES, Tape};
use quasileap_model::{Formula, Observable, Slot};
use quasileap_qmc::Stream;

pub(crate) use self::batch::BatchOrder;
use self::hilbert::Hilbert;
pub(crate) use self::relevance::{coordinates, leading_states, signs};
use crate::estimate::Sort;
use crate::leap::{Dynamics, Grid, Trajectories, combine};
use crate::oslaif::{Step, sort_formula};
use crate::{Error, Monitor};

/// A sort whose names are resolved.
#[derive(Clone, Debug)]
pub(crate) enum Rule {
    Oslaif,
    LookAhead,
    Sdif,
    Hilbert,
    Batch(Vec<(Observable, f64)>),
    By(Observable),
}

impl Rule {
    pub fn name(&self) -> Sort {
        match self {
            Self::Oslaif => Sort::Oslaif,
            Self::LookAhead => Sort::LookAhead,
            Self::Sdif => Sort::Sdif,
            Self::Hilbert => Sort::Hilbert,
            Self::Batch(keys) => {
                Sort::Batch(keys.iter().map(|(key, power)| (key.name.clone(), *power)).collect())
            }
            Self::By(key) => Sort::By(key.name.clone()),
        }
    }

    pub fn needs_paths(&self) -> bool {
        matches!(self, Self::Sdif | Self::Hilbert)
    }
}

/// How to find each chain's key at the end of each step.
pub(crate) enum Ordering {
    /// A function of the states, the time and the next step's length.
    Formula(Tape),
    /// The states, with weights for each step.
    Linear(Vec<Vec<f64>>),
    /// Some functions of the states, with weights for each step.
    Fitted {
        features: Tape,
        weights: Vec<Vec<f64>>,
    },
    Hilbert(Hilbert),
    /// Several keys, which [`BatchOrder`] sorts by.
    Batch {
        keys: Tape,
        exponents: Vec<f64>,
    },
}

/// What orderings are built from.
pub(crate) struct Guide<'a> {
    pub dynamics: &'a Dynamics<'a>,
    pub grid: &'a Grid,
    /// How much each target matters, with signs that keep targets from cancelling.
    pub weights: &'a [f64],
    /// The mean field's adjoint for those weights, if there is one.
    pub adjoint: Option<Vec<Vec<f64>>>,
    /// Present if the rule needs them.
    pub paths: Option<&'a Trajectories>,
}

impl Guide<'_> {
    /// A rule that lacks its pilot falls back on the OSLAIF, which needs none.
    pub fn ordering(
        self,
        rule: &Rule,
        stream: Stream,
        monitor: &Monitor,
    ) -> Result<Ordering, Error> {
        let (dynamics, network) = (self.dynamics, self.dynamics.network);
        Ok(match (rule, self.adjoint, self.paths) {
            (Rule::LookAhead, Some(adjoint), _) => Ordering::Linear(adjoint),
            (Rule::Sdif, _, Some(paths)) => sdif::fit(dynamics, self.grid, paths, self.weights),
            (Rule::Hilbert, _, Some(paths)) => {
                Ordering::Hilbert(Hilbert::fit(dynamics, self.grid, paths, stream, monitor)?)
            }
            (Rule::Batch(keys), ..) => {
                let (formulas, exponents): (Vec<Formula>, _) =
                    keys.iter().map(|(key, power)| (key.formula.clone(), *power)).unzip();
                Ordering::Batch { keys: network.tape(&formulas), exponents }
            }
            (Rule::By(key), ..) => {
                Ordering::Formula(network.tape(std::slice::from_ref(&key.formula)))
            }
            _ => Ordering::Formula(average_oslaif(dynamics)),
        })
    }
}

/// The sum of the observables' OSLAIFs, which orders the chains as their average does.
fn average_oslaif(dynamics: &Dynamics) -> Tape {
    let network = dynamics.network;
    let sum = Expr::sum(
        dynamics.observables.iter().map(|observable| sort_formula(network, &observable.formula)),
    );
    // `None` stands for the step's length.
    let lift = |formula: &Formula| formula.substitute(|slot| Expr::var(Some(*slot)));
    let key: Expr<Option<Slot>> = sum.substitute(|variable| match variable {
        Step::Slot(slot) => Expr::var(Some(*slot)),
        Step::Tau => Expr::var(None),
        Step::Mean(channel) => Expr::var(None) * lift(&network.channels()[*channel].propensity),
    });
    Tape::compile_rates(&[key], |slot| {
        slot.map_or(Input::Column(dynamics.states() + 1), |slot| network.bind(&slot))
    })
}

impl Ordering {
    /// The rough nanoseconds that sorting by one key adds to a chain-step.
    pub const KEY_COST: f64 = 5.0;

    /// The keys of a block at the end of `step`, in `frame` or in `keys`.
    pub fn keys<'a>(
        &self,
        level: Level,
        step: usize,
        inputs: &[Column],
        frame: &'a mut Frame,
        keys: &'a mut Column,
    ) -> &'a mut Column {
        match self {
            Self::Formula(tape) | Self::Batch { keys: tape, .. } => {
                tape.eval_block(level, inputs, LANES, frame);
                return &mut frame.outputs_mut()[0];
            }
            Self::Linear(weights) => dispatch!(level, _ => combine(&weights[step], inputs, keys)),
            Self::Fitted { features, weights } => {
                features.eval_block(level, inputs, LANES, frame);
                dispatch!(level, _ => combine(&weights[step], frame.outputs(), keys));
            }
            Self::Hilbert(curve) => curve.keys(level, step, inputs, frame, keys),
        }
        keys
    }

    /// The rough nanoseconds that ordering adds to a chain-step.
    pub fn cost(&self) -> f64 {
        match self {
            Self::Batch { exponents, .. } => 16.0 * exponents.len() as f64,
            Self::Hilbert(_) => 60.0,
            _ => Self::KEY_COST,
        }
    }
}
