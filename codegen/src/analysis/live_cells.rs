//! The registers whose contents matter at the start of each block, once they are allocated.

use crate::ir::{Block, Function, Opcode, Operand};
use cranelift_entity::SecondaryMap;
use fascine_isa::{CellSet, Effect, Isa};

#[derive(Default)]
pub(crate) struct LiveCells(SecondaryMap<Block, CellSet>);

impl LiveCells {
    pub fn of(function: &Function, isa: &Isa) -> LiveCells {
        let (mut live_in, mut written) = (SecondaryMap::<Block, CellSet>::new(), SecondaryMap::<Block, CellSet>::new());
        let for_caller = isa.abi.link.map_or(CellSet::EMPTY, |link| isa.registers[link].cells) | isa.abi.callee_saved;
        for &block in &function.layout {
            for &op in function[block].ops.iter().rev() {
                let (mut results, mut sources) = (register_cells(isa, function.results(op)), CellSet::EMPTY);
                match function[op].opcode {
                    Opcode::Machine(row) => match isa[row].effect {
                        Effect::Call => results |= isa.abi.caller_saved,
                        Effect::Return => sources = for_caller - results,
                        Effect::Loop(level) => results |= LiveCells::counter(level),
                        _ => {}
                    },
                    Opcode::LoopEnd(level) => sources = LiveCells::counter(level),
                    _ => {}
                }
                live_in[block] = (live_in[block] - results) | register_cells(isa, function.sources(op)) | sources;
                written[block] |= results;
            }
        }
        let mut pending = function.layout.clone();
        while let Some(block) = pending.pop() {
            for &from in &function[block].predecessors {
                let added = live_in[block] - written[from] - live_in[from];
                live_in[from] |= added;
                pending.extend((!added.is_empty()).then_some(from));
            }
        }
        LiveCells(live_in)
    }

    /// The cell that stands for the registers of a hardware loop.
    pub fn counter(level: u8) -> CellSet {
        CellSet::single(CellSet::CAPACITY - 1 - usize::from(level))
    }
}

impl std::ops::Index<Block> for LiveCells {
    type Output = CellSet;

    fn index(&self, block: Block) -> &CellSet {
        &self.0[block]
    }
}

impl std::ops::IndexMut<Block> for LiveCells {
    fn index_mut(&mut self, block: Block) -> &mut CellSet {
        &mut self.0[block]
    }
}

pub(crate) fn register_cells(isa: &Isa, operands: &[Operand]) -> CellSet {
    let cells =
        |operand: &Operand| if let &Operand::Reg(reg) = operand { Some(isa.registers[reg].cells) } else { None };
    operands.iter().filter_map(cells).collect()
}
