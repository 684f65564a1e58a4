//! A [`System`] in the shape of diffsol's operator traits.

use diffsol::{
    ConstantOp, Matrix as _, NalgebraContext, NalgebraMat, NalgebraVec, NonLinearOp,
    NonLinearOpJacobian, OdeEquations, OdeEquationsRef, Op, ParameterisedOp, UnitCallable,
    Vector as _, VectorCommon,
};

use crate::System;

pub type Matrix = NalgebraMat<f64>;
pub type Vector = NalgebraVec<f64>;

pub fn slice(vector: &Vector) -> &[f64] {
    vector.inner().as_slice()
}

pub fn slice_mut(vector: &mut Vector) -> &mut [f64] {
    vector.inner_mut().as_mut_slice()
}

/// Serves as the equations, their right-hand side and their initial condition.
pub struct Equations<'a> {
    system: &'a dyn System,
    initial: &'a [f64],
    context: NalgebraContext,
}

impl<'a> Equations<'a> {
    pub fn new(system: &'a dyn System, initial: &'a [f64]) -> Self {
        Self { system, initial, context: NalgebraContext::default() }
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
        self.initial.len()
    }

    fn nout(&self) -> usize {
        self.initial.len()
    }

    fn nparams(&self) -> usize {
        0
    }
}

impl NonLinearOp for Equations<'_> {
    fn call_inplace(&self, state: &Vector, time: f64, rates: &mut Vector) {
        self.system.rates(time, slice(state), slice_mut(rates));
    }
}

impl NonLinearOpJacobian for Equations<'_> {
    fn jac_mul_inplace(&self, state: &Vector, time: f64, direction: &Vector, out: &mut Vector) {
        self.jacobian(state, time).gemv(1.0, direction, 0.0, out);
    }

    fn jacobian_inplace(&self, state: &Vector, time: f64, jacobian: &mut Matrix) {
        self.system.jacobian(time, slice(state), jacobian.inner_mut().as_mut_slice());
    }
}

impl ConstantOp for Equations<'_> {
    fn call_inplace(&self, _time: f64, state: &mut Vector) {
        slice_mut(state).copy_from_slice(self.initial);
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
