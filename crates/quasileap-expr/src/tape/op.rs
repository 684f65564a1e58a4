//! The tape's instructions.

use super::elementary;
use crate::{Binary, Unary};

/// What an instruction does with its operands `a`, `b`, `c` and `d`. A fused instruction rounds
/// after each of its steps, so fusing changes no bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Op {
    Copy,
    Add,
    Sub,
    Mul,
    Div,
    /// `a*b*c`
    MulMul,
    /// `a*b + c`
    MulAdd,
    /// `c - a*b`
    MulSubFrom,
    /// `(a + b)*c`
    AddMul,
    /// `a + b + c`
    AddAdd,
    /// `c/(a + b)`
    AddDivInto,
    /// `c` if `a < b`, else `d`
    IfLess,
    /// `c` if `a <= b`, else `d`
    IfAtMost,
    /// `c` if `a == b`, else `d`
    IfEqual,
    Exp,
    Ln,
    /// `a^b` for a constant, fractional `b` of moderate size
    FractionalPow,
    Unary(Unary),
    Binary(Binary),
}

impl Op {
    pub fn arity(self) -> usize {
        match self {
            Self::Copy | Self::Exp | Self::Ln | Self::Unary(_) => 1,
            Self::Add | Self::Sub | Self::Mul | Self::Div => 2,
            Self::FractionalPow | Self::Binary(_) => 2,
            Self::MulMul | Self::MulAdd | Self::MulSubFrom => 3,
            Self::AddMul | Self::AddAdd | Self::AddDivInto => 3,
            Self::IfLess | Self::IfAtMost | Self::IfEqual => 4,
        }
    }

    /// The rough time over a block, in multiplications.
    pub fn cost(self) -> usize {
        match self {
            Self::Div | Self::AddDivInto | Self::Binary(Binary::Quotient) => 3,
            Self::Unary(Unary::Sqrt) => 4,
            Self::Exp | Self::Ln => 10,
            Self::FractionalPow => 20,
            Self::Unary(Unary::Neg | Unary::Abs | Unary::Floor | Unary::Ceil) => 1,
            Self::Unary(_)
            | Self::Binary(Binary::Pow | Binary::Root | Binary::Log | Binary::Rem) => 100,
            _ => 1,
        }
    }

    /// The value, where `get` gives an operand by its position.
    #[inline(always)]
    pub fn apply(self, get: impl Fn(usize) -> f64) -> f64 {
        let (a, b) = (get(0), get(1));
        let choose = |holds| std::hint::select_unpredictable(holds, get(2), get(3));
        match self {
            Self::Copy => a,
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::MulMul => a * b * get(2),
            Self::MulAdd => a * b + get(2),
            Self::MulSubFrom => get(2) - a * b,
            Self::AddMul => (a + b) * get(2),
            Self::AddAdd => a + b + get(2),
            Self::AddDivInto => get(2) / (a + b),
            Self::IfLess => choose(a < b),
            Self::IfAtMost => choose(a <= b),
            Self::IfEqual => choose(a == b),
            Self::Exp => elementary::exp(a),
            Self::Ln => elementary::ln(a),
            Self::FractionalPow => elementary::pow(a, b),
            Self::Unary(op) => unary(op, a),
            Self::Binary(op) => binary(op, a, b),
        }
    }
}

// The rare functions stay out of line, to keep the interpreters' loops small.
#[inline(never)]
pub(super) fn unary(op: Unary, a: f64) -> f64 {
    op.apply(a)
}

#[inline(never)]
pub(super) fn binary(op: Binary, a: f64, b: f64) -> f64 {
    op.apply(a, b)
}

/// Where values are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Bank {
    Input,
    /// The outputs, then the intermediate values.
    Register,
    Constant,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Operand {
    pub bank: Bank,
    pub index: u32,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Instruction {
    pub op: Op,
    /// A register that is none of the operands.
    pub target: u32,
    /// Those past the arity repeat the first.
    pub operands: [Operand; 4],
}
