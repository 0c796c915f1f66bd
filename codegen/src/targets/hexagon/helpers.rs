//! The ABI's functions for what the core has no instruction for.

use crate::machine::Helper;
use fascine_isa::Operator::*;
use fascine_isa::Type;

#[rustfmt::skip]
pub(super) const HELPERS: &[Helper] = {
    const I32: Type = Type::I32;
    const I64: Type = Type::I64;
    use Type::{F32, F64};
    &[
        ("__hexagon_divsi3", Some((Div, I32, I32))),   ("__hexagon_udivsi3", Some((DivU, I32, I32))),
        ("__hexagon_modsi3", Some((Rem, I32, I32))),   ("__hexagon_umodsi3", Some((RemU, I32, I32))),
        ("__hexagon_divdi3", Some((Div, I64, I64))),   ("__hexagon_udivdi3", Some((DivU, I64, I64))),
        ("__hexagon_moddi3", Some((Rem, I64, I64))),   ("__hexagon_umoddi3", Some((RemU, I64, I64))),
        ("__hexagon_divdf3", Some((FDiv, F64, F64))),
        ("__hexagon_sqrtf", Some((FSqrt, F32, F32))),  ("__hexagon_sqrtdf2", Some((FSqrt, F64, F64))),
    ]
};
