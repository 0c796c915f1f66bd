//! Hexagon's stack frame. From the stack pointer up it holds the stack arguments of calls, the slots, the saved registers
//! and, if `allocframe` made it, the caller's `r31:30`; the function's own stack arguments lie above it.
//!
//! A function that keeps its return address in `r31` and its stack pointer still only moves that pointer.

use super::row_named;
use crate::Target;
use crate::edit::{Sites, Slots, moves_stack_pointer, resolve_slots, within_limit, written_cells};
use crate::ir::{Function, Op, Opcode, Operand, PassResult};
use crate::targets::words::add_immediate;
use fascine_isa::hexagon::registers::{FRAME_POINTER, FRAME_RECORD, LINK, PAIR, STACK_POINTER};
use fascine_isa::{Input, InstrId, Isa, Reg};

const PAIR_BYTES: u32 = 8;

pub(super) struct FrameRows {
    allocate: InstrId,
    allocate_and_save: InstrId,
    release: InstrId,
    release_and_return: InstrId,
    plain_return: InstrId,
}

impl FrameRows {
    pub fn of(isa: &Isa) -> FrameRows {
        let [allocate, allocate_and_save, release, release_and_return, plain_return] =
            ["allocframe", "allocframe.save", "deallocframe", "dealloc_return", "ret"].map(|name| row_named(isa, name));
        FrameRows { allocate, allocate_and_save, release, release_and_return, plain_return }
    }
}

struct HexagonFrame<'a> {
    target: &'a Target,
    rows: &'a FrameRows,
    /// Each register to save, and its distance from the stack pointer.
    saves: Vec<(Reg, u32)>,
    /// Without the record.
    size: u32,
    has_record: bool,
    is_dynamic: bool,
    /// Whether the function has another use for `r30` than to point at the record.
    loses_record: bool,
}

pub(super) fn build(function: &mut Function, target: &Target, sites: &Sites, rows: &FrameRows) -> PassResult {
    let (isa, is_dynamic) = (target.isa(), moves_stack_pointer(function));
    let (written, cells) = (written_cells(function, isa), |reg: Reg| isa.registers[reg].cells);
    let has_record = is_dynamic || written.overlaps(cells(LINK));
    let to_save = (written & isa.abi.callee_saved) - if has_record { cells(FRAME_RECORD) } else { Default::default() };
    // A pair costs no more than one of its halves.
    let pairs = isa.registers[PAIR].members.iter().filter(|&&pair| to_save.overlaps(cells(pair)));
    let saved: Vec<Reg> = pairs.map(|&pair| if pair == FRAME_RECORD { FRAME_POINTER } else { pair }).collect();
    let slots = Slots::place(function, function.outgoing_bytes.into());
    let size = slots.end.next_multiple_of(PAIR_BYTES.into()) + u64::from(PAIR_BYTES) * saved.len() as u64;
    let size = within_limit(size)?;
    let saves = saved.into_iter().zip(1..).map(|(reg, count)| (reg, size - PAIR_BYTES * count)).collect();
    let loses_record = written.overlaps(cells(FRAME_POINTER));
    let frame = HexagonFrame { target, rows, saves, size, has_record, is_dynamic, loses_record };
    let incoming = size + if has_record { PAIR_BYTES } else { 0 };
    resolve_slots(function, target, &slots.moved_by(frame.base().1), frame.base().0, incoming);

    let prologue = frame.prologue(function);
    sites.insert(function, prologue, |function, end| frame.epilogue(function, end));
    Ok(())
}

impl HexagonFrame<'_> {
    /// The register that addresses the frame, and the distance from it to the frame's bottom.
    fn base(&self) -> (Reg, i32) {
        if self.is_dynamic { (FRAME_POINTER, -(self.size as i32)) } else { (STACK_POINTER, 0) }
    }

    fn address(&self, offset: u32) -> [Operand; 2] {
        let (base, bottom) = self.base();
        [Operand::Reg(base), Operand::Imm(i64::from(offset) + i64::from(bottom))]
    }

    fn prologue(&self, function: &mut Function) -> Vec<Op> {
        let (isa, mut rest, mut ops) = (self.target.isa(), i64::from(self.size), Vec::new());
        let mut saves = &self.saves[..];
        if self.has_record {
            let fits = matches!(isa[self.rows.allocate].inputs[0], Input::Immediate(field) if field.fits(rest));
            let bytes = if fits { std::mem::take(&mut rest) } else { 0 };
            let first = if fits { saves.split_off_first() } else { None };
            let mut sources = vec![Operand::Imm(bytes)];
            sources.extend(first.map(|save| save.0).into_iter().chain([STACK_POINTER, FRAME_RECORD]).map(Operand::Reg));
            let row = if first.is_some() { self.rows.allocate_and_save } else { self.rows.allocate };
            ops.push(private(function, row, [FRAME_POINTER, STACK_POINTER], &sources));
        }
        ops.extend((rest != 0).then(|| add_immediate(function, self.target, STACK_POINTER, STACK_POINTER, -rest)));
        for &(reg, offset) in saves {
            ops.push(self.target.new_spill(
                function,
                isa.registers[reg].class,
                self.address(offset),
                Operand::Reg(reg),
            ));
        }
        ops
    }

    /// What goes before the last operation of a block. If that is a plain return, it may do the last step itself.
    fn epilogue(&self, function: &mut Function, end: Op) -> Vec<Op> {
        let (target, size, mut ops) = (self.target, i64::from(self.size), Vec::new());
        if self.has_record && self.loses_record {
            ops.push(add_immediate(function, target, FRAME_POINTER, STACK_POINTER, size));
        }
        for &(reg, offset) in &self.saves {
            ops.push(target.new_reload(
                function,
                target.isa().registers[reg].class,
                self.address(offset),
                Operand::Reg(reg),
            ));
        }
        let (results, record) = ([FRAME_RECORD, STACK_POINTER], Operand::Reg(FRAME_POINTER));
        if !self.has_record {
            ops.extend((size != 0).then(|| add_immediate(function, target, STACK_POINTER, STACK_POINTER, size)));
        } else if function[end].opcode == Opcode::Machine(self.rows.plain_return) {
            let sources = [&[record], &function.sources(end)[1..]].concat();
            function.rewrite(end, Opcode::Machine(self.rows.release_and_return), &results.map(Operand::Reg), &sources);
            function[end].access.private = true;
        } else {
            ops.push(private(function, self.rows.release, results, &[record]));
        }
        ops
    }
}

/// An operation on the record, which no pointer reaches.
fn private(function: &mut Function, row: InstrId, results: [Reg; 2], sources: &[Operand]) -> Op {
    let op = function.new_op(Opcode::Machine(row), &results.map(Operand::Reg), sources);
    function[op].access.private = true;
    op
}
