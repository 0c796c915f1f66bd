//! The rows of a machine file's own instructions.

use super::row::{Table, field, register};
use crate::custom::{Custom, Operand, spellings};
use crate::{Instruction, Naming, Unit};

pub(super) fn rows(t: &mut Table) {
    for custom @ Custom { name, operands, tree, .. } in &t.machine.instructions {
        let leaf = |operand: &Operand| operand.immediate.map_or(register(operand.ty), |bits| field(operand.ty, bits));
        let row = Instruction {
            inputs: operands.iter().map(|operand| leaf(operand).0).collect(),
            is_custom: true,
            spellings: spellings(tree),
            // The suffix keeps it apart from every word of the IR's text.
            ..Instruction::new(format!("{name}/custom"), Unit::numbered(custom.unit as u32), custom.latency)
        };
        t.start(row).output(if custom.in_place { Naming::SameAs(0) } else { Naming::Free }, tree.clone()).add();
    }
}
