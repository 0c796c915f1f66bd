//! The library functions that stand in for instructions. Their names are those of C and of GCC's support library.

use super::editor::Editor;
use crate::Target;
use crate::ir::{Constant, Opcode, Signature, Value};
use fascine_isa::Operator::{self, *};
use fascine_isa::Type;

/// An operator, its result's type and its operands' type.
type Computation = (Operator, Type, Type);

/// A helper's name, and what it computes.
pub(crate) type Helper = (&'static str, Option<Computation>);

/// The target's own helpers, then those of every target. A module knows all these names before its functions compile,
/// so that they need not change its symbols.
pub(crate) fn helpers(target: &Target) -> impl Iterator<Item = &'static Helper> {
    target.backend().helpers().iter().chain(HELPERS)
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

impl Editor<'_> {
    pub(super) fn call_helper_for(&mut self, operator: Operator, ty: Type, operands: &[Value]) -> Option<Value> {
        let wanted = Some((operator, ty, self.ty(operands[0])));
        let (name, _) = helpers(self.target).find(|(_, computes)| *computes == wanted)?;
        Some(self.call_helper(name, ty, operands))
    }

    pub(super) fn call_helper(&mut self, name: &str, result: Type, arguments: &[Value]) -> Value {
        let symbol = self.symbols.find(name).expect("the driver has interned every helper");
        let callee = self.function.constant(self.pointer(), Constant::Symbol(symbol, 0));
        let signature =
            arguments.iter().fold(Signature::new(), |signature, &argument| signature.param(self.ty(argument)));
        let signature = self.function.intern_signature(&signature.result(result));
        let call = self.emit(Opcode::Call(signature), Some(result), &[&[callee], arguments].concat());
        self.function.result(call)
    }
}
