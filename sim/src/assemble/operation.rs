//! Operations: each row with the line's mnemonic is tried against the row's own syntax, and the first that fits wins.

use super::{Assembler, Cursor, Parse, Value};
use crate::object::{Field, SectionId};
use fascine_isa::vliw::encoding::{FieldKind, MOST_WORDS, Operand, Operation};
use fascine_isa::{Effect, Expr, Immediate, InstrId, Instruction, Isa, Piece, Reg, nearest};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// What the names in an operation stand for.
#[derive(Clone, Debug)]
pub(crate) struct Names {
    rows: FxHashMap<String, Vec<InstrId>>,
    registers: FxHashMap<String, Reg>,
    /// The row that does nothing.
    idle: InstrId,
}

impl Names {
    pub fn new(isa: &Isa) -> Names {
        let mut rows = FxHashMap::<_, Vec<_>>::default();
        for (id, row) in isa.instructions.iter() {
            rows.entry(row.mnemonic.clone()).or_default().push(id);
        }
        let registers = isa.registers.all.iter().map(|(reg, info)| (info.name.clone(), reg)).collect();
        let (idle, _) = isa.available().find(|(_, row)| row.is_idle()).expect("the modelled core has a `nop`");
        Names { rows, registers, idle }
    }
}

/// An operand as the line has it.
#[derive(Clone, Copy)]
enum Written<'a> {
    Register(&'a str),
    Value(Value),
}

type Operands<'a> = SmallVec<[(&'a Piece, Written<'a>); 4]>;
/// The fields that the linker is to fill.
type Open = SmallVec<[(Field, Value); 1]>;

impl<'a> Assembler<'a> {
    pub(super) fn operation(&mut self, mut cursor: Cursor<'a>) -> Parse<()> {
        let core = self.core;
        let mut guard = None;
        if cursor.eat("(") {
            guard = Some((!cursor.eat("!"), cursor.register().ok_or_else(|| cursor.expected("a register"))?));
            cursor.expect(")")?;
        }
        let mnemonic = cursor.word().ok_or_else(|| cursor.expected("an operation"))?;
        let rows = core.names.rows.get(mnemonic).ok_or_else(|| {
            let nearest = nearest(mnemonic, core.isa().available().map(|(_, row)| &*row.mnemonic));
            format!("unknown operation `{mnemonic}`; did you mean `{}`?", nearest.unwrap_or_default())
        })?;
        let sense = guard.map(|(sense, _)| sense);
        let forms = rows.iter().map(|&id| (id, &core.isa()[id]));
        let forms = forms.filter(|(_, row)| row.guard.map(|guard| guard.sense) == sense);
        let mut refusal = None;
        for (id, row) in forms.clone() {
            let Some(operands) = self.operands(id, cursor)? else { continue };
            let guard = row.guard.zip(guard).map(|(guard, (_, name))| (Piece::Input(guard.input), name));
            let guard = guard.as_ref().map(|(piece, name)| (piece, Written::Register(name)));
            match self.fill(id, guard.into_iter().chain(operands.iter().copied())) {
                Ok((operation, open)) => return self.push(operation, open),
                Err(message) => refusal = refusal.or(Some(message)),
            }
        }
        Err(refusal.unwrap_or_else(|| {
            let patterns: Vec<_> = forms.map(|(_, row)| row.pattern(&core.isa().registers)).collect();
            match patterns.is_empty() {
                true => format!("`{mnemonic}` takes no guard"),
                false => format!("`{mnemonic}` is written `{}`", patterns.join("` or `")),
            }
        }))
    }

    /// The operands, if the rest of the line has the shape of a row's syntax.
    fn operands(&mut self, id: InstrId, mut cursor: Cursor<'a>) -> Parse<Option<Operands<'a>>> {
        let core = self.core;
        let mut operands = Operands::new();
        for piece in &core.isa()[id].syntax {
            let written = match (piece, core.encoding.formats[id].field(piece).map(|field| field.kind)) {
                (Piece::Text(text), _) if cursor.eat(text) => continue,
                (Piece::Text(_), _) => None,
                (_, Some(FieldKind::Immediate(_) | FieldKind::Target)) => self.value(&mut cursor)?.map(Written::Value),
                _ => cursor.register().map(Written::Register),
            };
            let Some(written) = written else { return Ok(None) };
            operands.push((piece, written));
        }
        Ok(cursor.at_end().then_some(operands))
    }

    /// The operation, if the machine has it and each operand suits its field.
    fn fill<'p>(
        &self,
        id: InstrId,
        operands: impl Iterator<Item = (&'p Piece, Written<'p>)>,
    ) -> Parse<(Operation, Open)> {
        let (isa, format) = (self.core.isa(), &self.core.encoding.formats[id]);
        let row = &isa[id];
        if !row.available {
            return Err(format!("this machine has no `{}`", row.pattern(&isa.registers)));
        }
        let (mut operation, mut open) = (Operation::blank(id, row), Open::new());
        let mut implied = SmallVec::<[_; 2]>::new();
        for (piece, written) in operands {
            let field = format.field(piece).map(|field| (field.kind, field.shift, field.bits));
            operation[piece] = match (written, field) {
                (Written::Register(name), Some((FieldKind::Register(class), ..))) => {
                    let class = &isa.registers[class];
                    let reg =
                        self.core.names.registers.get(name).filter(|reg| class.members.binary_search(reg).is_ok());
                    Operand::Register(*reg.ok_or_else(|| {
                        let [first, last] =
                            [0, class.members.len() - 1].map(|at| &isa.registers[class.members[at]].name);
                        format!("expected a {} register, `{first}` to `{last}`, not `{name}`", class.name)
                    })?)
                }
                (Written::Register(name), _) => {
                    implied.push((piece, name));
                    continue;
                }
                (Written::Value(value), Some((FieldKind::Immediate(immediate), shift, _))) => {
                    let number = immediate_value(row, piece, immediate, value)?;
                    operation.long |= value.has_symbols() || !immediate.fits_short(number.into());
                    open.extend(value.has_symbols().then_some((Field::Long { shift }, value)));
                    Operand::Number(if value.has_symbols() { 0 } else { number })
                }
                (Written::Value(value @ Value { plus: Some(_), minus: None, .. }), Some((_, _, bits)))
                    if value.fits(32) =>
                {
                    open.push((Field::Target { bits }, value));
                    Operand::Number(0)
                }
                (Written::Value(_), _) => Err("a target is a symbol, with an offset or none")?,
            };
        }
        operation.tie(row);
        // A row's syntax may spell out a tied or dedicated register, which has no field.
        for (piece, name) in implied {
            if self.core.names.registers.get(name).is_none_or(|&reg| operation[piece] != Operand::Register(reg)) {
                return Err(format!("`{name}` is not the register that `{}` implies there", row.mnemonic));
            }
        }
        Ok((operation, open))
    }

    fn push(&mut self, operation: Operation, open: Open) -> Parse<()> {
        let before: u32 = self.bundle.iter().map(Operation::words).sum();
        if (before + operation.words()) as usize > MOST_WORDS {
            return Err(format!("the bundle has over {MOST_WORDS} words: a `;;` is missing"));
        }
        self.check_place()?;
        for (field, mut value) in open {
            if matches!(field, Field::Target { .. }) {
                value.number += i128::from(4 * before);
            }
            self.relocate(self.here().1 + 4 * before, field, value);
        }
        self.bundle.push(operation);
        Ok(())
    }

    fn check_place(&self) -> Parse<()> {
        match self.here() {
            (SectionId::Text, offset) if offset.is_multiple_of(4) => Ok(()),
            (SectionId::Text, _) => Err("code starts at a multiple of 4 bytes: add `.align 4`".to_owned()),
            (section, _) => Err(format!("code belongs in `.text`, not in `{}`", section.name())),
        }
    }

    /// An empty bundle is one idle cycle.
    pub(super) fn end_bundle(&mut self) -> Parse<()> {
        if self.bundle.is_empty() {
            let idle = self.core.names.idle;
            self.push(Operation::blank(idle, &self.core.isa()[idle]), Open::new())?;
        }
        let mut words = std::mem::take(&mut self.words);
        words.clear();
        self.core.encoding.encode(&self.bundle, &mut words);
        words.iter().try_for_each(|word| self.bytes(&word.to_le_bytes()))?;
        self.words = words;
        self.bundle.clear();
        Ok(())
    }
}

fn immediate_value(row: &Instruction, piece: &Piece, immediate: Immediate, value: Value) -> Parse<i32> {
    let number = value.number;
    if !immediate.extendable {
        return match i32::try_from(number) {
            Ok(number) if immediate.fits(number.into()) && !value.has_symbols() => Ok(number),
            _ => Err(format!("`{}` takes a number from 0 to {}", row.mnemonic, (1 << immediate.bits) - 1)),
        };
    }
    // An unsigned spelling is the same value only if the sign is not extended afterwards.
    match i32::try_from(number) {
        Ok(number) => Ok(number),
        Err(_) if is_widened(row, piece) => Err(format!("{number} does not fit in 32 bits with a sign")),
        Err(_) if value.fits(32) => Ok(number as i32),
        Err(_) => Err(format!("{number} does not fit in 32 bits")),
    }
}

fn is_widened(row: &Instruction, piece: &Piece) -> bool {
    let effect = match &row.effect {
        Effect::Store { value: tree, .. } | Effect::Branch(tree) => Some(tree),
        _ => None,
    };
    let is_wide =
        |node: &Expr| matches!(*node, Expr::Input(index, ty) if Piece::Input(index) == *piece && ty.bits() > 32);
    row.outputs.iter().map(|output| &output.value).chain(effect).any(|tree| tree.find(&is_wide).is_some())
}
