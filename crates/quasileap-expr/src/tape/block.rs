//! Runs a tape over a block of lanes, choosing each instruction's loop once for the whole block.

use std::ops::{Deref, DerefMut};

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};

use super::op::{self, Bank, Op, Operand};
use super::{Tape, elementary};
use crate::{Binary, Unary};

/// The number of chains in a block.
pub const LANES: usize = 128;
const VECTOR: usize = 8;

/// One value for each chain of a block.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(64))]
pub struct Column(pub [f64; LANES]);

impl Column {
    /// The same value in every lane.
    #[inline]
    pub const fn splat(value: f64) -> Self {
        Self([value; LANES])
    }
}

impl Default for Column {
    fn default() -> Self {
        Self::splat(0.0)
    }
}

impl Deref for Column {
    type Target = [f64; LANES];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Column {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// A thread's working space for block evaluation. It grows to fit whichever tape it is used with.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    registers: Vec<Column>,
    outputs: usize,
}

impl Frame {
    /// The results of the last evaluation, one column for each expression.
    #[inline]
    pub fn outputs(&self) -> &[Column] {
        &self.registers[..self.outputs]
    }

    /// The results, to change in place. The next evaluation writes all of them afresh.
    #[inline]
    pub fn outputs_mut(&mut self) -> &mut [Column] {
        &mut self.registers[..self.outputs]
    }
}

impl Tape {
    /// Working space for [`Tape::eval_block`].
    pub fn frame(&self) -> Frame {
        Frame { registers: vec![Column::default(); self.registers], outputs: self.outputs }
    }

    /// Evaluates the first `width` lanes, rounded up to a multiple of 8, into the frame's outputs.
    pub fn eval_block(&self, level: Level, inputs: &[Column], width: usize, frame: &mut Frame) {
        if frame.registers.len() < self.registers {
            frame.registers.resize(self.registers, Column::default());
        }
        frame.outputs = self.outputs;
        dispatch!(level, simd => run(simd, self, inputs, width, &mut frame.registers));
    }
}

/// An operand of a loop. Each loop is compiled apart for each mix of the two kinds.
trait Lanes: Copy {
    fn vector<S: Simd>(self, simd: S, index: usize) -> f64x8<S>;
}

impl Lanes for f64 {
    #[inline(always)]
    fn vector<S: Simd>(self, simd: S, _: usize) -> f64x8<S> {
        f64x8::splat(simd, self)
    }
}

impl Lanes for &Column {
    #[inline(always)]
    fn vector<S: Simd>(self, simd: S, index: usize) -> f64x8<S> {
        f64x8::load_array_ref(simd, &self.as_chunks::<VECTOR>().0[index])
    }
}

#[derive(Clone, Copy)]
enum Source<'a> {
    Column(&'a Column),
    Constant(f64),
}

/// Rarer loops test the kind as they go, which keeps the code small.
impl Lanes for Source<'_> {
    #[inline(always)]
    fn vector<S: Simd>(self, simd: S, index: usize) -> f64x8<S> {
        match self {
            Self::Column(column) => column.vector(simd, index),
            Self::Constant(value) => value.vector(simd, index),
        }
    }
}

impl Source<'_> {
    #[inline(always)]
    fn lane(self, index: usize) -> f64 {
        match self {
            Self::Column(column) => column[index],
            Self::Constant(value) => value,
        }
    }
}

/// All that one instruction may read: the registers are those on either side of its target.
struct Readable<'a> {
    inputs: &'a [Column],
    constants: &'a [f64],
    below: &'a [Column],
    above: &'a [Column],
}

impl<'a> Readable<'a> {
    #[inline(always)]
    fn source(&self, Operand { bank, index }: Operand) -> Source<'a> {
        let index = index as usize;
        match bank {
            Bank::Input => Source::Column(&self.inputs[index]),
            Bank::Constant => Source::Constant(self.constants[index]),
            Bank::Register if index < self.below.len() => Source::Column(&self.below[index]),
            Bank::Register => Source::Column(&self.above[index - self.below.len() - 1]),
        }
    }
}

/// Rebinds each named [`Source`] as its column or its number, and repeats the body for each case.
macro_rules! specialise {
    (=> $body:expr) => { $body };
    ($first:ident $($rest:ident)* => $body:expr) => {
        match $first {
            Source::Column($first) => specialise!($($rest)* => $body),
            Source::Constant($first) => specialise!($($rest)* => $body),
        }
    };
}

#[inline(always)]
fn run<S: Simd>(simd: S, tape: &Tape, inputs: &[Column], width: usize, registers: &mut [Column]) {
    let vectors = width.div_ceil(VECTOR).min(LANES / VECTOR);
    for instruction in &tape.instructions {
        let (below, rest) = registers.split_at_mut(instruction.target as usize);
        let (out, above) = rest.split_first_mut().expect("the frame fits the tape");
        let readable = Readable { inputs, constants: &tape.constants, below, above };
        let operands = &instruction.operands;
        let (a, b) = (readable.source(operands[0]), readable.source(operands[1]));

        macro_rules! each_vector {
            ($($name:ident)* => $value:expr) => {
                for index in 0..vectors {
                    $(let $name = $name.vector(simd, index);)*
                    $value.store_array(&mut out.as_chunks_mut::<VECTOR>().0[index]);
                }
            };
        }
        macro_rules! of_two {
            ($a:ident $b:ident => $value:expr) => { specialise!($a $b => each_vector!($a $b => $value)) };
        }
        macro_rules! of_three {
            ($a:ident $b:ident $c:ident => $value:expr) => {{
                let $c = readable.source(operands[2]);
                specialise!($a $b $c => each_vector!($a $b $c => $value))
            }};
        }
        macro_rules! choose {
            ($test:ident) => {{
                let (c, d) = (readable.source(operands[2]), readable.source(operands[3]));
                specialise!(c d => each_vector!(a b c d => a.$test(b).select(c, d)))
            }};
        }
        // These loops work in place, where the compiler sees no overlap and vectorises them itself.
        macro_rules! each_lane {
            ($x:ident $index:pat => $value:expr) => {{
                each_vector!(a => a);
                for ($index, lane) in out[..vectors * VECTOR].iter_mut().enumerate() {
                    let $x = *lane;
                    *lane = $value;
                }
            }};
        }

        match instruction.op {
            Op::Copy => specialise!(a => each_vector!(a => a)),
            Op::Add => of_two!(a b => a + b),
            Op::Sub => of_two!(a b => a - b),
            Op::Mul => of_two!(a b => a * b),
            Op::Div => of_two!(a b => a / b),
            Op::MulMul => of_three!(a b c => a * b * c),
            Op::MulAdd => of_three!(a b c => a * b + c),
            Op::MulSubFrom => of_three!(a b c => c - a * b),
            Op::AddMul => of_three!(a b c => (a + b) * c),
            Op::AddAdd => of_three!(a b c => a + b + c),
            Op::AddDivInto => of_three!(a b c => c / (a + b)),
            Op::IfLess => choose!(simd_lt),
            Op::IfAtMost => choose!(simd_le),
            Op::IfEqual => choose!(simd_eq),
            Op::Exp => each_lane!(x _ => elementary::exp(x)),
            Op::Ln => each_lane!(x _ => elementary::ln(x)),
            Op::FractionalPow => {
                let exponent = b.lane(0);
                each_lane!(x _ => elementary::pow(x, exponent));
            }
            Op::Unary(Unary::Neg) => each_vector!(a => -a),
            Op::Unary(Unary::Abs) => each_vector!(a => a.abs()),
            Op::Unary(Unary::Sqrt) => each_vector!(a => a.sqrt()),
            Op::Unary(Unary::Floor) => each_vector!(a => a.floor()),
            Op::Unary(Unary::Ceil) => each_vector!(a => a.ceil()),
            Op::Unary(function) => each_lane!(x _ => op::unary(function, x)),
            Op::Binary(Binary::Min) => {
                each_vector!(a b => (a.simd_le(b) | a.is_nan()).select(a, b))
            }
            Op::Binary(Binary::Max) => {
                each_vector!(a b => (a.simd_ge(b) | a.is_nan()).select(a, b))
            }
            Op::Binary(Binary::Quotient) => each_vector!(a b => (a / b).trunc()),
            Op::Binary(function) => each_lane!(x i => op::binary(function, x, b.lane(i))),
        }
    }
}
