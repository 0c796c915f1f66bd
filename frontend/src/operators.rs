//! The keywords that instructions and constant expressions share.

use crate::error::Result;
use crate::lexer::Lexer;
use fascine_codegen::{Condition, Operator};

#[inline]
pub(crate) fn binary(word: &str) -> Option<Operator> {
    Some(match word {
        "add" => Operator::Add,
        "sub" => Operator::Sub,
        "mul" => Operator::Mul,
        "sdiv" => Operator::Div,
        "udiv" => Operator::DivU,
        "srem" => Operator::Rem,
        "urem" => Operator::RemU,
        "and" => Operator::And,
        "or" => Operator::Or,
        "xor" => Operator::Xor,
        "shl" => Operator::Shl,
        "ashr" => Operator::Shr,
        "lshr" => Operator::ShrU,
        "fadd" => Operator::FAdd,
        "fsub" => Operator::FSub,
        "fmul" => Operator::FMul,
        "fdiv" => Operator::FDiv,
        _ => return None,
    })
}

#[inline]
pub(crate) fn conversion(word: &str) -> Option<Operator> {
    Some(match word {
        "zext" => Operator::ZeroExtend,
        "sext" => Operator::SignExtend,
        "trunc" => Operator::Truncate,
        "bitcast" => Operator::Bitcast,
        "ptrtoint" | "ptrtoaddr" => Operator::PtrToInt,
        "inttoptr" => Operator::IntToPtr,
        "fpext" | "fptrunc" => Operator::FloatResize,
        "fptosi" => Operator::FloatToInt,
        "fptoui" => Operator::FloatToIntU,
        "sitofp" => Operator::IntToFloat,
        "uitofp" => Operator::IntToFloatU,
        _ => return None,
    })
}

/// Takes the predicate of an `icmp`.
pub(crate) fn condition(text: &mut Lexer) -> Result<Condition> {
    text.keyword("an integer comparison", |word| {
        Some(match word {
            "eq" => Condition::Eq,
            "ne" => Condition::Ne,
            "slt" => Condition::Lt,
            "sle" => Condition::Le,
            "sgt" => Condition::Gt,
            "sge" => Condition::Ge,
            "ult" => Condition::LtU,
            "ule" => Condition::LeU,
            "ugt" => Condition::GtU,
            "uge" => Condition::GeU,
            _ => return None,
        })
    })
}

/// Passes over the flags that permit a compiler more than the plain operation does. Dropping one is always right.
#[inline]
pub(crate) fn skip_flags(text: &mut Lexer) -> Result<Flags> {
    let mut flags = Flags::default();
    // What starts a line is the next block's label, even if it is spelt like a flag.
    while text.peek().is_ascii_lowercase() && text.peek_at(1).is_ascii_lowercase() && !text.starts_line() {
        match text.peek_word() {
            word @ ("nuw" | "nsw" | "nusw" | "inbounds" | "exact" | "disjoint" | "nneg" | "samesign" | "fast"
            | "nnan" | "ninf" | "nsz" | "arcp" | "contract" | "afn" | "reassoc") => {
                flags.reassociates |= matches!(word, "fast" | "reassoc");
                flags.disjoint |= word == "disjoint";
                text.advance(word.len());
            }
            "inrange" => {
                text.word();
                text.skip_arguments()?;
            }
            _ => break,
        }
    }
    Ok(flags)
}

/// The flags that Fascine has a use for.
#[derive(Clone, Copy, Default)]
pub(crate) struct Flags {
    pub reassociates: bool,
    /// The operands of an `or` have no bit in common.
    pub disjoint: bool,
}
