//! What programs compute.

use crate::{core, program, result, run};
use fascine_sim::host::{Host, Service};
use proptest::array::{uniform3, uniform8};
use proptest::{option, prelude::*, test_runner::RngSeed};

#[test]
fn every_read_in_a_bundle_sees_the_state_before_it() {
    let set_up = "mov r2, 1 | mov r3, 20 | mov r4, 300 | movp p0, 1 ;;";
    let cases = [
        ("mov r2, r3 | mov r3, r2 ;; sub r1, r2, r3 ;;", 19),
        ("mov r2, r3 | mov r3, r4 | mov r4, r2 ;; sub r1, r3, r2 ;; add r1, r1, r4 ;;", 281),
        ("movd d2, 0 | add r1, r2, r3 ;;", 21),
        ("pair d2, r4, r4 | high r4, d2 ;; add r1, r3, r4 ;;", 320),
        ("movp p0, 0 | (p0) mov r1, 5 ;;", 5),
        ("(p0) mov r2, r3 | (!p0) mov r3, r2 ;; add r1, r2, r3 ;;", 40),
        ("movd d2, 0 | std [r15 + -8], d2 ;; ldw r1, [r15 + -4] ;;", 20),
        (
            "stw [r15 + -4], r3 ;; stw [r15 + -4], r4 | ldw r4, [r15 + -4] ;; ldw r1, [r15 + -4] ;; sub r1, r1, r4 ;;",
            280,
        ),
        ("stw [r15 + -4], r3 | stw [r15 + -4], r4 | mov r3, 0 ;; ldw r1, [r15 + -4] ;;", 300),
        ("movp p0, 0 | br p0, .L1 ;; trap ;; .L1: mov r1, 7 ;;", 7),
        ("mov r14, .L1 ;; mov r14, 0 | ret ;; trap ;; .L1: mov r1, 7 ;;", 7),
        ("mov r14, .L1 ;; call r14 | mov r1, r14 ;; trap ;; .L1: sub r1, r1, r14 ;;", 4),
        ("mov r1, 9 ;; host | mul r1, r2, r2 ;;", 9),
    ];
    for (text, expected) in cases {
        assert_eq!(result("v4", &format!("{set_up} {text}")), expected, "{text}");
    }
}

#[test]
fn of_two_writes_in_a_bundle_the_slower_lands_last() {
    assert_eq!(result("v4", "mov r2, 6 ;; mul r1, r2, r2 | mov r1, 1 ;;"), 36);
    assert_eq!(result("v4", "(p0) mov r1, 1 | (!p0) mov r1, 2 ;;"), 2);
}

#[test]
fn memory_is_little_endian_and_may_be_misaligned() {
    let data = ".data | .byte 0 | cell: .quad 0x8877665544332211 | .text | mov r2, cell | mov r3, 3 ;;";
    let cases = [
        ("ldw r1, [r2 + 1] ;;", 0x5544_3322),
        ("ldb r1, [r2 + 7] ;;", -0x78),
        ("ldbu r1, [r2 + 7] ;;", 0x88),
        ("ldh r1, [r2 + r3 << 1] ;;", -0x7789),
        ("ldhu r1, [r2 + r3] ;;", 0x5544),
        ("ldw r1, [r3 + cell-3] ;;", 0x4433_2211),
        ("ldd d4, [r2 + 0] ;; mov r1, r5 ;;", 0x8877_6655_u32 as i32),
        ("sth [r2 + 1], r3 ;; ldw r1, [r2 + 0] ;;", 0x4400_0311),
        ("ldp p1, [r2 + 0] ;; stp [r2 + 1], p1 ;; ldw r1, [r2 + 0] ;;", 0x4433_0111),
        ("mov r1, 1 ;; ldw.d r1, [r3 + 0] ;;", 0),
        ("mov r1, 1 ;; (p0) ldw r1, [r3 + 0] | (p0) stw [r3 + 0], r1 ;;", 1),
    ];
    for (text, expected) in cases {
        assert_eq!(result("v4", &format!("{data} {text}")), expected, "{text}");
    }
}

#[test]
fn immediates_keep_their_value_at_the_edges_of_their_fields() {
    for value in [0, -1, 63, 64, -64, -65, 2047, 2048, -2048, -2049, 32767, 32768, -32769, i32::MAX, i32::MIN] {
        for form in ["mov r1,", "add r1, r0,", "(!p0) or r1, r0,"] {
            assert_eq!(result("v4", &format!("{form} {value} ;;")), value);
        }
        assert_eq!(result("v4", &format!("movd d0, {value} ;;")), value >> 31);
    }
    assert_eq!(result("v4", "mov r1, 0xfffffffe ;;"), -2);
}

#[test]
fn a_general_register_guards_if_any_bit_is_set() {
    let text = "mov r4, 256 ;; (r4) mov r1, 3 ;; (r5) mov r1, 4 ;; (!r4) mov r1, 5 ;;";
    assert_eq!(result("v4 predication=cmov", text), 3);
}

#[test]
fn recursion_runs_alike_on_every_machine() {
    let factorial = "mov r0, 10 ;; call factorial ;; mov r1, r0 ;; mov r0, 0 ;; host ;;
        factorial: cmp.eq p0, r0, 1 ;; brn p0, .Lmore ;; ret ;;
        .Lmore: add r15, r15, -8 ;; stw [r15 + 0], r0 ;; stw [r15 + 4], r14 ;; add r0, r0, -1 ;; call factorial ;;
        ldw r1, [r15 + 0] ;; ldw r14, [r15 + 4] ;; add r15, r15, 8 ;; mul r0, r0, r1 ;; ret ;;";
    for machine in fascine_isa::Machine::BUILT_IN {
        assert_eq!(run(machine, factorial).outcome, Ok(3_628_800));
    }
}

#[test]
fn the_host_reads_and_grows_the_programs_memory() {
    let (write, grow) = (Service::Write as u32, Service::GrowHeap as u32);
    let text = format!(
        r##"mov r0, {write} | mov r1, 1 | mov r2, text ;; mov r3, 5 ;; host ;; mov r8, r0 ;;
        mov r0, {grow} | mov r1, 100 ;; host ;; stb [r0 + 99], r8 | sub r1, __heap_start, r0 ;;
        ldb r2, [r0 + 99] ;; add r1, r1, r2 | mov r0, 0 ;; host ;;
        .rodata | text: .ascii "\"#\x41\\\n" # comment"##,
    );
    let (core, mut output) = (core("v4"), Vec::new());
    let run = core.simulate(&program(&core, &text), &mut Host::new().stdout(&mut output), None);
    assert_eq!((run.outcome, run.counts.host_calls, &*output), (Ok(5), 3, &b"\"#A\\\n"[..]));
}

#[test]
fn a_program_may_have_more_constants_than_the_simulator_has_slots() {
    let text: String = (0..70_000).map(|number| format!("add r1, r1, {number} ;;")).collect();
    assert_eq!(result("v4", &text), (0..70_000).fold(0, i32::wrapping_add));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    /// Eight registers are few enough for cycles of every length, through halves of pairs and through guards.
    #[test]
    fn a_random_bundle_acts_all_at_once(
        before in uniform8(prop_oneof![Just(0), any::<u32>()]),
        bundle in uniform8((option::of((4..8_usize, any::<bool>())), any::<bool>(), uniform3(0..8_usize))),
    ) {
        let mut text: String = (0..8).map(|at| format!("mov r{at}, {} ;;", before[at])).collect();
        let (mut after, mut written) = (before, 0);
        for (guard, is_pair, registers) in bundle {
            let (cells, mnemonic, letter) = if is_pair { (2, "addd", 'd') } else { (1, "add", 'r') };
            let [x, a, b] = registers.map(|number| number / cells * cells);
            let mask = ((1 << cells) - 1) << x;
            if guard.is_none_or(|(register, sense)| (before[register] != 0) == sense) {
                if written & mask != 0 {
                    continue;
                }
                let read = |first: usize| (0..cells).map(|at| u64::from(before[first + at]) << (32 * at)).sum::<u64>();
                (0..cells).for_each(|at| after[x + at] = (read(a).wrapping_add(read(b)) >> (32 * at)) as u32);
                written |= mask;
            }
            text.extend(guard.map(|(register, sense)| format!("({}r{register}) ", if sense { "" } else { "!" })));
            text += &format!("{mnemonic} {letter}{x}, {letter}{a}, {letter}{b} |");
        }
        text += ";;";
        text.extend((0..8).map(|at| format!("mul r8, r8, 31 ;; add r8, r8, r{at} ;;")));
        let digest = after.iter().fold(0_u32, |digest, &value| digest.wrapping_mul(31).wrapping_add(value));
        prop_assert_eq!(result("v8 predication=conditional", &format!("{text} mov r1, r8 ;;")), digest as i32);
    }
}
