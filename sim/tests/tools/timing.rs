//! How long programs take, and what a machine without interlocks refuses.

use crate::{result, run};

/// Each case runs with and without interlocks: either it stalls this long, or it is this error.
#[test]
fn a_hazard_stalls_or_is_an_error() {
    let cases = [
        ("ldw r8, [r15 + -4] ;; mov r9, r8 ;;", 2, "early read: r8 is read 2 cycles before it is ready"),
        ("ldw r8, [r15 + -4] ;; ;; mov r9, r8 ;;", 1, "early read: r8 is read 1 cycle before"),
        ("ldw r8, [r15 + -4] ;; ;; ;; mov r9, r8 ;;", 0, ""),
        ("ldw r8, [r15 + -4] | mov r9, r8 ;;", 0, ""),
        ("ldd d8, [r15 + -8] ;; stw [r15 + -4], r9 ;;", 2, "early read: r9 is"),
        ("ldw r9, [r15 + -8] ;; movd d10, d8 ;;", 2, "early read: r9 is"),
        ("fcmp.lt p1, r8, r8 ;; br p1, _start ;;", 3, "early read: p1 is"),
        ("ldw r7, [r15 + -4] ;;", 2, "early read: r7 is"),
        // Accumulators.
        ("mac r8, r9, r9 ;; mac r8, r9, r9 ;; (!p0) msu r8, r9, r9 ;;", 0, ""),
        ("mul r8, r9, r9 ;; mac r8, r9, r9 ;;", 1, "early read: r8"),
        ("mac r8, r9, r9 ;; mac r10, r8, r9 ;;", 1, "early read: r8"),
        ("macw d8, r10, r10 ;; addd d8, d8, 1 ;;", 1, "early read: d8"),
        // Writes.
        ("ldw r8, [r15 + -4] ;; mov r8, 1 ;;", 2, "early write: r8 is written 2 cycles too soon"),
        ("ldw r8, [r15 + -4] ;; mul r8, r9, r9 ;;", 1, "early write: r8"),
        ("ldw r8, [r15 + -4] ;; ldw r8, [r15 + -4] ;;", 0, ""),
        // Guards: p0 is clear.
        ("ldw r8, [r15 + -4] ;; (!p0) ldw r8, [r15 + -4] ;;", 0, ""),
        ("ldw r8, [r15 + -4] ;; (p0) add r8, r8, 1 ;;", 0, ""),
        ("ldw r8, [r15 + -4] ;; (!p0) add r9, r8, 1 ;;", 2, "early read: r8"),
        ("(p0) ldw r8, [r15 + -4] ;; mov r9, r8 ;;", 0, ""),
        ("ldp p1, [r15 + -4] ;; (p1) mov r9, 1 ;;", 2, "early read: p1"),
        // The sticky bit.
        ("mulq15.o r8, r9, r9 ;; sath.o r10, r9 | sath.o r11, r9 ;; getov r8 ;;", 0, ""),
        ("mulq15.o r8, r9, r9 | sath.o r10, r9 ;; getov r11 ;;", 1, "early read: ov"),
        ("mulq15.o r8, r9, r9 ;; setov r9 ;;", 1, "early write: ov"),
        // The divider.
        ("fdiv r8, r9, r9 ;; fsqrt r10, r9 ;;", 15, "the divider is needed 15 cycles before it is free"),
        ("(p0) fdiv r8, r9, r9 ;; fsqrt r10, r9 ;; (p0) fdiv r8, r9, r9 ;; mul r11, r9, r9 ;;", 0, ""),
        // Results advance during a taken branch's lost cycle.
        ("ldw r8, [r15 + -4] | jump .L1 ;; .L1: mov r9, r8 ;;", 1, "early read: r8 is read 1 cycle"),
        ("ldw r8, [r15 + -4] | br p0, .L1 ;; .L1: mov r9, r8 ;;", 2, "early read: r8 is read 2 cycles"),
        ("mul r8, r9, r9 | call .L1 ;; .L1:", 0, ""),
        ("ldw r8, [r15 + -4] | call .L1 ;; .L1:", 0, "r8 is still pending for 1 cycle after a call or return"),
        ("mov r14, .L1 ;; fadd r8, r9, r9 | ret ;; .L1:", 0, "r8 is still pending for 2 cycles"),
    ];
    for (text, stalls, error) in cases {
        let text = format!("{text} host ;;");
        let patient = run("v4", &text);
        assert_eq!((patient.outcome, patient.counts.stalls), (Ok(0), stalls), "{text}");
        match run("v4 interlocks=false", &text).outcome {
            Ok(_) => assert_eq!(error, "", "{text}"),
            Err(fault) => assert!(!error.is_empty() && fault.cause.to_string().starts_with(error), "{text}: {fault}"),
        }
    }
}

#[test]
fn a_loop_costs_its_bundles_its_stalls_and_its_taken_branches() {
    let text =
        "mov r2, 10 ;; .L1: ldw r3, [r15 + -4] ;; add r4, r4, r3 | (p0) mov r1, 1 | nop | dbnz r2, .L1 ;; host ;;";
    for (machine, stalls, lost) in [("v4", 20, 9), ("v4 latency.load=5 latency.taken_branch=3", 40, 27)] {
        let counts = run(machine, text).counts;
        assert_eq!((counts.bundles, counts.operations, counts.stalls), (22, 42, stalls));
        assert_eq!(counts.cycles, 22 + stalls + lost);
    }
}

#[test]
fn a_block_is_timed_afresh_for_each_guard_and_each_result_in_flight() {
    // The five odd rounds load, and the round after each stalls for one cycle: all but the last.
    let text = "mov r2, 10 ;; .L1: add r4, r4, r3 | test.any p0, r2, 1 ;; (p0) ldw r3, [r15 + -4] | dbnz r2, .L1 ;;";
    assert_eq!(run("v4", &format!("{text} ;; ;; host ;;")).counts.stalls, 4);
}

#[test]
fn a_long_immediate_takes_two_cycles_at_width_one() {
    let text = "ldw r8, [r15 + -4] ;; mov r9, 100000 ;; mov r9, r8 ;; host ;;";
    let cycles = ["v1", "v2"].map(|machine| run(machine, text).counts).map(|counts| (counts.cycles, counts.stalls));
    assert_eq!(cycles, [(5, 0), (5, 1)]);
}

#[test]
fn the_cycle_counter_sees_stalls() {
    assert_eq!(result("v4", "cycles d2 ;; ldw r8, [r15 + -4] ;; mov r9, r8 ;; cycles d4 ;; sub r1, r4, r2 ;;"), 5);
}

#[test]
fn timing_stays_exact_with_more_cases_than_the_simulator_remembers() {
    // Each of 1,100 blocks meets all 256 settings of its guards, and each product holds up the next bundle.
    let guards: String = (0..8).map(|bit| format!("test.any p{bit}, r2, {} ;;", 1 << bit)).collect();
    let block: String = (0..8).map(|bit| format!("(p{bit}) mul r8, r9, r9 | mov r10, r8 ;;")).collect();
    let text = format!("mov r2, 256 ;; .L1: {guards} {} mov r10, r8 | dbnz r2, .L1 ;; host ;;", block.repeat(1100));
    assert_eq!(run("v4", &text).counts.stalls, 1100 * 8 * 128);
}

#[test]
fn overflows_in_one_bundle_add_up_and_show_in_the_next() {
    for (first, second, raised) in [(8, 8, 0), (9, 8, 1), (8, 9, 1), (9, 9, 1)] {
        let bundle = format!("mov r9, 40000 ;; sath.o r10, r{first} | getov r11 | sath.o r12, r{second} ;;");
        assert_eq!(result("v4", &format!("{bundle} getov r1 ;; sh1add r1, r11, r1 ;;")), raised, "{bundle}");
    }
}

#[test]
fn hardware_loops_nest_and_lose_no_cycle() {
    let text = "mov r2, 3 | mov r3, 5 ;; loop1 r2, .Lend ;; add r1, r1, 100 | loop0 r3, .Lend ;; add r1, r1, 1 ;; .Lend: host ;;";
    let run = run("v4", text);
    assert_eq!((run.outcome, run.counts.cycles), (Ok(315), 2 + 3 * (1 + 5) + 1));
}

#[test]
fn a_branch_leaves_a_hardware_loop_whose_count_is_zero() {
    let text = "mov r3, 7 ;; loop0 r2, .Lend ;; add r1, r1, 2 | dbz r3, .Lend ;; .Lend: nop";
    assert_eq!(result("v4", text), 14);
}

#[test]
fn a_hardware_loop_ends_within_code_that_has_run_before() {
    let text = "mov r2, 4 | mov r3, 2 | jump .Lbody ;; .Lset: loop0 r2, .Lend ;;
        .Lbody: add r1, r1, 1 ;; .Lend: add r1, r1, 10 ;; dbnz r3, .Lset ;; nop";
    assert_eq!(result("v4", text), 1 + 10 + 4 + 10);
}
