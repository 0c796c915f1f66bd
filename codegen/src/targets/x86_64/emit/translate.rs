//! Fills in the steps of each operation with its registers, immediates and symbols.

use super::listing::{BlockListing, Fixup, ListedInstruction, Listing, Literal, Referent, Via, numbered};
use super::recipes::{EncodedStep, EncodingRecipe, OperandShape, Recipes};
use crate::ir::{Block, Function, Location, Opcode, Operand, Symbol, Symbols};
use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use fascine_isa::Reg;
use fascine_isa::x86_64::{Address, Field, Scale};
use iced_x86::{Code, Instruction, MemoryOperand, OpKind, Register};

pub(super) fn translate(function: &Function, symbols: &Symbols, recipes: &Recipes) -> Listing {
    let mut listing = Listing::default();
    listing.lines.reserve(function.layout.iter().map(|&block| function[block].ops.len()).sum());
    let mut positions = SecondaryMap::<Block, Option<usize>>::with_capacity(function.blocks.len());
    // A loop is worth aligning if it holds no other, and no call or return. None can start before this position.
    let mut earliest_loop = 0;
    for (position, &block) in function.layout.iter().enumerate() {
        positions[block] = Some(position);
        let start = listing.lines.len();
        for &op in &function[block].ops {
            let Opcode::Machine(row) = function[op].opcode else { continue };
            let (recipe, results, sources) = (&recipes.0[row], function.results(op), function.sources(op));
            debug_assert!(!recipe.steps.is_empty() || sources.is_empty(), "{row} has no encoding");
            let successor = function[block].successors.first().copied();
            let operation = Operation { recipe, results, sources, successor, symbols, location: function[op].line };
            recipe.steps.iter().for_each(|form| operation.step(form, &mut listing.lines));
            if recipe.leaves {
                earliest_loop = position + 1;
            }
        }
        listing.runs.push(BlockListing { block, lines: start..listing.lines.len(), is_aligned: false });
        if let Some(ListedInstruction { link: Fixup::Block(target, _), .. }) = listing.lines[start..].last()
            && let Some(top) = positions[*target].filter(|&top| top >= earliest_loop)
        {
            listing.runs[top].is_aligned = true;
            earliest_loop = position + 1;
        }
    }
    add_tables(function, &mut listing);
    listing
}

/// A table whose jump was folded away can still be loaded from, so each one that a line names is kept.
fn add_tables(function: &Function, listing: &mut Listing) {
    if function.tables.is_empty() {
        return;
    }
    let (mut in_use, mut named) = (EntitySet::new(), EntitySet::new());
    in_use.extend(function.layout.iter().filter_map(|&block| function[block].table));
    for line in &listing.lines {
        if let Fixup::Place(Referent::Table(table), _) = line.link {
            named.insert(table);
        }
    }
    for (table, blocks) in function.tables.iter().filter(|&(table, _)| named.contains(table)) {
        listing.tables.push((table, blocks.iter().map(|&block| in_use.contains(table).then_some(block)).collect()));
    }
}

struct Operation<'a> {
    recipe: &'a EncodingRecipe,
    results: &'a [Operand],
    sources: &'a [Operand],
    successor: Option<Block>,
    symbols: &'a Symbols,
    location: Location,
}

impl Operation<'_> {
    fn step(&self, form: &EncodedStep, lines: &mut Vec<ListedInstruction>) {
        let (flags, is_fixed) = (self.recipe.flags, self.recipe.steps.len() > 1);
        let mut line =
            ListedInstruction { instruction: form.blank, link: Fixup::None, flags, is_fixed, location: self.location };
        let mut offset_from_symbol = 0;
        for (index, &(field, shape)) in (0..).zip(&form.operands) {
            let instruction = &mut line.instruction;
            match field {
                Field::Output(output) => set_plain(instruction, index, shape, self.results[usize::from(output)]),
                Field::Input(input) => set_plain(instruction, index, shape, self.source(input)),
                Field::Scratch(reg) => set_plain(instruction, index, shape, Operand::Reg(reg)),
                Field::Literal(number) => set_plain(instruction, index, shape, Operand::Imm(number.into())),
                Field::Memory(address) => self.set_address(instruction, index, address),
                Field::At(base, displacement) => {
                    instruction.set_op_kind(index, OpKind::Memory);
                    instruction.set_memory_base(named(base, Register::RAX));
                    instruction.set_memory_displacement64(displacement as u64);
                    instruction.set_memory_displ_size((displacement != 0).into());
                }
                // Each line is encoded as if it were at address zero.
                Field::Back(bytes) => {
                    instruction.set_op_kind(index, OpKind::NearBranch64);
                    instruction.set_near_branch64(u64::from(bytes).wrapping_neg());
                }
                Field::Near(input) => set_relative(&mut line, index, self.place(input), Via::Direct),
                Field::Symbol(input) => match self.place(input) {
                    Referent::Symbol(symbol, offset) if !self.symbols[symbol].is_near() => {
                        instruction.set_code(Code::Mov_r64_rm64);
                        set_relative(&mut line, index, Referent::Symbol(symbol, 0), Via::Got);
                        offset_from_symbol = offset;
                    }
                    near => set_relative(&mut line, index, near, Via::Direct),
                },
                Field::Pool(input) => {
                    let literal =
                        Literal { bits: self.number(input) as u64, bytes: if shape.is_vector { 16 } else { 8 } };
                    set_relative(&mut line, index, Referent::Literal(literal), Via::Direct);
                }
                Field::Target => {
                    instruction.set_op_kind(index, OpKind::NearBranch64);
                    line.link = match self.sources.get(self.recipe.target_input) {
                        Some(&Operand::Symbol(symbol, _)) if self.symbols[symbol].thread_local => {
                            return self.look_up_thread_local(symbol, line, lines);
                        }
                        Some(&Operand::Symbol(symbol, offset)) => {
                            Fixup::Place(Referent::Symbol(symbol, offset), Via::Plt)
                        }
                        _ => Fixup::Block(self.successor.expect("a jump has a successor"), form.short),
                    };
                }
            }
        }
        lines.push(line);
        if offset_from_symbol != 0 {
            let register = line.instruction.op0_register();
            let sum = MemoryOperand::with_base_displ(register, offset_from_symbol.into());
            let instruction = Instruction::with2(Code::Lea_r64_m, register, sum).expect("`lea` takes an address");
            lines.push(ListedInstruction { instruction, link: Fixup::None, ..line });
        }
    }

    /// The linker knows this sequence by its bytes, and needs the idle prefixes as room for a quicker one.
    fn look_up_thread_local(&self, symbol: Symbol, call: ListedInstruction, lines: &mut Vec<ListedInstruction>) {
        let line = |instruction| ListedInstruction { instruction, is_fixed: true, ..call };
        let mut argument = line(Instruction::default());
        argument.instruction.set_code(Code::Lea_r64_m);
        argument.instruction.set_op0_register(Register::RDI);
        set_relative(&mut argument, 1, Referent::Symbol(symbol, 0), Via::ThreadLocal);
        let helper = self.symbols.find("__tls_get_addr").expect("the driver has interned every helper");
        lines.extend([
            line(Instruction::with_declare_byte_1(0x66)),
            argument,
            line(Instruction::with_declare_byte_3(0x66, 0x66, 0x48)),
            ListedInstruction { link: Fixup::Place(Referent::Symbol(helper, 0), Via::Plt), ..line(call.instruction) },
        ]);
    }

    fn source(&self, input: u8) -> Operand {
        self.sources[usize::from(input)]
    }

    fn number(&self, input: u8) -> i64 {
        match self.source(input) {
            Operand::Imm(number) => number,
            other => unreachable!("{other:?} in place of a number"),
        }
    }

    fn place(&self, input: u8) -> Referent {
        match self.source(input) {
            Operand::Symbol(symbol, offset) => Referent::Symbol(symbol, offset),
            Operand::Table(table) => Referent::Table(table),
            other => unreachable!("{other:?} in place of a symbol"),
        }
    }

    fn set_address(&self, instruction: &mut Instruction, operand: u32, address: Address) {
        let pointer = |input| match self.source(input) {
            Operand::Reg(reg) => named(reg, Register::RAX),
            other => unreachable!("{other:?} in place of a register"),
        };
        let (mut base, mut index, mut shift) = (pointer(address.base), Register::None, 0);
        if let Some((input, scale)) = address.index {
            index = pointer(input);
            shift = match scale {
                Scale::Input(input) => self.number(input),
                Scale::Fixed(shift) => shift.into(),
            };
        }
        let displacement = address.displacement.map_or(0, |input| self.number(input));
        // `rsp` cannot be an index, and as a base, `rbp` and `r13` always take a displacement.
        let is_awkward_base = matches!(base, Register::RBP | Register::R13) && displacement == 0;
        if shift == 0 && (index == Register::RSP || (is_awkward_base && index != Register::None)) {
            (base, index) = (index, base);
        }
        instruction.set_op_kind(operand, OpKind::Memory);
        instruction.set_memory_base(base);
        instruction.set_memory_index(index);
        instruction.set_memory_index_scale(1 << shift);
        instruction.set_memory_displacement64(displacement as u64);
        // The encoder widens a displacement that does not fit a byte.
        instruction.set_memory_displ_size((displacement != 0).into());
    }
}

fn named(reg: Reg, family: Register) -> Register {
    numbered(family, reg.index() as u32 % 16)
}

/// Sets an operand that is a register or an immediate. A number in a register's place counts within its family.
fn set_plain(instruction: &mut Instruction, index: u32, shape: OperandShape, operand: Operand) {
    match operand {
        Operand::Reg(reg) => instruction.set_op_register(index, named(reg, shape.family)),
        Operand::Imm(number) if shape.is_immediate => instruction.set_immediate_i64(index, number),
        Operand::Imm(number) => instruction.set_op_register(index, numbered(shape.family, number as u32)),
        other => unreachable!("{other:?} in a bundled function"),
    }
}

fn set_relative(line: &mut ListedInstruction, operand: u32, place: Referent, via: Via) {
    line.instruction.set_op_kind(operand, OpKind::Memory);
    line.instruction.set_memory_base(Register::RIP);
    line.instruction.set_memory_displ_size(8);
    line.link = Fixup::Place(place, via);
}
