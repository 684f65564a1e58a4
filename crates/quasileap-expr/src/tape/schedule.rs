//! Fuses the graph's nodes, puts them in order, and gives them registers.

use super::Tape;
use super::lower::{Node, Value};
use super::op::{Bank, Instruction, Op, Operand};

pub(super) fn schedule(mut nodes: Vec<Node>, outputs: &[Value]) -> Tape {
    fuse(&mut nodes, outputs);
    let mut scheduler = Scheduler {
        uses: count_uses(&nodes, outputs),
        home: vec![None; nodes.len()],
        done: vec![false; nodes.len()],
        free: Vec::new(),
        tape: Tape {
            instructions: vec![],
            constants: vec![],
            outputs: outputs.len(),
            registers: outputs.len(),
        },
    };
    for (register, output) in (0..).zip(outputs) {
        if let Value::Node(index) = *output {
            scheduler.home[index].get_or_insert(register);
        }
    }
    for (register, output) in (0..).zip(outputs) {
        if let Value::Node(index) = *output {
            scheduler.compute(&nodes, index);
            if scheduler.home[index] == Some(register) {
                continue;
            }
        }
        scheduler.emit(&Node::new(Op::Copy, &[*output]), register);
    }
    scheduler.tape
}

fn node_indices(values: &[Value]) -> impl Iterator<Item = usize> {
    values.iter().filter_map(|value| match value {
        Value::Node(index) => Some(*index),
        _ => None,
    })
}

/// How often each node is read by the outputs and by the nodes that they need.
fn count_uses(nodes: &[Node], outputs: &[Value]) -> Vec<usize> {
    let mut uses = vec![0; nodes.len()];
    node_indices(outputs).for_each(|index| uses[index] += 1);
    for (index, node) in nodes.iter().enumerate().rev() {
        if uses[index] > 0 {
            node_indices(node.operands()).for_each(|operand| uses[operand] += 1);
        }
    }
    uses
}

/// Merges a sum or product into the one node that reads it.
fn fuse(nodes: &mut [Node], outputs: &[Value]) {
    let uses = count_uses(nodes, outputs);
    for index in 0..nodes.len() {
        let outer = nodes[index];
        let &[left, right] = outer.operands() else { continue };
        let fused = [(left, right, false), (right, left, true)].into_iter().find_map(
            |(inner, other, is_right)| {
                let inner = nodes[node_indices(&[inner]).find(|inner| uses[*inner] == 1)?];
                let op = match (inner.op, outer.op) {
                    (Op::Mul, Op::Mul) => Op::MulMul,
                    (Op::Mul, Op::Add) => Op::MulAdd,
                    (Op::Mul, Op::Sub) if is_right => Op::MulSubFrom,
                    (Op::Add, Op::Mul) => Op::AddMul,
                    (Op::Add, Op::Add) => Op::AddAdd,
                    (Op::Add, Op::Div) if is_right => Op::AddDivInto,
                    _ => return None,
                };
                Some(Node::new(op, &[inner.operands()[0], inner.operands()[1], other]))
            },
        );
        nodes[index] = fused.unwrap_or(outer);
    }
}

struct Scheduler {
    /// The reads still to come. An output's own read never comes, so its register is never freed.
    uses: Vec<usize>,
    home: Vec<Option<u32>>,
    done: Vec<bool>,
    free: Vec<u32>,
    tape: Tape,
}

impl Scheduler {
    /// Depth first and latest operand first: a long sum then holds one term at a time.
    fn compute(&mut self, nodes: &[Node], root: usize) {
        let mut pending = vec![root];
        while let Some(&index) = pending.last() {
            let node = &nodes[index];
            if let Some(operand) = node_indices(node.operands()).filter(|i| !self.done[*i]).max() {
                pending.push(operand);
                continue;
            }
            pending.pop();
            if std::mem::replace(&mut self.done[index], true) {
                continue;
            }
            let target = self.home[index].or_else(|| self.free.pop()).unwrap_or_else(|| {
                self.tape.registers += 1;
                self.tape.registers as u32 - 1
            });
            self.home[index] = Some(target);
            self.emit(node, target);
            for operand in node_indices(node.operands()) {
                self.uses[operand] -= 1;
                self.free.extend(self.home[operand].filter(|_| self.uses[operand] == 0));
            }
        }
    }

    fn emit(&mut self, node: &Node, target: u32) {
        let mut operands = [self.operand(node.operands()[0]); 4];
        for (operand, value) in operands.iter_mut().zip(node.operands()).skip(1) {
            *operand = self.operand(*value);
        }
        self.tape.instructions.push(Instruction { op: node.op, target, operands });
    }

    fn operand(&mut self, value: Value) -> Operand {
        let (bank, index) = match value {
            Value::Node(index) => (Bank::Register, self.home[index].expect("operands come first")),
            Value::Input(column) => (Bank::Input, column as u32),
            Value::Constant(bits) => {
                self.tape.constants.push(f64::from_bits(bits));
                (Bank::Constant, self.tape.constants.len() as u32 - 1)
            }
        };
        Operand { bank, index }
    }
}
