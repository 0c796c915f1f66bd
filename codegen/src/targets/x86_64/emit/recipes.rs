//! The steps of every row, with their names looked up once and for all.

use super::listing::{ALL_FLAGS, CARRY, FlagSet, FlagUse, OVERFLOW, PARITY, SIGN, ZERO};
use cranelift_entity::SecondaryMap;
use fascine_isa::x86_64::registers::{FLAGS, STATUS, cells};
use fascine_isa::x86_64::{Encodings, Field, Prefix, Step};
use fascine_isa::{Effect, Input, InstrId, Isa};
use iced_x86::{Code, Instruction, Register};
use rustc_hash::FxHashMap;
use std::fmt::Write;

/// The flags that each pair of opposite conditions tests.
const TESTED: [FlagSet; 8] =
    [OVERFLOW, CARRY, ZERO, CARRY | ZERO, SIGN, PARITY, SIGN | OVERFLOW, ZERO | SIGN | OVERFLOW];

pub(in crate::targets::x86_64) struct Recipes(pub(super) SecondaryMap<InstrId, EncodingRecipe>);

#[derive(Clone, Default)]
pub(super) struct EncodingRecipe {
    pub steps: Vec<EncodedStep>,
    pub flags: FlagUse,
    /// The index of the input that says where a jump or a call goes.
    pub target_input: usize,
    /// Whether control leaves the function, for a while or for good.
    pub leaves: bool,
}

#[derive(Clone)]
pub(super) struct EncodedStep {
    /// Has the code and the prefix, and the kind of an immediate operand.
    pub blank: Instruction,
    pub operands: Vec<(Field, OperandShape)>,
    /// For a jump, the code with a distance of one byte.
    pub short: Code,
}

/// What a part of a code's name says of its operand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct OperandShape {
    /// The first register of the family that can go there, if any.
    pub family: Register,
    pub is_immediate: bool,
    /// Whether in memory it is a whole vector.
    pub is_vector: bool,
}

impl Recipes {
    pub fn new(isa: &Isa, encodings: &Encodings) -> Recipes {
        let codes = codes(encodings);
        let mut recipes: SecondaryMap<InstrId, EncodingRecipe> = SecondaryMap::new();
        for (id, row) in isa.instructions.iter() {
            let takes_flags = row.inputs.contains(&Input::Register(STATUS));
            let gives_flags = row.outputs.iter().any(|output| output.class == STATUS);
            recipes[id] = EncodingRecipe {
                steps: encodings[id].iter().map(|step| form(step, &codes)).collect(),
                flags: FlagUse {
                    reads: if takes_flags { ALL_FLAGS } else { 0 },
                    writes: gives_flags || row.clobbers.overlaps(cells(&[FLAGS])) || row.effect == Effect::Call,
                },
                target_input: row.inputs.len().saturating_sub(1),
                leaves: matches!(row.effect, Effect::Call | Effect::Return | Effect::Trap),
            };
        }
        let flags = isa.flags.as_ref().expect("x86-64 has flags");
        for rows in flags.consumers.values().flatten().chain([&flags.set]) {
            rows.iter().enumerate().for_each(|(condition, &row)| recipes[row].flags.reads = TESTED[condition / 2]);
        }
        Recipes(recipes)
    }
}

fn short_name(name: &str) -> Option<String> {
    name.strip_suffix("_rel32_64").map(|stem| format!("{stem}_rel8_64"))
}

/// The codes that the steps name, and the short forms of their jumps.
fn codes(encodings: &Encodings) -> FxHashMap<String, Code> {
    let mut codes = FxHashMap::default();
    for step in encodings.values().flatten() {
        if !codes.contains_key(&step.code) {
            codes.extend(short_name(&step.code).into_iter().chain([step.code.clone()]).map(|n| (n, Code::INVALID)));
        }
    }
    let mut name = String::new();
    for code in Code::values() {
        name.clear();
        write!(name, "{code:?}").expect("a string takes any text");
        codes.get_mut(&name).into_iter().for_each(|entry| *entry = code);
    }
    codes
}

fn form(step: &Step, codes: &FxHashMap<String, Code>) -> EncodedStep {
    let code = codes[&step.code];
    assert!(code != Code::INVALID, "the table names `{}`, which is no instruction", step.code);
    let operands: Vec<_> = step.fields.iter().copied().zip(step.code.split('_').skip(1).map(shape)).collect();
    let any = Register::None;
    // Only `iced-x86` knows how a code extends its immediate.
    let blank = match operands.iter().position(|(_, shape)| shape.is_immediate) {
        Some(0) => Instruction::with1(code, 0),
        Some(1) => Instruction::with2(code, any, 0),
        Some(_) => Instruction::with3(code, any, any, 0),
        None => Ok(Instruction::default()),
    };
    let mut blank = blank.expect("the code has an immediate where its name says");
    blank.set_code(code);
    match step.prefix {
        Some(Prefix::Lock) => blank.set_has_lock_prefix(true),
        Some(Prefix::Repeat) => blank.set_has_rep_prefix(true),
        None => {}
    }
    EncodedStep { blank, operands, short: short_name(&step.code).map_or(Code::INVALID, |name| codes[&name]) }
}

fn shape(part: &str) -> OperandShape {
    let family = match part {
        "r8" | "rm8" | "AL" | "CL" => Register::AL,
        "r16" | "rm16" | "AX" => Register::AX,
        "rm32" | "EAX" => Register::EAX,
        "rm64" | "RAX" => Register::RAX,
        "st0" | "sti" => Register::ST0,
        _ if part.starts_with("r32") => Register::EAX,
        _ if part.starts_with("r64") => Register::RAX,
        _ if part.starts_with("xmm") => Register::XMM0,
        _ => Register::None,
    };
    OperandShape { family, is_immediate: part.starts_with("imm"), is_vector: part.ends_with("m128") }
}
