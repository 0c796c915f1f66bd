//! Instructions that a machine file adds to the modelled core.
//!
//! Each becomes one more row of the table, so every reader of rows knows it. Guarantees that its tree is well typed, of
//! bounded size, uses every operand, and touches nothing but registers.

mod semantics;
mod spellings;

pub(crate) use spellings::spellings;

use crate::{Expr, Type};
use std::ops::RangeInclusive;

pub(crate) const MOST_INSTRUCTIONS: usize = 256;
pub(crate) const LATENCIES: RangeInclusive<u32> = 1..=64;
/// In the order of the core's units.
pub(crate) const UNITS: [&str; 3] = ["alu", "mul", "mem"];
const MOST_OPERANDS: usize = 6;
const LONGEST_NAME: usize = 32;
const IMMEDIATE_BITS: RangeInclusive<u32> = 1..=16;
const REGISTER_TYPES: [(&str, Type, &str); 4] = [
    ("i32", Type::I32, "int32_t"),
    ("i64", Type::I64, "int64_t"),
    ("f32", Type::F32, "float"),
    ("f64", Type::F64, "double"),
];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Custom {
    pub name: String,
    pub(crate) operands: Vec<Operand>,
    /// Whether the result takes the first operand's register.
    pub(crate) in_place: bool,
    /// An index into [`UNITS`].
    pub(crate) unit: usize,
    pub(crate) latency: u32,
    /// As the file has it.
    pub(crate) semantics: String,
    pub(crate) tree: Expr,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Operand {
    pub name: String,
    pub ty: Type,
    /// The width of the field, if it is an unsigned constant and no register.
    pub immediate: Option<u32>,
}

pub(crate) fn check_name(name: &str) -> Result<(), String> {
    let is_plain = name.starts_with(|first: char| first.is_ascii_lowercase())
        && name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'));
    if !is_plain || name.len() > LONGEST_NAME {
        return Err(format!("a name is a small letter and then at most 31 more, digits or `_`, not `{name}`"));
    }
    Ok(())
}

impl Operand {
    /// Reads each `NAME` or `NAME: TYPE`.
    pub fn read_all<'a>(texts: impl ExactSizeIterator<Item = &'a str>) -> Result<Vec<Operand>, String> {
        if !(1..=MOST_OPERANDS).contains(&texts.len()) {
            return Err(format!("an instruction has 1 to {MOST_OPERANDS} operands, not {}", texts.len()));
        }
        let mut operands: Vec<Operand> = Vec::new();
        for text in texts {
            let operand = Operand::read(text)?;
            if operands.iter().any(|earlier| earlier.name == operand.name) {
                return Err(format!("two operands are named `{}`", operand.name));
            }
            operands.push(operand);
        }
        Ok(operands)
    }

    fn read(text: &str) -> Result<Operand, String> {
        let (name, kind) = text.split_once(':').map_or((text.trim(), "i32"), |(name, kind)| (name.trim(), kind.trim()));
        check_name(name)?;
        let immediate =
            kind.strip_prefix('u').and_then(|bits| bits.parse().ok()).filter(|it| IMMEDIATE_BITS.contains(it));
        let register = REGISTER_TYPES.iter().find(|known| known.0 == kind).map(|known| known.1);
        let ty = register.or(immediate.map(|_| Type::I32));
        let refusal = || format!("an operand is i32, i64, f32, f64, or a constant of u1 to u16, not `{kind}`");
        Ok(Operand { name: name.to_owned(), ty: ty.ok_or_else(refusal)?, immediate })
    }
}

impl std::fmt::Display for Operand {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.immediate {
            Some(bits) => write!(f, "{}: u{bits}", self.name),
            None => write!(f, "{}: {}", self.name, self.ty),
        }
    }
}

/// The tree of a semantic expression.
pub(crate) fn tree(text: &str, operands: &[Operand], in_place: bool) -> Result<Expr, String> {
    let tree = semantics::read(text, operands)?;
    let is_unused =
        |&(index, _): &(u8, _)| tree.find(&|node| matches!(*node, Expr::Input(at, _) if at == index)).is_none();
    if let Some((_, unused)) = (0..).zip(operands).find(is_unused) {
        return Err(format!("the operand `{}` is not used", unused.name));
    }
    if !matches!(tree, Expr::Apply(..)) || operands.iter().all(|operand| operand.immediate.is_some()) {
        return Err("an instruction must compute something from a register".to_owned());
    }
    if c_type(tree.ty()).is_none() {
        return Err(format!("the result is {}, and must be i32, i64, f32 or f64: `zext.i32(…)` widens it", tree.ty()));
    }
    if in_place && (operands[0].immediate.is_some() || operands[0].ty != tree.ty()) {
        return Err(format!(
            "with `in_place`, the first operand must be a register of the result's type, {}",
            tree.ty()
        ));
    }
    Ok(tree)
}

fn c_type(ty: Type) -> Option<&'static str> {
    REGISTER_TYPES.iter().find(|known| known.1 == ty).map(|known| known.2)
}

impl Custom {
    /// Whether the same words mean the same in both. Their timing may differ.
    pub fn is_encoded_like(&self, other: &Custom) -> bool {
        let fields = |custom: &Custom| Vec::from_iter(custom.operands.iter().map(|operand| operand.immediate));
        self.tree == other.tree && self.in_place == other.in_place && fields(self) == fields(other)
    }

    /// The declaration of its intrinsic in C.
    pub fn declaration(&self) -> String {
        let parameters: Vec<_> = self.operands.iter().filter_map(|operand| c_type(operand.ty)).collect();
        let (result, name) = (c_type(self.tree.ty()).unwrap_or_default(), &self.name);
        format!(
            "{result} fascine_{name}({}) __asm__(\"__fascine_{name}\") __attribute__((__const__));",
            parameters.join(", ")
        )
    }
}
