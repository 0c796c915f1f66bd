//! The library functions that stand in for instructions. Their names are those of C and of GCC's support library.

use super::Target;
use fascine_isa::Operator::{self, *};
use fascine_isa::{Effect, InstrId, Instruction, Isa, Type};

/// An operator, its result's type and its operands' type.
type Computation = (Operator, Type, Type);

/// A helper's name, and what it computes.
pub(crate) type Helper = (&'static str, Option<Computation>);

/// The target's own helpers, then those of every target. A module knows all these names before its functions compile,
/// so that they need not change its symbols.
pub(crate) fn helpers(target: &Target) -> impl Iterator<Item = &'static Helper> {
    target.platform().helpers().iter().chain(HELPERS)
}

#[rustfmt::skip]
const HELPERS: &[Helper] = {
    const I64: Type = Type::I64;
    const I128: Type = Type::I128;
    use Type::{F32, F64};
    &[
        ("memcpy", None), ("memmove", None), ("memset", None), ("__tls_get_addr", None),
        ("__divdi3", Some((Div, I64, I64))),             ("__udivdi3", Some((DivU, I64, I64))),
        ("__moddi3", Some((Rem, I64, I64))),             ("__umoddi3", Some((RemU, I64, I64))),
        ("__divti3", Some((Div, I128, I128))),           ("__udivti3", Some((DivU, I128, I128))),
        ("__modti3", Some((Rem, I128, I128))),           ("__umodti3", Some((RemU, I128, I128))),
        ("__fixsfti", Some((FloatToInt, I128, F32))),    ("__fixunssfti", Some((FloatToIntU, I128, F32))),
        ("__fixdfti", Some((FloatToInt, I128, F64))),    ("__fixunsdfti", Some((FloatToIntU, I128, F64))),
        ("__floattisf", Some((IntToFloat, F32, I128))),  ("__floatuntisf", Some((IntToFloatU, F32, I128))),
        ("__floattidf", Some((IntToFloat, F64, I128))),  ("__floatuntidf", Some((IntToFloatU, F64, I128))),
    ]
};

const PREFIX: &str = "__fascine_";

/// The row that a function of this name stands for.
pub(crate) fn intrinsic_row(isa: &Isa, function: &str) -> Option<InstrId> {
    let name = function.strip_prefix(PREFIX)?;
    let dotted = name.bytes().map(|byte| if byte == b'_' { b'.' } else { byte });
    let is_named =
        |row: &Instruction| if row.is_custom { row.mnemonic == name } else { row.name.bytes().eq(dotted.clone()) };
    let (id, row) = isa.available().find(|(_, row)| is_named(row))?;
    (row.effect == Effect::None && row.load().is_none() && !row.outputs.is_empty()).then_some(id)
}
