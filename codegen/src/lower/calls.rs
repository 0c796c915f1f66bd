//! The calling convention, made explicit: registers become pinned operands, and stack arguments loads and stores.
//!
//! The target says only where each value goes. The stack arguments of all calls share one area at the stack pointer.

use super::Editor;
use crate::Target;
use crate::ir::{
    Access, CallSignature, Constant, Function, Op, Opcode, Operand, Param, Slot, SlotData, SlotKind, Value,
};
use crate::pipeline::Failure;
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use fascine_isa::{Operator, Reg};
use smallvec::SmallVec;

/// Where a signature's values travel.
#[derive(Clone, Debug, Default)]
pub(crate) struct CallLayout {
    pub params: SmallVec<[Location; 8]>,
    pub results: SmallVec<[Location; 2]>,
    pub stack_bytes: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Location {
    Register(Reg),
    /// The distance from the caller's stack pointer.
    Stack(u32),
}

impl CallLayout {
    /// An empty aggregate has a place on the stack, though it takes no bytes.
    fn uses_stack(&self) -> bool {
        self.params.iter().chain(&self.results).any(|place| matches!(place, Location::Stack(_)))
    }
}

/// What one function's entry, returns and calls have to agree on.
pub(super) struct Frame {
    own: CallLayout,
    incoming: Option<Slot>,
    outgoing: Option<Slot>,
}

impl Frame {
    pub fn plan(function: &mut Function, target: &Target) -> Result<Frame, Failure> {
        let (isa, backend) = (target.isa(), target.backend());
        let own = backend.call_layout(&function.signature, isa)?;
        let (mut outgoing_bytes, mut has_outgoing) = (0, false);
        for op in function.all_ops() {
            if let Opcode::Call(call) = function[op].opcode {
                let layout = backend.call_layout(&function[call], isa)?;
                outgoing_bytes = outgoing_bytes.max(layout.stack_bytes);
                has_outgoing |= layout.uses_stack();
            }
        }
        let align = isa.abi.stack_alignment;
        function.outgoing_bytes = outgoing_bytes.next_multiple_of(align);
        let slot = |slots: &mut PrimaryMap<_, _>, kind, size| slots.push(SlotData { kind, size, align });
        let has_incoming = own.uses_stack() || function.signature.named.is_some();
        let incoming = has_incoming.then(|| slot(&mut function.slots, SlotKind::Incoming, own.stack_bytes));
        let outgoing = has_outgoing.then(|| slot(&mut function.slots, SlotKind::Outgoing, outgoing_bytes));
        Ok(Frame { own, incoming, outgoing })
    }

    /// The address just past the named arguments on the stack.
    pub fn unnamed_arguments(&self) -> Option<Constant> {
        self.incoming.map(|slot| Constant::Slot(slot, self.own.stack_bytes as i32))
    }

    pub fn lower_entry(&mut self, editor: &mut Editor, op: Op) {
        editor.keep(op);
        let params = editor.function.signature.params.clone();
        let results = receive(editor, op, &params, &self.own.params, self.incoming);
        editor.function.rewrite(op, Opcode::Entry, &results, &[]);
        realign_slots(editor);
    }

    pub fn lower_return(&mut self, editor: &mut Editor, op: Op) {
        let results = editor.function.signature.results.clone();
        let sources = send(editor, &editor.operands(op), &results, &self.own.results, self.incoming);
        editor.function.rewrite(op, Opcode::Return, &[], &sources);
        editor.keep(op);
    }

    pub fn lower_call(&mut self, editor: &mut Editor, op: Op, call: CallSignature) {
        let (signature, operands) = (editor.function[call].clone(), editor.operands(op));
        let layout = editor.target.backend().call_layout(&signature, editor.target.isa());
        let layout = layout.expect("the plan has seen every call but those of helpers, which use registers");
        let mut sources = send(editor, &operands[1..], &signature.params, &layout.params, self.outgoing);
        sources.insert(0, operands[0].into());
        editor.keep(op);
        let results = receive(editor, op, &signature.results, &layout.results, self.outgoing);
        editor.function.rewrite(op, Opcode::Call(call), &results, &sources);
    }

    /// The new bytes go above the area for stack arguments, which moves down with the stack pointer.
    pub fn lower_allocation(&mut self, editor: &mut Editor, op: Op) {
        let (pointer, outgoing_bytes) = (editor.pointer(), editor.function.outgoing_bytes);
        let align = editor.target.isa().abi.stack_alignment.max(1 << editor.function[op].access.align_log2);
        let size = editor.resize(editor.function.source(op, 0), pointer, crate::ir::Extension::Zero);
        let save = editor.emit(Opcode::StackSave, Some(pointer), &[]);
        let top = editor.with(Operator::Add, editor.function.result(save), outgoing_bytes);
        let unaligned = editor.apply(Operator::Sub, top, size);
        let address = editor.with(Operator::And, unaligned, -i128::from(align));
        let bottom = editor.with(Operator::Sub, address, outgoing_bytes);
        editor.emit(Opcode::StackRestore, None, &[bottom]);
        editor.replace(op, address);
    }
}

fn stack_address(editor: &mut Editor, area: Option<Slot>, offset: u32) -> Value {
    let slot = area.expect("a layout that uses the stack has an area");
    editor.function.constant(editor.pointer(), Constant::Slot(slot, offset as i32))
}

/// Stores the values that travel on the stack, and pins the others.
fn send(
    editor: &mut Editor,
    values: &[Value],
    params: &[Param],
    places: &[Location],
    area: Option<Slot>,
) -> SmallVec<[Operand; 8]> {
    let mut pinned = SmallVec::new();
    for ((&value, param), &place) in values.iter().zip(params).zip(places) {
        match place {
            Location::Register(reg) => pinned.push(Operand::Pinned(value, reg)),
            Location::Stack(offset) => {
                let address = stack_address(editor, area, offset);
                match param.by_value {
                    None => editor.store(address, 0, value, Access::aligned(param.ty.bytes())),
                    Some((size, _)) => {
                        let size = editor.number(editor.pointer(), size.into());
                        editor.emit(Opcode::MemCopy, None, &[address, value, size]);
                    }
                }
            }
        }
    }
    pinned
}

/// Loads the results of `op` that travel on the stack, and pins the others.
fn receive(
    editor: &mut Editor,
    op: Op,
    params: &[Param],
    places: &[Location],
    area: Option<Slot>,
) -> SmallVec<[Operand; 8]> {
    let values: SmallVec<[Value; 8]> = editor.function.result_values(op).collect();
    let mut pinned = SmallVec::new();
    for ((value, param), &place) in values.into_iter().zip(params).zip(places) {
        match place {
            Location::Register(reg) => pinned.push(Operand::Pinned(value, reg)),
            Location::Stack(offset) => {
                let address = stack_address(editor, area, offset);
                let received = match param.by_value {
                    None => editor.load(param.ty, address, 0, Access::aligned(param.ty.bytes())),
                    Some(_) => address,
                };
                editor.function.replace(value, received);
            }
        }
    }
    pinned
}

/// Gives a slot that needs more alignment than the stack has some slack, and computes its address at the entry. The
/// frame then never needs realigning.
fn realign_slots(editor: &mut Editor) {
    let stack_alignment = editor.target.isa().abi.stack_alignment;
    if editor.function.slots.values().all(|slot| slot.align <= stack_alignment) {
        return;
    }
    let mut realigned: SecondaryMap<Slot, Option<Value>> = SecondaryMap::new();
    for value in (0..editor.function.value_count()).map(Value::new) {
        let Some(Constant::Slot(slot, offset)) = editor.function.as_constant(value) else { continue };
        let SlotData { kind, size, align } = editor.function.slots[slot];
        if align > stack_alignment {
            let start = *realigned[slot].get_or_insert_with(|| {
                let roomy = SlotData { kind, size: size.saturating_add(align), align: stack_alignment };
                let roomy = editor.function.slots.push(roomy);
                let highest = stack_address(editor, Some(roomy), align - 1);
                editor.with(Operator::And, highest, -i128::from(align))
            });
            let address = editor.with(Operator::Add, start, offset);
            editor.function.replace(value, address);
        }
    }
}
