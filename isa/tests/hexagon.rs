//! Hexagon's rows against tools that we did not write: LLVM assembles each on random operands, and QEMU runs it.
//!
//! One program holds every case. Each has a record with the registers and some bytes of memory, which the program loads
//! before the instruction, saves after it, and prints at the end.

use fascine_isa::expr::World;
use fascine_isa::hexagon::registers::{GENERAL, PAIR, PREDICATE, general, pair, predicate};
use fascine_isa::hexagon::{Field, isa, write_instruction};
use fascine_isa::{Class, Effect, Expr, Holds, Input, Instruction, Isa, Naming, Operator, Piece, Reg, Type};
use std::fmt::Write;
use std::path::Path;
use std::process::Command;

const CASES_PER_ROW: usize = 24;
const RECORDS: u32 = 0x100_0000;
/// A record has `r0` to `r13`, then the predicates, a word that a branch skips the clearing of, and the memory.
const PREDICATES: usize = 56;
const TAKEN: usize = 60;
const MEMORY: usize = 64;
const RECORD_BYTES: usize = 80;

type Record = [u8; RECORD_BYTES];

struct Dice(u64);

impl Dice {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 ^ self.0 >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(32)
    }

    fn below(&mut self, bound: u64) -> u64 {
        self.next() % bound
    }

    /// Often small, or near a bound of a narrower type.
    fn word(&mut self) -> u32 {
        let near = self.below(3) as u32;
        match self.below(6) {
            0 => near.wrapping_sub(1),
            1 => (1_u32 << [7, 8, 15, 16, 31][self.below(5) as usize]).wrapping_sub(near),
            2 => (self.next() as i32 >> self.below(32)) as u32,
            3 => [0, 1, 0x7fff, 0x8000, 0xffff].map(|half| half << 16 | half)[self.below(5) as usize],
            _ => self.next() as u32,
        }
    }

    fn value(&mut self, ty: Type) -> u64 {
        let float = (self.word() as i32 as f64) / [1.0, 3.0, 1e9][self.below(3) as usize];
        match ty {
            Type::I1 => self.below(2),
            Type::F32 if self.below(4) > 0 => (float as f32).to_bits().into(),
            Type::F64 if self.below(4) > 0 => float.to_bits(),
            Type::I64 if self.below(4) == 0 => self.word() as i32 as u64,
            Type::I64 | Type::F64 => u64::from(self.word()) << 32 | u64::from(self.word()),
            _ => self.word().into(),
        }
    }
}

struct Case {
    inputs: Vec<u64>,
    address: u32,
    before: Record,
}

impl World for Case {
    fn input(&mut self, index: usize) -> Option<u128> {
        Some(self.inputs[index].into())
    }

    fn load(&mut self, address: u64, bytes: u8, _: bool) -> Option<u128> {
        let bytes = &self.before[(address as u32 - self.address) as usize..][..bytes.into()];
        Some(bytes.iter().rev().fold(0, |value, &byte| value << 8 | u128::from(byte)))
    }
}

fn trees(row: &Instruction) -> Vec<&Expr> {
    let mut trees: Vec<&Expr> = row.outputs.iter().map(|output| &output.value).collect();
    match &row.effect {
        Effect::Store { address, value, .. } => trees.extend([address, value]),
        Effect::Branch(condition) => trees.push(condition),
        _ => {}
    }
    trees
}

fn find(row: &Instruction, test: impl Fn(&Expr) -> bool) -> Option<&Expr> {
    trees(row).into_iter().find_map(|tree| tree.find(&test))
}

fn register(class: Class, position: usize) -> Reg {
    match class {
        GENERAL => general(2 * position as u32),
        PAIR => pair(2 * position as u32),
        _ => predicate(position as u32 % 4),
    }
}

fn register_of(row: &Instruction, piece: &Piece) -> Option<Reg> {
    match *piece {
        Piece::Input(index) if let Input::Dedicated(reg) = row.inputs[usize::from(index)] => Some(reg),
        Piece::Input(index) => Some(register(row.input_class(index.into())?, index.into())),
        Piece::Output(index) => match &row.outputs[usize::from(index)] {
            output if let Naming::SameAs(tied) = output.naming => Some(register(output.class, tied.into())),
            output if let Naming::Dedicated(reg) = output.naming => Some(reg),
            output => Some(register(output.class, row.inputs.len() + usize::from(index))),
        },
        _ => None,
    }
}

fn place_of(cell: usize) -> std::ops::Range<usize> {
    if cell < 32 { 4 * cell..4 * cell + 4 } else { PREDICATES + cell - 32..PREDICATES + cell - 31 }
}

fn put(isa: &Isa, record: &mut Record, reg: Reg, value: u64) {
    let value = if isa.registers[reg].class == PREDICATE { value * 0xff } else { value };
    for (index, place) in isa.registers[reg].cells.iter().map(place_of).enumerate() {
        record[place.clone()].copy_from_slice(&value.to_le_bytes()[4 * index..][..place.len()]);
    }
}

impl Case {
    fn random(row: &Instruction, dice: &mut Dice, address: u32) -> Case {
        let mut inputs: Vec<u64> = Vec::new();
        for (index, input) in row.inputs.iter().enumerate() {
            let leaf = find(row, |node| matches!(*node, Expr::Input(at, _) if usize::from(at) == index));
            let ty = leaf.map_or(Type::I1, Expr::ty);
            inputs.push(match *input {
                Input::Immediate(field) if field.extendable && dice.below(3) == 0 => dice.word() as i32 as u64,
                Input::Immediate(field) if field.holds == Holds::Positive => 1 + dice.below((1 << field.bits) - 1),
                Input::Immediate(field) => {
                    let bits = [0, u64::MAX, 1 << 63, u64::MAX >> 1, dice.next(), dice.next()][dice.below(6) as usize];
                    let is_signed = !matches!(field.holds, Holds::Unsigned | Holds::AnythingUnsigned);
                    let spare = 64 - field.bits.max(1);
                    (if is_signed { (bits as i64 >> spare) as u64 } else { bits >> spare }) << field.scale
                }
                _ if is_amount(row, index) && dice.below(8) > 0 => dice.below(32),
                _ if index > 0 && ty == Type::I32 && dice.below(6) == 0 => inputs[index - 1] as u32 as u64,
                _ => dice.value(ty),
            });
        }
        let mut case = Case { inputs, address, before: std::array::from_fn(|_| dice.next() as u8) };
        case.aim(row, dice);
        case
    }

    /// Moves a term of the address, so that the access is an aligned one in the record's memory.
    fn aim(&mut self, row: &Instruction, dice: &mut Dice) {
        let (address, bytes) = match (&row.effect, row.load()) {
            (Effect::Store { address, bytes, .. }, _) => (address, *bytes),
            (_, Some(Expr::Load { address, bytes, .. })) => (&**address, *bytes),
            _ => return,
        };
        let mut terms = [address].into_iter().chain(address.children());
        let Some(&Expr::Input(term, _)) = terms.find(|term| matches!(term, Expr::Input(..))) else { panic!("no term") };
        let wanted = self.address + MEMORY as u32 + u32::from(bytes) * dice.below(16 / u64::from(bytes)) as u32;
        let distance = wanted.wrapping_sub(address.evaluate(self).unwrap() as u32);
        self.inputs[usize::from(term)] = (self.inputs[usize::from(term)] as u32).wrapping_add(distance) as i32 as u64;
    }

    /// Whether the trees say what the result is: not for a shift by too much, a float out of range, or a NaN's bits.
    fn is_specified(&mut self, tree: &Expr) -> bool {
        let holds = match (tree, tree.children()) {
            (&Expr::Apply(Operator::Shl | Operator::Shr | Operator::ShrU, ty, _), [_, amount]) => {
                amount.evaluate(self).unwrap() < ty.bits().into()
            }
            (&Expr::Apply(to_int @ (Operator::FloatToInt | Operator::FloatToIntU), ty, _), [float]) => {
                let (float, end) = (self.float(float), 2_f64.powi(ty.bits() as i32));
                if to_int == Operator::FloatToInt { float.abs() < end / 2.0 } else { (0.0..end).contains(&float) }
            }
            (Expr::Apply(_, Type::F32 | Type::F64, _), _) => !self.float(tree).is_nan(),
            _ => true,
        };
        holds && tree.children().iter().all(|child| self.is_specified(child))
    }

    fn float(&mut self, tree: &Expr) -> f64 {
        let bits = tree.evaluate(self).unwrap();
        if tree.ty() == Type::F32 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits as u64) }
    }

    /// Puts the inputs in the record, and gives what the trees say that it holds afterwards.
    fn expected(&mut self, isa: &Isa, row: &Instruction) -> Record {
        for (index, &value) in self.inputs.iter().enumerate() {
            register_of(row, &Piece::Input(index as u8)).inspect(|&reg| put(isa, &mut self.before, reg, value));
        }
        let mut after = self.before;
        for (index, output) in row.outputs.iter().enumerate() {
            let reg = register_of(row, &Piece::Output(index as u8)).unwrap();
            put(isa, &mut after, reg, output.value.evaluate(self).unwrap() as u64);
        }
        let runs = row.guard.is_none_or(|guard| (self.inputs[usize::from(guard.input)] != 0) == guard.sense);
        match &row.effect {
            Effect::Store { address, value, bytes } if runs => {
                let (at, bytes) = (address.evaluate(self).unwrap() as u32 - self.address, usize::from(*bytes));
                after[at as usize..][..bytes].copy_from_slice(&value.evaluate(self).unwrap().to_le_bytes()[..bytes]);
            }
            Effect::Branch(condition) if condition.evaluate(self) == Some(0) => after[TAKEN..MEMORY].fill(0),
            _ => {}
        }
        after
    }
}

fn is_amount(row: &Instruction, input: usize) -> bool {
    let shifts = |node: &Expr| {
        matches!(node, Expr::Apply(Operator::Shl | Operator::Shr | Operator::ShrU, _, operands)
            if operands[1] == Expr::Input(input as u8, Type::I32))
    };
    find(row, shifts).is_some()
}

/// Runs a program, whose code ends by falling off its text, and gives its records as they are then.
fn run(name: &str, code: &str, records: &[u8]) -> Vec<u8> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::create_dir_all(&folder).unwrap();
    let each = |line: fn(usize, usize) -> String| (0..8).map(|pair| line(2 * pair, 8 * pair)).collect::<String>();
    let save = each(|low, at| format!("memd(r20+#{at}) = r{}:{low}\n", low + 1));
    let load = each(|low, at| format!("r{}:{low} = memd(r20+#{at})\n", low + 1));
    let text = format!(
        "next:\nr14 = p3:0\n{save}r20 = add(r20,#{RECORD_BYTES})\nfirst:\n{load}p3:0 = r14\njumpr r31\n\
         .globl _start\n_start:\nr20 = ##{RECORDS}\ncall first\n{code}\
         r0 = #1\nr1 = ##{RECORDS}\nr2 = ##{}\nr6 = #64\ntrap0(#1)\nr0 = #0\nr6 = #93\ntrap0(#1)\n\
         .data\n.incbin \"records\"\n.zero {RECORD_BYTES}\n",
        records.len()
    );
    std::fs::write(folder.join("records"), records).unwrap();
    std::fs::write(folder.join("rows.s"), text).unwrap();
    let tool = |name: &str, arguments: &str| {
        let mut names = [name.to_owned()].into_iter().chain((14..30).rev().map(|version| format!("{name}-{version}")));
        let start = |name| Command::new(name).args(arguments.split(' ')).current_dir(&folder).output().ok();
        let output = names.find_map(start).unwrap_or_else(|| panic!("{name} is not installed"));
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && errors.is_empty(), "{name}: {}\n{errors:.4000}", output.status);
        output.stdout
    };
    tool("llvm-mc", "-triple=hexagon -mcpu=hexagonv67 -filetype=obj rows.s -o rows.o");
    tool("ld.lld", &format!("-static -Tdata={RECORDS:#x} rows.o -o rows"));
    let printed = tool("qemu-hexagon", "rows");
    assert_eq!(printed.len(), records.len());
    printed
}

/// Whether the trees are all that a row does, in registers that a record has. Whole programs test calls and frames.
fn is_described(isa: &Isa, row: &Instruction) -> bool {
    let is_recorded = |reg: Reg| isa.registers[reg].cells.iter().all(|cell| 4 * cell < PREDICATES);
    matches!(row.effect, Effect::None | Effect::Store { .. } | Effect::Branch(_))
        && find(row, |node| *node == Expr::Cycles).is_none()
        && !row.inputs.iter().any(|input| matches!(input, Input::Dedicated(reg) if !is_recorded(*reg)))
}

#[test]
#[ignore = "needs llvm-mc, lld and qemu-hexagon"]
fn every_tree_gives_what_the_emulator_does() {
    let (isa, mut dice) = (isa(), Dice(1));
    let (mut code, mut records, mut wanted) = (String::new(), Vec::new(), Vec::new());
    for row in isa.instructions.values().filter(|row| is_described(&isa, row)) {
        let is_sequence = !row.clobbers.is_empty();
        for _ in 0..CASES_PER_ROW * if is_sequence { 40 } else { 1 } / if row.guard.is_some() { 4 } else { 1 } {
            let cases = (0..1000).map(|_| Case::random(row, &mut dice, RECORDS + records.len() as u32));
            let mut specified =
                cases.filter_map(|mut case| trees(row).iter().all(|tree| case.is_specified(tree)).then_some(case));
            let mut case = specified.next().unwrap_or_else(|| panic!("{} is never specified", row.name));
            let mut text = String::new();
            write_instruction(&mut text, &isa.registers, row, |piece| match (register_of(row, piece), piece) {
                (Some(reg), _) => Field::Register(reg),
                (_, &Piece::Input(index)) if let Input::Immediate(_) = row.inputs[usize::from(index)] => {
                    Field::Number(case.inputs[usize::from(index)] as i64)
                }
                _ => Field::Label("1f".to_owned()),
            });
            let skipped = if matches!(row.effect, Effect::Branch(_)) { "r15 = #0\n1:\n" } else { "" };
            write!(code, "{{ {text} }}\n{skipped}call next\n").unwrap();
            let after = case.expected(&isa, row);
            records.extend(case.before);
            wanted.push((row, text, case.inputs, after));
        }
    }
    let printed = run("hexagon-trees", &code, &records);
    let mut wrong = Vec::new();
    for ((row, text, inputs, mut expected), got) in wanted.into_iter().zip(printed.chunks(RECORD_BYTES)) {
        let name = &row.name;
        for cell in row.clobbers.iter() {
            expected[place_of(cell)].copy_from_slice(&got[place_of(cell)]);
        }
        let word = |bytes: &[u8]| u32::from_le_bytes(bytes.try_into().unwrap());
        let mut words = expected.chunks(4).map(word).zip(got.chunks(4).map(word)).enumerate();
        if let Some((index, (ours, theirs))) = words.find(|(_, (ours, theirs))| ours != theirs) {
            wrong.push((name, format!("{name}: `{text}` on {inputs:x?}: word {index} is {theirs:#x}, not {ours:#x}")));
        }
    }
    wrong.dedup_by_key(|(name, _)| *name);
    assert!(wrong.is_empty(), "{}", wrong.into_iter().map(|(_, line)| line + "\n").collect::<String>());
}

#[test]
fn names_are_unique() {
    let isa = isa();
    let mut names: Vec<&str> = isa.instructions.values().map(|row| &*row.name).collect();
    names.sort_unstable();
    assert_eq!(names.windows(2).find(|pair| pair[0] == pair[1]), None);
}
