//! Turns expressions into a graph of simple operations in which equal values are one node.

use super::elementary::MAX_EXPONENT;
use super::op::Op;
use crate::hash::FastMap;
use crate::{Binary, Expr, Folder, Kind, Unary};

/// Whole powers up to this one become multiplications.
const MAX_UNROLLED_POWER: f64 = 64.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Value {
    Node(usize),
    Input(usize),
    /// The bits of a number.
    Constant(u64),
}

fn number(value: f64) -> Value {
    Value::Constant(value.to_bits())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub op: Op,
    slots: [Value; 4],
}

impl Node {
    pub fn new(op: Op, operands: &[Value]) -> Self {
        Self { op, slots: std::array::from_fn(|i| *operands.get(i).unwrap_or(&operands[0])) }
    }

    pub fn operands(&self) -> &[Value] {
        &self.slots[..self.op.arity()]
    }
}

/// The nodes, each after its operands, and the value of each expression in the input columns.
pub(super) fn lower(exprs: &[Expr<usize>]) -> (Vec<Node>, Vec<Value>) {
    let (mut graph, mut folder) = (Graph::default(), Folder::default());
    let outputs =
        exprs.iter().map(|e| folder.fold(e, |e, operands| graph.lower(e, operands))).collect();
    (graph.nodes, outputs)
}

#[derive(Default)]
struct Graph {
    nodes: Vec<Node>,
    known: FastMap<Node, usize>,
}

impl Graph {
    fn push(&mut self, op: Op, operands: &[Value]) -> Value {
        let mut node = Node::new(op, operands);
        if let (Op::Add | Op::Mul, &[a, b]) = (op, operands) {
            node = Node::new(op, &[a.min(b), a.max(b)]);
        }
        Value::Node(*self.known.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        }))
    }

    fn node(&self, value: Value) -> Option<Node> {
        match value {
            Value::Node(index) => Some(self.nodes[index]),
            _ => None,
        }
    }

    /// The expression is simplified, so its lists are not empty and its constants are folded.
    fn lower(&mut self, expr: &Expr<usize>, operands: &[Value]) -> Value {
        match expr.kind() {
            Kind::Const(value) => number(*value),
            Kind::Var(column) => Value::Input(*column),
            Kind::Sum(_) => operands[1..].iter().fold(operands[0], |a, b| self.add(a, *b)),
            Kind::Product(_) => {
                operands[1..].iter().fold(operands[0], |a, b| self.push(Op::Mul, &[a, *b]))
            }
            Kind::Unary(Unary::Not, _) => self.select(operands[0], number(0.0), number(1.0)),
            Kind::Unary(Unary::Exp, _) => self.push(Op::Exp, operands),
            Kind::Unary(Unary::Ln, _) => self.push(Op::Ln, operands),
            Kind::Unary(op, _) => self.push(Op::Unary(*op), operands),
            Kind::Binary(op, _, right) => {
                self.binary(*op, operands[0], operands[1], right.as_constant())
            }
            Kind::If(..) => self.select(operands[0], operands[1], operands[2]),
            Kind::Call(..) => number(f64::NAN),
        }
    }

    fn add(&mut self, a: Value, b: Value) -> Value {
        for (kept, other) in [(a, b), (b, a)] {
            if let Some(Node { op: Op::Unary(Unary::Neg), slots }) = self.node(other) {
                return self.push(Op::Sub, &[kept, slots[0]]);
            }
        }
        self.push(Op::Add, &[a, b])
    }

    fn binary(&mut self, op: Binary, a: Value, b: Value, known: Option<f64>) -> Value {
        let (yes, no) = (number(1.0), number(0.0));
        match (op, known) {
            (Binary::Div, Some(divisor)) if is_power_of_two(divisor) => {
                self.push(Op::Mul, &[a, number(1.0 / divisor)])
            }
            (Binary::Div, _) => self.push(Op::Div, &[a, b]),
            (Binary::Pow, Some(power))
                if power == power.floor() && power.abs() <= MAX_UNROLLED_POWER =>
            {
                let product = self.whole_power(a, power.abs() as u32);
                if power < 0.0 { self.push(Op::Div, &[yes, product]) } else { product }
            }
            (Binary::Pow, Some(0.5)) => self.push(Op::Unary(Unary::Sqrt), &[a]),
            (Binary::Pow, Some(power)) if power.abs() <= MAX_EXPONENT => {
                self.push(Op::FractionalPow, &[a, b])
            }
            (Binary::Lt, _) => self.push(Op::IfLess, &[a, b, yes, no]),
            (Binary::Gt, _) => self.push(Op::IfLess, &[b, a, yes, no]),
            (Binary::Le, _) => self.push(Op::IfAtMost, &[a, b, yes, no]),
            (Binary::Ge, _) => self.push(Op::IfAtMost, &[b, a, yes, no]),
            (Binary::Eq, _) => self.push(Op::IfEqual, &[a, b, yes, no]),
            (Binary::Ne, _) => self.push(Op::IfEqual, &[a, b, no, yes]),
            _ if op.is_logical() => {
                let [if_true, if_false] = [1.0, 0.0].map(|left| {
                    self.select(b, number(op.apply(left, 1.0)), number(op.apply(left, 0.0)))
                });
                self.select(a, if_true, if_false)
            }
            _ => self.push(Op::Binary(op), &[a, b]),
        }
    }

    fn whole_power(&mut self, base: Value, power: u32) -> Value {
        if power == 1 {
            return base;
        }
        let half = self.whole_power(base, power / 2);
        let even = self.push(Op::Mul, &[half, half]);
        if power % 2 == 1 { self.push(Op::Mul, &[even, base]) } else { even }
    }

    /// A choice on a comparison is one instruction.
    fn select(&mut self, condition: Value, then: Value, otherwise: Value) -> Value {
        let chosen = |bits| if f64::from_bits(bits) == 0.0 { otherwise } else { then };
        match self.node(condition) {
            _ if then == otherwise => then,
            Some(Node {
                op: op @ (Op::IfLess | Op::IfAtMost | Op::IfEqual),
                slots: [a, b, Value::Constant(c), Value::Constant(d)],
            }) => self.push(op, &[a, b, chosen(c), chosen(d)]),
            _ => self.push(Op::IfEqual, &[condition, number(0.0), otherwise, then]),
        }
    }
}

fn is_power_of_two(value: f64) -> bool {
    value.is_normal() && value.to_bits() << 12 == 0
}

/// The same product with all its constant factors and divisors made into one. Only the outermost
/// products are regrouped, so the value moves by rounding alone and keeps its sign and its zeros.
pub(super) fn gather_constants(rate: &Expr<usize>) -> Expr<usize> {
    const LARGEST: usize = 500;
    if rate.size() > LARGEST {
        return rate.clone();
    }
    if let Kind::If(condition, a, b) = rate.kind() {
        return Expr::select(condition.clone(), gather_constants(a), gather_constants(b));
    }
    let (scale, rest) = split_scale(rate);
    if scale.is_normal() { Expr::product([rest, Expr::constant(scale)]) } else { rate.clone() }
}

fn split_scale(expr: &Expr<usize>) -> (f64, Expr<usize>) {
    match expr.kind() {
        Kind::Const(value) => (*value, Expr::constant(1.0)),
        Kind::Product(factors) => {
            let (scales, rest): (Vec<f64>, Vec<_>) = factors.iter().map(split_scale).unzip();
            (scales.iter().product(), Expr::product(rest))
        }
        Kind::Binary(Binary::Div, a, b) if a.as_constant().is_none() => {
            let ((above, a), (below, b)) = (split_scale(a), split_scale(b));
            (above / below, a / b)
        }
        Kind::Unary(Unary::Neg, a) => {
            let (scale, rest) = split_scale(a);
            (-scale, rest)
        }
        _ => (1.0, expr.clone()),
    }
}
