//! Random expressions, and what the tests share.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use quasileap_expr::{Binary, Expr, Input, Kind, Name, Unary, parse};

pub const NAMES: [&str; 3] = ["x", "y", "z"];

pub fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

pub fn formula(text: &str) -> Expr<Name> {
    parse(text).unwrap_or_else(|error| panic!("{text}: {error}"))
}

pub fn name(id: &str) -> Name {
    Name { id: id.to_owned(), concentration: false }
}

pub fn position(name: &Name) -> usize {
    NAMES.iter().position(|id| *id == name.id).unwrap()
}

pub fn column(name: &Name) -> Input {
    Input::Column(position(name))
}

pub fn value_at(expr: &Expr<Name>, point: [f64; 3]) -> f64 {
    expr.eval(|name| point[position(name)])
}

pub fn same(a: f64, b: f64) -> bool {
    a == b || (a.is_nan() && b.is_nan())
}

pub fn number() -> impl Strategy<Value = f64> {
    prop_oneof![
        8 => (-4..5).prop_map(f64::from),
        8 => -5.0..5.0,
        1 => prop::sample::select(&[f64::INFINITY, f64::NEG_INFINITY, f64::NAN, 1e-310, 1e300]),
    ]
}

/// Trees over the given functions, heavy in the arithmetic that the tape fuses.
pub fn tree(
    unary: &'static [Unary],
    binary: &'static [Binary],
) -> impl Strategy<Value = Expr<Name>> {
    let leaf = prop_oneof![
        1 => number().prop_map(Expr::constant),
        2 => prop::sample::select(&NAMES).prop_map(|id| Expr::var(name(id))),
    ];
    leaf.prop_recursive(5, 40, 3, move |inner| {
        let list = || prop::collection::vec(inner.clone(), 2..4);
        let pair = || (inner.clone(), inner.clone());
        prop_oneof![
            3 => list().prop_map(Kind::Sum),
            3 => list().prop_map(Kind::Product),
            1 => inner.clone().prop_map(|a| Kind::Unary(Unary::Neg, a)),
            1 => pair().prop_map(|(a, b)| Kind::Binary(Binary::Div, a, b)),
            2 => (prop::sample::select(unary), inner.clone()).prop_map(|(op, a)| Kind::Unary(op, a)),
            4 => (prop::sample::select(binary), pair()).prop_map(|(op, (a, b))| Kind::Binary(op, a, b)),
            1 => (inner.clone(), pair()).prop_map(|(c, (a, b))| Kind::If(c, a, b)),
        ]
        .prop_map(Expr::new)
    })
}

/// Whether some part is zero, whose sign simplification may change and a division would then show.
pub fn divides_by_zero(expr: &Expr<Name>, point: [f64; 3]) -> bool {
    expr.any(|node| {
        value_at(node, point).is_infinite() | matches!(node.kind(), Kind::Unary(Unary::Arccot, _))
            && node.kind().operands().any(|operand| value_at(operand, point) == 0.0)
    })
}
