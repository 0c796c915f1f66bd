//! How programs go wrong. Code starts at 0x10000.

use crate::{core, program, run, simulate};
use fascine_sim::{Cause, host::Host};

fn fault(machine: &str, text: &str) -> String {
    run(machine, text).outcome.unwrap_err().to_string()
}

#[test]
fn a_fault_names_its_function_and_bundle() {
    let text = "call work ;; work: nop ;; .L1: mov r1, 100000 ;; nop | div r2, r3, r1, r0 ;; .size work, . - work";
    assert_eq!(fault("v4", text), "in `work` at 0x00010010: division by zero");
}

#[test]
fn illegal_bundles_are_refused() {
    let cases = [
        ("v2", "nop | nop | nop", "it has 3 words, and the machine issues 2"),
        ("v2", "mov r1, 100000 | nop", "it has 3 words, and the machine issues 2"),
        ("lx", "ldw r1, [r15 + -4] | stw [r15 + -4], r1", "it needs 2 `mem` units, and the machine has 1"),
        (
            "v4 units.mul=1",
            "(p0) mul r1, r1, r1 | (!p0) mul r1, r1, r1",
            "it needs 2 `mul` units, and the machine has 1",
        ),
        ("v4 units.branch=2", "br p0, _start | ret", "it has more than one control operation"),
        ("v4", "mov r3, 1 | movd d2, 1", "it writes r3 twice"),
        ("v4", "call _start | mov r14, 1", "it writes r14 twice"),
        ("v4", "fsqrt r1, r1 | fsqrt r2, r2", "it needs the divider twice"),
        ("v4", "div r1, r2, r3, r2", "each result of `div` needs a register of its own"),
        ("v4", "div r1, r1, r3, r2", "each result of `div` needs a register of its own"),
        ("v4", ".word 0xfc000001", "the word 0xfc000001 is no instruction"),
        ("v4", ".zero 100", "it has no stop bit"),
    ];
    for (machine, text, cause) in cases {
        let expected = format!("in `_start` at 0x00010004: illegal bundle: {cause}");
        assert_eq!(fault(machine, &format!("nop ;; {text} ;; trap ;;")), expected);
        assert_eq!(run(machine, &format!("host ;; {text} ;;")).outcome, Ok(0), "a bundle that is not reached");
    }
}

#[test]
fn bad_accesses_and_jumps_are_faults() {
    let cases = [
        ("ldw r1, [r0 + 8] ;;", "wild access: a load of 4 bytes from 0x00000008"),
        ("ldd d2, [r15 + -7] ;;", "wild access: a load of 8 bytes from 0xbffffff9"),
        ("sth [r0 + -1], r0 ;;", "wild access: a store of 2 bytes to 0xffffffff"),
        ("stb [r0 + __heap_start], r0 ;;", "wild access: a store of 1 byte to 0x00010010"),
        ("stb [r0 + _start], r0 ;;", "a store to read-only memory at 0x00010000"),
        ("stw [r0 + x+2], r0 ;; .rodata | x: .word 1 | .data | .word 2", "a store to read-only memory at 0x0001000a"),
        ("ret ;;", "wild jump: there is no code at 0x00000000"),
        ("mov r1, _start+2 ;; jump r1 ;;", "wild jump: there is no code at 0x00010002"),
        ("nop ;;", "wild jump: there is no code at 0x00010004"),
        ("trap ;;", "trap"),
        ("mov r0, 999 ;; host ;;", "there is no host service 999"),
        (
            "add r15, r15, -16 | call _start ;;",
            "stack overflow: the stack pointer, 0xbf7ffff0, is outside the stack of 8 MiB",
        ),
    ];
    for (text, cause) in cases {
        assert_eq!(run("v4", text).outcome.unwrap_err().cause.to_string(), cause);
    }
}

#[test]
fn the_earliest_fault_is_the_one_reported() {
    let text = "ldw r1, [r15 + -4] ;; mov r2, r1 ;; ldw r3, [r2 + 0] ;;";
    assert!(fault("lx", text).starts_with("in `_start` at 0x00010004: early read"));
    assert!(fault("v4", text).starts_with("in `_start` at 0x00010008: wild access"));
}

#[test]
fn the_cycle_limit_ends_only_a_program_that_exceeds_it() {
    let core = core("v4");
    let limited = |text, limit| core.simulate(&program(&core, text), &mut Host::new(), Some(limit)).outcome;
    assert_eq!(limited("nop ;; nop ;; host ;;", 3), Ok(0));
    assert_eq!(limited("nop ;; nop ;; host ;;", 2).unwrap_err().cause, Cause::MaxCycles(2));
    assert_eq!(limited("jump _start ;;", 1000).unwrap_err().cause, Cause::MaxCycles(1000));
}

#[test]
fn a_program_runs_on_another_machine_only_if_its_bits_mean_the_same() {
    let built = program(&core("v4"), "(!p0) mov r1, 3 ;; mov r40, 1 ;; host ;;");
    let outcome = |machine| simulate(&core(machine), &built).outcome.map_err(|fault| fault.cause.to_string());
    assert_eq!(outcome("v8"), Ok(3));
    assert_eq!(outcome("lx").unwrap_err(), "illegal bundle: this machine has no `mov.i.unless`");
    assert!(outcome("v4 registers=32").unwrap_err().ends_with("names a register that this machine lacks"));
    assert!(outcome("v4 predication=cmov").unwrap_err().starts_with("the program's guards are predicates"));
}
