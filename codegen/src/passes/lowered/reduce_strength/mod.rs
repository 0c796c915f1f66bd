//! Strength reduction: addresses and products that move in step with a loop get counters of their own. After Allen,
//! Cocke and Kennedy, "Reduction of Operator Strength" (1981).
//!
//! ```text
//! do x += a[3 * i]; while (++i < n)      =>      p = &a[3 * i]; do { x += *p; p += 3; } while (++i < n)
//! ```
//!
//! Needs lowered code. Addresses that differ by a number share one pointer, which keeps their distance in sight of the
//! dependence test. The pointer is exactly the address of the access that post-increment addressing will choose.

mod circular;

use crate::Target;
use crate::analysis::{Evolution, Induction};
use crate::edit::loops::{add_recurrence, for_innermost, preheader};
use crate::edit::{Context, Emitter, Technique, TechniqueCounts};
use crate::ir::{Block, Function, Op, Opcode, PassResult, Value};
use crate::machine::RegisterBudget;
use circular::use_modulo_addressing;
use fascine_isa::Operator;

/// Loads further apart than this get pointers of their own, since their offsets would be long immediates.
const REACH: u64 = 1000;
/// In a loop of more blocks, an access that some iterations skip is not worth a step in all of them.
const FEW_BLOCKS: usize = 6;

struct FamilyMember {
    block: Block,
    op: Op,
    /// From the family's start.
    offset: i64,
    is_unavoidable: bool,
}

struct Family {
    evolution: Evolution,
    members: Vec<FamilyMember>,
    /// Whether some address takes more than an addressing mode can do.
    is_costly: bool,
}

pub(crate) fn reduce_strength(function: &mut Function, context: &mut Context) -> PassResult {
    let most = RegisterBudget::of(context.isa, context.isa.abi.pointer).for_one_pass();
    for_innermost(function, context, |function, mut induction, around| {
        let target = around.target;
        // What lives across a call needs one of the few registers that it preserves.
        if induction.ops(function).any(|op| target.is_call(function, op)) {
            return false;
        }
        let mut families = families(function, target, &induction);
        families.retain(|family| match family.members.iter().any(|member| member.is_unavoidable) {
            true => family.is_costly || !target.stepping_rows().is_empty(),
            false => family.is_costly && induction.blocks.len() <= FEW_BLOCKS,
        });
        families.sort_by_key(|family| !family.is_costly);
        families.truncate(most);
        families.iter().for_each(|family| reduce(function, target, &mut induction, family, around.techniques));
        use_modulo_addressing(function, target, &mut induction, around.techniques) || !families.is_empty()
    })
}

fn families(function: &Function, target: &Target, induction: &Induction) -> Vec<Family> {
    let (mut families, unavoidable) = (Vec::<Family>::new(), induction.unavoidable_blocks(function));
    let reader = induction.reader(function, target);
    let stores = induction.ops(function).filter(|&op| function[op].opcode == Opcode::Store);
    let written: Vec<Evolution> = stores.filter_map(|op| induction.address(function, target, op)).collect();
    for (block, op) in induction.blocks.iter().flat_map(|&block| function[block].ops.iter().map(move |&op| (block, op)))
    {
        let is_unavoidable = unavoidable.contains(&block);
        let sum = match function[op].opcode {
            Opcode::Load | Opcode::Store => reader.address(op),
            Opcode::Compute(Operator::Mul) if is_unavoidable => reader.result(op, 0),
            _ => None,
        };
        let Some((evolution, sum)) = sum.and_then(|sum| Some((induction.evolution_of(&sum)?, sum))) else { continue };
        if evolution.is_invariant() {
            continue;
        }
        let is_scaled_index = |factor: i64| matches!(factor, 1 | 2 | 4 | 8);
        let is_costly = sum.terms.len() > 2
            || sum.terms.iter().any(|&((_, second), factor)| second.is_some() || !is_scaled_index(factor));
        let is_written = || written.iter().any(|store| store.distance_from(&evolution).is_some());
        let offset_in = |family: &Family| {
            evolution.distance_from(&family.evolution).filter(|offset| offset.unsigned_abs() <= REACH || is_written())
        };
        let found = families.iter().enumerate().find_map(|(index, family)| Some((index, offset_in(family)?)));
        let (index, offset) = found.unwrap_or((families.len(), 0));
        if found.is_none() {
            families.push(Family { evolution, members: Vec::new(), is_costly });
        }
        families[index].members.push(FamilyMember { block, op, offset, is_unavoidable });
        families[index].is_costly |= is_costly;
    }
    families
}

fn reduce(
    function: &mut Function,
    target: &Target,
    induction: &mut Induction,
    family: &Family,
    techniques: &mut TechniqueCounts,
) {
    // Those after the step can make up for it in their offsets only if it is a number.
    let mut carriers = family.members.iter().filter(|member| member.is_unavoidable);
    let carrier = if family.evolution.step.as_number().is_some() { carriers.next() } else { carriers.next_back() };
    let origin = carrier.map_or(0, |member| member.offset);
    let evolution = Evolution { start: family.evolution.start.clone().offset(origin), ..family.evolution.clone() };
    let counter = counter_for(function, target, induction, &evolution);
    for &FamilyMember { block, op, offset, .. } in &family.members {
        let (ty, is_product) = (function.ty(counter), matches!(function[op].opcode, Opcode::Compute(_)));
        let sources = [counter.into(), function.number(ty, offset.wrapping_sub(origin).into()).into()];
        let (opcode, count) = if offset == origin { (Opcode::Copy, 1) } else { (Opcode::Compute(Operator::Add), 2) };
        let old = function.sources(op)[0];
        techniques.count(if is_product { Technique::ReducedProduct } else { Technique::ReducedAddress });
        if is_product {
            function.rewrite(op, opcode, &[function.result(op).into()], &sources[..count]);
        } else if offset == origin {
            function.sources_mut(op)[0] = counter.into();
        } else {
            let address = function.new_value(ty);
            let sum = function.new_op(opcode, &[address.into()], &sources);
            let position = function[block].ops.iter().position(|&other| other == op).expect("it is in its block");
            function[block].ops.insert(position, sum);
            function.sources_mut(op)[0] = address.into();
        }
        if !is_product {
            function.note(|notes, function| notes.inherit(old, function.sources(op)[0]));
        }
    }
}

/// The loop's counter with an evolution, which is made if there is none.
fn counter_for(function: &mut Function, target: &Target, induction: &mut Induction, evolution: &Evolution) -> Value {
    if let Some(&(counter, _)) = induction.counters.iter().find(|(_, known)| known == evolution) {
        return counter;
    }
    let before = preheader(function, target, induction);
    let mut emitter = Emitter::new(function, target, before);
    let (start, step) = (emitter.linear(&evolution.start), emitter.linear(&evolution.step));
    add_recurrence(function, target, induction, start, |latch, counter| latch.apply(Operator::Add, counter, step))
}
