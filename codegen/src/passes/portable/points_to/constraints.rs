//! Turns the operations of a portable function into constraints.
//!
//! Only values of pointer type are followed. A pointer that any other operation reads escapes, and one that any other
//! operation makes points outside: that covers casts to and from integers, atomic updates and lists of arguments.

use super::graph::{Action, ObjectKind, Pointer, PointerNode};
use super::library;
use super::library::{Argument, Returned};
use super::program::{Call, Callee, DirectAccess, Program, is_pointer};
use crate::ir::{Constant, Function, Op, Opcode, Signature, Slot, Value};
use crate::machine::intrinsic_row;
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use fascine_isa::{Isa, Operator, Type, sign_extend};
use smallvec::SmallVec;

pub(super) fn add_function(program: &mut Program, index: usize, isa: &Isa) {
    let function = &program.module.functions[index];
    let (objects, slots): (_, Vec<_>) = function.slots.keys().map(|_| program.graph.object(ObjectKind::Slot)).unzip();
    let first_call = program.calls.len();
    let pointers = SecondaryMap::with_default(Pointer::NULL);
    let mut reader = ConstraintReader { program, function, index, isa, pointers, joins: Vec::new() };
    reader.constants(&slots.into_iter().collect());
    function.all_ops().for_each(|op| reader.operation(op));
    for (op, node) in std::mem::take(&mut reader.joins) {
        function.source_values(op).for_each(|source| reader.program.graph.copy(reader.pointers[source], node));
    }
    let body = &mut program.bodies[index];
    (body.slots, body.calls) = (objects, first_call..program.calls.len());
}

struct ConstraintReader<'r, 'm> {
    program: &'r mut Program<'m>,
    function: &'m Function,
    index: usize,
    isa: &'r Isa,
    /// Null for what is no pointer. The layout puts a definition before its uses, but for those of φ-functions.
    pointers: SecondaryMap<Value, Pointer>,
    /// The φ-functions and selects, with the nodes of their results.
    joins: Vec<(Op, PointerNode)>,
}

impl<'m> ConstraintReader<'_, 'm> {
    fn constants(&mut self, slots: &PrimaryMap<Slot, Pointer>) {
        for value in (0..self.function.value_count()).map(Value::new) {
            let pointer = match self.function.as_constant(value) {
                Some(Constant::Symbol(symbol, offset)) => self.program.addresses[symbol].moved(Some(offset)),
                Some(Constant::Slot(slot, offset)) => slots[slot].moved(Some(offset)),
                None | Some(Constant::Bits(0)) => continue,
                Some(_) if self.is_pointer(value) => Pointer::OUTSIDE,
                Some(_) => continue,
            };
            match self.is_pointer(value) {
                true => self.pointers[value] = pointer,
                false => self.program.graph.expose(pointer),
            }
        }
    }

    fn is_pointer(&self, value: Value) -> bool {
        self.function.ty(value) == Type::Ptr
    }

    fn source(&self, op: Op, index: usize) -> Pointer {
        self.pointers[self.function.source(op, index)]
    }

    fn bytes_of(&self, value: Value) -> Option<u32> {
        Some(if self.is_pointer(value) { self.program.graph.word } else { self.function.ty(value).bytes() })
    }

    /// The size of a block, if it is known.
    fn length(&self, op: Op) -> Option<u32> {
        self.function.as_number(self.function.source_values(op).last()?)?.try_into().ok()
    }

    fn operation(&mut self, op: Op) {
        let function = self.function;
        self.program.bodies[self.index].synchronises |= function[op].access.atomic.is_some();
        match function[op].opcode {
            Opcode::Entry => {
                for (value, node) in function.result_values(op).zip(&self.program.bodies[self.index].params) {
                    if function.ty(value) == Type::Ptr {
                        self.pointers[value] = node.map_or(Pointer::OUTSIDE, Pointer::of);
                    }
                }
            }
            Opcode::Return => {
                for (value, node) in function.source_values(op).zip(&self.program.bodies[self.index].results) {
                    node.iter().for_each(|&node| self.program.graph.copy(self.pointers[value], node));
                }
            }
            Opcode::Copy => {
                for (result, source) in function.result_values(op).zip(function.source_values(op)) {
                    self.pointers[result] = self.pointers[source];
                }
            }
            Opcode::Phi | Opcode::Compute(Operator::Select) if self.is_pointer(function.result(op)) => {
                let node = self.program.graph.node();
                self.pointers[function.result(op)] = Pointer::of(node);
                self.joins.push((op, node));
            }
            Opcode::Phi | Opcode::Compute(Operator::Compare(_)) => {}
            // An offset from null is a way to make a pointer of an integer.
            Opcode::Compute(Operator::Offset) if self.source(op, 0) != Pointer::NULL => {
                let distance = function.source(op, 1);
                let bytes = function.as_number(distance).map(|bits| sign_extend(bits, function.ty(distance).bits()));
                self.pointers[function.result(op)] = self.source(op, 0).moved(bytes.and_then(|by| by.try_into().ok()));
            }
            Opcode::Load => self.load(op),
            Opcode::Store => self.store(op),
            Opcode::MemCopy | Opcode::MemMove => {
                let (to, from, bytes) = (self.source(op, 0), self.source(op, 1), self.length(op));
                self.touch(op, to, bytes, true);
                self.touch(op, from, bytes, false);
                self.program.graph.copy_block(to, from, bytes);
            }
            Opcode::MemSet => self.write_number(op, self.length(op)),
            Opcode::Call(signature) => self.call(op, &function[signature]),
            Opcode::Atomic(_) | Opcode::CompareSwap | Opcode::VaStart | Opcode::VaArg | Opcode::VaCopy => {
                self.touch(op, Pointer::OUTSIDE, None, false);
                self.touch(op, Pointer::OUTSIDE, None, true);
                self.opaque(op);
            }
            _ => self.opaque(op),
        }
    }

    fn opaque(&mut self, op: Op) {
        let pointers = self.function.source_values(op).map(|source| self.pointers[source]);
        pointers.filter(|&pointer| pointer != Pointer::NULL).for_each(|pointer| self.program.graph.expose(pointer));
        for result in self.function.result_values(op).filter(|&result| self.function.ty(result) == Type::Ptr) {
            self.pointers[result] = Pointer::OUTSIDE;
        }
    }

    fn touch(&mut self, op: Op, address: Pointer, bytes: Option<u32>, writes: bool) {
        self.program.bodies[self.index].touches.push(DirectAccess { op, address, bytes, writes });
    }

    fn read_number(&mut self, op: Op, address: Pointer, bytes: Option<u32>) {
        self.touch(op, address, bytes, false);
        self.program.graph.constrain(address, Action::Inspect(bytes));
    }

    /// For a store or a fill. Words of zeros point nowhere.
    fn write_number(&mut self, op: Op, bytes: Option<u32>) {
        let address = self.source(op, 0);
        self.touch(op, address, bytes, true);
        let is_narrow = bytes.is_some_and(|bytes| bytes < self.program.graph.word);
        if is_narrow || self.function.as_number(self.function.source(op, 1)) != Some(0) {
            self.program.graph.constrain(address, Action::Overwrite(bytes));
        }
    }

    fn load(&mut self, op: Op) {
        let (address, result) = (self.source(op, 0), self.function.result(op));
        if !self.is_pointer(result) {
            return self.read_number(op, address, self.bytes_of(result));
        }
        self.touch(op, address, self.bytes_of(result), false);
        self.pointers[result] = self.program.graph.load(address);
    }

    fn store(&mut self, op: Op) {
        let (address, value) = (self.source(op, 0), self.function.source(op, 1));
        if !self.is_pointer(value) {
            return self.write_number(op, self.bytes_of(value));
        }
        self.touch(op, address, self.bytes_of(value), true);
        self.program.graph.store(address, self.pointers[value]);
    }

    fn call(&mut self, op: Op, signature: &'m Signature) {
        let (function, symbols) = (self.function, &self.program.module.symbols);
        let mut call =
            Call { op, signature, arguments: SmallVec::new(), results: SmallVec::new(), callees: SmallVec::new() };
        for (value, param) in function.source_values(op).skip(1).zip(&signature.params) {
            if let Some((bytes, _)) = param.by_value {
                self.read_number(op, self.pointers[value], Some(bytes));
            }
            call.arguments.push(if is_pointer(param) { self.pointers[value] } else { Pointer::NULL });
        }
        for result in function.result_values(op) {
            let node = self.is_pointer(result).then(|| self.program.graph.node());
            self.pointers[result] = node.map_or(Pointer::NULL, Pointer::of);
            call.results.push(node);
        }
        let external = match function.as_constant(function.source(op, 0)) {
            Some(Constant::Symbol(symbol, 0)) if !symbols[symbol].defined => Some(symbols.name(symbol)),
            _ => None,
        };
        if external.is_some_and(|name| intrinsic_row(self.isa, name).is_some()) {
            self.opaque(op);
        } else if let Some((uses, returned)) = external.and_then(library::behaviour) {
            self.call_library(&mut call, uses, returned);
        } else {
            let (callee, index) = (self.source(op, 0), self.program.calls.len() as u32);
            self.program.graph.constrain(callee, Action::Call(index));
        }
        self.program.calls.push(call);
    }

    fn call_library(&mut self, call: &mut Call, uses: &[Argument], returned: Returned) {
        call.callees.push(Callee::LIBRARY);
        // A pointer that is passed as an integer has escaped.
        let argument = |index: usize| match call.signature.params.get(index).is_some_and(is_pointer) {
            true => call.arguments[index],
            false => Pointer::OUTSIDE,
        };
        let (op, first) = (call.op, argument(0));
        for (index, pointer) in (0..call.arguments.len()).map(argument).enumerate() {
            match uses.get(index).copied().unwrap_or(Argument::Other) {
                Argument::Other => self.program.graph.expose(pointer),
                Argument::Read => self.read_number(op, pointer, None),
                Argument::Written => {
                    self.touch(op, pointer, None, true);
                    self.program.graph.constrain(pointer, Action::Overwrite(None));
                }
                Argument::Copied => {
                    self.touch(op, pointer, None, false);
                    let bytes = self.length(op);
                    self.program.graph.copy_block(first, pointer, bytes);
                }
                Argument::Kept => self.touch(op, pointer, None, true),
            }
        }
        let result = self.program.graph.node();
        match returned {
            Returned::Outside => self.program.graph.copy(Pointer::OUTSIDE, result),
            Returned::Within => self.program.graph.copy(first.moved(None), result),
            Returned::New | Returned::Resized => {
                let (_, address) = self.program.graph.object(ObjectKind::Variable);
                self.touch(op, address, None, true);
                self.program.graph.copy(address, result);
                if returned == Returned::Resized {
                    self.program.graph.copy(first, result);
                }
            }
        }
        for node in &call.results {
            match *node {
                Some(node) => self.program.graph.copy(Pointer::of(result), node),
                None => self.program.graph.expose(Pointer::of(result)),
            }
        }
    }
}
