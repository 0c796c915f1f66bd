//! The x86-64 stack frame. From the stack pointer up it holds the stack arguments of calls, the slots, the pushed
//! registers and the return address; the function's own stack arguments lie above it.
//!
//! A function that moves the stack pointer keeps its first value in `rbp`.

use super::X86;
use crate::Target;
use crate::edit::{Sites, Slots, moves_stack_pointer, resolve_slots, within_limit, written_cells};
use crate::ir::{Function, Op, Opcode, Operand, PassResult};
use fascine_isa::Reg;
use fascine_isa::x86_64::PAGE;
use fascine_isa::x86_64::registers::{GENERAL, RBP, RSP, cells, general};

const STACK_POINTER: Operand = Operand::Reg(RSP);
/// Where the row `probe` takes its address. It is free at a function's entry.
pub(super) const PROBED: Reg = general(10);
/// The bytes below the stack pointer that a function may touch.
const RED_ZONE: u64 = 128;

struct X86Frame {
    pushed: Vec<Reg>,
    /// The bytes below the pushed registers.
    size: u32,
    is_dynamic: bool,
}

pub(super) fn build(function: &mut Function, target: &Target, sites: &Sites, rows: &X86) -> PassResult {
    let isa = target.isa();
    let is_dynamic = moves_stack_pointer(function);
    let to_save = (written_cells(function, isa) | cells(if is_dynamic { &[RBP] } else { &[] })) & isa.abi.callee_saved;
    let pushed: Vec<Reg> =
        isa.registers[GENERAL].members.iter().rev().copied().filter(|&reg| to_save.overlaps(cells(&[reg]))).collect();
    let slots = Slots::place(function, function.outgoing_bytes.into());
    let above = 8 * (pushed.len() as u64 + 1);
    let needs_alignment = slots.end > 0 || is_dynamic || function.all_ops().any(|op| target.is_call(function, op));
    let whole =
        if needs_alignment { (slots.end + above).next_multiple_of(isa.abi.stack_alignment.into()) } else { above };
    let frame = X86Frame { pushed, size: within_limit(whole - above)?, is_dynamic };
    resolve_slots(function, target, &slots, if is_dynamic { RBP } else { RSP }, whole as u32);

    let prologue = frame.prologue(function, target, rows);
    sites.insert(function, prologue, |function, _| frame.epilogue(function, target, rows));
    if whole + RED_ZONE > PAGE.into() {
        let (bottom, entry) = ([Operand::Reg(PROBED)], function.entry());
        let find = function.new_op(Opcode::Machine(rows.lea), &bottom, &[STACK_POINTER, Operand::Imm(-(whole as i64))]);
        let probe = function.new_op(Opcode::Machine(rows.named("probe")), &[], &bottom);
        function[entry].ops.splice(1..1, [find, probe]);
    }
    Ok(())
}

impl X86Frame {
    fn prologue(&self, function: &mut Function, target: &Target, rows: &X86) -> Vec<Op> {
        let push = |&reg: &Reg| {
            function.new_op(Opcode::Machine(rows.push), &[STACK_POINTER], &[STACK_POINTER, Operand::Reg(reg)])
        };
        let mut ops: Vec<Op> = self.pushed.iter().map(push).collect();
        ops.extend(move_stack_pointer(function, rows, -i64::from(self.size)));
        ops.extend(self.is_dynamic.then(|| target.new_move(function, RBP, RSP)));
        ops
    }

    fn epilogue(&self, function: &mut Function, target: &Target, rows: &X86) -> Vec<Op> {
        let mut ops = Vec::from_iter(self.is_dynamic.then(|| target.new_move(function, RSP, RBP)));
        ops.extend(move_stack_pointer(function, rows, self.size.into()));
        let pop = |&reg: &Reg| {
            function.new_op(Opcode::Machine(rows.pop), &[Operand::Reg(reg), STACK_POINTER], &[STACK_POINTER])
        };
        ops.extend(self.pushed.iter().rev().map(pop));
        ops
    }
}

fn move_stack_pointer(function: &mut Function, rows: &X86, bytes: i64) -> Option<Op> {
    (bytes != 0)
        .then(|| function.new_op(Opcode::Machine(rows.lea), &[STACK_POINTER], &[STACK_POINTER, Operand::Imm(bytes)]))
}
