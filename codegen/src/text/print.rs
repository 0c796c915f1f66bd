//! Prints a function.
//!
//! The verifier's messages and the dumps of a faulty pass come through here, so the function need not be valid.

use super::print_module::{Attributes, write_address, write_linkage, write_string, write_symbol};
use super::vocabulary;
use super::vocabulary::{
    EXTENSIONS, ORDERINGS, PORTABLE_OPCODES, ROLES, SLOT_KINDS, STRUCTURAL_OPCODES, TAILS, stage_name,
};
use crate::ir::{
    AtomicOperator, Block, Constant, Function, Location, Object, Op, Opcode, Operand, Param, Region, Signature, Slot,
    Stage, Symbols, Table, Value,
};
use cranelift_entity::{EntityRef, SecondaryMap};
use fascine_isa::{Isa, Reg, Type, sign_extend};
use std::fmt::{self, Write};

/// A function as it stands in a module's text. Only a portable function can do without `isa`.
pub(crate) fn print_function(function: &Function, symbols: &Symbols, isa: Option<&Isa>) -> String {
    let mut printer = Printer::new(function, symbols, isa);
    printer.function().expect("a string takes any text");
    printer.out
}

/// Gives what to say of an operation, or without one of its block.
type Comment<'a> = &'a dyn Fn(&Names, Block, Option<Op>) -> String;

/// The same, with a comment on each line for which there is something to say.
pub(crate) fn print_with_comments(
    function: &Function,
    symbols: &Symbols,
    isa: Option<&Isa>,
    comment: Comment,
) -> String {
    let mut printer = Printer { comment: Some(comment), ..Printer::new(function, symbols, isa) };
    printer.function().expect("a string takes any text");
    printer.out
}

/// The numbers by which the text of a function names things.
pub(crate) struct Names<'a>(&'a Printer<'a>);

impl Names<'_> {
    pub fn value(&self, value: Value) -> u32 {
        self.0.values.numbers[value].unwrap_or_default()
    }

    pub fn block(&self, block: Block) -> u32 {
        self.0.blocks.numbers[block].unwrap_or_default()
    }

    pub fn slot(&self, slot: Slot) -> u32 {
        self.0.slots.numbers[slot].unwrap_or_default()
    }
}

/// One operation of a block, with the names that [`print_function`] gives.
pub(crate) fn print_operation(
    function: &Function,
    symbols: &Symbols,
    isa: Option<&Isa>,
    block: Block,
    op: Op,
) -> String {
    let mut printer = Printer::new(function, symbols, isa);
    printer.order_predecessors(block);
    printer.operation(block, op).expect("a string takes any text");
    printer.out
}

/// Each operation, in layout order, with the numbers that its values, blocks and slots keep from pass to pass.
pub(crate) fn print_lasting_operations(function: &Function, symbols: &Symbols, isa: &Isa) -> Vec<String> {
    let mut printer = Printer::new(function, symbols, Some(isa));
    (printer.values.is_lasting, printer.blocks.is_lasting, printer.slots.is_lasting) = (true, true, true);
    let mut texts = Vec::new();
    for &block in &function.layout {
        printer.order_predecessors(block);
        for &op in &function[block].ops {
            printer.operation(block, op).expect("a string takes any text");
            texts.push(std::mem::take(&mut printer.out));
        }
    }
    texts
}

/// Numbers entities in the order in which they are first asked for.
struct Numbering<K: EntityRef> {
    numbers: SecondaryMap<K, Option<u32>>,
    order: Vec<K>,
    /// Gives each its own index instead.
    is_lasting: bool,
}

impl<K: EntityRef> Numbering<K> {
    fn new() -> Self {
        Numbering { numbers: SecondaryMap::new(), order: Vec::new(), is_lasting: false }
    }

    fn number(&mut self, key: K) -> u32 {
        if self.is_lasting {
            return key.index() as u32;
        }
        *self.numbers[key].get_or_insert_with(|| {
            self.order.push(key);
            self.order.len() as u32 - 1
        })
    }
}

struct Printer<'a> {
    function: &'a Function,
    symbols: &'a Symbols,
    isa: Option<&'a Isa>,
    values: Numbering<Value>,
    blocks: Numbering<Block>,
    slots: Numbering<Slot>,
    tables: Numbering<Table>,
    /// The indices of the current block's predecessors, in layout order.
    predecessors: Vec<usize>,
    comment: Option<Comment<'a>>,
    out: String,
}

impl<'a> Printer<'a> {
    fn new(function: &'a Function, symbols: &'a Symbols, isa: Option<&'a Isa>) -> Self {
        let (mut values, mut blocks) = (Numbering::new(), Numbering::new());
        let (mut slots, mut tables) = (Numbering::new(), Numbering::new());
        let mut used_slots: SecondaryMap<Slot, bool> = SecondaryMap::new();
        for &block in &function.layout {
            blocks.number(block);
            function[block].table.map(|table| tables.number(table));
        }
        for op in function.all_ops() {
            function.result_values(op).for_each(|value| _ = values.number(value));
            for &source in function.sources(op) {
                match (source, source.value().and_then(|value| function.as_constant(value))) {
                    (Operand::Slot(slot, _), _) | (_, Some(Constant::Slot(slot, _))) => used_slots[slot] = true,
                    (Operand::Table(table), _) | (_, Some(Constant::Table(table))) => _ = tables.number(table),
                    _ => {}
                }
            }
        }
        // Slots that nothing uses, such as promoted variables, are left out.
        function.slots.keys().filter(|&slot| used_slots[slot]).for_each(|slot| _ = slots.number(slot));
        Printer {
            function,
            symbols,
            isa,
            values,
            blocks,
            slots,
            tables,
            predecessors: Vec::new(),
            comment: None,
            out: String::new(),
        }
    }

    fn function(&mut self) -> fmt::Result {
        let function = self.function;
        let entry = function.all_ops().next().filter(|&op| self.entry_fits_header(op));
        self.header(entry)?;
        self.declarations()?;
        for &block in &function.layout {
            self.block(block)?;
            self.out.push(':');
            self.end_line(block, None)?;
            self.order_predecessors(block);
            for &op in function[block].ops.iter().filter(|&&op| Some(op) != entry) {
                self.out.push_str(if function[op].joins_bundle { " || " } else { "    " });
                self.operation(block, op)?;
                self.end_line(block, Some(op))?;
            }
        }
        self.out.write_str("}\n")
    }

    fn end_line(&mut self, block: Block, op: Option<Op>) -> fmt::Result {
        const COLUMN: usize = 48;
        if let Some(text) = self.comment.map(|comment| comment(&Names(self), block, op)).filter(|text| !text.is_empty())
        {
            let width = self.out.rsplit('\n').next().map_or(0, str::len);
            write!(self.out, "{:gap$} ; {text}", "", gap = COLUMN.saturating_sub(width + 1))?;
        }
        self.out.write_char('\n')
    }

    /// Whether an `Entry` says no more than names in the header's list of parameters would.
    fn entry_fits_header(&self, op: Op) -> bool {
        let function = self.function;
        function[op].opcode == Opcode::Entry && self.are_plain(function.results(op), &function.signature.params)
    }

    fn are_plain(&self, operands: &[Operand], params: &[Param]) -> bool {
        let types = operands.iter().map(|operand| operand.value().map(|value| self.function.ty(value)));
        self.function.stage < Stage::Lowered && types.eq(params.iter().map(|param| Some(param.ty)))
    }

    fn header(&mut self, entry: Option<Op>) -> fmt::Result {
        let function = self.function;
        write_linkage(&mut self.out, self.symbols, function.symbol)?;
        self.out.push_str("function ");
        write_symbol(&mut self.out, self.symbols, function.symbol)?;
        self.signature(&function.signature, entry.map_or(&[], |entry| function.results(entry)))?;
        let mut attributes = Attributes::new(&mut self.out);
        attributes.put_if(function.stage != Stage::Portable, format_args!("stage {}", stage_name(function.stage)))?;
        attributes.put_if(function.outgoing_bytes != 0, format_args!("outgoing {}", function.outgoing_bytes))?;
        attributes.put_if(function.signature.returns_twice, "returns_twice")?;
        put_location(&mut attributes, function, function.line)?;
        attributes.finish()?;
        self.out.write_str(" {\n")
    }

    fn signature(&mut self, signature: &Signature, names: &[Operand]) -> fmt::Result {
        self.parameters(signature, |printer, index, param| {
            if let Some(name) = names.get(index).and_then(|name| name.value()) {
                write!(printer.out, "%{}: ", printer.values.number(name))?;
            }
            write!(printer.out, "{}", param.ty)
        })?;
        let (open, close) = match signature.results.len() {
            0 => return Ok(()),
            1 => (" -> ", ""),
            _ => (" -> (", ")"),
        };
        for (index, result) in signature.results.iter().enumerate() {
            write!(self.out, "{}{}", if index == 0 { open } else { ", " }, result.ty)?;
            self.passing(result)?;
        }
        self.out.write_str(close)
    }

    /// A list in parentheses with one `item` for each parameter, and `...` before the unnamed ones.
    fn parameters(
        &mut self,
        signature: &Signature,
        mut item: impl FnMut(&mut Self, usize, &Param) -> fmt::Result,
    ) -> fmt::Result {
        self.out.push('(');
        for (index, param) in signature.params.iter().enumerate() {
            self.out.push_str(if index == 0 { "" } else { ", " });
            self.out.push_str(if signature.named == Some(index) { "..., " } else { "" });
            item(self, index, param)?;
            self.passing(param)?;
        }
        if signature.named == Some(signature.params.len()) {
            self.out.push_str(if signature.params.is_empty() { "..." } else { ", ..." });
        }
        self.out.write_char(')')
    }

    fn passing(&mut self, param: &Param) -> fmt::Result {
        for word in [EXTENSIONS.word(param.extension), ROLES.word(param.role)].into_iter().flatten() {
            write!(self.out, " {word}")?;
        }
        self.out.push_str(if param.restrict { " restrict" } else { "" });
        param.by_value.map_or(Ok(()), |(size, align)| write!(self.out, " by_value({size}, {align})"))
    }

    fn declarations(&mut self) -> fmt::Result {
        let function = self.function;
        for (number, &slot) in self.slots.order.iter().enumerate() {
            let slot = function.slots[slot];
            write!(self.out, "    slot ${number} [size {}, align {}", slot.size, slot.align)?;
            SLOT_KINDS.word(slot.kind).map_or(Ok(()), |kind| write!(self.out, ", {kind}"))?;
            self.out.push_str("]\n");
        }
        let jumps = function.layout.iter().filter(|&&block| function[block].table.is_some()).count();
        for number in 0..self.tables.order.len() {
            write!(self.out, "    table #{number}")?;
            for (index, &block) in function.tables.get(self.tables.order[number]).into_iter().flatten().enumerate() {
                self.out.push_str(if index == 0 { " = " } else { ", " });
                // A table can outlive its jump and its blocks. Then only its size matters.
                self.block(if number < jumps { block } else { function.entry() })?;
            }
            self.out.push('\n');
        }
        for &(symbol, block) in &function.labels {
            self.out.push_str("    label ");
            write_symbol(&mut self.out, self.symbols, symbol)?;
            if let Some(block) = block {
                self.out.push_str(" = ");
                self.block(block)?;
            }
            self.out.push('\n');
        }
        Ok(())
    }

    /// The order of predecessors depends on a function's history, which its text must not.
    fn order_predecessors(&mut self, block: Block) {
        let predecessors = &self.function[block].predecessors;
        self.predecessors.clear();
        self.predecessors.extend(0..predecessors.len());
        self.predecessors.sort_by_key(|&index| self.blocks.numbers[predecessors[index]]);
    }

    fn operation(&mut self, block: Block, op: Op) -> fmt::Result {
        let function = self.function;
        let (results, sources) = (function.results(op), function.sources(op));
        let signature = match function[op].opcode {
            Opcode::Call(signature) if !sources.is_empty() => Some(&function[signature]),
            _ => None,
        };
        let implied = signature
            .filter(|call| self.are_plain(&sources[1..], &call.params) && self.are_plain(results, &call.results));
        for (index, &result) in results.iter().enumerate() {
            self.result(result)?;
            implied.map_or(Ok(()), |signature| self.passing(&signature.results[index]))?;
            self.out.push_str(if index + 1 == results.len() { " = " } else { ", " });
        }
        self.opcode(function[op].opcode)?;
        if signature.is_some() {
            self.call_operands(op, implied)?;
        } else {
            self.operands(block, op)?;
        }
        self.attributes(block, op, signature.filter(|_| implied.is_none()))
    }

    fn opcode(&mut self, opcode: Opcode) -> fmt::Result {
        match opcode {
            Opcode::Compute(operator) => write!(self.out, "{operator}"),
            Opcode::Atomic(AtomicOperator::Apply(operator)) => write!(self.out, "atomic.{operator}"),
            Opcode::Call(_) => self.out.write_str("call"),
            Opcode::Machine(id) => match self.isa.and_then(|isa| isa.instructions.get(id)) {
                Some(row) if self.function.stage < Stage::Selected => write!(self.out, "machine.{}", row.name),
                Some(row) => self.out.write_str(&row.name),
                None => write!(self.out, "{id}"),
            },
            _ => self.out.write_str(STRUCTURAL_OPCODES.word(opcode).or(PORTABLE_OPCODES.word(opcode)).unwrap_or("?")),
        }
    }

    fn call_operands(&mut self, op: Op, implied: Option<&Signature>) -> fmt::Result {
        self.out.push(' ');
        self.source(op, 0)?;
        if let Some(signature) = implied {
            return self.parameters(signature, |printer, index, _| printer.source(op, index + 1));
        }
        self.out.push('(');
        for index in 1..self.function.sources(op).len() {
            self.out.push_str(if index == 1 { "" } else { ", " });
            self.source(op, index)?;
        }
        self.out.write_char(')')
    }

    fn operands(&mut self, block: Block, op: Op) -> fmt::Result {
        let (data, count) = (&self.function[block], self.function.sources(op).len());
        let successors = if data.ops.last() == Some(&op) { &data.successors[..] } else { &[] };
        let mut separators = std::iter::once(" ").chain(std::iter::repeat(", "));
        match self.function[op].opcode {
            Opcode::Phi if count == data.predecessors.len() => {
                for position in 0..count {
                    self.out.extend(separators.next());
                    self.block(data.predecessors[self.predecessors[position]])?;
                    self.out.push_str(": ");
                    self.source(op, self.predecessors[position])?;
                }
            }
            Opcode::Switch if count == successors.len() => {
                for (index, &successor) in successors.iter().enumerate() {
                    self.out.extend(separators.next());
                    self.source(op, index)?;
                    self.out.push_str(if index == 0 { ", " } else { ": " });
                    self.block(successor)?;
                }
            }
            _ => {
                for index in 0..count {
                    self.out.extend(separators.next());
                    self.source(op, index)?;
                }
                for &successor in successors {
                    self.out.extend(separators.next());
                    self.block(successor)?;
                }
            }
        }
        Ok(())
    }

    fn attributes(&mut self, block: Block, op: Op, signature: Option<&Signature>) -> fmt::Result {
        let (function, data) = (self.function, &self.function[op]);
        if let Some(signature) = signature {
            self.out.push_str(" as ");
            self.signature(signature, &[])?;
        }
        let returns_twice = data.returns_twice || matches!(data.opcode, Opcode::Call(id) if function[id].returns_twice);
        let (access, mut attributes) = (data.access, Attributes::new(&mut self.out));
        attributes.put_if(access.align_log2 != 0, format_args!("align {}", 1u64 << (access.align_log2 & 63)))?;
        attributes.put_if(access.volatile, "volatile")?;
        access.atomic.and_then(|ordering| ORDERINGS.word(ordering)).map_or(Ok(()), |word| attributes.put(word))?;
        attributes.put_if(access.narrow != 0, format_args!("bytes {}", access.narrow))?;
        attributes.put_if(access.signed, "signed")?;
        let Region { object, parts, class, test, group } = access.region;
        match object {
            Object::Any => {}
            Object::Outside => attributes.put("outside")?,
            Object::Named(number) => attributes.put(format_args!("named {number}"))?,
            Object::Own(number) => attributes.put(format_args!("own {number}"))?,
        }
        for (name, parts) in [("parts", parts), ("writes", function.written[op])] {
            attributes.put_if(parts != Default::default(), format_args!("{name} {:#x}", parts.bits()))?;
        }
        for (name, number) in [("class", class), ("test", test), ("group", group)] {
            attributes.put_if(number != 0, format_args!("{name} {number}"))?;
        }
        attributes.put_if(data.reassociates, "reassociates")?;
        attributes.put_if(returns_twice, "returns_twice")?;
        if let Opcode::Call(call) = data.opcode {
            TAILS.word(function[call].tail).map_or(Ok(()), |word| attributes.put(word))?;
        }
        if function[block].ops.last() == Some(&op) {
            if let Some(table) = function[block].table {
                attributes.put(format_args!("table #{}", self.tables.number(table)))?;
            }
            let weights = &function[block].weights;
            match weights.likelihood() {
                Some(percent) => attributes.put(format_args!("likelihood {percent}"))?,
                None => weights.0.iter().try_for_each(|weight| attributes.put(format_args!("weight {weight}")))?,
            }
            let mut hints = function[block].hints;
            attributes.put_if(hints.no_pipeline, "no_pipeline")?;
            attributes.put_if(hints.no_simd, "no_simd")?;
            attributes.put_if(hints.is_rationed, "rationed")?;
            for (name, number) in hints.numbers() {
                number.map_or(Ok(()), |number| attributes.put(format_args!("{name} {number}")))?;
            }
        }
        function.planned_cycles[op].map_or(Ok(()), |cycle| attributes.put(format_args!("cycle {cycle}")))?;
        put_location(&mut attributes, function, data.line)?;
        attributes.finish()
    }

    fn result(&mut self, result: Operand) -> fmt::Result {
        let Some(value) = result.value() else { return self.operand(result) };
        write!(self.out, "%{}: {}", self.values.number(value), self.function.ty(value))?;
        self.pin(result)
    }

    fn source(&mut self, op: Op, index: usize) -> fmt::Result {
        let function = self.function;
        let source = function.sources(op)[index];
        let Some((value, constant)) = source.value().and_then(|value| Some((value, function.as_constant(value)?)))
        else {
            return self.operand(source);
        };
        let (ty, address) = (function.ty(value), function.stage.address_type(self.isa));
        let implied = match constant {
            Constant::Bits(_) => vocabulary::implied_type(function, op, index, address),
            _ => Some(address),
        };
        if implied != Some(ty) {
            write!(self.out, "{ty} ")?;
        }
        match constant {
            Constant::Bits(bits) => write_number(&mut self.out, ty, bits)?,
            Constant::Symbol(symbol, offset) => self.operand(Operand::Symbol(symbol, offset))?,
            Constant::Slot(slot, offset) => self.operand(Operand::Slot(slot, offset))?,
            Constant::Table(table) => self.operand(Operand::Table(table))?,
        }
        self.pin(source)
    }

    fn operand(&mut self, operand: Operand) -> fmt::Result {
        match operand {
            Operand::Value(value) | Operand::Pinned(value, _) => write!(self.out, "%{}", self.values.number(value))?,
            Operand::Reg(reg) => self.register(reg)?,
            Operand::Imm(number) => write!(self.out, "{number}")?,
            Operand::Symbol(symbol, offset) => write_address(&mut self.out, self.symbols, symbol, offset.into())?,
            Operand::Table(table) => write!(self.out, "#{}", self.tables.number(table))?,
            Operand::Frame => self.out.push_str("frame"),
            Operand::Slot(slot, 0) => write!(self.out, "${}", self.slots.number(slot))?,
            Operand::Slot(slot, offset) => write!(self.out, "${}{offset:+}", self.slots.number(slot))?,
        }
        self.pin(operand)
    }

    fn pin(&mut self, operand: Operand) -> fmt::Result {
        let Operand::Pinned(_, reg) = operand else { return Ok(()) };
        self.out.push_str(" in ");
        self.register(reg)
    }

    fn register(&mut self, reg: Reg) -> fmt::Result {
        match self.isa.and_then(|isa| isa.registers.all.get(reg)) {
            Some(info) => self.out.write_str(&info.name),
            None => write!(self.out, "{reg}"),
        }
    }

    fn block(&mut self, block: Block) -> fmt::Result {
        write!(self.out, "b{}", self.blocks.number(block))
    }
}

fn put_location(attributes: &mut Attributes, function: &Function, location: Location) -> fmt::Result {
    let Some(file) = function.file_name(location) else {
        return attributes.put_if(location != Location::UNKNOWN, format_args!("line {}", location.number()));
    };
    let mut quoted = String::new();
    write_string(&mut quoted, file.as_bytes())?;
    attributes.put(format_args!("line {} in {quoted}", location.number()))
}

/// Floats get the fewest digits that read back as the same bits.
fn write_number(out: &mut String, ty: Type, bits: u128) -> fmt::Result {
    match ty {
        Type::F32 if !f32::from_bits(bits as u32).is_nan() => write!(out, "{:?}", f32::from_bits(bits as u32)),
        Type::F64 if !f64::from_bits(bits as u64).is_nan() => write!(out, "{:?}", f64::from_bits(bits as u64)),
        Type::F32 | Type::F64 => write!(out, "nan.{bits:#x}"),
        Type::F80 => write!(out, "{bits:#x}"),
        Type::Int(2..=128) | Type::Ptr => write!(out, "{}", sign_extend(bits, ty.bits())),
        _ => write!(out, "{bits}"),
    }
}
