//! The constants and functions that need no definition.

use std::f64::consts::{E, PI};

use crate::{Binary, Expr, Kind, Unary, Variable};

/// The value of a name such as `pi`.
pub fn builtin_constant(name: &str) -> Option<f64> {
    Some(match name {
        "pi" => PI,
        "exponentiale" => E,
        // SBML fixes the 2006 value.
        "avogadro" => 6.022_141_79e23,
        "true" | "True" | "TRUE" => 1.0,
        "false" | "False" | "FALSE" => 0.0,
        "inf" | "INF" | "infinity" => f64::INFINITY,
        "nan" | "NaN" | "NAN" | "notanumber" => f64::NAN,
        _ => return None,
    })
}

const UNARY_ALIASES: &[(&str, Unary)] = &[
    ("ceil", Unary::Ceil),
    ("log", Unary::Ln),
    ("root", Unary::Sqrt),
    ("asin", Unary::Arcsin),
    ("acos", Unary::Arccos),
    ("atan", Unary::Arctan),
    ("asec", Unary::Arcsec),
    ("acsc", Unary::Arccsc),
    ("acot", Unary::Arccot),
    ("asinh", Unary::Arcsinh),
    ("acosh", Unary::Arccosh),
    ("atanh", Unary::Arctanh),
    ("asech", Unary::Arcsech),
    ("acsch", Unary::Arccsch),
    ("acoth", Unary::Arccoth),
];

/// The names of the built-in functions.
pub fn builtin_functions() -> impl Iterator<Item = &'static str> {
    (Unary::ALL.iter().map(|op| op.name()))
        .chain(Binary::ALL.iter().map(|op| op.name()))
        .chain(UNARY_ALIASES.iter().map(|alias| alias.0))
        .chain(["plus", "times", "piecewise", "pow", "sqr", "equals"])
}

pub(super) fn binary<V: Variable>(op: Binary, a: Expr<V>, b: Expr<V>) -> Expr<V> {
    Expr::new(Kind::Binary(op, a, b))
}

/// A negated literal is a negative literal.
pub(super) fn negated<V: Variable>(a: Expr<V>) -> Expr<V> {
    match a.as_constant() {
        Some(value) => Expr::constant(-value),
        None => Expr::new(Kind::Unary(Unary::Neg, a)),
    }
}

/// The call as an expression, or a call node if the function is not built in.
///
/// # Errors
/// If a built-in function is given the wrong number of arguments.
pub fn builtin_call<V: Variable>(name: &str, arguments: Vec<Expr<V>>) -> Result<Expr<V>, String> {
    let alias = UNARY_ALIASES.iter().find(|alias| alias.0 == name).map(|alias| alias.1);
    let of_one = Unary::from_name(name).or(alias);
    let of_two = Binary::from_name(match name {
        "pow" => "power",
        "equals" => "eq",
        _ => name,
    });
    let expected = match (name, arguments.as_slice(), of_one, of_two) {
        ("plus", [], ..) => return Ok(Expr::constant(0.0)),
        ("times", [], ..) => return Ok(Expr::constant(1.0)),
        ("plus" | "times", [only], ..) => return Ok(only.clone()),
        ("plus", ..) => return Ok(Expr::new(Kind::Sum(arguments))),
        ("times", ..) => return Ok(Expr::new(Kind::Product(arguments))),
        ("minus", [a, b], ..) => {
            return Ok(Expr::new(Kind::Sum(vec![a.clone(), negated(b.clone())])));
        }
        ("sqr", [a], ..) => return Ok(binary(Binary::Pow, a.clone(), Expr::constant(2.0))),
        ("piecewise", [_, ..], ..) => return Ok(piecewise(&arguments)),
        (_, [a], Some(op), _) => return Ok(Expr::new(Kind::Unary(op, a.clone()))),
        (_, [a, b], _, Some(op)) => return Ok(binary(op, a.clone(), b.clone())),
        (_, _, _, Some(op)) if let Some(result) = variadic(op, &arguments) => return Ok(result),
        ("minus" | "log" | "root", ..) => "1 or 2 arguments",
        ("piecewise" | "min" | "max", ..) => "at least 1 argument",
        ("sqr", ..) | (_, _, Some(_), _) => "1 argument",
        (_, _, _, Some(_)) => "2 arguments",
        _ => return Ok(Expr::new(Kind::Call(name.into(), arguments))),
    };
    Err(format!("`{name}` takes {expected}, not {}", arguments.len()))
}

/// `value, condition, …, otherwise`; without the last, the value is undefined where nothing holds.
fn piecewise<V: Variable>(arguments: &[Expr<V>]) -> Expr<V> {
    let (pieces, otherwise) = arguments.as_chunks::<2>();
    let otherwise = otherwise.first().cloned().unwrap_or_else(|| Expr::constant(f64::NAN));
    pieces.iter().rfold(otherwise, |rest, [value, condition]| {
        Expr::new(Kind::If(condition.clone(), value.clone(), rest))
    })
}

fn variadic<V: Variable>(op: Binary, arguments: &[Expr<V>]) -> Option<Expr<V>> {
    let chain = |op, list: Vec<Expr<V>>| list.into_iter().reduce(|a, b| binary(op, a, b));
    let neutral = Expr::constant(f64::from(op == Binary::And));
    match (op, arguments) {
        (Binary::And | Binary::Or | Binary::Xor, []) => Some(neutral),
        (Binary::And | Binary::Or | Binary::Xor, [a]) => Some(binary(op, a.clone(), neutral)),
        (Binary::And | Binary::Or | Binary::Xor | Binary::Min | Binary::Max, _) => {
            chain(op, arguments.to_vec())
        }
        _ if op.is_comparison() && op != Binary::Ne => {
            let links =
                arguments.windows(2).map(|pair| binary(op, pair[0].clone(), pair[1].clone()));
            chain(Binary::And, links.collect())
        }
        _ => None,
    }
}
