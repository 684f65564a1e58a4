//! Symbolic derivatives. Steps count as flat, and a kink takes the slope of one of its sides.

use std::f64::consts::LN_10;

use crate::{Binary, Expr, Kind, Unary, Variable};

impl<V: Variable> Expr<V> {
    /// The partial derivative. It is NaN through a call that has not been expanded.
    pub fn derivative(&self, variable: &V) -> Self {
        self.derivative_along(|other| Self::constant(f64::from(other == variable)))
    }

    /// The total derivative, given that of each variable.
    pub fn derivative_along(&self, mut slope_of: impl FnMut(&V) -> Self) -> Self {
        let zero = Self::constant(0.0);
        self.fold(|node, slopes: &[Self]| match node.kind() {
            Kind::Var(variable) => slope_of(variable),
            _ if slopes.iter().all(|slope| slope.is(0.0)) => zero.clone(),
            Kind::Sum(_) => Self::sum(slopes.iter().cloned()),
            Kind::Product(factors) => product_rule(factors, slopes),
            Kind::Unary(Unary::Neg, _) => -slopes[0].clone(),
            Kind::Unary(op, a) => unary_slope(*op, a, node) * slopes[0].clone(),
            Kind::Binary(op, a, b) => {
                binary_slope(*op, [a, b], [slopes[0].clone(), slopes[1].clone()], node)
            }
            Kind::If(test, ..) => Self::select(test.clone(), slopes[1].clone(), slopes[2].clone()),
            Kind::Const(_) | Kind::Call(..) => Self::constant(f64::NAN),
        })
    }
}

fn product_rule<V: Variable>(factors: &[Expr<V>], slopes: &[Expr<V>]) -> Expr<V> {
    let (mut product, mut slope) = (Expr::constant(1.0), Expr::constant(0.0));
    for (factor, factor_slope) in factors.iter().zip(slopes) {
        slope = slope * factor.clone() + product.clone() * factor_slope.clone();
        product = product * factor.clone();
    }
    slope
}

/// The slope of `op` at `x`, where `value` is `op(x)`.
fn unary_slope<V: Variable>(op: Unary, x: &Expr<V>, value: &Expr<V>) -> Expr<V> {
    let number = Expr::constant;
    let of_x = |op| Expr::unary(op, x.clone());
    let sqrt = |a| Expr::unary(Unary::Sqrt, a);
    let squared = |a: &Expr<V>| a.clone().pow(number(2.0));
    let (one, x2) = (|| number(1.0), || squared(x));
    match op {
        Unary::Neg => number(-1.0),
        Unary::Not | Unary::Floor | Unary::Ceil => number(0.0),
        Unary::Abs => Expr::select(Expr::binary(Binary::Lt, x.clone(), number(0.0)), -one(), one()),
        Unary::Factorial => value.clone() * digamma(x.clone() + one()),
        Unary::Sqrt => number(0.5) / value.clone(),
        Unary::Exp => value.clone(),
        Unary::Ln => one() / x.clone(),
        Unary::Log10 => number(1.0 / LN_10) / x.clone(),
        Unary::Sin => of_x(Unary::Cos),
        Unary::Cos => -of_x(Unary::Sin),
        Unary::Tan => one() + squared(value),
        Unary::Sec => value.clone() * of_x(Unary::Tan),
        Unary::Csc => -(value.clone() * of_x(Unary::Cot)),
        Unary::Cot => -(one() + squared(value)),
        Unary::Sinh => of_x(Unary::Cosh),
        Unary::Cosh => of_x(Unary::Sinh),
        Unary::Tanh | Unary::Coth => one() - squared(value),
        Unary::Sech => -(value.clone() * of_x(Unary::Tanh)),
        Unary::Csch => -(value.clone() * of_x(Unary::Coth)),
        Unary::Arcsin => one() / sqrt(one() - x2()),
        Unary::Arccos => -one() / sqrt(one() - x2()),
        Unary::Arctan => one() / (one() + x2()),
        Unary::Arcsec => one() / (of_x(Unary::Abs) * sqrt(x2() - one())),
        Unary::Arccsc => -one() / (of_x(Unary::Abs) * sqrt(x2() - one())),
        Unary::Arccot => -one() / (one() + x2()),
        Unary::Arcsinh => one() / sqrt(x2() + one()),
        Unary::Arccosh => one() / sqrt(x2() - one()),
        Unary::Arctanh | Unary::Arccoth => one() / (one() - x2()),
        Unary::Arcsech => -one() / (x.clone() * sqrt(one() - x2())),
        Unary::Arccsch => -one() / (of_x(Unary::Abs) * sqrt(one() + x2())),
    }
}

/// The digamma function, to 1e-10 above zero: eight steps of its recurrence, then its asymptotic series.
fn digamma<V: Variable>(x: Expr<V>) -> Expr<V> {
    let shifted = |by: i32| x.clone() + Expr::constant(by.into());
    let steps = (0..8).map(|by| Expr::constant(1.0) / shifted(by));
    let series = [(2.0, 1.0), (12.0, 2.0), (-120.0, 4.0), (252.0, 6.0), (-240.0, 8.0)].map(
        |(divisor, power)| Expr::constant(1.0 / divisor) / shifted(8).pow(Expr::constant(power)),
    );
    Expr::unary(Unary::Ln, shifted(8)) - Expr::sum(steps.chain(series))
}

fn binary_slope<V: Variable>(
    op: Binary,
    operands: [&Expr<V>; 2],
    [da, db]: [Expr<V>; 2],
    value: &Expr<V>,
) -> Expr<V> {
    let [a, b] = operands.map(Expr::clone);
    let (value, number) = (value.clone(), Expr::constant);
    let ln = |x: &Expr<V>| Expr::unary(Unary::Ln, x.clone());
    // Where a power of zero is zero, it stays zero as the exponent moves; `0*ln(0)` would be NaN.
    let per_exponent = |base: &Expr<V>| {
        Expr::select(
            value.clone(),
            value.clone() * ln(&Expr::unary(Unary::Abs, base.clone())),
            number(0.0),
        )
    };
    match op {
        Binary::Div => (da - db * value) / b,
        Binary::Pow => db * per_exponent(&a) + b.clone() * a.pow(b - number(1.0)) * da,
        Binary::Root => {
            let by_degree = da * per_exponent(&b) / a.clone().pow(number(2.0));
            db * value / (a * b) - by_degree
        }
        Binary::Log => (db / b - da * value / a.clone()) / ln(&a),
        Binary::Min => Expr::select(Expr::binary(Binary::Le, a, b), da, db),
        Binary::Max => Expr::select(Expr::binary(Binary::Ge, a, b), da, db),
        Binary::Rem => da - db * Expr::binary(Binary::Quotient, a, b),
        _ => number(0.0),
    }
}
