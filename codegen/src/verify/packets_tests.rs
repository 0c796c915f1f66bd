//! The checker of packets refuses each kind of illegal packet, and accepts the nearest legal one.
//!
//! A body has `/` between its packets and `|` within one.

use super::packets::check;
use crate::Target;
use crate::testing::parse;
use std::sync::LazyLock;

static HEXAGON: LazyLock<Target> = LazyLock::new(Target::hexagon);

const NOT_FORWARDED: &str = "cannot be forwarded";
const SLOTS: &str = "more slots";
const WORDS: &str = "too many words";

fn checked(body: &str) -> Result<(), String> {
    let text = format!("function @f(i32, i32) [stage bundled] {{/r0, r1 = entry/{body}/ret r31/}}");
    check(&parse(&text.replace('/', "\n").replace('|', "\n||"), &HEXAGON), &HEXAGON)
}

#[track_caller]
fn assert_pair(legal: &str, illegal: &str, cause: &str) {
    assert_eq!(checked(legal), Ok(()));
    let verdict = checked(illegal);
    assert!(verdict.as_ref().is_err_and(|fault| fault.contains(cause)), "{verdict:?}, not `{cause}`");
}

/// The last operation of a packet is legal only in one of its own.
#[track_caller]
fn assert_apart(packet: &str, cause: &str) {
    let (others, last) = packet.rsplit_once('|').unwrap();
    assert_pair(&format!("{others}/{last}"), packet, cause);
}

fn branch(packet: &str, skipped: usize) -> String {
    format!("{packet}|jump.if p0, far, near/near:/{}goto far/far:", "nop/".repeat(skipped))
}

#[test]
fn slots_and_words() {
    assert_apart("r2 = ldw r0, 0|r3 = ldw r0, 4|stw r0, 8, r1", SLOTS);
    assert_apart("r2 = min r0, r1|r3 = max r0, r1|call @g", SLOTS);
    assert_apart("r2 = mov.i 100000|r3 = mov.i @g|r4 = mov r0", WORDS);
    assert_apart("stw r0, 8, r1|add.i.memw r0, 0, 1", SLOTS);
}

#[test]
fn new_value_stores() {
    assert_apart("r2 = add r0, r1|stw r0, 0, r2|stw r0, 4, r1", SLOTS);
    assert_apart("r2 = add r0, r1|stw r2, 0, r1", NOT_FORWARDED);
    assert_apart("d2 = sxtw r0|stw r0, 0, r2", NOT_FORWARDED);
    assert_apart("r2, r1 = ldw.pi r1, 4|stw r0, 0, r1", NOT_FORWARDED);
    let producer = "r2 = add.if r0, r1, p0, r2";
    assert_pair(&format!("{producer}|stw.if r0, 0, r2, p0"), &format!("{producer}|stw r0, 0, r2"), NOT_FORWARDED);
    assert_apart("p0 = cmp.eq r0, r1|r2 = mux p0, r0, r1|stw r0, 0, r2", NOT_FORWARDED);
}

#[test]
fn two_writes_of_one_register() {
    let first = "r2 = mov.if r0, p0, r2";
    assert_pair(
        &format!("{first}|r2 = mov.unless r1, p0, r2"),
        &format!("{first}|r2 = mov.unless r1, p1, r2"),
        "twice",
    );
    assert_apart("p0 = cmp.eq r0, r1|p0 = cmp.gt r0, r1", "twice");
    assert_apart(&format!("{first}|p0 = cmp.eq r0, r1|r2 = mov.unless r1, p0, r2"), "twice");
}

#[test]
fn a_load_does_not_see_its_packet() {
    assert_pair("stw r0, 0, r1|r2 = ldw r0, 4", "stw r0, 0, r1|r2 = ldw r1, 4", "may have stored");
}

#[test]
fn new_value_jumps() {
    let legal = branch("r2 = ldw r0, 0|p0 = cmp.eq.i r2, 31", 0);
    assert_pair(&legal, &legal.replace("31", "32"), NOT_FORWARDED);
    assert_pair(&legal, &format!("{legal}/r0 = mux p0, r0, r1"), "predicate is needed");
    assert_pair(&legal, &legal.replace("ldw r0, 0", "mov.if r0, p1, r2"), NOT_FORWARDED);
    assert_pair(&legal, &branch("r2 = ldw r0, 0|r3 = ldw r0, 4|p0 = cmp.eq.i r2, 31", 0), SLOTS);
}

#[test]
fn a_far_branch_needs_a_word() {
    let full = "r2 = mov r0|r3 = mov r0|r4 = mov r0";
    for (test, near, far) in [("|p0 = cmp.eq r0, r1", 200, 256), ("|p0 = cmp.eq r2, r1", 200, 256), ("", 16000, 16384)]
    {
        assert_pair(&branch(&format!("{full}{test}"), near), &branch(&format!("{full}{test}"), far), WORDS);
    }
    assert_pair(
        &branch(&format!("{full}|p0 = cmp.eq r0, r1"), 0),
        &branch(&format!("{full}|p0 = cmp.eq r0, r8"), 0),
        WORDS,
    );
}

#[test]
fn control() {
    assert_apart("call @g|r16 = mov r17", "after a barrier");
    let dual = "jump.if p0, far, near/near:|jump other/far:/ret r31/other:";
    assert_pair(dual, &dual.replace("jump other", "call @g/jump other"), "cannot follow");
    let counted = "loop0 r0/goto top/top:/r1 = add r1, r1/end_loop0 top, end/end:";
    assert_pair(counted, &counted.replace("r1 = add r1, r1", "call @g"), "ends a hardware loop");
}
