//! Which memory operations of a one-block loop must keep their order, and over how many iterations.
//!
//! Works in and out of SSA form. One symbolic run of the block gives each address as a sum of what the registers held
//! when the iteration began. Two addresses that differ by a number, and move by one, meet at distances that can be
//! computed. For any other pair the accesses' regions decide.

use super::linear::{Linear, SumReader, Unknown, bytes_touched};
use super::memory::bytes_overlap;
use crate::Target;
use crate::ir::{Access, Block, Function, Op, Opcode, Value};
use crate::machine::Behaviour;
use rustc_hash::FxHashMap;

pub(crate) struct Dependences {
    /// One for each operation.
    touches: Vec<Option<StridedAccess>>,
}

struct StridedAccess {
    access: Access,
    writes: bool,
    bytes: i64,
    address: Option<Linear>,
    /// By how much the address moves in each iteration.
    stride: Option<i64>,
}

impl Dependences {
    /// `ops` are those of one iteration of the loop that starts at `header`.
    pub fn of(function: &Function, target: &Target, header: Block, ops: &[Op]) -> Dependences {
        let mut contents: FxHashMap<Value, Linear> = FxHashMap::default();
        let mut touches = Vec::with_capacity(ops.len());
        let read = |contents: &FxHashMap<Value, Linear>, value, bits| {
            contents.get(&value).cloned().unwrap_or_else(|| Linear::unknown(Unknown::Value(value), bits))
        };
        for &op in ops {
            let reader = SumReader { function, target, known: |value, bits| read(&contents, value, bits) };
            touches.push(bytes_touched(function, target, op).map(|bytes| StridedAccess {
                access: function[op].access,
                writes: target.behaviour(function, op) == Behaviour::Store,
                bytes: bytes.into(),
                address: reader.address(op),
                stride: None,
            }));
            let results = function.results(op).iter().enumerate().filter(|_| function[op].opcode != Opcode::Phi);
            let written = results.filter_map(|(index, result)| {
                let unknown = Linear::unknown(Unknown::Result(op, index as u8), reader.value(result.value()?)?.bits);
                Some((result.value()?, reader.result(op, index).unwrap_or(unknown)))
            });
            let written: Vec<_> = written.collect();
            contents.extend(written);
        }
        let step = |unknown, bits| match unknown {
            Unknown::Symbol(_) | Unknown::Slot(_) => Some(0),
            Unknown::Result(..) => None,
            Unknown::Value(value) => {
                let start = Linear::unknown(unknown, bits);
                let phi =
                    function.definition(value).filter(|op| function[*op].opcode == Opcode::Phi && ops.contains(op));
                let Some(phi) = phi else { return read(&contents, value, bits).distance_from(&start) };
                let mut next = function.source_values(phi).filter_map(|source| contents.get(&source));
                next.next()?.distance_from(&start).filter(|_| next.next().is_none())
            }
        };
        for touch in touches.iter_mut().flatten() {
            if function[header].hints.tested_by != Some(touch.access.region.test.into()) {
                touch.access.region.test = 0;
            }
            touch.stride = touch.address.as_ref().and_then(|address| stride(address, step));
        }
        Dependences { touches }
    }

    /// The fewest iterations `d` such that the operation at index `to`, in iteration `n + d`, must follow the one at
    /// `from` in iteration `n`. It is 0 only if `from` comes first in the block.
    pub fn distance(&self, from: usize, to: usize) -> Option<u32> {
        let (first, second) = (self.touches[from].as_ref()?, self.touches[to].as_ref()?);
        let least = i64::from(from >= to);
        if first.access.keeps_order_with(second.access) {
            return Some(least as u32);
        }
        if !(first.writes || second.writes) || !first.access.region.may_reach(second.access.region, first.writes) {
            return None;
        }
        let gap = first.address.as_ref().zip(second.address.as_ref()).and_then(|(a, b)| b.distance_from(a));
        let overlaps = |gap: i64| bytes_overlap(gap, first.bytes as u32, second.bytes as u32);
        let distance = match (gap, second.stride) {
            (None, _) => least,
            (Some(gap), None) => least.max((!overlaps(gap)).into()),
            (Some(gap), Some(0)) => overlaps(gap).then_some(least)?,
            (Some(gap), Some(stride)) => {
                // The first iteration in which the second access has come up to the first; it may have passed it.
                let short = if stride > 0 { 1 - second.bytes - gap } else { gap + 1 - first.bytes };
                let distance = least.max((short + stride.abs() - 1).div_euclid(stride.abs()));
                overlaps(gap + distance * stride).then_some(distance)?
            }
        };
        Some(distance.min(u16::MAX.into()) as u32)
    }
}

/// Strides beyond this might bring an address round the end of memory within a few iterations.
const LONGEST_STRIDE: i64 = 1 << 20;

fn stride(address: &Linear, step: impl Fn(Unknown, u32) -> Option<i64>) -> Option<i64> {
    let mut total = 0i64;
    for &((first, second), factor) in &address.terms {
        let moved = step(first, address.bits)?;
        if second.is_some_and(|second| moved != 0 || step(second, address.bits) != Some(0)) {
            return None;
        }
        total = total.checked_add(moved.checked_mul(factor)?)?;
    }
    (-LONGEST_STRIDE..=LONGEST_STRIDE).contains(&total).then_some(total)
}
