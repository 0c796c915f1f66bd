//! The calling convention, made explicit: registers become pinned operands, and stack arguments loads and stores.
//!
//! The target says only where each value goes. The stack arguments of all calls share one area at the stack pointer.

use crate::Target;
use crate::edit::Unnamed;
use crate::edit::editor::Editor;
use crate::ir::{
    Access, CallSignature, Constant, Failure, Function, Op, Opcode, Operand, Param, Slot, SlotData, SlotKind, Tail,
    Value,
};
use crate::machine::{ArgumentLocation, CallLayout, TailRows, tail_call_obstacle};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use fascine_isa::{Operator, Reg, Type};
use smallvec::SmallVec;

/// What one function's entry, returns and calls have to agree on.
pub(super) struct CallLowering {
    own: CallLayout,
    incoming: Option<Slot>,
    outgoing: Option<Slot>,
    /// Set if the function reads unnamed arguments that may be in registers.
    save_area: Option<Slot>,
    /// What each return gives back besides the results.
    result_address: Option<Operand>,
}

impl CallLowering {
    pub fn plan(function: &mut Function, target: &Target) -> Result<CallLowering, Failure> {
        let (isa, platform) = (target.isa(), target.platform());
        let own = platform.call_layout(&function.signature, isa)?;
        let (mut outgoing_bytes, mut has_outgoing, mut starts_list) = (0, false, false);
        for position in 0..function.layout.len() {
            let block = function.layout[position];
            for index in 0..function[block].ops.len() {
                let op = function[block].ops[index];
                starts_list |= function[op].opcode == Opcode::VaStart;
                let Opcode::Call(call) = function[op].opcode else { continue };
                let layout = platform.call_layout(&function[call], isa)?;
                if function[call].tail == Tail::Required {
                    let lacking = TailRows::of(target).is_none().then_some("this target has none");
                    if let Some(cause) =
                        lacking.or_else(|| tail_call_obstacle(function, op, &function[call], [&layout, &own]))
                    {
                        return Err(Failure::RefusedAt(
                            function[op].line,
                            format!("this call cannot be a tail call: {cause}"),
                        ));
                    }
                    function[block].ops.truncate(index + 1);
                    break;
                }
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
        let saved_bytes = own.spare.iter().map(|&(_, offset)| offset + isa.abi.pointer.bytes()).max();
        let save_area =
            saved_bytes.filter(|_| starts_list).map(|size| slot(&mut function.slots, SlotKind::Local, size));
        Ok(CallLowering { own, incoming, outgoing, save_area, result_address: None })
    }

    pub fn lower_list_start(&self, editor: &mut Editor, op: Op) {
        let stack = stack_address(editor, self.incoming, self.own.stack_bytes);
        let save_area = stack_address(editor, self.save_area.or(self.incoming), 0);
        let unnamed = Unnamed { stack, save_area, spare: &self.own.spare };
        editor.target.backend().start_list(editor, editor.function.source(op, 0), unnamed);
    }

    pub fn lower_entry(&mut self, editor: &mut Editor, op: Op) {
        editor.keep(op);
        let params = editor.function.signature.params.clone();
        if let Some((index, reg)) = editor.function.signature.result_address().zip(self.own.result_address) {
            self.result_address = editor.function.results(op)[index].value().map(|value| Operand::Pinned(value, reg));
        }
        let mut results = receive(editor, op, &params, &self.own.params, self.incoming);
        for &(reg, offset) in self.own.spare.iter().filter(|_| self.save_area.is_some()) {
            let value = editor.function.new_value(type_in(editor, reg, editor.pointer()));
            let address = stack_address(editor, self.save_area, offset);
            editor.store(address, 0, value, Access::aligned(editor.ty(value).bytes()));
            results.push(Operand::Pinned(value, reg));
        }
        editor.function.rewrite(op, Opcode::Entry, &results, &[]);
        realign_slots(editor);
    }

    pub fn lower_return(&mut self, editor: &mut Editor, op: Op) {
        let results = editor.function.signature.results.clone();
        let mut sources = send(editor, &editor.operands(op), &results, &self.own.results, self.incoming);
        sources.extend(self.result_address);
        editor.function.rewrite(op, Opcode::Return, &[], &sources);
        editor.keep(op);
    }

    pub fn lower_call(&mut self, editor: &mut Editor, op: Op, call: CallSignature) {
        let (signature, mut operands) = (editor.function[call].clone(), editor.operands(op));
        let layout = editor.target.platform().call_layout(&signature, editor.target.isa());
        let layout = layout.expect("the plan has seen every call but those of helpers, which use registers");
        let is_tail = signature.tail == Tail::Required;
        let mut mark = None;
        if is_tail {
            copy_aggregates_aside(editor, &mut operands[1..], &signature.params);
        } else if layout.stack_align > editor.target.isa().abi.stack_alignment {
            let stack_pointer = save_stack_pointer(editor);
            let aligned = editor.with(Operator::And, stack_pointer, -i128::from(layout.stack_align));
            editor.move_stack_pointer_down(aligned);
            mark = Some(stack_pointer);
        }
        let area = if is_tail { self.incoming } else { self.outgoing };
        let mut sources = send(editor, &operands[1..], &signature.params, &layout.params, area);
        sources.extend(layout.count.map(|(reg, count)| Operand::Pinned(editor.number(Type::I32, count.into()), reg)));
        if is_tail {
            let rows = TailRows::of(editor.target).expect("the plan has found them");
            let (row, callee) = match editor.function.as_constant(operands[0]) {
                Some(Constant::Symbol(symbol, 0)) => (rows.direct, Operand::Symbol(symbol, 0)),
                _ => (rows.indirect.0, Operand::Pinned(operands[0], rows.indirect.1)),
            };
            sources.insert(0, callee);
            editor.function.rewrite(op, Opcode::Machine(row), &[], &sources);
            return editor.keep(op);
        }
        sources.insert(0, operands[0].into());
        editor.keep(op);
        let results = receive(editor, op, &signature.results, &layout.results, self.outgoing);
        editor.function.rewrite(op, Opcode::Call(call), &results, &sources);
        if let Some(mark) = mark {
            editor.emit(Opcode::StackRestore, None, &[mark]);
        }
    }

    /// The new bytes go above the area for stack arguments, which moves down with the stack pointer.
    pub fn lower_allocation(&mut self, editor: &mut Editor, op: Op) {
        let (pointer, outgoing_bytes) = (editor.pointer(), editor.function.outgoing_bytes);
        let align = editor.target.isa().abi.stack_alignment.max(1 << editor.function[op].access.align_log2);
        let size = editor.resize(editor.function.source(op, 0), pointer, crate::ir::Extension::Zero);
        let stack_pointer = save_stack_pointer(editor);
        let top = editor.with(Operator::Add, stack_pointer, outgoing_bytes);
        let unaligned = editor.apply(Operator::Sub, top, size);
        let address = editor.with(Operator::And, unaligned, -i128::from(align));
        let bottom = editor.with(Operator::Sub, address, outgoing_bytes);
        editor.move_stack_pointer_down(bottom);
        editor.replace(op, address);
    }
}

impl Editor<'_> {
    fn move_stack_pointer_down(&mut self, address: Value) {
        self.target.backend().probe_stack(self, address);
        self.emit(Opcode::StackRestore, None, &[address]);
    }
}

fn save_stack_pointer(editor: &mut Editor) -> Value {
    let save = editor.emit(Opcode::StackSave, Some(editor.pointer()), &[]);
    editor.function.result(save)
}

/// A tail call's stack arguments overwrite the function's own, among which its aggregates may be.
fn copy_aggregates_aside(editor: &mut Editor, arguments: &mut [Value], params: &[Param]) {
    for (argument, param) in arguments.iter_mut().zip(params) {
        let Some((size, _)) = param.by_value else { continue };
        let slot = editor.function.slots.push(SlotData { kind: SlotKind::Local, size, align: 1 });
        let (copy, size) = (stack_address(editor, Some(slot), 0), editor.number(editor.pointer(), size.into()));
        editor.emit(Opcode::MemCopy, None, &[copy, std::mem::replace(argument, copy), size]);
    }
}

/// The type that a value has in a register. A half of a vector is an integer, but travels as a float.
fn type_in(editor: &Editor, reg: Reg, ty: Type) -> Type {
    let registers = &editor.target.isa().registers;
    if registers.class_of(ty) == Some(registers[reg].class) { ty } else { Type::F64 }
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
    places: &[ArgumentLocation],
    area: Option<Slot>,
) -> SmallVec<[Operand; 8]> {
    let mut pinned = SmallVec::new();
    for ((&value, param), &place) in values.iter().zip(params).zip(places) {
        match place {
            ArgumentLocation::Register(reg) => {
                let ty = type_in(editor, reg, param.ty);
                let value = if ty == param.ty { value } else { editor.compute(Operator::Bitcast, ty, &[value]) };
                pinned.push(Operand::Pinned(value, reg));
            }
            ArgumentLocation::Stack(offset) => {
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
    places: &[ArgumentLocation],
    area: Option<Slot>,
) -> SmallVec<[Operand; 8]> {
    let values: SmallVec<[Value; 8]> = editor.function.result_values(op).collect();
    let mut pinned = SmallVec::new();
    for ((value, param), &place) in values.into_iter().zip(params).zip(places) {
        match place {
            ArgumentLocation::Register(reg) if type_in(editor, reg, param.ty) != param.ty => {
                let arrived = editor.function.new_value(Type::F64);
                pinned.push(Operand::Pinned(arrived, reg));
                let bits = editor.compute(Operator::Bitcast, param.ty, &[arrived]);
                editor.function.replace(value, bits);
            }
            ArgumentLocation::Register(reg) => pinned.push(Operand::Pinned(value, reg)),
            ArgumentLocation::Stack(offset) => {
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
