//! Calls of helper functions are no events, since passes add them: they are carried out, in every version alike.

use super::objects::{Objects, Surroundings};
use crate::Target;
use crate::interpret::{Cause, Convention, Run, Stop};
use crate::ir::Signature;
use fascine_isa::{Operator, Type};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy)]
pub(super) enum Service {
    Copy {
        may_overlap: bool,
    },
    Fill,
    /// With its result's type and its operands'.
    Compute(Operator, Type, Type),
}

pub(super) struct HelperFunction {
    pub service: Service,
    convention: Convention,
}

/// By their addresses.
pub(super) fn helper_functions(
    objects: &mut Objects,
    surroundings: &Surroundings,
    target: &Target,
) -> FxHashMap<u32, HelperFunction> {
    let pointer = target.isa().abi.pointer;
    let describe = |&(name, computation): &crate::machine::Helper| {
        let (service, params, result) = match (name, computation) {
            (_, Some((operator, ty, from))) => {
                let operands = if operator.accepts(ty, &[from]) { 1 } else { 2 };
                (Service::Compute(operator, ty, from), vec![from; operands], ty)
            }
            ("memcpy" | "memmove", _) => (Service::Copy { may_overlap: name == "memmove" }, vec![pointer; 3], pointer),
            ("memset", _) => (Service::Fill, vec![pointer, Type::I32, pointer], pointer),
            _ => return None,
        };
        let signature = params.into_iter().fold(Signature::new(), Signature::param).result(result);
        let address = objects.address_of(surroundings.symbols.find(name)?)?.bits as u32;
        Some((address, HelperFunction { service, convention: Convention::of(&signature, target)? }))
    };
    crate::machine::helpers(target).filter_map(describe).collect()
}

impl HelperFunction {
    pub fn parameter_count(&self) -> usize {
        self.convention.params.len()
    }

    pub fn arguments(&self, run: &Run) -> Result<[u128; 3], Cause> {
        let mut arguments = [0; 3];
        for (bits, passing) in arguments.iter_mut().zip(&self.convention.params) {
            *bits = run.argument(passing)?;
        }
        Ok(arguments)
    }

    pub fn perform(&self, run: &mut Run, is_tail: bool) -> Result<(), Stop> {
        let arguments @ [to, from, size] = self.arguments(run)?;
        let result = match self.service {
            Service::Copy { .. } => run.memory.copy(to as u32, from as u32, size as u32).map(|()| to)?,
            Service::Fill => run.memory.fill(to as u32, size as u32, from as u8).map(|()| to)?,
            Service::Compute(operator, ty, from) => {
                operator.evaluate(ty, from, arguments).ok_or(Cause::DivisionByZero)?
            }
        };
        run.answer(self.convention.results.iter().zip([result]), is_tail)
    }
}
