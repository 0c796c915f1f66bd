//! C's aggregates as arguments and results.
//!
//! A front end describes its types, and the target *classifies* them: it says which [`Way`] each travels. The builder's
//! methods here then take aggregates apart and put them together, and the front end sees only their addresses.

use super::Builder;
use crate::Target;
use crate::ir::{Access, Param, Signature, Value};
use crate::machine::{CType, Way};
use fascine_isa::{Operator, Type};

/// The type of a C function, classified for one target.
///
/// A scalar is given and taken as its value, and an aggregate as its address.
#[derive(Clone, Debug)]
pub struct CSignature {
    params: Vec<Passed>,
    result: Option<Passed>,
    signature: Signature,
}

#[derive(Clone, Debug)]
struct Passed {
    way: Way,
    size: u32,
    align: u32,
}

impl CSignature {
    /// A function with these parameters, and a result unless it is `void`.
    pub fn new(target: &Target, params: &[CType], result: Option<&CType>) -> CSignature {
        CSignature::classified(target, params, None, result)
    }

    /// A variadic function. `unnamed` has the types of one call's further arguments, and is empty for a definition.
    pub fn variadic(target: &Target, named: &[CType], unnamed: &[CType], result: Option<&CType>) -> CSignature {
        CSignature::classified(target, &[named, unnamed].concat(), Some(named.len()), result)
    }

    /// What [`Module::define_function`](crate::Module::define_function) takes.
    pub fn signature(&self) -> Signature {
        self.signature.clone()
    }

    fn classified(target: &Target, params: &[CType], named: Option<usize>, result: Option<&CType>) -> CSignature {
        let (ways, result_way) = target.platform().classify(params, result);
        // The verifier refuses a size that is anywhere near the limit.
        let passed = |(ty, way): (&CType, Way)| Passed {
            way,
            size: ty.size().try_into().unwrap_or(u32::MAX),
            align: ty.align(),
        };
        let (params, result) =
            (Vec::from_iter(params.iter().zip(ways).map(passed)), result.zip(result_way).map(passed));
        let mut signature = Signature::new();
        match result.as_ref().map(|result| &result.way) {
            None => {}
            Some(Way::Scalar(param)) => signature.results.push(*param),
            Some(Way::Pieces(pieces)) => signature.results.extend(pieces.iter().map(|&(_, param)| param)),
            Some(Way::Memory(_)) => signature.params.push(Param::result_address()),
        }
        if named == Some(0) {
            signature = signature.variadic();
        }
        for (passed, count) in params.iter().zip(1..) {
            match passed.way {
                Way::Scalar(param) => signature.params.push(param),
                Way::Pieces(ref pieces) => signature.params.extend(pieces.iter().map(|&(_, param)| param)),
                Way::Memory(align) => signature.params.push(Param::by_value(passed.size, align)),
            }
            if named == Some(count) {
                signature = signature.variadic();
            }
        }
        CSignature { params, result, signature }
    }
}

impl Builder<'_> {
    /// The parameters of a function that was defined with [`CSignature::signature`]. An aggregate's address is that of
    /// the function's own copy. Call this in the entry block.
    pub fn c_parameters(&mut self, signature: &CSignature) -> Vec<Value> {
        let first = usize::from(signature.signature.result_address().is_some());
        let values: Vec<Value> = (first..signature.signature.params.len()).map(|index| self.parameter(index)).collect();
        let mut values = values.into_iter();
        signature.params.iter().filter_map(|passed| self.put_together(passed, &mut values)).collect()
    }

    /// Ends the block by returning from such a function.
    pub fn c_return(&mut self, signature: &CSignature, result: Option<Value>) {
        let mut values = Vec::new();
        match (&signature.result, result) {
            (Some(Passed { way: Way::Memory(_), size, .. }), Some(from)) => {
                let (to, size) = (self.parameter(0), self.constant(Type::I32, (*size).into()));
                self.memcpy(to, from, size, Access::default());
            }
            (Some(passed), Some(result)) => self.take_apart(passed, result, &mut values),
            (None, None) => {}
            (Some(_), None) => _ = self.misuse("the function must return a value".to_owned()),
            (None, Some(_)) => _ = self.misuse("the function returns no value".to_owned()),
        }
        self.ret(&values);
    }

    /// Calls a C function, and gives its result. An aggregate is in a stack slot that belongs to this call.
    pub fn c_call(&mut self, callee: Value, signature: &CSignature, arguments: &[Value]) -> Option<Value> {
        let (count, wanted) = (arguments.len(), signature.params.len());
        if count != wanted {
            self.misuse(format!("the number of arguments is {count}, not {wanted}"));
        }
        let in_memory = signature.result.as_ref().filter(|result| matches!(result.way, Way::Memory(_)));
        let address = in_memory.map(|result| self.stack_slot(result.size, result.align));
        let mut values = Vec::from_iter(address);
        signature.params.iter().zip(arguments).for_each(|(passed, &value)| self.take_apart(passed, value, &mut values));
        let results = self.call(callee, &signature.signature, &values);
        self.put_together(signature.result.as_ref()?, &mut address.into_iter().chain(results))
    }

    fn take_apart(&mut self, passed: &Passed, value: Value, values: &mut Vec<Value>) {
        let Way::Pieces(pieces) = &passed.way else { return values.push(value) };
        for &(offset, param) in pieces {
            let address = self.piece_address(value, offset);
            values.push(self.load(param.ty, address, Access::default()));
        }
    }

    fn put_together(&mut self, passed: &Passed, values: &mut impl Iterator<Item = Value>) -> Option<Value> {
        let Way::Pieces(pieces) = &passed.way else { return values.next() };
        let slot = self.stack_slot(passed.size, passed.align);
        for (&(offset, _), value) in pieces.iter().zip(values) {
            let address = self.piece_address(slot, offset);
            self.store(address, value, Access::default());
        }
        Some(slot)
    }

    fn piece_address(&mut self, start: Value, offset: u32) -> Value {
        let offset = self.constant(Type::I32, offset.into());
        self.compute(Operator::Offset, &[start, offset])
    }
}
