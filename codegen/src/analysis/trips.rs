//! How many times a loop runs, where its latch compares an induction variable with an invariant.
//!
//! The test comes after the body, so the count is at least one even if the start is already past the bound. A test that
//! the step might jump over gives a count only if that would take the loop through all of memory.

use super::dominators::Dominators;
use super::induction::Induction;
use super::linear::Linear;
use crate::Target;
use crate::ir::{Block, Function, Op, Opcode, Value};
use fascine_isa::{Condition, Effect, Expr, Operator, Type, sign_extend, truncate};
use smallvec::SmallVec;

/// How many of the branches above a loop are searched for one that bounds its count.
const MOST_GUARDS: usize = 16;

/// The iterations until the latch leaves the loop: one more than the back edges taken, which are `span / step`.
/// It wraps, so 0 stands for two to the power of the width.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TripCount {
    pub span: Span,
    /// Not zero. The division is unsigned and rounds up.
    pub step: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Span {
    /// A multiple of the step.
    Exact(Linear),
    /// `max(to, from) - from`
    Clamped { from: Linear, to: Linear, signed: bool },
}

impl TripCount {
    pub fn bits(&self) -> u32 {
        let (Span::Exact(sum) | Span::Clamped { to: sum, .. }) = &self.span;
        sum.bits
    }

    /// The count as a sum, if it needs no division and no comparison.
    pub fn as_linear(&self) -> Option<Linear> {
        match (&self.span, self.as_number()) {
            (_, Some(trips)) => Some(Linear::number(trips as i64, self.bits())),
            (Span::Exact(span), _) if self.step == 1 => Some(span.clone().offset(1)),
            _ => None,
        }
    }

    /// The true count, which does not wrap.
    pub fn as_number(&self) -> Option<u64> {
        let span = match &self.span {
            Span::Exact(span) => number(span, false)?,
            Span::Clamped { from, to, signed } => (number(to, *signed)? - number(from, *signed)?).max(0),
        };
        (span as u64).div_ceil(self.step).checked_add(1)
    }
}

fn number(sum: &Linear, signed: bool) -> Option<i128> {
    let bits = truncate(sum.as_number()? as u128, sum.bits);
    Some(if signed { sign_extend(bits, sum.bits) } else { bits as i128 })
}

/// The least and the greatest number of a width.
fn all_of(bits: u32, signed: bool) -> [i128; 2] {
    let least = if signed { -1 << (bits - 1) } else { 0 };
    [least, least + (1 << bits) - 1]
}

type Comparison = (Condition, Linear, Linear);

impl Induction {
    /// Where the latch goes when it does not go back.
    pub fn exit(&self, function: &Function) -> Option<Block> {
        let &[first, second] = &function[self.latch].successors[..] else { return None };
        Some(if first == self.header { second } else { first }).filter(|exit| !self.blocks.contains(exit))
    }

    /// Whether any block but the latch leaves the loop.
    pub fn has_side_exits(&self, function: &Function) -> bool {
        let mut sorted = self.blocks.clone();
        sorted.sort_unstable();
        let others = self.blocks.iter().filter(|&&block| block != self.latch);
        others.flat_map(|&block| &function[block].successors).any(|next| sorted.binary_search(next).is_err())
    }

    /// The count of the latch's test. Side exits may end the loop sooner.
    pub fn trip_count(&self, function: &Function, target: &Target) -> Option<TripCount> {
        self.trip_count_within(function, target, |sum, signed| {
            number(sum, signed).map_or(all_of(sum.bits, signed), |it| [it; 2])
        })
    }

    /// The same, given the least and the greatest that an invariant can be when it is read as signed or unsigned.
    pub fn trip_count_within(
        &self,
        function: &Function,
        target: &Target,
        bounds: impl Fn(&Linear, bool) -> [i128; 2],
    ) -> Option<TripCount> {
        use Condition::*;
        self.exit(function)?;
        let (mut condition, a, b) = self.branch_comparison(function, target, function.terminator(self.latch))?;
        if function[self.latch].successors[0] != self.header {
            condition = condition.negated();
        }
        let (mut moving, mut bound) = (self.evolution_of(&a)?, self.evolution_of(&b)?);
        if moving.is_invariant() {
            (moving, bound, condition) = (bound, moving, condition.swapped());
        }
        let step = moving.step.as_number().filter(|&step| step != 0 && bound.is_invariant())?;
        let (start, bound, size) = (moving.start, bound.start, step.unsigned_abs());
        let must_end = || self.sweeps_memory(function, target, size, start.bits);
        if condition == Ne {
            // An odd factor has an inverse, and with it the count is right even if the counter wraps on its way.
            let zeros = step.trailing_zeros();
            let span = bound.plus(-1, &start).scaled(inverse(step >> zeros));
            return (span.trailing_zeros() >= zeros || must_end())
                .then_some(TripCount { span: Span::Exact(span), step: 1 << zeros });
        }
        // No core multiplies integers that are wider than its addresses cheaply enough to divide them so.
        let is_wide = start.bits > target.pointer_bits() && start.as_number().and(bound.as_number()).is_none();
        if is_wide && !size.is_power_of_two() {
            return None;
        }
        let inclusive = match (condition, step > 0) {
            (Lt | LtU, true) | (Gt | GtU, false) => 0,
            (Le | LeU, true) | (Ge | GeU, false) => 1,
            _ => return None,
        };
        // The first value that fails the test must not have wrapped.
        let (signed, overshoot) = (condition.is_signed(), i128::from(size) - 1 + i128::from(inclusive));
        let [least, greatest] = all_of(start.bits, signed);
        let fits = |bound: &i128| (least..=greatest).contains(&(bound + overshoot * step.signum() as i128));
        let cannot_wrap = || {
            bound.as_number().is_none() && (self.ends_within_a_lap(function, target, size, start.bits) || must_end())
        };
        if overshoot > 0 && !bounds(&bound, signed).iter().all(fits) && !cannot_wrap() {
            return None;
        }
        let (from, to) = if step > 0 { (start, bound.offset(inclusive)) } else { (bound.offset(-inclusive), start) };
        Some(TripCount { span: Span::Clamped { from, to, signed }, step: size })
    }

    /// Whether a count is less than two to the power of its width, and so is never computed as 0.
    pub fn cannot_wrap(
        &self,
        function: &Function,
        target: &Target,
        dominators: &Dominators,
        count: &TripCount,
    ) -> bool {
        let bits = count.bits();
        let trips = match (&count.span, count.as_number()) {
            (_, Some(trips)) => return u128::from(trips) >> bits == 0,
            _ if count.step > 1 || function[self.header].hints.most_trips.is_some() => return true,
            (Span::Exact(span), _) => span.clone().offset(1),
            (&Span::Clamped { ref from, ref to, signed }, _) => {
                let least = if signed { -1 << (bits - 1) } else { 0 };
                let is_not = |bound, extreme| number(bound, signed).is_some_and(|bound| bound != extreme);
                if is_not(from, least) || is_not(to, least + (1 << bits) - 1) {
                    return true;
                }
                to.clone().plus(-1, from).offset(1)
            }
        };
        let above = std::iter::successors(Some(self.entry), |&block| dominators.parent(block)).take(MOST_GUARDS);
        let only_edge = |to: Block| if let [from] = function[to].predecessors[..] { Some((from, to)) } else { None };
        let guard = |(from, to): (Block, Block)| {
            let (condition, a, b) = self.branch_comparison(function, target, function.terminator(from))?;
            let &[first, second] = &function[from].successors[..] else { return None };
            (first != second && a.bits == bits)
                .then(|| (if first == to { condition } else { condition.negated() }, a, b))
        };
        let edges = [(self.entry, self.header)].into_iter().chain(above.filter_map(only_edge));
        self.sweeps_memory(function, target, 1, bits)
            || edges.filter_map(guard).any(|guard| excludes_zero(&guard, &trips))
    }

    /// Whether the loop's promise leaves a counter that has wrapped no time to come round to its bound again.
    fn ends_within_a_lap(&self, function: &Function, target: &Target, step: u64, bits: u32) -> bool {
        function[self.header].hints.most_trips.is_some_and(|most| (u128::from(most) + 2) * u128::from(step) < 1 << bits)
            && !self.has_side_exits(function)
            && !self.ops(function).any(|op| target.is_call(function, op))
    }

    /// Whether the addresses of some access would cover all of memory, which no object does, if a counter with this
    /// step went through all its values.
    pub fn sweeps_memory(&self, function: &Function, target: &Target, step: u64, bits: u32) -> bool {
        let happens = |op: Op| match function[op].opcode {
            Opcode::Machine(row) => {
                target.isa()[row].guard.is_none() && target.facts(row).memory.is_some_and(|memory| memory.can_fault)
            }
            _ => true,
        };
        let every_time: SmallVec<[Op; 32]> =
            [self.header, self.latch].iter().flat_map(|&block| &function[block].ops).copied().collect();
        let stride = |op| self.address(function, target, op)?.step.as_number();
        bits == target.pointer_bits()
            && !self.has_side_exits(function)
            && !self.ops(function).any(|op| target.is_call(function, op))
            && every_time.into_iter().any(|op| happens(op) && stride(op).is_some_and(|by| by.unsigned_abs() >= step))
    }

    /// The comparison under which a branch goes to its first successor.
    fn branch_comparison(&self, function: &Function, target: &Target, branch: Op) -> Option<Comparison> {
        match function[branch].opcode {
            Opcode::Branch => self.comparison(function, target, function.source(branch, 0)),
            Opcode::Machine(row) => {
                let Effect::Branch(condition) = &target.isa()[row].effect else { return None };
                let (sense, tree) = match (condition, condition.children()) {
                    (Expr::Apply(Operator::Xor, ..), [tree, Expr::Const(1, _)]) => (false, tree),
                    _ => (true, condition),
                };
                let (condition, a, b) = match *tree {
                    Expr::Input(index, Type::I1) => {
                        self.comparison(function, target, function.sources(branch)[usize::from(index)].value()?)
                    }
                    _ => self.tree_comparison(function, target, branch, tree),
                }?;
                Some((if sense { condition } else { condition.negated() }, a, b))
            }
            _ => None,
        }
    }

    fn comparison(&self, function: &Function, target: &Target, predicate: Value) -> Option<Comparison> {
        let (op, reader) = (function.definition(predicate)?, self.reader(function, target));
        match function[op].opcode {
            Opcode::Compute(Operator::Compare(condition)) => {
                Some((condition, reader.value(function.source(op, 0))?, reader.value(function.source(op, 1))?))
            }
            Opcode::Machine(row) if function.results(op).len() == 1 => {
                self.tree_comparison(function, target, op, &target.isa()[row].outputs.first()?.value)
            }
            _ => None,
        }
    }

    fn tree_comparison(&self, function: &Function, target: &Target, op: Op, tree: &Expr) -> Option<Comparison> {
        let (Expr::Apply(Operator::Compare(condition), ..), [a, b]) = (tree, tree.children()) else { return None };
        let reader = self.reader(function, target);
        Some((*condition, reader.tree(op, a)?, reader.tree(op, b)?))
    }
}

/// Whether a comparison fails whenever a sum is zero.
fn excludes_zero((condition, a, b): &Comparison, sum: &Linear) -> bool {
    let fails = |a: &Linear, b: &Linear| {
        let numbers = a.as_number().zip(b.as_number()).or((a == b).then_some((0, 0)));
        let operands = |(x, y): (i64, i64)| [x, y, 0].map(|number| truncate(number as u128, sum.bits));
        let compare =
            |numbers| Operator::Compare(*condition).evaluate(Type::I1, Type::int(sum.bits)?, operands(numbers));
        numbers.and_then(compare) == Some(0)
    };
    [1, -1].into_iter().any(|factor| fails(&a.clone().plus(factor, sum), b) || fails(a, &b.clone().plus(factor, sum)))
}

/// The number that an odd one multiplies to 1, modulo 2^64. Each of Newton's steps doubles the bits that are right.
fn inverse(odd: i64) -> i64 {
    (0..5).fold(odd, |guess, _| guess.wrapping_mul(2i64.wrapping_sub(odd.wrapping_mul(guess))))
}
