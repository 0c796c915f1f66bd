//! Addressing modes. An address is a sum, so it is matched term by term, however the program happened to bracket it.

use super::matcher::{Binding, TreeMatcher};
use crate::ir::{Constant, Op, Opcode, Operand, SlotKind, Value};
use crate::machine::{Mode, Scale};
use fascine_isa::{Operator, sign_extend};

/// How many sums deep a match looks. The search backtracks, so this bounds its time.
const DEPTH: u32 = 3;

/// The terms that have found a place in a mode so far.
#[derive(Clone, Copy, Default)]
struct Terms {
    base: Option<Value>,
    index: Option<(Value, u64)>,
    /// A symbol or a table that goes in the offset's field.
    symbol: Option<Constant>,
    number: i64,
}

impl TreeMatcher<'_> {
    /// Binds a mode's inputs to an address.
    pub(super) fn address(&mut self, mode: Mode, address: Value) -> bool {
        self.absorb(mode, Terms::default(), address, DEPTH).is_some_and(|terms| self.bind(mode, terms))
            || (self.last_resort && self.bind(mode, Terms { base: Some(address), ..Terms::default() }))
    }

    /// Binds a mode's inputs to the terms of an addition.
    pub(super) fn sum(&mut self, mode: Mode, op: Op) -> bool {
        [DEPTH, 0].into_iter().take(1 + usize::from(self.last_resort)).any(|depth| {
            self.absorb_operands(mode, Terms::default(), op, depth).is_some_and(|terms| self.bind(mode, terms))
        })
    }

    /// Takes a value apart if all its terms then fit, and otherwise puts it in a register.
    fn absorb(&self, mode: Mode, terms: Terms, value: Value, depth: u32) -> Option<Terms> {
        let in_field = match self.function.as_constant(value) {
            Some(Constant::Bits(_)) if !self.last_resort => return self.with_number(mode, terms, value, 0),
            Some(Constant::Bits(_)) => self.with_number(mode, terms, value, 0),
            Some(Constant::Slot(..)) if mode.offset.is_some() => {
                // A slot has to be the base, so a register that is there already becomes the index.
                let moved = terms.base.map_or(Some(terms), |base| self.with_index(mode, terms, base, 0))?;
                return Some(Terms { base: Some(value), ..moved });
            }
            Some(symbol)
                if terms.symbol.is_none()
                    && mode.offset.is_some_and(|input| self.immediate(input, value).is_some()) =>
            {
                Some(Terms { symbol: Some(symbol), ..terms })
            }
            Some(_) => None,
            None => self
                .covered(value)
                .filter(|_| depth > 0)
                .and_then(|op| self.absorb_operands(mode, terms, op, depth - 1)),
        };
        in_field.or_else(|| match (mode.base, terms.base) {
            (Some(_), None) => Some(Terms { base: Some(value), ..terms }),
            _ => self.with_index(mode, terms, value, 0),
        })
    }

    fn absorb_operands(&self, mode: Mode, terms: Terms, op: Op, depth: u32) -> Option<Terms> {
        let Opcode::Compute(operator @ (Operator::Add | Operator::Shl)) = self.function[op].opcode else { return None };
        let [a, b] = [0, 1].map(|index| self.function.source(op, index));
        if operator == Operator::Add {
            let in_order = |first, second, first_depth| {
                self.absorb(mode, self.absorb(mode, terms, first, first_depth)?, second, depth)
            };
            // Taking either operand apart can leave no room for the other.
            return in_order(a, b, depth).or_else(|| in_order(b, a, depth)).or_else(|| in_order(a, b, 0));
        }
        let scale = u64::try_from(self.function.as_number(b)?).ok()?;
        // In `table[i + 1]` the constant is part of the offset.
        let stepped =
            self.covered(a).filter(|&op| self.function[op].opcode == Opcode::Compute(Operator::Add)).and_then(|op| {
                let terms = self.with_index(mode, terms, self.function.source(op, 0), scale)?;
                self.with_number(mode, terms, self.function.source(op, 1), scale)
            });
        stepped.or_else(|| self.with_index(mode, terms, a, scale))
    }

    fn with_number(&self, mode: Mode, terms: Terms, value: Value, scale: u64) -> Option<Terms> {
        let number = sign_extend(self.function.as_number(value)?, self.function.ty(value).bits()) << scale;
        let number = i64::try_from(number + i128::from(terms.number)).ok()?;
        self.field(mode.offset?).fits(number).then_some(Terms { number, ..terms })
    }

    fn with_index(&self, mode: Mode, terms: Terms, index: Value, scale: u64) -> Option<Terms> {
        let fits = match mode.index?.1 {
            Scale::Fixed(fixed) => scale == fixed,
            Scale::Input(input) => i64::try_from(scale).is_ok_and(|scale| self.field(input).fits(scale)),
        };
        (fits && terms.index.is_none()).then_some(Terms { index: Some((index, scale)), ..terms })
    }

    fn bind(&mut self, mode: Mode, mut terms: Terms) -> bool {
        // A symbol alone is better off in a mode that needs no register, if there is one.
        if let (None, Some(_), Some(symbol), true) = (terms.base, mode.base, terms.symbol, self.last_resort) {
            return self.bind_symbol_as_base(mode, symbol, terms);
        }
        let base_constant = terms.base.and_then(|base| self.function.as_constant(base));
        if mode.base.is_some() != terms.base.is_some() || mode.index.is_some() != terms.index.is_some() {
            return false;
        }
        // An index that is not scaled is better off as a base.
        if terms.base.is_none() && matches!(terms.index, Some((_, 0))) || !self.suits_field(mode, terms) {
            return false;
        }
        let mut base = terms.base.map(Operand::Value);
        match base_constant {
            Some(symbol @ Constant::Symbol(..)) if mode.index.is_none() && terms.symbol.is_none() => {
                return self.last_resort && self.bind_symbol_as_base(mode, symbol, terms);
            }
            Some(slot @ Constant::Slot(..)) if mode.offset.is_some() && terms.symbol.is_none() => {
                (base, terms.symbol) = (Some(Operand::Frame), Some(slot));
            }
            _ => {}
        }
        let moved = |address: Constant| {
            if terms.number == 0 { Some(address) } else { address.moved(terms.number.try_into().ok()?) }
        };
        let offset = match terms.symbol.map(moved) {
            None => Operand::Imm(terms.number),
            Some(Some(Constant::Slot(slot, bytes))) if self.function.slots[slot].kind == SlotKind::Outgoing => {
                base = Some(Operand::Reg(self.isa.abi.stack_pointer));
                Operand::Imm(bytes.into())
            }
            Some(Some(Constant::Slot(slot, bytes))) => Operand::Slot(slot, bytes),
            Some(Some(Constant::Symbol(symbol, bytes))) => Operand::Symbol(symbol, bytes),
            Some(Some(Constant::Table(table))) => Operand::Table(table),
            Some(_) => return false,
        };
        let (index, scale) = (
            mode.index.map(|(input, _)| input),
            mode.index.and_then(|(_, scale)| if let Scale::Input(input) = scale { Some(input) } else { None }),
        );
        let operands = [
            base,
            terms.index.map(|(value, _)| value.into()),
            terms.index.map(|(_, scale)| Operand::Imm(scale as i64)),
            Some(offset),
        ];
        for (input, operand) in [mode.base, index, scale, mode.offset].into_iter().zip(operands) {
            input.into_iter().for_each(|input| self.bindings[input] = operand.map(Binding::Operand));
        }
        mode.base.is_some() || terms.symbol.is_some()
    }

    /// A narrow offset cannot be a slot's, and is not worth an addition of its own or a pointer that cannot step.
    fn suits_field(&self, mode: Mode, terms: Terms) -> bool {
        let (Some(offset), Some(base)) = (mode.offset, terms.base) else { return true };
        let function = self.function;
        self.field(offset).holds_slots()
            || function.definition(base).is_some_and(|op| match function[op].opcode {
                Opcode::Compute(Operator::Add) => self.usage.counts[base] > 1,
                opcode => opcode != Opcode::Phi || !function[self.block].successors.contains(&self.block),
            })
    }

    /// The fields of one object then share a base.
    fn bind_symbol_as_base(&mut self, mode: Mode, symbol: Constant, terms: Terms) -> bool {
        let (Some(base), None, Some(offset)) = (mode.base, mode.index, mode.offset) else { return false };
        let (address, number) = match symbol {
            Constant::Symbol(symbol, bytes) if self.field(offset).fits_short(terms.number + i64::from(bytes)) => {
                (Constant::Symbol(symbol, 0), terms.number + i64::from(bytes))
            }
            _ => (symbol, terms.number),
        };
        (self.bindings[base], self.bindings[offset]) =
            (Some(Binding::Address(address)), Some(Binding::Operand(Operand::Imm(number))));
        true
    }
}
