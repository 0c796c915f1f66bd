//! The checker refuses each kind of wrong schedule, and accepts the nearest right one.
//!
//! A body has `/` for its line ends. The latencies are 3 for a load, 2 for a product and 16 for a division, and a taken
//! jump loses one cycle.

use super::schedule;
use crate::Target;
use crate::analysis::schedule::{CodeMotion, Issue, Schedule};
use crate::ir::Function;
use crate::testing::{TARGET, parse};
use fascine_isa::Machine;
use std::sync::LazyLock;

static NO_INTERLOCKS: LazyLock<Target> = LazyLock::new(|| {
    let mut machine = Machine::default();
    ["interlocks=false", "units.branch=2"].iter().for_each(|setting| machine.set(setting).unwrap());
    Target::vliw(&machine)
});

const OTHER_VALUES: &str = "reads other values";
const CONFLICT: &str = "an access that it conflicts with";
const EARLY: &str = "comes too early";

fn function(stage: &str, body: &str, target: &Target) -> Function {
    let entry = if stage == "virtual" { "%a: i32 in r0, %b: i32 in r1" } else { "r0, r1" };
    let slots = if stage == "virtual" { "slot $s [size 8]/slot $t [size 8]/" } else { "" };
    let text = format!("function @f(i32, i32) [stage {stage}] {{/{slots}{entry} = entry/{body}/ret r14/}}");
    parse(&text.replace('/', "\n"), target)
}

/// Checks a block whose operations, counted from 1, come in a new order between the entry and the return.
fn reordered(body: &str, positions: &[usize]) -> Result<(), String> {
    let function = function(if body.contains('%') { "virtual" } else { "laid_out" }, body, &TARGET);
    let (ops, mut schedule) = (&function[function.entry()].ops, Schedule::new());
    let positions = [0].into_iter().chain(positions.iter().copied()).chain([ops.len() - 1]);
    schedule[function.entry()] = positions.map(|position| Issue { op: ops[position], cycle: 0 }).collect();
    schedule::order(&function, &TARGET, &schedule)
}

/// Checks a cycle for each operation of the body, and one for the return.
fn timed(target: &Target, body: &str, cycles: &[u32]) -> Result<(), String> {
    let (function, mut schedule) = (function("laid_out", body, target), Schedule::new());
    let mut cycles = [0].iter().chain(cycles);
    for &block in &function.layout {
        schedule[block] = function[block].ops.iter().map(|&op| Issue { op, cycle: *cycles.next().unwrap() }).collect();
    }
    assert_eq!(cycles.next(), None);
    schedule::timing(&function, target, &schedule)
}

#[track_caller]
fn assert_refused(verdict: Result<(), String>, cause: &str) {
    assert!(verdict.as_ref().is_err_and(|fault| fault.contains(cause)), "{verdict:?}, not `{cause}`");
}

#[track_caller]
fn assert_bound(pair: &str, cause: &str) {
    assert_eq!(reordered(pair, &[1, 2]), Ok(()));
    assert_refused(reordered(pair, &[2, 1]), cause);
}

#[track_caller]
fn assert_free(pair: &str) {
    assert_eq!(reordered(pair, &[2, 1]), Ok(()));
}

#[track_caller]
fn assert_timing(body: &str, right: &[u32], wrong: &[u32], cause: &str) {
    assert_eq!(timed(&NO_INTERLOCKS, body, right), Ok(()));
    assert_refused(timed(&NO_INTERLOCKS, body, wrong), cause);
}

#[test]
fn register_order() {
    assert_free("r2 = add r0, r1/r3 = sub r0, r1");
    assert_bound("r2 = add r0, r1/r3 = mov r2", OTHER_VALUES);
    assert_bound("r2 = mov r0/r0 = mov r1", OTHER_VALUES);
    assert_bound("r2 = mov r0/r2 = mov r1", "ends with other values");
    assert_bound("d2 = zxtw r0/r4 = mov r3", OTHER_VALUES);
    assert_bound("p0 = cmp.lt r0, r1/r0 = mov.if r1, p0, r0", OTHER_VALUES);
    assert_bound("%c: i32 = add %a, %b/%a: i32 = add.i %b, 1", OTHER_VALUES);
}

#[test]
fn memory_order() {
    assert_free("r2 = ldw r0, 0/r3 = ldw r1, 0");
    assert_bound("stw r0, 0, r1/r2 = ldw r1, 4", CONFLICT);
    assert_bound("r2 = ldw r1, 4/stw r0, 0, r1", CONFLICT);
    assert_bound("stw r0, 0, r1/stw r1, 4, r1", CONFLICT);
    assert_free("stw r0, 0, r1/r2 = ldb r0, 4");
    assert_bound("stw r0, 0, r1/r2 = ldb r0, 3", CONFLICT);
    assert_bound("stb r0, 7, r1/d2 = ldd r0, 0", CONFLICT);
    assert_free("stw frame, $s, %a/%c: i32 = ldw frame, $t");
    assert_bound("stw frame, $s, %a/%c: i32 = ldh frame, $s+2", CONFLICT);
    assert_bound("stw frame, $s, %a/%c: i32 = ldw %b, 0", CONFLICT);
    assert_bound("r2 = ldw r0, 0/r15 = add.i r15, 8", CONFLICT);
}

#[test]
fn volatile_order() {
    assert_free("r2 = ldw r0, 0 [volatile]/r3 = ldw r0, 4");
    assert_bound("r2 = ldw r0, 0 [volatile]/r3 = ldw r0, 4 [volatile]", CONFLICT);
    assert_bound("stw r0, 0, r1 [volatile]/stw r0, 4, r1 [sequential]", CONFLICT);
}

#[test]
fn barrier_order() {
    for pair in ["r8 = mov.i 1/call @g", "call @g/r8 = mov.i 1", "call @g/call @h", "d2 = cycles/r8 = mul r0, r1"] {
        assert_bound(pair, "passes a barrier");
    }
}

#[test]
fn lost_and_repeated_operations() {
    let body = "stw r0, 0, r1/r2 = mov.i 1";
    for positions in [&[1][..], &[2], &[2, 2]] {
        assert_refused(reordered(body, positions), "is lost");
    }
    assert_refused(reordered(body, &[1, 1, 2]), "ends with other values");
}

#[test]
fn overfull_bundles() {
    let four = "r2 = mov r0/r3 = mov r0/r4 = mov r0/r5 = mov r0";
    assert_timing(four, &[0, 0, 0, 0, 1], &[0, 0, 0, 0, 0], "too many words");
    assert_timing("r2 = mov.i 100000/r3 = mov.i @g/r4 = mov.i 1", &[0, 0, 1, 1], &[0, 0, 0, 1], "too many words");
    assert_timing("r2 = ldw r0, 0/r3 = ldw r0, 4/r4 = ldw r0, 8", &[0, 0, 1, 2], &[0, 0, 0, 2], "more units");
    assert_timing("r2 = mul r0, r0/r3 = mul r0, r1/r4 = mul r1, r1", &[0, 0, 1, 1], &[0, 0, 0, 1], "more units");
}

#[test]
fn bundles_that_differ_from_their_operations_in_turn() {
    let register = "a register that it has written";
    assert_timing("r2 = mov r0/r3 = mov r2", &[0, 1, 1], &[0, 0, 1], register);
    assert_timing("r3 = mov r0/d2 = zxtw r1", &[0, 1, 1], &[0, 0, 1], register);
    assert_timing("stw r0, 0, r1/r2 = ldw r1, 0", &[0, 1, 2], &[0, 0, 2], "memory that it has written");
    assert_timing("call @g/r8 = mov.i 1", &[0, 1, 1], &[0, 0, 1], "after a barrier");
    assert_timing("r2 = mov r0/r3 = mov r1", &[0, 1, 1], &[1, 0, 1], "out of order");
    assert_eq!(timed(&NO_INTERLOCKS, "r2 = ldw r0, 0/stw r1, 0, r1/r0 = mov r1", &[0, 0, 0, 1]), Ok(()));
}

#[test]
fn early_within_a_block() {
    assert_timing("r2 = ldw r0, 0/r3 = mov r2", &[0, 3, 3], &[0, 2, 3], EARLY);
    assert_timing("d2 = ldd r0, 0/r4 = mov r3", &[0, 3, 3], &[0, 2, 3], EARLY);
    // The second write must land strictly later than the first.
    assert_timing("r2 = ldw r0, 0/r2 = mul r1, r1", &[0, 2, 3], &[0, 1, 3], EARLY);
    // Only one accumulator can hand on to another in a cycle.
    let sums = "r0 = mac r0, r1, r1/r0 = mac r0, r1, r1/r2 = mov r0";
    assert_timing(sums, &[0, 1, 3, 3], &[0, 1, 2, 3], EARLY);
    assert_timing("r0 = mul r1, r1/r0 = mac r0, r1, r1", &[0, 2, 2], &[0, 1, 2], EARLY);
    assert_eq!(timed(&TARGET, "r2 = ldw r0, 0/r3 = mov r2", &[0, 1, 1]), Ok(()), "an interlock would stall");
}

#[test]
fn early_across_an_edge() {
    assert_timing("r2 = ldw r0, 0/goto next/next:/r3 = mov r2", &[0, 1, 2, 2], &[0, 1, 1, 2], EARLY);
    // The load is in the branch's cycle. The taken edge hides one cycle more than the other.
    let fork = "p0 = cmp.lt r0, r1/r2 = ldw r0, 0/br p0, far, near/near:/r3 = mov r2/ret r14/far:/r4 = mov r2";
    assert_timing(fork, &[0, 1, 1, 2, 2, 1, 1], &[0, 1, 1, 1, 2, 1, 1], EARLY);
    assert_timing(fork, &[0, 1, 1, 2, 2, 1, 1], &[0, 1, 1, 2, 2, 0, 1], EARLY);
    // Only the second trip reads too early.
    let round = "p0 = cmp.lt r0, r1/goto top/top:/r3 = mov r1/r1 = ldw r0, 0/br p0, top, end/end:";
    assert_timing(round, &[0, 1, 0, 0, 1, 0], &[0, 1, 0, 0, 0, 0], EARLY);
    // A result stays on its way through a whole block.
    let through = "r2, r3 = div r0, r1/goto a/a:/r4 = mov r0/goto b/b:/r5 = mov r3";
    assert_timing(through, &[0, 1, 0, 1, 14, 14], &[0, 1, 0, 1, 13, 14], EARLY);
}

#[test]
fn unfinished_at_a_call_or_a_return() {
    let unfinished = "leaves a result unfinished";
    assert_timing("r8 = ldw r0, 0/call @g", &[0, 1, 2], &[0, 0, 2], unfinished);
    assert_timing("r0 = ldw r0, 0", &[0, 1], &[0, 0], unfinished);
    assert_timing("r2, r3 = div r0, r1/call @g", &[0, 14, 15], &[0, 13, 15], unfinished);
    assert_timing("r14 = ldw r15, 0", &[0, 3], &[0, 2], EARLY);
}

#[test]
fn the_divider_does_one_thing_at_a_time() {
    let two = "r2, r3 = div r0, r1/r4 = fdiv r0, r1";
    assert_timing(two, &[0, 16, 30], &[0, 15, 30], EARLY);
    assert_timing(two, &[0, 16, 30], &[0, 0, 30], "more units");
    let across = "r2, r3 = div r0, r1/goto next/next:/r4 = fsqrt r0";
    assert_timing(across, &[0, 1, 15, 29], &[0, 1, 14, 29], EARLY);
}

/// Checks a move of the last operation of a branch's arm to the block that branches.
fn hoisted(arm: &str) -> Result<(), String> {
    let body = format!("%p: i1 = cmp.lt %a, %b/br %p, arm, join/arm:/{arm}/goto join/join:");
    let (function, mut motion) = (function("virtual", &body, &TARGET), CodeMotion::new());
    let ops = &function[function[function.entry()].successors[0]].ops;
    motion[ops[ops.len() - 2]] = Some(function.entry());
    schedule::motion(&function, &TARGET, crate::analysis::sparse::Safety { symbols: &Default::default() }, &motion)
}

#[test]
fn only_what_is_harmless_moves_above_a_branch() {
    assert_eq!(hoisted("stw %a, 0, %b/%x: i32 = add %a, %b"), Ok(()));
    assert_eq!(hoisted("stw %a, 0, %b/%x: i32 = ldw %a, 4"), Ok(()));
    for harmful in ["stw %a, 0, %b", "%q: i32, %r: i32 = div %a, %b", "%x: i32 = ldw %a, 0 [volatile]"] {
        assert_refused(hoisted(harmful), "can trap or has an effect");
    }
    for blocked in
        ["stw %a, 0, %b/%x: i32 = ldw %a, 2", "stw %a, 0, %b/%x: i32 = ldw %b, 4", "call @f/%x: i32 = ldw %a, 0"]
    {
        assert_refused(hoisted(blocked), "passes a barrier or a store");
    }
}
