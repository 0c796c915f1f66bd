//! How fast the simulator and the assembler are: `cargo bench -p fascine-sim`.
//!
//! Each figure is the best of five runs. Each program's result is checked against the same computation in Rust.

use fascine_isa::Machine;
use fascine_sim::{Core, host::Host, link};
use std::time::Instant;

/// Full bundles in a long loop. `|` stands for a line's end.
const DOT_PRODUCTS: &str = "
    mov r2, samples | mov r3, 1024 ;;
    .Lfill: sth [r2 + 0], r3 | add r2, r2, 2 | dbnz r3, .Lfill ;;
    mov r9, 20000 ;;
    .Louter: mov r2, samples | mov r3, 256 ;;
    .Linner: ldh r4, [r2 + 0] | ldh r5, [r2 + 2] | mac r1, r4, r5 ;;
    ldh r6, [r2 + 4] | ldh r7, [r2 + 6] | add r2, r2, 8 ;;
    dbnz r3, .Linner | xor r8, r8, r2 | mac r1, r6, r7 ;;
    dbnz r9, .Louter ;;
    mac r1, r4, r5 ;; host ;;
    .bss | samples: .zero 2048";

fn dot_products() -> i32 {
    (1..=512).map(|half| 2 * half * (2 * half - 1)).sum::<i32>().wrapping_mul(20000)
}

/// Calls and returns, with three operations or so between jumps.
const FIBONACCI: &str = "
    mov r0, 32 | call fibonacci ;; mov r1, r0 | mov r0, 0 ;; host ;;
    fibonacci: cmp.lt p0, r0, 2 ;; brn p0, .Lsplit ;; ret ;;
    .Lsplit: add r15, r15, -8 ;; stw [r15 + 0], r14 | stw [r15 + 4], r0 | add r0, r0, -1 | call fibonacci ;;
    ldw r0, [r15 + 4] | stw [r15 + 4], r0 ;; add r0, r0, -2 | call fibonacci ;;
    ldw r1, [r15 + 4] | ldw r14, [r15 + 0] | add r15, r15, 8 ;; add r0, r0, r1 | ret ;;";

fn fibonacci() -> i32 {
    (0..32).fold((0, 1), |(a, b), _| (b, a + b)).0
}

/// Guards and a branch that no predictor can learn.
const RANDOM_CHOICES: &str = "
    mov r9, 4000000 | mov r3, 1664525 ;;
    .Lnext: mul r2, r2, r3 ;; add r2, r2, 1013904223 ;;
    cmp.lt p0, r2, 0 | test.any p1, r2, 0x40000000 ;; test.any p2, r2, 0x20000000 ;;
    (p0) add r1, r1, 3 | (!p0) xor r1, r1, r2 ;; (p1) mul r1, r1, r3 | br p2, .Lskip ;;
    sub r1, r1, r9 ;;
    .Lskip: dbnz r9, .Lnext ;; host ;;";

fn random_choices() -> i32 {
    let (mut random, mut sum) = (0_i32, 0_i32);
    for count in (1..=4_000_000).rev() {
        random = random.wrapping_mul(1664525).wrapping_add(1013904223);
        sum = if random < 0 { sum.wrapping_add(3) } else { sum ^ random };
        sum = if random & 1 << 30 != 0 { sum.wrapping_mul(1664525) } else { sum };
        sum = if random & 1 << 29 != 0 { sum } else { sum.wrapping_sub(count) };
    }
    sum
}

fn expand(text: &str) -> String {
    text.replace(";;", "\n;;\n").replace('|', "\n")
}

/// The most operations a second, in millions, of work that gives its count of operations.
fn best_rate(mut work: impl FnMut() -> u64) -> f64 {
    let rate = |_| {
        let start = Instant::now();
        work() as f64 / start.elapsed().as_secs_f64() / 1e6
    };
    (0..5).map(rate).fold(0.0, f64::max)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let core = Core::new(&Machine::default())?;
    let programs = [
        ("dot products", DOT_PRODUCTS, dot_products()),
        ("recursive calls", FIBONACCI, fibonacci()),
        ("random guards and branches", RANDOM_CHOICES, random_choices()),
    ];
    for (name, text, expected) in programs {
        let program = link(&[core.assemble(name, &expand(&format!(".global _start | _start: {text}")))?], &[])?;
        let rate = best_rate(|| {
            let run = core.simulate(&program, &mut Host::new(), None);
            assert_eq!(run.outcome, Ok(expected), "{name}");
            run.counts.operations
        });
        println!("simulate {name:<28} {rate:6.1} million operations a second");
    }

    let copies = 20_000;
    let copy = |number| FIBONACCI.replace("fibonacci", &format!("f{number}")).replace(".L", &format!(".L{number}"));
    let text = expand(&(0..copies).map(copy).collect::<String>());
    let operations = copies * (FIBONACCI.matches('|').count() + FIBONACCI.matches(";;").count());
    let rate = best_rate(|| core.assemble("copies", &text).map(|_| operations as u64).expect("the text is valid"));
    println!("{:<37} {rate:6.1} million operations a second", "assemble");
    Ok(())
}
