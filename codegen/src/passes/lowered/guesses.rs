//! Guesses where a branch goes from what it compares, while that is still a portable comparison.

use crate::analysis::condition_of;
use crate::edit::Context;
use crate::ir::{EdgeWeights, Function, PassResult};
use fascine_isa::{Condition, Operator, sign_extend};

/// In percent, how often a guess that rests on a comparison alone is right.
const CONFIDENCE: u8 = 63;

/// Guesses where the front end has not said: values are seldom equal, and seldom negative. These are the opcode and
/// pointer heuristics of Ball and Larus, "Branch Prediction for Free" (1993).
pub(crate) fn guess_likelihoods(function: &mut Function, _: &mut Context) -> PassResult {
    for position in 0..function.layout.len() {
        let block = function.layout[position];
        let Some((comparison, Operator::Compare(condition))) = condition_of(function, block) else { continue };
        let bound = function.source(comparison, 1);
        let bound = function.as_number(bound).map(|bits| sign_extend(bits, function.ty(bound).bits()));
        let is_likely = match (condition, bound) {
            (Condition::Ne, _) | (Condition::Gt | Condition::Ge, Some(-1..=1)) => true,
            (Condition::Eq, _) | (Condition::Lt | Condition::Le, Some(-1..=1)) => false,
            _ => continue,
        };
        if function[block].weights.0.is_empty() {
            function[block].weights = EdgeWeights::likely(if is_likely { CONFIDENCE } else { 100 - CONFIDENCE });
        }
    }
    Ok(())
}
