//! Interval arithmetic, as far as signs and zeros need it.

use quasileap_expr::{Binary, Kind, Unary};

use crate::Slot;

/// Holds every value that a formula takes where it is defined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
    /// Whether the formula is known to be defined for all values of its variables.
    pub total: bool,
}

impl Interval {
    pub const ANY: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub const NON_NEGATIVE: Self = Self::new(0.0, f64::INFINITY);
    /// Far enough from zero that products of a few do not underflow.
    pub const POSITIVE: Self = Self::new(1e-60, f64::INFINITY);
    const UNKNOWN: Self = Self { total: false, ..Self::ANY };

    const fn new(low: f64, high: f64) -> Self {
        Self { low, high, total: true }
    }

    pub fn point(value: f64) -> Self {
        if value.is_nan() {
            Self::UNKNOWN
        } else {
            Self { low: value, high: value, total: value.is_finite() }
        }
    }

    pub fn is_zero(self) -> bool {
        self.low == 0.0 && self.high == 0.0 && self.total
    }

    /// The range of an operation, from those of its operands.
    pub fn of(kind: &Kind<Slot>, operands: &[Self]) -> Self {
        let is_point = |it: &Self| it.low == it.high;
        let range = match (kind, operands) {
            (Kind::Const(value), _) => Self::point(*value),
            (Kind::Sum(_), _) => operands.iter().fold(Self::point(0.0), |sum, term| Self {
                total: sum.total,
                ..Self::hull([sum.low + term.low, sum.high + term.high])
            }),
            (Kind::Product(_), _) => operands.iter().fold(Self::point(1.0), |a, b| a.times(*b)),
            (Kind::Unary(op, _), [x]) if is_point(x) => Self::point(op.apply(x.low)),
            (Kind::Unary(op, _), [x]) => x.unary(*op),
            (Kind::Binary(op, ..), [a, b]) if is_point(a) && is_point(b) => {
                Self::point(op.apply(a.low, b.low))
            }
            (Kind::Binary(op, ..), [a, b]) => a.binary(*op, *b),
            (Kind::If(..), [condition, then, otherwise]) => {
                return match is_point(condition) && condition.total {
                    true if condition.low == 0.0 => *otherwise,
                    true => *then,
                    false => Self {
                        total: then.total && otherwise.total,
                        ..Self::hull([then.low, then.high, otherwise.low, otherwise.high])
                    },
                };
            }
            _ => Self::UNKNOWN,
        };
        Self { total: range.total && operands.iter().all(|it| it.total), ..range }
    }

    fn hull<const N: usize>(values: [f64; N]) -> Self {
        if values.iter().any(|value| value.is_nan()) {
            return Self::UNKNOWN;
        }
        let low = values.into_iter().fold(f64::INFINITY, f64::min);
        Self::new(low, values.into_iter().fold(low, f64::max))
    }

    fn corners(self, other: Self, op: impl Fn(f64, f64) -> f64) -> Self {
        Self::hull([
            op(self.low, other.low),
            op(self.low, other.high),
            op(self.high, other.low),
            op(self.high, other.high),
        ])
    }

    fn times(self, other: Self) -> Self {
        self.corners(other, |a, b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b })
    }

    fn unary(self, op: Unary) -> Self {
        let ends = Self::hull([op.apply(self.low), op.apply(self.high)]);
        match op {
            Unary::Neg | Unary::Floor | Unary::Ceil | Unary::Exp => ends,
            Unary::Sinh | Unary::Tanh | Unary::Arctan | Unary::Arcsinh => ends,
            Unary::Sqrt if self.low >= 0.0 => ends,
            Unary::Ln | Unary::Log10 if self.low > 0.0 => ends,
            Unary::Abs if self.low >= 0.0 || self.high <= 0.0 => ends,
            Unary::Abs => Self { low: 0.0, ..ends },
            Unary::Sqrt | Unary::Factorial => Self { total: false, ..Self::NON_NEGATIVE },
            Unary::Sin | Unary::Cos => Self::new(-1.0, 1.0),
            Unary::Not | Unary::Sech => Self::new(0.0, 1.0),
            Unary::Cosh => Self::new(1.0, f64::INFINITY),
            _ => Self::UNKNOWN,
        }
    }

    fn binary(self, op: Binary, other: Self) -> Self {
        let is_even = other.low == other.high && other.low % 2.0 == 0.0;
        let monotone = |base: Self| base.corners(other, |a, b| op.apply(a, b));
        match op {
            Binary::Div if other.low >= 0.0 => {
                let inverse = Self::new(1.0 / other.high.abs(), 1.0 / other.low.abs());
                Self { total: other.low > 0.0, ..self.times(inverse) }
            }
            Binary::Div if other.high < 0.0 => {
                self.times(Self::new(1.0 / other.high, 1.0 / other.low))
            }
            Binary::Pow if self.low >= 0.0 || is_even => {
                let base = self.unary(Unary::Abs);
                Self { total: base.low > 0.0 || other.low >= 0.0, ..monotone(base) }
            }
            Binary::Min | Binary::Max => monotone(self),
            Binary::Root | Binary::Rem | Binary::Quotient
                if self.low >= 0.0 && other.low >= 0.0 =>
            {
                Self { total: false, ..Self::NON_NEGATIVE }
            }
            _ if op.is_comparison() || op.is_logical() => Self::new(0.0, 1.0),
            _ => Self::UNKNOWN,
        }
    }
}
