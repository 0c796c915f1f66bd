//! Calls of the library functions that stand in for instructions.

use super::Editor;
use crate::ir::{Constant, Opcode, Signature, Value};
use crate::machine::helpers;
use fascine_isa::{Operator, Type};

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
