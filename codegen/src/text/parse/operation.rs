//! Reads one operation: `results = opcode operands [attributes]`.

use super::cursor::{Numeral, Parsed, mistake};
use super::function::{FunctionParser, Untyped};
use crate::ir::{AtomicOperator, Block, Constant, Object, Op, Opcode, Operand, Param, Parts, Signature, Stage, Tail};
use crate::text::vocabulary::{ORDERINGS, PORTABLE_OPCODES, STRUCTURAL_OPCODES, TAILS, stage_name};
use cranelift_entity::EntityRef;
use fascine_isa::{Input, Isa, Operator, Reg, Type};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Opcodes by name, before selection and after it. Each table is filled when it is first needed.
#[derive(Default)]
pub(super) struct Opcodes<'t>([FxHashMap<&'t str, Opcode>; 2]);

impl<'t> Opcodes<'t> {
    fn find(&mut self, name: &str, stage: Stage, isa: &'t Isa) -> Option<Opcode> {
        let selected = stage >= Stage::Selected;
        let table = &mut self.0[usize::from(selected)];
        if table.is_empty() {
            if selected {
                table.extend(isa.instructions.iter().map(|(id, row)| (row.name.as_str(), Opcode::Machine(id))));
            } else {
                table.extend(Operator::NAMES.iter().map(|&(operator, name)| (name, Opcode::Compute(operator))));
                table.extend(PORTABLE_OPCODES.iter().map(|(opcode, name)| (name, opcode)));
            }
            table.extend(STRUCTURAL_OPCODES.iter().map(|(opcode, name)| (name, opcode)));
        }
        table.get(name).copied().or_else(|| match name.strip_prefix("atomic.") {
            _ if selected => None,
            Some(name) => Some(Opcode::Atomic(AtomicOperator::Apply(Operator::named(name)?))),
            None => match name.strip_prefix("machine.") {
                Some(name) => self.find(name, Stage::Selected, isa).filter(|found| matches!(found, Opcode::Machine(_))),
                None => Operator::named(name).map(Opcode::Compute),
            },
        })
    }
}

/// A result as it is written.
enum Written<'t> {
    Register(Reg),
    Value { name: &'t str, at: usize, param: Option<Param>, pin: Option<Reg> },
}

/// The sources of the operation that is being read.
#[derive(Default)]
struct Sources {
    operands: SmallVec<[Operand; 4]>,
    /// The type of each, where it is known already.
    types: SmallVec<[Option<Type>; 4]>,
}

impl<'t> FunctionParser<'_, 't> {
    pub fn operation(&mut self, block: Block) -> Parsed {
        if !self.function[block].successors.is_empty() {
            return mistake(self.outer.cursor.at, "this operation needs a new block, since the one before it jumps");
        }
        let joins_bundle = self.outer.cursor.eat("||");
        self.places.push(self.outer.cursor.at);
        let written = self.results()?;
        let (at, stage) = (self.outer.cursor.at, self.function.stage);
        let Some(name) = self.outer.cursor.word() else { return self.outer.cursor.expected("an operation") };
        let (mut sources, mut call) = (Sources::default(), None);
        let opcode = if name == "call" && stage < Stage::Selected {
            call = Some(self.call(&written, &mut sources)?);
            // A stand-in, until the types of the arguments are known.
            Opcode::Call(self.function.intern_signature(&Signature::new()))
        } else {
            let Some(opcode) = self.outer.opcodes.find(name, stage, self.outer.isa) else {
                return mistake(at, format!("there is no operation `{name}` at the {} stage", stage_name(stage)));
            };
            self.operands(block, opcode, &mut sources)?;
            opcode
        };
        let mut results = SmallVec::<[Operand; 2]>::new();
        for result in written {
            results.push(self.define(result, opcode, &sources)?);
        }
        let op = self.function.new_op(opcode, &results, &sources.operands);
        self.function[op].joins_bundle = joins_bundle;
        self.function[block].ops.push(op);
        let tail = self.operation_attributes(block, op)?;
        if let Some((mut signature, explicit)) = call {
            signature.returns_twice = std::mem::take(&mut self.function[op].returns_twice);
            signature.tail = tail;
            if explicit {
                self.function[op].opcode = Opcode::Call(self.function.intern_signature(&signature));
            } else {
                self.calls.push((op, signature));
            }
        }
        Ok(())
    }

    /// The operation that is being read, which does not exist yet.
    fn next_op(&self) -> Op {
        Op::new(self.function.op_count())
    }

    fn results(&mut self) -> Parsed<SmallVec<[Written<'t>; 2]>> {
        let (mut ahead, mut results) = (self.outer.cursor, SmallVec::new());
        if ahead.peek() != Some(b'%') && (ahead.word().is_none() || !matches!(ahead.peek(), Some(b',' | b'='))) {
            return Ok(results);
        }
        loop {
            let cursor = &mut self.outer.cursor;
            results.push(if cursor.peek() == Some(b'%') || self.function.stage < Stage::Lowered {
                let (at, name) = (cursor.at, cursor.name(b'%', "a value such as `%name`")?);
                let ty = if cursor.eat(":") { Some(cursor.expect_type()?) } else { None };
                let param = ty.map(|ty| cursor.passing(ty)).transpose()?;
                Written::Value { name, at, param, pin: self.pin()? }
            } else {
                Written::Register(self.expect_register()?)
            });
            if !self.outer.cursor.eat_comma() {
                return self.outer.cursor.expect("=").map(|()| results);
            }
        }
    }

    fn define(&mut self, result: Written<'t>, opcode: Opcode, sources: &Sources) -> Parsed<Operand> {
        let (name, at, param, pin) = match result {
            Written::Register(reg) => return Ok(Operand::Reg(reg)),
            Written::Value { name, at, param, pin } => (name, at, param, pin),
        };
        if param.is_some_and(|param| param != param.ty.into()) && !matches!(opcode, Opcode::Call(_)) {
            return mistake(at, "only the result of a call says how it is passed");
        }
        let earlier =
            || self.values.get(name).filter(|named| named.defined).map(|named| self.function.ty(named.entity));
        let Some(ty) = param.map(|param| param.ty).or_else(earlier).or_else(|| result_type(opcode, &sources.types))
        else {
            return mistake(at, format!("`{name}` needs a type here, as in `{name}: i32`"));
        };
        let value = self.define_value(name, at, ty)?;
        Ok(pin.map_or(value.into(), |reg| Operand::Pinned(value, reg)))
    }

    /// Gives the signature, and whether it was written out after `as`.
    fn call(&mut self, results: &[Written], sources: &mut Sources) -> Parsed<(Signature, bool)> {
        let mut signature = Signature::new();
        self.source(sources)?;
        self.outer.cursor.expect("(")?;
        while self.outer.cursor.next_parameter(&mut signature)? {
            self.source(sources)?;
            signature.params.push(self.outer.cursor.passing(Type::I32)?);
        }
        if self.outer.cursor.eat_word("as") {
            return Ok((self.outer.cursor.signature()?.0, true));
        }
        signature.results.extend(results.iter().filter_map(|result| match result {
            Written::Value { param, .. } => *param,
            Written::Register(_) => None,
        }));
        Ok((signature, false))
    }

    fn operands(&mut self, block: Block, opcode: Opcode, sources: &mut Sources) -> Parsed {
        let (first_incoming, first_successor) = (self.incoming.len(), self.function[block].successors.len());
        let mut more = !self.outer.cursor.at_line_end() && self.outer.cursor.peek() != Some(b'[');
        while more {
            let has_successor = self.function[block].successors.len() > first_successor;
            let input = self.row_input(opcode, sources.operands.len());
            if let Some(reg) = self.early_register(input) {
                sources.operands.push(Operand::Reg(reg));
                sources.types.push(None);
            } else if opcode == Opcode::Phi {
                let (at, predecessor) = (self.outer.cursor.at, self.expect_block()?);
                self.incoming.push((predecessor, at));
                self.outer.cursor.expect(":")?;
                self.source(sources)?;
            } else if has_successor || self.block_is_next() {
                if opcode == Opcode::Switch && has_successor {
                    self.case(sources)?;
                }
                let successor = self.expect_block()?;
                self.function[block].successors.push(successor);
            } else {
                let is_literal = matches!(input, Some(Input::Immediate(_) | Input::Target { .. }));
                self.operand(sources, is_literal || self.function.stage >= Stage::Selected)?;
            }
            more = self.outer.cursor.eat_comma();
        }
        if opcode == Opcode::Phi {
            self.phis.push((block, self.next_op(), first_incoming..self.incoming.len()));
        }
        Ok(())
    }

    fn block_is_next(&self) -> bool {
        let mut ahead = self.outer.cursor;
        ahead.peek().is_some_and(|first| first.is_ascii_alphabetic() || first == b'_')
            && ahead.ty().is_none()
            && ahead.numeral().is_none()
            && ahead.word().is_some_and(|word| word != "frame" && self.register(word).is_none())
    }

    fn case(&mut self, sources: &mut Sources) -> Parsed {
        let Some(numeral) = self.outer.cursor.numeral() else {
            return self.outer.cursor.expected("a case such as `1: block`");
        };
        self.defer(numeral, None, sources);
        self.outer.cursor.expect(":")
    }

    fn defer(&mut self, numeral: Numeral<'t>, pin: Option<Reg>, sources: &mut Sources) {
        self.untyped.push(Untyped { op: self.next_op(), index: sources.operands.len(), numeral, pin });
        sources.operands.push(Operand::Imm(0));
        sources.types.push(None);
    }

    fn row_input(&self, opcode: Opcode, index: usize) -> Option<Input> {
        if let Opcode::Machine(row) = opcode { self.outer.isa[row].inputs.get(index).copied() } else { None }
    }

    /// Before lowering, a word is a register only where a row has that very one. Elsewhere it can name a block.
    fn early_register(&mut self, input: Option<Input>) -> Option<Reg> {
        let Some(Input::Dedicated(reg)) = input.filter(|_| self.function.stage < Stage::Lowered) else { return None };
        self.outer.cursor.eat_word(&self.outer.isa.registers[reg].name).then_some(reg)
    }

    fn source(&mut self, sources: &mut Sources) -> Parsed {
        self.operand(sources, self.function.stage >= Stage::Selected)
    }

    /// A literal number or address stands for itself, and not for a value that holds it.
    fn operand(&mut self, sources: &mut Sources, is_literal: bool) -> Parsed {
        let (at, stage) = (self.outer.cursor.at, self.function.stage);
        let (value, ty) = if self.outer.cursor.peek() == Some(b'%') {
            let name = self.outer.cursor.name(b'%', "a value's name")?;
            let named = *self.value(name, at);
            (named.entity, named.defined.then(|| self.function.ty(named.entity)))
        } else {
            let ty = if is_literal { None } else { self.outer.cursor.ty() };
            let operand = match (self.outer.cursor.numeral(), ty) {
                (Some(numeral), _) if is_literal => Err(Operand::Imm(numeral.integer()?)),
                (Some(numeral), Some(ty)) => Ok(Constant::Bits(numeral.bits(ty)?)),
                (Some(numeral), None) => return self.pin().map(|pin| self.defer(numeral, pin, sources)),
                (None, _) => match self.address_or_register()? {
                    operand if is_literal => Err(operand),
                    Operand::Symbol(symbol, offset) => Ok(Constant::Symbol(symbol, offset)),
                    Operand::Slot(slot, offset) => Ok(Constant::Slot(slot, offset)),
                    Operand::Table(table) => Ok(Constant::Table(table)),
                    operand => Err(operand),
                },
            };
            let constant = match operand {
                Ok(constant) => constant,
                Err(operand) => {
                    sources.operands.push(operand);
                    sources.types.push(None);
                    return Ok(());
                }
            };
            let ty = ty.unwrap_or(stage.address_type(Some(self.outer.isa)));
            (self.function.constant(ty, constant), Some(ty))
        };
        sources.operands.push(self.pin()?.map_or(value.into(), |reg| Operand::Pinned(value, reg)));
        sources.types.push(ty);
        Ok(())
    }

    fn address_or_register(&mut self) -> Parsed<Operand> {
        let (cursor, stage) = (&mut self.outer.cursor, self.function.stage);
        let at = cursor.at;
        match cursor.peek() {
            Some(b'@') => Ok(Operand::Symbol(self.outer.symbol()?, self.outer.cursor.offset()?)),
            Some(b'$') => match self.slots.get(cursor.name(b'$', "a slot's name")?) {
                Some(&slot) => Ok(Operand::Slot(slot, cursor.offset()?)),
                None => mistake(at, "no `slot` line before this one declares that slot"),
            },
            Some(b'#') => match self.tables.get(cursor.name(b'#', "a table's name")?) {
                Some(&table) => Ok(Operand::Table(table)),
                None => mistake(at, "no `table` line before this one declares that table"),
            },
            _ if stage >= Stage::Selected && cursor.eat_word("frame") => Ok(Operand::Frame),
            Some(b'a'..=b'z') if stage >= Stage::Lowered => self.expect_register().map(Operand::Reg),
            _ => cursor.expected("an operand"),
        }
    }

    fn pin(&mut self) -> Parsed<Option<Reg>> {
        if self.outer.cursor.eat_word("in") { self.expect_register().map(Some) } else { Ok(None) }
    }

    fn expect_register(&mut self) -> Parsed<Reg> {
        let reg = self.outer.cursor.known_word(|word| self.outer.isa.registers.named(word));
        reg.map_or_else(|| self.outer.cursor.expected("a register of this machine"), Ok)
    }

    /// Gives the one attribute that belongs to a call's signature alone.
    fn operation_attributes(&mut self, block: Block, op: Op) -> Parsed<Tail> {
        let (function, mut tail) = (&mut self.function, Tail::Unknown);
        self.outer.cursor.attributes(|cursor, word| {
            let data = &mut function[op];
            match (word, ORDERINGS.meaning(word)) {
                ("align", _) => data.access.align_log2 = cursor.alignment()?.ilog2() as u8,
                ("line", _) => function[op].line = cursor.location(function)?,
                ("volatile", _) => data.access.volatile = true,
                ("bytes", _) => data.access.narrow = cursor.integer()?,
                ("signed", _) => data.access.signed = true,
                ("outside", _) => data.access.region.object = Object::Outside,
                ("named", _) => data.access.region.object = Object::Named(cursor.integer()?),
                ("own", _) => data.access.region.object = Object::Own(cursor.integer()?),
                ("parts", _) => data.access.region.parts = Parts::from_bits(cursor.integer()?),
                ("writes", _) => function.written[op] = Parts::from_bits(cursor.integer()?),
                ("class", _) => data.access.region.class = cursor.integer()?,
                ("test", _) => data.access.region.test = cursor.integer()?,
                ("group", _) => data.access.region.group = cursor.integer()?,
                ("reassociates", _) => data.reassociates = true,
                ("no_pipeline", _) => function[block].hints.no_pipeline = true,
                ("no_simd", _) => function[block].hints.no_simd = true,
                _ if let (Some(known), Opcode::Call(_)) = (TAILS.meaning(word), data.opcode) => tail = known,
                ("returns_twice", _) => data.returns_twice = true,
                ("cycle", _) => function.planned_cycles[op] = Some(cursor.integer()?),
                ("rationed", _) => function[block].hints.is_rationed = true,
                ("weight", _) => function[block].weights.0.push(cursor.integer()?),
                ("likelihood", _) => match (cursor.at, cursor.integer()?) {
                    (_, percent @ 0..=100) => function[block].weights = crate::ir::EdgeWeights::likely(percent),
                    (at, _) => return mistake(at, "a likelihood is at most 100 percent"),
                },
                ("table", _) => match (cursor.at, self.tables.get(cursor.name(b'#', "a table")?)) {
                    (_, Some(&table)) => function[block].table = Some(table),
                    (at, None) => return mistake(at, "no `table` line before this one declares that table"),
                },
                (_, Some(ordering)) => data.access.atomic = Some(ordering),
                _ => match function[block].hints.numbers().into_iter().find(|(name, _)| *name == word) {
                    Some((_, number)) => *number = Some(cursor.integer()?),
                    None => return Ok(false),
                },
            }
            Ok(true)
        })?;
        Ok(tail)
    }
}

/// The type of a result that is written without one, from the types of the sources that have one so far.
fn result_type(opcode: Opcode, sources: &[Option<Type>]) -> Option<Type> {
    use Operator::*;
    let Opcode::Compute(operator) = opcode else { return None };
    let deciding = match operator {
        Compare(_) | FCompare(_) => return Some(Type::I1),
        Offset => return Some(Type::Ptr),
        Select => sources.get(1..)?,
        Shl | Shr | ShrU | RotateLeft => sources.get(..1)?,
        _ => sources,
    };
    operator.implied_type(&[deciding.iter().find_map(|&ty| ty)?; 2])
}
