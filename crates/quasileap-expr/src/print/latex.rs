//! LaTeX for math mode. Choices need the `amsmath` package.

use std::fmt;

use super::{
    Binding, Layout, application, cases, format_number, operand, relation, render, sum, text,
};
use crate::{Binary, Expr, Kind, Unary, Variable};

const GREEK: &[&str] = &[
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa",
    "lambda", "mu", "nu", "xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi",
    "omega", "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega",
];

impl<V: Variable> Expr<V> {
    /// The formula in LaTeX, given the variables' plain names. Names are escaped, final digits
    /// become a subscript, and `tau` and its like become Greek letters.
    pub fn latex<S: fmt::Display>(&self, mut name_of: impl FnMut(&V) -> S) -> String {
        render(self, [r"\left(", r"\right)"], |node| lay_out(node, &mut |v| name_of(v).to_string()))
    }
}

fn escaped(plain: &str) -> String {
    let mut written = String::new();
    for c in plain.chars() {
        match c {
            '_' | '#' | '$' | '%' | '&' | '{' | '}' | ' ' => written.extend(['\\', c]),
            '\\' => written.push_str(r"\backslash{}"),
            '^' => written.push_str(r"\hat{}"),
            '~' => written.push_str(r"\sim{}"),
            _ if c.is_control() => written.push_str(r"\ "),
            _ => written.push(c),
        }
    }
    written
}

fn symbol(name: &str) -> String {
    let (stem, index) = name.split_at(name.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let stem = match stem.as_bytes() {
        [letter] if letter.is_ascii_alphabetic() => stem.to_owned(),
        _ if GREEK.contains(&stem) => format!(r"\{stem}"),
        _ => format!(r"\mathrm{{{}}}", escaped(stem)),
    };
    if index.is_empty() { stem } else { format!("{stem}_{{{index}}}") }
}

fn number<V>(value: f64) -> Layout<V> {
    let plain = format_number(value);
    let binding = if plain.starts_with('-') { Binding::Sign } else { Binding::Atom };
    match plain.split_once('e') {
        Some((digits, power)) => {
            (Binding::Product, vec![text(format!(r"{digits} \times 10^{{{power}}}"))])
        }
        None => {
            (binding, vec![text(plain.replace("inf", r"\infty").replace("nan", r"\mathrm{NaN}"))])
        }
    }
}

/// Whether a reader would take the factor for more digits of the one before it.
fn starts_with_digit<V>(factor: &Expr<V>) -> bool {
    match factor.kind() {
        Kind::Binary(Binary::Pow | Binary::Div, first, _) => first.as_constant().is_some(),
        kind => matches!(kind, Kind::Const(_)),
    }
}

fn lay_out<V: Variable>(node: &Expr<V>, name_of: &mut dyn FnMut(&V) -> String) -> Layout<V> {
    use Binding::{Atom, Logic, Power, Product, Sign};
    let function = |name: &str| {
        let opening = format!(r"\operatorname{{{}}}\left(", escaped(name));
        application(opening, node.kind().operands(), r"\right)")
    };
    let enclosed =
        |open: &'static str, a, close| (Atom, vec![text(open), operand(a, Logic), text(close)]);
    let pair = |binding, [open, middle, close]: [&'static str; 3], a, b| {
        (binding, vec![text(open), operand(a, Logic), text(middle), operand(b, Logic), text(close)])
    };
    match node.kind() {
        Kind::Const(value) => number(*value),
        Kind::Var(variable) => (Atom, vec![text(symbol(&name_of(variable)))]),
        Kind::Sum(terms) => sum(terms),
        Kind::Product(factors) => {
            let first = factors.first().map_or(text("1"), |first| operand(first, Product));
            let rest = factors.iter().skip(1).flat_map(|x| {
                [text(if starts_with_digit(x) { r" \cdot " } else { r" \, " }), operand(x, Power)]
            });
            (Product, [first].into_iter().chain(rest).collect())
        }
        Kind::Unary(op, a) => match op {
            Unary::Neg => (Sign, vec![text("-"), operand(a, Product)]),
            Unary::Not => (Sign, vec![text(r"\lnot "), operand(a, Atom)]),
            Unary::Factorial => (Power, vec![operand(a, Atom), text("!")]),
            Unary::Abs => enclosed(r"\left|", a, r"\right|"),
            Unary::Floor => enclosed(r"\left\lfloor ", a, r"\right\rfloor"),
            Unary::Ceil => enclosed(r"\left\lceil ", a, r"\right\rceil"),
            Unary::Sqrt => enclosed(r"\sqrt{", a, "}"),
            Unary::Log10 => enclosed(r"\log_{10}\left(", a, r"\right)"),
            _ => function(op.name()),
        },
        Kind::Binary(op, a, b) => match op {
            Binary::Div => pair(Power, [r"\frac{", "}{", "}"], a, b),
            Binary::Pow => {
                (Power, vec![operand(a, Atom), text("^{"), operand(b, Logic), text("}")])
            }
            Binary::Root => pair(Atom, [r"\sqrt[{", "}]{", "}"], a, b),
            Binary::Log => pair(Atom, [r"\log_{", r"}\left(", r"\right)"], a, b),
            Binary::Eq => relation(*op, a, " = ", b),
            Binary::Ne => relation(*op, a, r" \ne ", b),
            Binary::Lt => relation(*op, a, " < ", b),
            Binary::Le => relation(*op, a, r" \le ", b),
            Binary::Gt => relation(*op, a, " > ", b),
            Binary::Ge => relation(*op, a, r" \ge ", b),
            Binary::And => relation(*op, a, r" \land ", b),
            Binary::Or => relation(*op, a, r" \lor ", b),
            _ => function(op.name()),
        },
        Kind::If(..) => {
            let (rows, otherwise) = cases(node);
            let mut pieces = vec![text(r"\begin{cases} ")];
            for [value, condition] in rows {
                pieces.extend([operand(value, Logic), text(r" & \text{if } ")]);
                pieces.extend([operand(condition, Logic), text(r" \\ ")]);
            }
            pieces.extend([operand(otherwise, Logic), text(r" & \text{otherwise} \end{cases}")]);
            (Power, pieces)
        }
        Kind::Call(name, _) => function(name),
    }
}
