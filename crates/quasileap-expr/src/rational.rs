//! Ratios of polynomials. Common factors are not cancelled.

use crate::polynomial::{constant_value, whole_exponent};
use crate::{Binary, Expr, Kind, Polynomial, Unary, Variable};

/// A ratio whose denominator is 1 or has a variable in it.
#[derive(Clone, Debug, PartialEq)]
pub struct Rational<V> {
    /// The polynomial above the line.
    pub numerator: Polynomial<V>,
    /// The polynomial below it.
    pub denominator: Polynomial<V>,
}

impl<V: Variable> From<Polynomial<V>> for Rational<V> {
    fn from(numerator: Polynomial<V>) -> Self {
        Self { numerator, denominator: Polynomial::constant(1.0) }
    }
}

impl<V: Variable> Rational<V> {
    /// The ratio, unless the denominator is zero.
    pub fn new(numerator: Polynomial<V>, denominator: Polynomial<V>) -> Option<Self> {
        let ratio = match denominator.as_constant() {
            Some(0.0) => return None,
            Some(divisor) => numerator.divided(divisor).into(),
            None => Self { numerator, denominator },
        };
        (ratio.numerator.is_sound() && ratio.denominator.is_sound()).then_some(ratio)
    }

    /// The expression over one denominator, unless it is not rational or that is too large.
    pub fn from_expr(expr: &Expr<V>) -> Option<Self> {
        expr.try_fold(|node, operands| Self::of_node(node, operands).ok_or(())).ok()
    }

    fn of_node(node: &Expr<V>, operands: &[Self]) -> Option<Self> {
        let number = |value| Self::from(Polynomial::constant(value));
        match (node.kind(), operands) {
            (Kind::Var(variable), _) => Some(Polynomial::var(variable.clone()).into()),
            (Kind::Sum(_), _) => {
                let whole = Polynomial::sum(operands.iter().filter_map(Self::as_polynomial));
                let mut fractions = operands.iter().filter(|term| term.as_polynomial().is_none());
                fractions.try_fold(Self::from(whole), |sum, term| sum.plus(term))
            }
            (Kind::Product(_), _) => operands.iter().try_fold(number(1.0), |p, q| p.times(q)),
            (Kind::Unary(Unary::Neg, _), [a]) => a.times(&number(-1.0)),
            (Kind::Binary(Binary::Div, ..), [a, b]) => {
                Self::new(a.numerator.times(&b.denominator)?, a.denominator.times(&b.numerator)?)
            }
            (Kind::Binary(Binary::Pow, ..), [a, b]) if a.as_constant().is_none() => {
                let exponent = b.as_constant()?;
                let size = whole_exponent(exponent.abs())?;
                let (above, below) = (a.numerator.pow(size)?, a.denominator.pow(size)?);
                if exponent < 0.0 { Self::new(below, above) } else { Self::new(above, below) }
            }
            _ => {
                let value = constant_value(node, operands.iter().map(Self::as_constant))?;
                value.is_finite().then(|| number(value))
            }
        }
    }

    /// The numerator, if the denominator is 1.
    pub fn as_polynomial(&self) -> Option<&Polynomial<V>> {
        self.denominator.as_constant().map(|_| &self.numerator)
    }

    fn as_constant(&self) -> Option<f64> {
        self.as_polynomial()?.as_constant()
    }

    /// The sum, unless it is too large.
    pub fn plus(&self, other: &Self) -> Option<Self> {
        if self.denominator == other.denominator {
            return Self::new(self.numerator.plus(&other.numerator), self.denominator.clone());
        }
        let left = self.numerator.times(&other.denominator)?;
        let right = other.numerator.times(&self.denominator)?;
        Self::new(left.plus(&right), self.denominator.times(&other.denominator)?)
    }

    /// The product, unless it is too large.
    pub fn times(&self, other: &Self) -> Option<Self> {
        Self::new(
            self.numerator.times(&other.numerator)?,
            self.denominator.times(&other.denominator)?,
        )
    }

    /// The numerator over the denominator.
    pub fn to_expr(&self) -> Expr<V> {
        self.numerator.to_expr() / self.denominator.to_expr()
    }
}
