//! Estimates what selection will make of a node.

use super::graph::{NodeKind, Nodes, ValueGraph, ValueNode};
use crate::machine::PackedRows;
use fascine_isa::{Expr, Input, Instruction, Operator, Type, Unit, truncate};

impl PackedRows {
    /// The unit of the largest scalar row that computes this, and the nodes which that row would read.
    pub(super) fn instruction_for(
        &self,
        graph: &ValueGraph,
        operator: Operator,
        ty: Type,
        operands: &[ValueNode],
    ) -> (Unit, Nodes) {
        let mut candidates = self.scalar.get(&(operator, ty)).into_iter().flatten().map(|&id| &graph.isa[id]);
        let largest = candidates.find_map(|row| {
            let mut reads = Nodes::new();
            covers_operands(graph, row, &row.outputs[0].value, operands, &mut reads).then_some((row.unit, reads))
        });
        largest.unwrap_or((Unit::numbered(0), operands.into()))
    }
}

fn covers_operands(
    graph: &ValueGraph,
    row: &Instruction,
    tree: &Expr,
    operands: &[ValueNode],
    reads: &mut Nodes,
) -> bool {
    let (before, children) = (reads.len(), tree.children());
    if children.iter().zip(operands).all(|(child, &operand)| covers(graph, row, child, operand, reads)) {
        return true;
    }
    reads.truncate(before);
    matches!(*tree, Expr::Apply(operator, ..) if operator.swapped() == Some(operator))
        && children.iter().zip(operands.iter().rev()).all(|(child, &operand)| covers(graph, row, child, operand, reads))
}

#[inline]
fn covers(graph: &ValueGraph, row: &Instruction, tree: &Expr, node: ValueNode, reads: &mut Nodes) -> bool {
    match (tree, graph[node].kind) {
        (&Expr::Input(index, _), kind) if matches!(row.inputs[usize::from(index)], Input::Immediate(_)) => {
            matches!(kind, NodeKind::Number(_))
        }
        (Expr::Input(..), _) => {
            reads.push(node);
            true
        }
        (&Expr::Const(bits, ty), NodeKind::Number(number)) => truncate(number as u128, ty.bits()) == bits.into(),
        (&Expr::Apply(wanted, ..), NodeKind::Compute(operator)) if wanted == operator => {
            covers_operands(graph, row, tree, &graph[node].operands, reads)
        }
        _ => false,
    }
}
