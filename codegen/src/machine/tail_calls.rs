//! The rows that make tail calls, and what rules one out.

use super::Target;
use super::calls::{ArgumentLocation, CallLayout};
use super::patterns::Root;
use crate::ir::{Function, Op, Role, Signature};
use fascine_isa::{Input, InstrId, Reg, Type};

/// The rows that return by way of another function.
#[derive(Clone, Copy)]
pub(crate) struct TailRows {
    pub direct: InstrId,
    /// With the register that it takes the callee in.
    pub indirect: (InstrId, Reg),
}

impl TailRows {
    pub fn of(target: &Target) -> Option<TailRows> {
        let isa = target.isa();
        let rows = || target.patterns()[Root::Return].iter().map(|pattern| (pattern.row, &isa[pattern.row].inputs[..]));
        let (direct, _) = rows().find(|(_, inputs)| matches!(inputs, [Input::Target { .. }]))?;
        let indirect = rows().find_map(|(row, inputs)| match *inputs {
            [Input::Dedicated(reg)] if Some(reg) != isa.abi.link => Some((row, reg)),
            _ => None,
        })?;
        Some(TailRows { direct, indirect })
    }
}

/// Why a call cannot be a tail call, given its layout and the function's own.
pub(crate) fn tail_call_obstacle(
    function: &Function,
    call: Op,
    callee: &Signature,
    layouts: [&CallLayout; 2],
) -> Option<&'static str> {
    let [theirs, own] = layouts;
    let parameters = function.results(function[function.entry()].ops[0]);
    let own_address = function.signature.result_address().map(|index| parameters[index]);
    let their_address = callee.result_address().map(|index| function.sources(call)[index + 1]);
    let is_extended = |signature: &Signature| {
        signature.results.iter().any(|result| result.role == Role::Extended || result.ty == Type::F80)
    };
    if theirs.stack_bytes > own.stack_bytes || theirs.stack_align > own.stack_align {
        Some("its arguments need more stack than the caller's own")
    } else if theirs.results.iter().any(|place| matches!(place, ArgumentLocation::Stack(_))) {
        Some("it has more results than registers hold")
    } else if own.result_address.is_some() && (theirs.result_address.is_none() || own_address != their_address) {
        Some("it is not given the caller's result address")
    } else if is_extended(callee) && !is_extended(&function.signature) {
        Some("its result must be taken from the x87 stack")
    } else {
        None
    }
}
