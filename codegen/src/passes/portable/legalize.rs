//! Type legalisation: gives every value a type that a register class holds.
//!
//! Pointers become integers, narrow integers are promoted, and integers above 64 bits are split in two. This file has
//! the places where values are handed over whole: φ-functions, parameters, arguments and results. There a value travels
//! as one or two *parts* of legal types.

use crate::edit::Context;
use crate::edit::editor::{Editor, Widths, extension_for};
use crate::ir::{Block, CallSignature, Constant, Extension, Function, Op, Opcode, Operand, Param, PassResult, Value};
use crate::machine::{LegalParts, container_of, legal_signature, part_types};
use cranelift_entity::{EntityRef, EntitySet};
use fascine_isa::{Operator, Type, truncate};
use smallvec::{SmallVec, smallvec};

pub(crate) fn legalize_types(function: &mut Function, context: &mut Context) -> PassResult {
    let pointer = context.isa.abi.pointer;
    let read_as_signed = read_as_signed(function);
    resolve_pointers(function, pointer);
    context.target.backend().prepare(function, context)?;
    let signature = function.signature.clone();
    function.signature = legal_signature(&signature, pointer);
    let mut unfinished_phis = Vec::new();
    let mut editor = Editor::new(function, context);
    editor.rewrite(|editor, op| {
        let function = &*editor.function;
        let types = || function.result_values(op).chain(function.source_values(op)).map(|value| function.ty(value));
        let all_legal = types().all(|ty| editor.is_legal(ty));
        let all_fill_registers = || all_legal && types().all(|ty| ty != Type::I1);
        match function[op].opcode {
            Opcode::Compute(operator) if !all_legal => editor.reduce(op, operator),
            Opcode::Phi if !all_legal => unfinished_phis.extend(editor.legalize_phi(op)),
            Opcode::Assume => {}
            Opcode::Call(call) => editor.legalize_call(op, call),
            Opcode::Entry => editor.receive(op, Opcode::Entry, &signature.params, &[]),
            Opcode::Return => {
                let results = editor.hand_over(&editor.operands(op), &signature.results);
                editor.function.rewrite(op, Opcode::Return, &[], &results);
                editor.keep(op);
            }
            Opcode::Compute(_) | Opcode::Phi | Opcode::Branch | Opcode::Machine(_) => editor.keep(op),
            _ if all_fill_registers() => editor.keep(op),
            Opcode::Load => editor.legalize_load(op, read_as_signed.contains(function.result(op))),
            Opcode::Store => editor.legalize_store(op),
            Opcode::Atomic(_) | Opcode::CompareSwap => editor.target.backend().lower_atomic(editor, op),
            Opcode::VaArg => editor.target.backend().use_list(editor, op),
            _ => editor.legalize_unsigned_sources(op),
        }
    });
    unfinished_phis.into_iter().for_each(|(old, new)| assert!(editor.fill_phis(old, &new), "all is defined by now"));
    Ok(())
}

/// The values that some operation sign-extends. A narrow load of one should do that itself.
fn read_as_signed(function: &Function) -> EntitySet<Value> {
    let mut values = EntitySet::new();
    for op in function.all_ops() {
        if matches!(function[op].opcode, Opcode::Compute(operator) if extension_for(operator) == Extension::Sign) {
            values.extend(function.source_values(op));
        }
    }
    values
}

fn resolve_pointers(function: &mut Function, pointer: Type) {
    for value in (0..function.value_count()).map(Value::new) {
        match function.as_constant(value) {
            _ if function.ty(value) != Type::Ptr => {}
            None => function.retype(value, pointer),
            Some(constant) => {
                let integer = match constant {
                    Constant::Bits(bits) => function.number(pointer, bits as i128),
                    address => function.constant(pointer, address),
                };
                function.replace(value, integer);
            }
        }
    }
}

impl Editor<'_> {
    fn joined(&mut self, parts: &[Value], ty: Type) -> Value {
        let container = match parts {
            &[whole] => whole,
            halves => {
                let op = self.create(Opcode::Compute(Operator::Compose), Some(Type::I128), halves);
                self.function.result(op)
            }
        };
        self.narrowed(container, ty)
    }

    fn hand_over(&mut self, values: &[Value], params: &[Param]) -> SmallVec<[Operand; 8]> {
        let mut parts = SmallVec::new();
        for (&value, param) in values.iter().zip(params) {
            match self.widened(value, param.extension) {
                wide if self.ty(wide) == Type::I128 => parts.extend(self.halves(wide).map(Operand::Value)),
                container => parts.push(container.into()),
            }
        }
        parts
    }

    /// Keeps an operation, with parts for its results.
    fn receive(&mut self, op: Op, opcode: Opcode, params: &[Param], sources: &[Operand]) {
        self.keep(op);
        // Only its extension tells the `simd` pass that a parameter fits in a lane, and that is one instruction a call.
        let loops_to_itself = |&block: &Block| self.function[block].successors.contains(&block);
        let shows_extensions = opcode == Opcode::Entry
            && self.target.packed_rows().is_some()
            && self.function.layout.iter().any(loops_to_itself);
        let mut results: SmallVec<[Operand; 8]> = SmallVec::new();
        for (index, param) in params.iter().enumerate() {
            let whole = self.function.results(op)[index].value().expect("portable results are values");
            let ty = self.ty(whole);
            if part_types(ty)[..] == [ty] {
                results.push(whole.into());
                continue;
            }
            let parts: LegalParts<Value> =
                part_types(ty).into_iter().map(|part| self.function.new_value(part)).collect();
            if !shows_extensions && (opcode == Opcode::Entry || self.target.platform().extends_results()) {
                self.widths[parts[0]] = Widths::extended(param.extension, ty.bits());
            }
            results.extend(parts.iter().map(|&part| part.into()));
            let joined = self.joined(&parts, ty);
            self.function.replace(whole, joined);
        }
        self.function.rewrite(op, opcode, &results, sources);
    }

    fn legalize_call(&mut self, op: Op, call: CallSignature) {
        let (signature, operands) = (self.function[call].clone(), self.operands(op));
        let mut sources = self.hand_over(&operands[1..], &signature.params);
        sources.insert(0, operands[0].into());
        let legal = self.function.intern_signature(&legal_signature(&signature, self.pointer()));
        self.receive(op, Opcode::Call(legal), &signature.results, &sources);
    }

    /// For the operations whose integers are sizes, bytes or cases.
    fn legalize_unsigned_sources(&mut self, op: Op) {
        let bits = self.ty(self.function.source(op, 0)).bits();
        for index in 0..self.function.sources(op).len() {
            self.function.sources_mut(op)[index] = match self.function.sources(op)[index] {
                Operand::Value(value) => match self.widened(value, Extension::Zero) {
                    wide if self.ty(wide) == Type::I128 => self.resize(wide, self.pointer(), Extension::Any).into(),
                    container => container.into(),
                },
                Operand::Imm(case) => Operand::Imm(truncate(case as u128, bits) as i64),
                other => other,
            };
        }
        self.visit_next(op);
    }

    /// Makes a φ-function for each part. Gives them back if a source comes round a loop, and has no parts yet.
    fn legalize_phi(&mut self, old: Op) -> Option<(Op, LegalParts<Op>)> {
        let (ty, sources) = (self.ty(self.function.result(old)), self.operands(old));
        let new: LegalParts<Op> =
            part_types(ty).into_iter().map(|part| self.create(Opcode::Phi, Some(part), &sources)).collect();
        let parts: LegalParts<Value> = new.iter().map(|&phi| self.function.result(phi)).collect();
        for (&phi, &part) in new.iter().zip(&parts) {
            self.function.sources_mut(phi).fill(part.into());
            self.keep(phi);
        }
        let joined = self.joined(&parts, ty);
        self.replace(old, joined);
        (!self.fill_phis(old, &new)).then_some((old, new))
    }

    fn fill_phis(&mut self, old: Op, new: &[Op]) -> bool {
        (0..self.function.sources(old).len()).all(|index| {
            let Some(parts) = self.parts_of(self.function.source(old, index)) else { return false };
            new.iter().zip(parts).for_each(|(&phi, part)| self.function.sources_mut(phi)[index] = part.into());
            true
        })
    }

    fn parts_of(&mut self, value: Value) -> Option<LegalParts<Value>> {
        let value = self.function.resolve(value);
        let ty = self.ty(value);
        if let Some(bits) = self.function.as_number(value) {
            let parts = part_types(ty).into_iter().zip([bits, bits >> 64]);
            return Some(parts.map(|(part, bits)| self.number(part, bits as i128)).collect());
        }
        match self.view(value) {
            _ if self.is_legal(ty) => Some(smallvec![value]),
            Some((Operator::Truncate, container, _)) if self.ty(container) == container_of(ty) => {
                self.parts_of(container)
            }
            Some((Operator::Compose, low, high)) if ty == Type::I128 => Some(smallvec![low, high]),
            _ => None,
        }
    }
}
