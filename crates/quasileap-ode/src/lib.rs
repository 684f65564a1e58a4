//! Steps an ODE with diffsol's solvers, behind a `dyn` right-hand side.
//!
//! diffsol is generic throughout and slow to compile. This crate instantiates it once, so that
//! an edit to the engines does not. It knows no chemistry and no events.

mod equations;
mod lu;

use std::ops::ControlFlow;

use diffsol::{DiffsolError, NalgebraVec, OdeBuilder, OdeSolverMethod, OdeSolverStopReason};

use crate::equations::{Equations, Matrix, slice};
use crate::lu::SparseLu;

/// The equations y′ = f(t, y).
pub trait System {
    /// Writes f(`time`, `state`) to `rates`.
    fn rates(&self, time: f64, state: &[f64], rates: &mut [f64]);

    /// Writes ∂f/∂y to `jacobian`, column by column.
    fn jacobian(&self, time: f64, state: &[f64], jacobian: &mut [f64]);
}

/// An integration formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    /// Variable-order backward differentiation, for stiff systems.
    Bdf,
    /// An L-stable one-step formula of order 3, which copes better with kinks.
    Esdirk,
    /// Tsitouras's explicit formula of order 5, which needs no Jacobian.
    Explicit,
}

/// An initial-value problem that starts at time 0.
pub struct Problem<'a> {
    /// The right-hand side.
    pub system: &'a dyn System,
    /// The state at time 0; not empty.
    pub initial: &'a [f64],
    /// Where the last step ends, exactly.
    pub duration: f64,
    /// No step is longer than this.
    pub max_step: f64,
    /// The relative error allowed in a step.
    pub relative_tolerance: f64,
    /// The absolute error allowed in a step, for each component.
    pub absolute_tolerances: &'a [f64],
}

/// Writes the solution at a time within the latest step.
pub type Interpolant<'a> = dyn FnMut(f64, &mut [f64]) + 'a;

/// Takes the end time and the interpolant of each accepted step, and says whether to go on.
pub type Observer<'a> = dyn FnMut(f64, &mut Interpolant) -> ControlFlow<()> + 'a;

impl Problem<'_> {
    /// Steps until the end, or until `observer` breaks off. An error is the solver's message.
    pub fn solve(&self, scheme: Scheme, observer: &mut Observer) -> Result<(), String> {
        self.try_solve(scheme, observer).map_err(|error| error.to_string())
    }

    fn try_solve(&self, scheme: Scheme, observer: &mut Observer) -> Result<(), DiffsolError> {
        let mut problem = OdeBuilder::<Matrix>::new()
            .rtol(self.relative_tolerance)
            .atol(self.absolute_tolerances.iter().copied())
            .build_from_eqn(Equations::new(self))?;
        let options = &mut problem.ode_options;
        // The observer keeps the budget of steps, and tiny amounts need tiny first steps.
        options.max_number_timesteps = usize::MAX;
        options.min_timestep = 1e-60;
        options.max_error_test_failures = 200;
        options.max_nonlinear_solver_failures = 100;
        match scheme {
            Scheme::Bdf => self.drive(problem.bdf::<SparseLu>()?, observer),
            Scheme::Esdirk => self.drive(problem.esdirk34::<SparseLu>()?, observer),
            Scheme::Explicit => self.drive(problem.tsit45()?, observer),
        }
    }

    fn drive<'a, 'b: 'a>(
        &self,
        mut solver: impl OdeSolverMethod<'a, Equations<'b>>,
        observer: &mut Observer,
    ) -> Result<(), DiffsolError> {
        let mut buffer: NalgebraVec<f64> = solver.state().y.clone();
        // diffsol has no longest step, so stop times stand in for one.
        let legs = (self.duration / self.max_step).ceil().max(1.0) as u64;
        for leg in 1..=legs {
            solver.set_stop_time(leg as f64 / legs as f64)?;
            loop {
                let reason = solver.step()?;
                let end = solver.state().t;
                let flow = observer(end * self.duration, &mut |time, out| {
                    let time = time / self.duration;
                    let inside =
                        time < end && solver.interpolate_inplace(time, &mut buffer).is_ok();
                    let source = if inside { &buffer } else { solver.state().y };
                    out.copy_from_slice(slice(source));
                });
                if flow.is_break() {
                    return Ok(());
                }
                if reason == OdeSolverStopReason::TstopReached {
                    break;
                }
            }
        }
        Ok(())
    }
}
