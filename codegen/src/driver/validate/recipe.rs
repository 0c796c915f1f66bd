//! A recipe says how to invent each value that a run asks for. The search changes one choice in it and keeps the others.

use super::objects::POINTEE_AREAS;
use super::roles::Influence;
use crate::ir::{Op, Value};
use fascine_isa::{Operator, Type, truncate};
use fastrand::Rng;
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// Where a value comes into the function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Inlet {
    Parameter(usize),
    /// A load's result, or one of a call's.
    Result(Op, usize),
}

/// A value that a run needs.
#[derive(Clone, Copy, Debug)]
pub(super) struct Request {
    pub inlet: Inlet,
    /// How many it has needed there before.
    pub occurrence: u32,
    pub ty: Type,
    pub role: Influence,
    /// What receives it, until registers are allocated.
    pub value: Option<Value>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Pick {
    Number(i128),
    /// A pointer this far into a new object.
    Apart(i32),
    /// A pointer this far from the first one of another inlet.
    Near(Inlet, i32),
    /// A pointer this far from the one that was invented last.
    AfterLast(i32),
    /// The address of one of the module's variables, counted round those that the function names.
    Variable(usize),
}

/// The values that decide nothing.
#[derive(Clone, Copy, Debug)]
pub(super) enum Signal {
    /// Small integers, on which floats do not round.
    Quiet,
    Noise,
    /// Noise, and the ends of each type's range.
    Clipping,
}

#[derive(Clone, Debug)]
pub(super) struct Recipe {
    pub seed: u64,
    /// No count is more, unless a pick says so.
    pub count: u32,
    /// Whether the counts that come in first are all exactly that.
    pub is_uniform: bool,
    /// Added to the parameters that are counts, to take counters to the ends of their range.
    pub origin: i128,
    pub signal: Signal,
    /// What a pointer is unless a pick says otherwise.
    pub pointers: Pick,
    pub pointee_area: u32,
    pub callees_write: bool,
    /// This call, counted from 1, does not return.
    pub last_call: usize,
    /// For one occurrence at an inlet, or for all. The last that applies counts.
    pub picks: Vec<(Inlet, Option<u32>, Pick)>,
}

impl Recipe {
    /// Enough to get through the start of most functions, and few enough to end a loop that only waits for its callees.
    const MOST_CALLS: usize = 48;

    pub fn new(count: u32, dice: &mut Rng) -> Recipe {
        Recipe {
            seed: dice.u64(..),
            count,
            is_uniform: true,
            origin: 0,
            signal: [Signal::Quiet, Signal::Noise, Signal::Clipping][dice.usize(..3)],
            pointers: Pick::Apart(0),
            pointee_area: POINTEE_AREAS[dice.usize(..POINTEE_AREAS.len())],
            callees_write: dice.bool(),
            last_call: Recipe::MOST_CALLS,
            picks: Vec::new(),
        }
    }

    /// `compared` holds the numbers that the function compares the value with.
    pub fn pick(&self, request: &Request, compared: &[i128]) -> Pick {
        let applies = |&&(inlet, occurrence, _): &&(Inlet, Option<u32>, Pick)| {
            inlet == request.inlet && occurrence.is_none_or(|only| only == request.occurrence)
        };
        if let Some(&(.., pick)) = self.picks.iter().rfind(applies) {
            return pick;
        }
        let dice = &mut self.dice(request.inlet, request.occurrence);
        // A list or a string has to end.
        let is_last = request.occurrence >= self.count.max(1) && compared.contains(&0);
        Pick::Number(match request.role {
            Influence::Pointer | Influence::Count if is_last => 0,
            Influence::Pointer => return self.pointers,
            _ if request.ty.is_float() => signal(self.signal, request.ty, dice),
            Influence::Choice if !compared.is_empty() && dice.bool() => compared[dice.usize(..compared.len())],
            Influence::Choice if dice.bool() => dice.i128(0..4),
            Influence::Choice | Influence::Data => signal(self.signal, request.ty, dice),
            Influence::Count => {
                let is_uniform = self.is_uniform && request.occurrence == 0;
                let count = if is_uniform { self.count } else { dice.u32(0..=self.count) };
                i128::from(count) + if matches!(request.inlet, Inlet::Parameter(_)) { self.origin } else { 0 }
            }
        })
    }

    /// Whether a callee changes what a load is about to read.
    pub fn is_overwritten(&self, inlet: Inlet, calls: usize) -> bool {
        self.callees_write && self.dice(inlet, !(calls as u32)).u8(..3) == 0
    }

    fn dice(&self, inlet: Inlet, turn: u32) -> Rng {
        Rng::with_seed(FxBuildHasher.hash_one((self.seed, inlet, turn)))
    }
}

/// The bits of a value.
pub(super) fn signal(signal: Signal, ty: Type, dice: &mut Rng) -> i128 {
    if ty.is_float() {
        let double = match signal {
            Signal::Quiet => f64::from(dice.i8(-8..=8)),
            Signal::Clipping if dice.bool() => [0.0, -0.0, 1.0, -1.0, 0.5, 1e9, -1e9, 1e-9][dice.usize(..8)],
            Signal::Noise | Signal::Clipping => f64::from(dice.i32(..)) / f64::from(1 << 30),
        };
        return Operator::FloatResize.evaluate(ty, Type::F64, [double.to_bits().into(), 0, 0]).unwrap_or(0) as i128;
    }
    let greatest = i128::MAX >> (128 - ty.bits());
    match signal {
        Signal::Quiet => dice.i128(-8..=8),
        Signal::Clipping if dice.bool() => [0, 1, -1, greatest, !greatest][dice.usize(..5)],
        Signal::Noise | Signal::Clipping => truncate(dice.u128(..), ty.bits()) as i128,
    }
}
