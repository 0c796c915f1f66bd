//! Reads a function: its header, declarations and blocks.
//!
//! Values and blocks may be used before they are defined, so whatever depends on a value's type or a block's
//! predecessors waits until the closing brace.

use super::Parser;
use super::cursor::{Numeral, Parsed, mistake};
use crate::ir::{
    Block, Constant, Function, Linkage, Op, Opcode, Operand, Signature, Slot, SlotData, SlotKind, Stage, Symbol, Table,
    Value,
};
use crate::text::vocabulary::{SLOT_KINDS, STAGES, implied_type};
use crate::verify;
use crate::verify::Culprit;
use cranelift_entity::{EntityRef, SecondaryMap};
use fascine_isa::{Reg, Type, sign_extend};
use rustc_hash::FxHashMap;
use std::ops::Range;

pub(super) struct FunctionParser<'p, 't> {
    pub outer: &'p mut Parser<'t>,
    pub function: Function,
    pub values: FxHashMap<&'t str, Named<Value>>,
    blocks: FxHashMap<&'t str, Named<Block>>,
    pub slots: FxHashMap<&'t str, Slot>,
    pub tables: FxHashMap<&'t str, Table>,
    /// Where each operation starts.
    pub places: Vec<usize>,
    /// The numbers that take their type from their context.
    pub untyped: Vec<Untyped<'t>>,
    /// The calls whose signature takes its parameters' types from the arguments.
    pub calls: Vec<(Op, Signature)>,
    /// Each φ-function with its block and its part of `incoming`.
    pub phis: Vec<(Block, Op, Range<usize>)>,
    /// The predecessor, and where it is written, for each source of a φ-function.
    pub incoming: Vec<(Block, usize)>,
}

#[derive(Clone, Copy)]
pub(super) struct Named<T> {
    pub entity: T,
    /// The definition, or until there is one the first use.
    at: usize,
    pub defined: bool,
}

pub(super) struct Untyped<'t> {
    pub op: Op,
    pub index: usize,
    pub numeral: Numeral<'t>,
    pub pin: Option<Reg>,
}

/// Reads from the parameter list to the closing brace, and adds the function to the module.
pub(super) fn parse(outer: &mut Parser, symbol: Symbol, start: usize) -> Parsed {
    let (signature, names) = outer.cursor.signature()?;
    let mut parser = FunctionParser {
        outer,
        function: Function::new(symbol, signature),
        values: FxHashMap::default(),
        blocks: FxHashMap::default(),
        slots: FxHashMap::default(),
        tables: FxHashMap::default(),
        places: Vec::new(),
        untyped: Vec::new(),
        calls: Vec::new(),
        phis: Vec::new(),
        incoming: Vec::new(),
    };
    parser.attributes()?;
    let entry = parser.entry(&names, start)?;
    parser.body(entry)?;
    parser.check_names()?;
    parser.type_numbers()?;
    parser.type_calls();
    parser.link_blocks()?;
    parser.verify(start)?;
    parser.locate_in_text(start);
    parser.outer.module.functions.push(parser.function);
    Ok(())
}

impl<'t> FunctionParser<'_, 't> {
    fn locate_in_text(&mut self, start: usize) {
        let Some((file, line_ends)) = &self.outer.source else { return };
        let function = &mut self.function;
        if function.files.is_empty() {
            let line = |at: usize| line_ends.partition_point(|&end| end < at) as u32 + 1;
            function.line = function.locate(file, line(start));
            for (index, &at) in self.places.iter().enumerate() {
                function[Op::new(index)].line = function.locate(file, line(at));
            }
        }
    }

    fn attributes(&mut self) -> Parsed {
        let function = &mut self.function;
        self.outer.cursor.attributes(|cursor, word| {
            match word {
                "stage" => match cursor.known_word(|word| STAGES.meaning(word)) {
                    Some(stage) => function.stage = stage,
                    None => return cursor.expected("a stage such as `selected`"),
                },
                "outgoing" => function.outgoing_bytes = cursor.integer()?,
                "line" => function.line = cursor.location(function)?,
                "returns_twice" => function.signature.returns_twice = true,
                _ => return Ok(false),
            }
            Ok(true)
        })
    }

    /// The `Entry` that the header stands for, until lowering makes it an operation to write out.
    fn entry(&mut self, names: &[(&'t str, usize)], start: usize) -> Parsed<Option<Op>> {
        if self.function.stage >= Stage::Lowered {
            let Some(&(_, at)) = names.first() else { return Ok(None) };
            return mistake(at, "from lowering on, the `entry` operation names the parameters");
        }
        if names.len() != self.function.signature.params.len() {
            return mistake(start, "every parameter needs a name, as in `%count: i32`");
        }
        let mut results = Vec::new();
        for (index, &(name, at)) in names.iter().enumerate() {
            results.push(self.define_value(name, at, self.function.signature.params[index].ty)?.into());
        }
        self.places.push(start);
        Ok(Some(self.function.new_op(Opcode::Entry, &results, &[])))
    }

    fn body(&mut self, mut entry: Option<Op>) -> Parsed {
        self.outer.cursor.expect("{")?;
        self.outer.cursor.end_line()?;
        while !self.outer.cursor.eat("}") {
            let (mut ahead, at) = (self.outer.cursor, self.outer.cursor.at);
            match ahead.word() {
                Some(name) if ahead.eat(":") => {
                    self.outer.cursor = ahead;
                    self.start_block(name, at, entry.take())?;
                }
                Some(keyword @ ("slot" | "table" | "label")) => {
                    self.outer.cursor = ahead;
                    self.declaration(keyword)?;
                }
                None if ahead.peek().is_none() => return ahead.expected("`}`"),
                _ => {
                    if self.function.layout.is_empty() {
                        self.start_block("entry", at, entry.take())?;
                    }
                    self.operation(self.function.layout[self.function.layout.len() - 1])?;
                }
            }
            self.outer.cursor.end_line()?;
        }
        Ok(())
    }

    fn start_block(&mut self, name: &'t str, at: usize, entry: Option<Op>) -> Parsed {
        let mut as_operand = super::cursor::Cursor::new(name);
        if name == "frame"
            || self.register(name).is_some()
            || as_operand.ty().is_some()
            || as_operand.numeral().is_some()
        {
            return mistake(at, format!("a block cannot be called `{name}`, which means something else"));
        }
        let block = self.block(name, at);
        if self.blocks.insert(name, Named { entity: block, at, defined: true }).is_some_and(|known| known.defined) {
            return mistake(at, format!("block `{name}` is defined twice"));
        }
        self.function.layout.push(block);
        self.function[block].ops.extend(entry);
        Ok(())
    }

    fn declaration(&mut self, keyword: &str) -> Parsed {
        let at = self.outer.cursor.at;
        let is_new = match keyword {
            "slot" => {
                let name = self.outer.cursor.name(b'$', "a slot such as `$buffer`")?;
                let slot = self.slot_attributes()?;
                self.slots.insert(name, self.function.slots.push(slot)).is_none()
            }
            "table" => {
                let (name, mut blocks) = (self.outer.cursor.name(b'#', "a table such as `#cases`")?, Vec::new());
                while if blocks.is_empty() { self.outer.cursor.eat("=") } else { self.outer.cursor.eat_comma() } {
                    blocks.push(self.expect_block()?);
                }
                self.tables.insert(name, self.function.tables.push(blocks)).is_none()
            }
            _ => {
                let symbol = self.outer.define()?;
                let block = if self.outer.cursor.eat("=") { Some(self.expect_block()?) } else { None };
                self.outer.module.set_linkage(symbol, Linkage::Local);
                self.function.labels.push((symbol, block));
                true
            }
        };
        if is_new { Ok(()) } else { mistake(at, format!("this {keyword} is declared twice")) }
    }

    fn slot_attributes(&mut self) -> Parsed<SlotData> {
        let (at, mut size, mut align, mut kind) = (self.outer.cursor.at, None, 1, SlotKind::Local);
        self.outer.cursor.attributes(|cursor, word| {
            match (word, SLOT_KINDS.meaning(word)) {
                ("size", _) => size = Some(cursor.integer()?),
                ("align", _) => align = cursor.alignment()?,
                (_, Some(named)) => kind = named,
                _ => return Ok(false),
            }
            Ok(true)
        })?;
        size.map_or_else(
            || mistake(at, "a slot needs a size, as in `[size 16]`"),
            |size| Ok(SlotData { kind, size, align }),
        )
    }

    pub fn register(&self, name: &str) -> Option<Reg> {
        if self.function.stage < Stage::Lowered { None } else { self.outer.isa.registers.named(name) }
    }

    pub fn block(&mut self, name: &'t str, at: usize) -> Block {
        self.blocks
            .entry(name)
            .or_insert_with(|| Named { entity: self.function.new_block(), at, defined: false })
            .entity
    }

    pub fn expect_block(&mut self) -> Parsed<Block> {
        let at = self.outer.cursor.at;
        match self.outer.cursor.word() {
            Some(name) => Ok(self.block(name, at)),
            None => self.outer.cursor.expected("a block"),
        }
    }

    pub fn value(&mut self, name: &'t str, at: usize) -> &mut Named<Value> {
        // The definition puts the type right.
        let unknown = || Named { entity: self.function.new_value(Type::I32), at, defined: false };
        self.values.entry(name).or_insert_with(unknown)
    }

    pub fn define_value(&mut self, name: &'t str, at: usize, ty: Type) -> Parsed<Value> {
        let named = self.value(name, at);
        let (value, again) = (named.entity, std::mem::replace(&mut named.defined, true));
        if again && self.function.stage < Stage::Virtual {
            return mistake(at, format!("`{name}` is defined twice, which SSA form does not allow"));
        }
        if again && self.function.ty(value) != ty {
            return mistake(at, format!("`{name}` already has type {}", self.function.ty(value)));
        }
        self.function.retype(value, ty);
        Ok(value)
    }

    fn check_names(&self) -> Parsed {
        let values = self.values.iter().filter(|(_, named)| !named.defined).map(|(name, named)| (named.at, *name));
        let blocks = self.blocks.iter().filter(|(_, named)| !named.defined).map(|(name, named)| (named.at, *name));
        match values.chain(blocks).min() {
            None => Ok(()),
            Some((at, name)) if name.starts_with('%') => mistake(at, format!("`{name}` is never defined")),
            Some((at, name)) if self.function.stage < Stage::Lowered => {
                mistake(at, format!("there is no block `{name}`"))
            }
            Some((at, name)) => mistake(at, format!("`{name}` is neither a block nor a register of this machine")),
        }
    }

    fn type_numbers(&mut self) -> Parsed {
        let function = &mut self.function;
        let address = function.stage.address_type(Some(self.outer.isa));
        for &Untyped { op, index, numeral, pin } in &self.untyped {
            function.sources_mut(op)[index] = if function[op].opcode == Opcode::Switch && index > 0 {
                let ty = function.sources(op)[0].value().map_or(Type::I64, |value| function.ty(value));
                Operand::Imm(sign_extend(numeral.bits(ty)?, ty.bits()) as i64)
            } else {
                let Some(ty) = implied_type(function, op, index, address) else {
                    return mistake(numeral.at, "this number needs a type in front of it, as in `i32 1`");
                };
                let value = function.constant(ty, Constant::Bits(numeral.bits(ty)?));
                pin.map_or(value.into(), |reg| Operand::Pinned(value, reg))
            };
        }
        Ok(())
    }

    fn type_calls(&mut self) {
        let function = &mut self.function;
        for (op, signature) in &mut self.calls {
            for (param, argument) in signature.params.iter_mut().zip(&function.sources(*op)[1..]) {
                param.ty = argument.value().map_or(param.ty, |value| function.ty(value));
            }
            function[*op].opcode = Opcode::Call(function.intern_signature(signature));
        }
    }

    /// Derives the predecessors, puts the sources of φ-functions in their order, and drops what cannot be reached.
    fn link_blocks(&mut self) -> Parsed {
        self.function.link_predecessors(self.function.layout.clone().into_iter());
        let mut given: SecondaryMap<Block, Option<(Op, Operand)>> = SecondaryMap::new();
        let mut sources = Vec::new();
        for &(block, phi, ref range) in &self.phis {
            let incoming = &self.incoming[range.clone()];
            for (&(predecessor, at), &source) in incoming.iter().zip(self.function.sources(phi)) {
                if given[predecessor].replace((phi, source)).is_some_and(|(owner, _)| owner == phi) {
                    return mistake(at, format!("this phi already has a value for `{}`", self.name_of(predecessor)));
                }
            }
            sources.clear();
            for &predecessor in &self.function[block].predecessors {
                let Some((_, source)) = given[predecessor].take().filter(|&(owner, _)| owner == phi) else {
                    let cause = format!("this phi has no value for predecessor `{}`", self.name_of(predecessor));
                    return mistake(self.places[phi.index()], cause);
                };
                sources.push(source);
            }
            if let Some(&(extra, at)) = incoming.iter().find(|&&(predecessor, _)| given[predecessor].is_some()) {
                return mistake(at, format!("`{}` is not a predecessor of this block", self.name_of(extra)));
            }
            self.function.sources_mut(phi).copy_from_slice(&sources);
        }
        if self.function.stage < Stage::LaidOut && !self.function.layout.is_empty() {
            self.function.order_blocks();
        }
        Ok(())
    }

    fn name_of(&self, block: Block) -> &str {
        self.blocks.iter().find(|(_, named)| named.entity == block).map_or("", |(name, _)| name)
    }

    fn verify(&self, start: usize) -> Parsed {
        verify::check(&self.function, &self.outer.module.symbols, Some(self.outer.isa)).or_else(|fault| {
            let at = match fault.place {
                Culprit::Function => start,
                Culprit::Block(block) => self.blocks[self.name_of(block)].at,
                Culprit::Op(_, op) => self.places[op.index()],
            };
            mistake(at, fault.cause)
        })
    }
}
