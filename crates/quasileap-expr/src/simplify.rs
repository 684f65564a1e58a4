//! Tidying that keeps every value.
//!
//! Nothing is expanded, cancelled or reordered: `x*(x - 1)` stays exactly zero at 1, and `0*x`
//! stays NaN where `x` is infinite. Only the sign of a zero may change. The arithmetic operators
//! are for symbolic algebra, so they also take zero times anything to be zero.

use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::{Binary, Expr, Kind, Unary, Variable};

/// Longer lists stay nested, which keeps repeated additions linear in time.
const LONGEST_MERGED_LIST: usize = 32;

impl<V: Variable> Expr<V> {
    /// The expression with constants folded and neutral operands dropped.
    pub fn simplify(&self) -> Self {
        self.fold(|node, operands| match node.kind() {
            Kind::Const(_) | Kind::Var(_) => node.clone(),
            kind => Self::simplified(kind.with_operands(operands)),
        })
    }

    /// As [`Expr::new`], simplifying the outermost operation.
    pub fn simplified(kind: Kind<V>) -> Self {
        match kind {
            Kind::Sum(terms) => Self::sum(terms),
            Kind::Product(factors) => Self::product(factors),
            Kind::Unary(op, a) => Self::unary(op, a),
            Kind::Binary(op, a, b) => Self::binary(op, a, b),
            Kind::If(condition, a, b) => Self::select(condition, a, b),
            Kind::Const(_) | Kind::Var(_) | Kind::Call(..) => Self::new(kind),
        }
    }

    /// The simplified sum.
    pub fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        let mut kept: Vec<Self> = Vec::new();
        for term in terms {
            match (kept.as_mut_slice(), term.kind()) {
                (_, Kind::Const(0.0)) => {}
                ([], Kind::Sum(inner)) if inner.len() < LONGEST_MERGED_LIST => kept = inner.clone(),
                ([first], Kind::Const(b)) if let Some(a) = first.as_constant() => {
                    kept.clear();
                    kept.extend((a + b != 0.0).then(|| Self::constant(a + b)));
                }
                _ => kept.push(term),
            }
        }
        Self::from_list(kept, 0.0, Kind::Sum)
    }

    /// The simplified product.
    pub fn product(factors: impl IntoIterator<Item = Self>) -> Self {
        let mut kept: Vec<Self> = Vec::new();
        for factor in factors {
            match (kept.as_mut_slice(), factor.kind()) {
                (_, Kind::Const(1.0)) => {}
                ([], Kind::Product(inner)) if inner.len() < LONGEST_MERGED_LIST => {
                    kept = inner.clone();
                }
                ([first], Kind::Const(b)) if let Some(a) = first.as_constant() => {
                    kept.clear();
                    kept.extend((a * b != 1.0).then(|| Self::constant(a * b)));
                }
                _ => kept.push(factor),
            }
        }
        match kept.as_slice() {
            [sign, other] if sign.is(-1.0) => Self::unary(Unary::Neg, other.clone()),
            _ => Self::from_list(kept, 1.0, Kind::Product),
        }
    }

    /// The simplified function of one argument.
    pub fn unary(op: Unary, a: Self) -> Self {
        match (op, a.kind()) {
            (_, Kind::Const(value)) => Self::constant(op.apply(*value)),
            (Unary::Neg, Kind::Unary(Unary::Neg, inner)) => inner.clone(),
            (Unary::Not, Kind::Unary(Unary::Not, inner)) if inner.is_boolean() => inner.clone(),
            _ => Self::new(Kind::Unary(op, a)),
        }
    }

    /// The simplified function of two arguments.
    pub fn binary(op: Binary, a: Self, b: Self) -> Self {
        match (op, a.as_constant(), b.as_constant()) {
            (_, Some(a), Some(b)) => Self::constant(op.apply(a, b)),
            (Binary::Div | Binary::Pow, _, Some(1.0)) => a,
            (Binary::Pow, _, Some(0.0)) | (Binary::Pow, Some(1.0), _) => Self::constant(1.0),
            (Binary::Root, Some(2.0), _) => Self::unary(Unary::Sqrt, b),
            (Binary::Log, Some(10.0), _) => Self::unary(Unary::Log10, b),
            (Binary::And | Binary::Or, Some(known), _) => Self::settle(op, known, b),
            (Binary::And | Binary::Or, _, Some(known)) => Self::settle(op, known, a),
            _ => Self::new(Kind::Binary(op, a, b)),
        }
    }

    /// The simplified choice: `then` where the condition holds, `otherwise` elsewhere.
    pub fn select(condition: Self, then: Self, otherwise: Self) -> Self {
        match condition.as_constant() {
            Some(0.0) => otherwise,
            Some(_) => then,
            None if then == otherwise => then,
            None => Self::new(Kind::If(condition, then, otherwise)),
        }
    }

    /// The simplified power.
    pub fn pow(self, exponent: Self) -> Self {
        Self::binary(Binary::Pow, self, exponent)
    }

    pub(crate) fn is(&self, value: f64) -> bool {
        self.as_constant() == Some(value)
    }

    fn from_list(mut list: Vec<Self>, neutral: f64, kind: fn(Vec<Self>) -> Kind<V>) -> Self {
        if list.len() > 1 {
            return Self::new(kind(list));
        }
        list.pop().unwrap_or_else(|| Self::constant(neutral))
    }

    /// A conjunction or disjunction of which one side is known.
    fn settle(op: Binary, known: f64, other: Self) -> Self {
        if op.apply(known, 0.0) == op.apply(known, 1.0) {
            Self::constant(op.apply(known, 0.0))
        } else if other.is_boolean() {
            other
        } else {
            Self::new(Kind::Binary(Binary::Ne, other, Self::constant(0.0)))
        }
    }
}

impl<V: Variable> Add for Expr<V> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::sum([self, other])
    }
}

impl<V: Variable> Sub for Expr<V> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::sum([self, -other])
    }
}

impl<V: Variable> Mul for Expr<V> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        match (self.as_constant(), other.as_constant()) {
            (Some(0.0), None) | (None, Some(0.0)) => Self::constant(0.0),
            _ => Self::product([self, other]),
        }
    }
}

impl<V: Variable> Div for Expr<V> {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        match (self.as_constant(), other.as_constant()) {
            (Some(0.0), None) => self,
            _ => Self::binary(Binary::Div, self, other),
        }
    }
}

impl<V: Variable> Neg for Expr<V> {
    type Output = Self;

    fn neg(self) -> Self {
        if self.is(0.0) { self } else { Self::unary(Unary::Neg, self) }
    }
}
