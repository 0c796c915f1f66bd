//! The modelled core's 32-bit words, derived from the rows.
//!
//! ```text
//! operation        stop:1  opcode:31-n  fields:n
//! long immediate   stop:1  11111        upper bits:26
//! ```
//!
//! A row whose fields take `n` bits owns an aligned block of 2^n words, so the opcodes form a prefix code. Blocks are
//! dealt out in row order, lowest free block first: a new row never moves an earlier one, and no machine's parameters
//! move any. A long immediate follows its operation, whose own field then holds the low six bits.

use crate::{Class, Immediate, Input, InstrId, Instruction, Isa, Naming, Piece, Reg};
use cranelift_entity::PrimaryMap;
use smallvec::SmallVec;
use std::ops;

/// Rises whenever the words of an existing row change. Objects carry it.
pub const VERSION: u32 = 1;
/// No machine has a longer bundle, so a reader need not look further for a stop bit.
pub const MOST_WORDS: usize = 16;
/// Set in the last word of a bundle.
pub const STOP: u32 = 1 << 31;
/// The bits of a long immediate that stay in its operation's word.
pub const LOW_BITS: u32 = 6;
const UPPER_BITS: u32 = 32 - LOW_BITS;
/// The highest block of this size holds the long immediates and the rows that machine files add, so no built-in row
/// that comes later moves those.
const CUSTOM_BITS: u32 = 29;
const LONG_OPCODE: u32 = STOP - (1 << UPPER_BITS);

/// An instruction with its operands.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Operation {
    pub id: InstrId,
    pub outputs: SmallVec<[Operand; 2]>,
    pub inputs: SmallVec<[Operand; 6]>,
    /// Whether a long immediate follows.
    pub long: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Register(Reg),
    /// An immediate, or a target's distance in words from the start of the bundle.
    Number(i32),
}

/// The words of one row.
#[derive(Clone, Debug)]
pub struct Format {
    /// The word with all fields zero.
    pub opcode: u32,
    /// Lowest first. A target is always lowest, so that a linker can find it from its width alone.
    pub fields: Vec<Field>,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub operand: Piece,
    pub kind: FieldKind,
    pub shift: u32,
    pub bits: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldKind {
    Register(Class),
    Immediate(Immediate),
    Target,
}

/// The formats of all rows of one machine's table.
#[derive(Clone, Debug)]
pub struct Encoding {
    pub isa: Isa,
    pub formats: PrimaryMap<InstrId, Format>,
    by_opcode: Vec<InstrId>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{row}` cannot be encoded: {reason}")]
pub struct NoOpcode {
    row: String,
    reason: &'static str,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Undecodable {
    #[error("the word {0:#010x} is no instruction")]
    Word(u32),
    #[error("this machine has no `{0}`")]
    Unavailable(String),
    #[error("`{0}` names a register that this machine lacks")]
    Register(String),
    #[error("it has no stop bit")]
    Unfinished,
}

impl Encoding {
    pub fn new(isa: Isa) -> Result<Encoding, NoOpcode> {
        // Free blocks as (first word, bits), in rising order: at first, all that is below the long immediates.
        let blocks = |sizes: ops::Range<u32>| Vec::from_iter(sizes.rev().map(|bits| (STOP - (2 << bits), bits)));
        let mut spaces = [blocks(CUSTOM_BITS..31), blocks(UPPER_BITS..CUSTOM_BITS)];
        let mut formats = PrimaryMap::<InstrId, Format>::new();
        for row in isa.instructions.values() {
            let mut format = Format { opcode: 0, fields: fields(&isa, row) };
            let refuse = |reason| NoOpcode { row: row.name.clone(), reason };
            let mut extendable = format.fields.iter().filter(|field| field.is_extendable());
            if extendable.next().is_some_and(|field| field.bits < LOW_BITS) || extendable.next().is_some() {
                return Err(refuse("only one immediate can be long, and it needs a field of six bits"));
            }
            let (bits, free) = (format.field_bits(), &mut spaces[usize::from(row.is_custom)]);
            let index = free.iter().position(|block| block.1 >= bits);
            let index = index.ok_or_else(|| refuse("its operands take more bits than are left"))?;
            let (first, size) = free[index];
            free.splice(index..=index, (bits..size).map(|bits| (first + (1 << bits), bits)));
            format.opcode = first;
            formats.push(format);
        }
        let mut by_opcode: Vec<_> = formats.keys().collect();
        by_opcode.sort_unstable_by_key(|&id| formats[id].opcode);
        Ok(Encoding { isa, formats, by_opcode })
    }

    /// Appends a bundle's words. Needs registers of the right classes and numbers that fit.
    pub fn encode(&self, bundle: &[Operation], words: &mut Vec<u32>) {
        for operation in bundle {
            let format = &self.formats[operation.id];
            let mut encoded = [format.opcode, LONG_OPCODE];
            for field in &format.fields {
                match (operation[&field.operand], field.kind) {
                    (Operand::Register(reg), FieldKind::Register(class)) => {
                        let index = self.isa.registers[class].members.partition_point(|&member| member < reg);
                        encoded[0] |= (index as u32) << field.shift;
                    }
                    (Operand::Number(value), _) if operation.long && field.is_extendable() => {
                        set_long(&mut encoded, field.shift, value as u32)
                    }
                    (Operand::Number(value), _) => encoded[0] |= low(value as u32, field.bits) << field.shift,
                    (Operand::Register(_), _) => unreachable!("a register in the field of a number"),
                }
            }
            words.extend(&encoded[..operation.words() as usize]);
        }
        if let (Some(last), false) = (words.last_mut(), bundle.is_empty()) {
            *last |= STOP;
        }
    }

    /// Replaces `bundle` with the operations of the bundle that `words` start with.
    pub fn decode(&self, words: &[u32], bundle: &mut Vec<Operation>) -> Result<(), Undecodable> {
        let mut words = &words[..words.len().min(MOST_WORDS)];
        bundle.clear();
        loop {
            let (&word, rest) = words.split_first().ok_or(Undecodable::Unfinished)?;
            let long = rest.first().copied().filter(|next| word & STOP == 0 && next & !STOP >= LONG_OPCODE);
            bundle.push(self.decode_operation(word, long)?);
            if long.unwrap_or(word) & STOP != 0 {
                return Ok(());
            }
            words = &rest[usize::from(long.is_some())..];
        }
    }

    fn decode_operation(&self, word: u32, long: Option<u32>) -> Result<Operation, Undecodable> {
        let id = self.row_of(word & !STOP).ok_or(Undecodable::Word(word))?;
        let (row, format) = (&self.isa[id], &self.formats[id]);
        if !row.available {
            return Err(Undecodable::Unavailable(row.name.clone()));
        }
        let mut operation = Operation::blank(id, row);
        for field in &format.fields {
            let bits = low(word >> field.shift, field.bits);
            operation[&field.operand] = match (field.kind, long) {
                (FieldKind::Register(class), _) => {
                    let reg = self.isa.registers[class].members.get(bits as usize);
                    Operand::Register(*reg.ok_or_else(|| Undecodable::Register(row.name.clone()))?)
                }
                (_, Some(upper)) if field.is_extendable() && bits >> LOW_BITS == 0 => {
                    operation.long = true;
                    Operand::Number(long_value([word, upper], field.shift) as i32)
                }
                (FieldKind::Immediate(Immediate { extendable: false, .. }), _) => Operand::Number(bits as i32),
                _ => Operand::Number(crate::sign_extend(bits.into(), field.bits) as i32),
            };
        }
        operation.tie(row);
        long.filter(|_| !operation.long).map_or(Ok(operation), |stray| Err(Undecodable::Word(stray)))
    }

    fn row_of(&self, word: u32) -> Option<InstrId> {
        let after = self.by_opcode.partition_point(|&id| self.formats[id].opcode <= word);
        let id = self.by_opcode[after.checked_sub(1)?];
        ((word - self.formats[id].opcode) >> self.formats[id].field_bits() == 0).then_some(id)
    }
}

/// The value in an operation and its long immediate. `shift` is the position of the operation's field.
pub fn long_value(words: [u32; 2], shift: u32) -> u32 {
    words[1] << LOW_BITS | low(words[0] >> shift, LOW_BITS)
}

/// Replaces the [`long_value`].
pub fn set_long(words: &mut [u32; 2], shift: u32, value: u32) {
    let change = long_value(*words, shift) ^ value;
    words[0] ^= low(change, LOW_BITS) << shift;
    words[1] ^= change >> LOW_BITS;
}

/// The contents of a target field of `bits` bits, if it reaches over `distance` bytes.
pub fn target_field(distance: i64, bits: u32) -> Option<u32> {
    let fits = Immediate::extendable(bits).fits_short(distance / 4);
    (distance % 4 == 0 && fits).then(|| low((distance / 4) as u32, bits))
}

fn low(value: u32, bits: u32) -> u32 {
    value & ((1 << bits) - 1)
}

fn fields(isa: &Isa, row: &Instruction) -> Vec<Field> {
    let register = |class| (FieldKind::Register(class), isa.registers[class].field_bits);
    let outputs = (0..).zip(&row.outputs).filter(|(_, output)| !matches!(output.naming, Naming::Dedicated(_)));
    let outputs = outputs.map(|(index, output)| (Piece::Output(index), register(output.class)));
    let inputs = (0..).zip(&row.inputs).filter(|&(index, _)| row.tied_output(usize::from(index)).is_none());
    let inputs = inputs.filter_map(|(index, input)| {
        let field = match *input {
            Input::Register(class) | Input::Accumulator(class) => register(class),
            Input::Immediate(immediate) => (FieldKind::Immediate(immediate), immediate.bits),
            Input::Target { bits } => (FieldKind::Target, bits),
            Input::Dedicated(_) => return None,
        };
        Some((Piece::Input(index), field))
    });
    let mut operands: Vec<_> = outputs.chain(inputs).collect();
    operands.sort_by_key(|(_, (kind, _))| *kind != FieldKind::Target);
    let placed = operands.into_iter().scan(0, |next, (operand, (kind, bits))| {
        Some(Field { operand, kind, shift: std::mem::replace(next, *next + bits), bits })
    });
    placed.collect()
}

impl Format {
    pub fn field_bits(&self) -> u32 {
        self.fields.last().map_or(0, |field| field.shift + field.bits)
    }

    /// The field of an operand that is neither tied nor dedicated.
    pub fn field(&self, operand: &Piece) -> Option<&Field> {
        self.fields.iter().find(|field| field.operand == *operand)
    }
}

impl Field {
    pub fn is_extendable(&self) -> bool {
        matches!(self.kind, FieldKind::Immediate(Immediate { extendable: true, .. }))
    }
}

impl Operation {
    /// An operation with only its dedicated registers set. Set its fields, then call [`Operation::tie`].
    pub fn blank(id: InstrId, row: &Instruction) -> Operation {
        let outputs = row.outputs.iter().map(|output| match output.naming {
            Naming::Dedicated(reg) => Operand::Register(reg),
            _ => Operand::Number(0),
        });
        let inputs = row.inputs.iter().map(|input| match *input {
            Input::Dedicated(reg) => Operand::Register(reg),
            _ => Operand::Number(0),
        });
        Operation { id, outputs: outputs.collect(), inputs: inputs.collect(), long: false }
    }

    /// Gives each tied input the register of its output.
    pub fn tie(&mut self, row: &Instruction) {
        for (output, &operand) in row.outputs.iter().zip(&self.outputs) {
            if let Naming::SameAs(input) = output.naming {
                self.inputs[usize::from(input)] = operand;
            }
        }
    }

    pub fn words(&self) -> u32 {
        1 + u32::from(self.long)
    }
}

impl ops::Index<&Piece> for Operation {
    type Output = Operand;

    fn index(&self, piece: &Piece) -> &Operand {
        match *piece {
            Piece::Output(index) => &self.outputs[usize::from(index)],
            Piece::Input(index) => &self.inputs[usize::from(index)],
            Piece::Text(_) | Piece::Half(..) => unreachable!("the core has no such operand"),
        }
    }
}

impl ops::IndexMut<&Piece> for Operation {
    fn index_mut(&mut self, piece: &Piece) -> &mut Operand {
        match *piece {
            Piece::Output(index) => &mut self.outputs[usize::from(index)],
            Piece::Input(index) => &mut self.inputs[usize::from(index)],
            Piece::Text(_) | Piece::Half(..) => unreachable!("the core has no such operand"),
        }
    }
}
