//! A [`Problem`] in the shape of diffsol's operator traits.

use diffsol::{
    ConstantOp, Matrix as _, NalgebraContext, NalgebraMat, NalgebraVec, NonLinearOp,
    NonLinearOpJacobian, OdeEquations, OdeEquationsRef, Op, ParameterisedOp, UnitCallable,
    Vector as _, VectorCommon,
};

use crate::Problem;

pub type Matrix = NalgebraMat<f64>;
pub type Vector = NalgebraVec<f64>;

pub fn slice(vector: &Vector) -> &[f64] {
    vector.inner().as_slice()
}

pub fn slice_mut(vector: &mut Vector) -> &mut [f64] {
    vector.inner_mut().as_mut_slice()
}

/// Serves as the equations, their right-hand side and their initial condition. Time runs from 0
/// to 1, as diffsol's choice of a first step assumes a duration of about that size.
pub struct Equations<'a> {
    problem: &'a Problem<'a>,
    context: NalgebraContext,
}

impl<'a> Equations<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self { problem, context: NalgebraContext::default() }
    }

    fn rescale(&self, rates: &mut [f64]) {
        rates.iter_mut().for_each(|rate| *rate *= self.problem.duration);
    }
}

impl Op for Equations<'_> {
    type T = f64;
    type V = Vector;
    type M = Matrix;
    type C = NalgebraContext;

    fn context(&self) -> &NalgebraContext {
        &self.context
    }

    fn nstates(&self) -> usize {
        self.problem.initial.len()
    }

    fn nout(&self) -> usize {
        self.problem.initial.len()
    }

    fn nparams(&self) -> usize {
        0
    }
}

impl NonLinearOp for Equations<'_> {
    fn call_inplace(&self, state: &Vector, time: f64, rates: &mut Vector) {
        self.problem.system.rates(time * self.problem.duration, slice(state), slice_mut(rates));
        self.rescale(slice_mut(rates));
    }
}

impl NonLinearOpJacobian for Equations<'_> {
    fn jac_mul_inplace(&self, state: &Vector, time: f64, direction: &Vector, out: &mut Vector) {
        self.jacobian(state, time).gemv(1.0, direction, 0.0, out);
    }

    fn jacobian_inplace(&self, state: &Vector, time: f64, jacobian: &mut Matrix) {
        let jacobian = jacobian.inner_mut().as_mut_slice();
        self.problem.system.jacobian(time * self.problem.duration, slice(state), jacobian);
        self.rescale(jacobian);
    }
}

impl ConstantOp for Equations<'_> {
    fn call_inplace(&self, _time: f64, state: &mut Vector) {
        slice_mut(state).copy_from_slice(self.problem.initial);
    }
}

impl<'a, 'b> OdeEquationsRef<'a> for Equations<'b> {
    type Rhs = &'a Equations<'b>;
    type Init = &'a Equations<'b>;
    // There are none of these; any operator will do for their types.
    type Mass = ParameterisedOp<'a, UnitCallable<Matrix>>;
    type Root = &'a Equations<'b>;
    type Out = &'a Equations<'b>;
    type Reset = &'a Equations<'b>;
}

impl OdeEquations for Equations<'_> {
    fn rhs(&self) -> &Self {
        self
    }

    fn init(&self) -> &Self {
        self
    }

    fn mass(&self) -> Option<<Self as OdeEquationsRef<'_>>::Mass> {
        None
    }

    fn set_params(&mut self, _parameters: &Vector) {}

    fn get_params(&self, _parameters: &mut Vector) {}
}
