//! Profiles, traces and the source map.

use crate::{core, object, program, simulate};
use fascine_sim::{Binary, Cause, Profile, Program, Stall, host::Host, link};

/// Two rounds of an outer loop round three of an inner one, whose `add` waits two cycles for its load.
const NEST: &str = r#".source "a.c" | .line 1 | .loop 1 | .line 2 | .loop 2, 1
    .line 9 | mov r4, 2 | mov r1, 0 ;;
    .within 1 | .Louter: .line 1 | mov r2, 3 ;;
    .within 2 | .Linner: .line 3 | ldw r3, [r15 + -4] ;;
    .source "b.h" | .line 4 | add r1, r1, r3 | .source "a.c" | .line 2 | dbnz r2, .Linner ;;
    .within 1 | .line 1 | dbnz r4, .Louter ;;
    .within 0 | .line 0 | call leave ;;
    .type leave, function | leave: ;; host ;; .size leave, . - leave"#;

fn profile(machine: &str, program: &Program) -> Profile {
    let (run, profile) = core(machine).profile(program, &mut Host::new(), None);
    assert_eq!(run, simulate(&core(machine), program));
    let (total, counts) = (profile.total, run.counts);
    assert_eq!(
        [total.cycles, total.operations, total.bundles, total.stalled()],
        [counts.cycles, counts.operations, counts.bundles, counts.stalls]
    );
    profile
}

fn trace(machine: &str, text: &str) -> Vec<String> {
    let (core, mut out) = (core(machine), Vec::new());
    let program = program(&core, text);
    assert_eq!(core.trace(&program, &mut Host::new(), None, &mut out).outcome, simulate(&core, &program).outcome);
    str::from_utf8(&out).unwrap().lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
}

#[test]
fn cycles_go_to_functions_loops_lines_and_units() {
    let profile = profile("v4", &program(&core("v4"), NEST));
    let functions: Vec<_> = profile.functions.iter().map(|f| (&*f.name, f.tally.cycles, f.calls)).collect();
    assert_eq!(functions, [("_start", 36, 0), ("leave", 2, 1)]);
    assert_eq!(profile.functions[1].bundles.iter().map(|bundle| bundle.idle_cycles).collect::<Vec<_>>(), [1, 0]);
    let loops = profile.loops.iter().map(|l| (l.at.as_ref().unwrap().line, l.depth, l.rounds, l.tally.cycles));
    assert_eq!(loops.collect::<Vec<_>>(), [(1, 1, 2, 33), (2, 2, 6, 28)]);
    let lines: Vec<_> = profile.lines.iter().map(|l| format!("{} {} {}", l.at, l.cycles, l.stalls)).collect();
    assert_eq!(lines, ["b.h:4 17 12", "a.c:3 6 0", "a.c:1 5 0", "a.c:2 5 0", "a.c:9 1 0"]);
    let total = profile.total;
    assert_eq!([total.stalls(Stall::Load), total.branch_cycles, total.idle_cycles], [12, 6, 1]);
    let run = simulate(&core("v4"), &program(&core("v4"), NEST));
    let units: Vec<_> = run.units.iter().map(|unit| (unit.name, unit.uses)).collect();
    assert_eq!(units, [("alu", 10), ("mul", 0), ("mem", 6), ("branch", 10)]);
    assert_eq!(run.slots.busy(total.cycles), 26.0 / (4.0 * 38.0));
}

#[test]
fn each_stall_has_its_cause() {
    for (machine, text, cause, cycles) in [
        ("v4", "mul r1, r2, r2 ;; mov r3, r1", Stall::Multiply, 1),
        ("v4", "fadd r1, r2, r2 ;; mov r3, r1", Stall::Float, 3),
        ("v4", "div r1, r4, r2, r2 ;; mov r3, r1", Stall::Divide, 15),
        ("v4", "div r1, r4, r2, r2 ;; div r5, r6, r2, r2", Stall::Divide, 15),
        ("v4", "ldw r1, [r15 + -4] ;; mov r1, 0", Stall::Overwrite, 2),
        ("v4 latency.alu=3", "mov r3, r2", Stall::Other, 2),
    ] {
        let program = program(&core(machine), &format!("mov r2, 1 ;; {text} ;; trap ;;"));
        let total = profile(machine, &program).total;
        assert_eq!((total.stalls(cause), total.stalled()), (cycles, cycles), "{text}");
    }
}

#[test]
fn the_map_survives_files_the_disassembler_and_linking_after_another_object() {
    let core = core("v4");
    let own = object(&core, "own.s", &format!(".global _start | _start: {NEST}"));
    let Ok(Binary::Object(read)) = Binary::from_elf("own.s", &own.to_elf()) else { panic!("it is an object") };
    assert_eq!(read, own);
    let again = core.assemble("own.s", &core.disassemble(&Binary::Object(read))).unwrap();
    let other = object(&core, "other.s", r#".source "c.c" | .line 5 | .loop 1 | .within 1 | other: ret ;;"#);
    let linked = Binary::from_elf("a.out", &link(&[other, again], &[]).unwrap().to_elf());
    let Ok(Binary::Program(linked)) = linked else { panic!("it is a program") };
    let (moved, alone) = (profile("v4", &linked), profile("v4", &link(&[own], &[]).unwrap()));
    assert_eq!((moved.lines, moved.loops), (alone.lines, alone.loops));
}

#[test]
fn local_functions_of_one_name_are_told_apart() {
    let core = core("v4");
    let idle = object(&core, "idle.s", "leave: ret ;;");
    let own = object(&core, "own.s", &format!(".global _start | _start: {NEST}"));
    let profile = profile("v4", &link(&[idle, own], &[]).unwrap());
    let functions: Vec<_> = profile.functions.iter().map(|f| (&*f.name, f.namesakes)).collect();
    assert_eq!(functions, [("_start", 0), ("leave", 1)]);
}

#[test]
fn a_damaged_map_is_refused_or_harmless() {
    let core = core("v4");
    let bytes = program(&core, NEST).to_elf();
    let end = bytes.windows(8).position(|window| window == b"a.c\0b.h\0").unwrap() + 8;
    let refusals = (end - 180..end).filter(|&at| {
        let mut damaged = bytes.clone();
        damaged[at] ^= 0x83;
        let Ok(Binary::Program(program)) = Binary::from_elf("a.out", &damaged) else { return true };
        assert_eq!(profile("v4", &program).total.cycles, 38);
        false
    });
    assert!(refusals.count() > 50);
    for (text, message) in [(".within 1", "declares loop 1"), (".loop 2", "the next is 1"), (".loop 1, 1", "loop 1")] {
        assert!(core.assemble("a.s", text).unwrap_err().message.contains(message), "{text}");
    }
}

#[test]
fn the_trace_shows_registers_memory_guards_stalls_and_jumps() {
    let text = "mov r1, 255 | mov r2, cell ;; sth [r2 + 2], r1 | mov r1, 7 ;; ldw r3, [r2 + 0] | (p1) mov r4, 1 ;;
        add r3, r3, r1 | call leave ;; leave: host ;; .data | .align 256 | cell: .word 0";
    assert_eq!(
        trace("v4", text),
        [
            "_start:",
            "0 00010000 mov r1, 255 | mov r2, 65792 -> r1 = 0xff, r2 = 0x10100",
            "1 0001000c sth [r2 + 2], r1 | mov r1, 7 -> r1 = 7, [0x10102] = 0x00ff",
            "2 00010014 ldw r3, [r2 + 0] | (p1) mov r4, 1 -> r3 = 0xff0000, mov nullified",
            "5 0001001c add r3, r3, r1 | call leave -> r3 = 0xff0007, r14 = 0x10024, waited 2 for a load",
            "leave:",
            "7 00010024 host",
        ]
    );
}

#[test]
fn the_trace_follows_a_hardware_loop_and_ends_with_the_bundle_at_fault() {
    let lines = trace("v4", "mov r1, 2 ;; loop0 r1, .Lend ;; add r2, r2, 3 ;; .Lend: ldw r3, [r2 + 0] ;;");
    let expected = [
        "2 00010008 add r2, r2, 3 -> r2 = 3",
        "3 00010008 add r2, r2, 3 -> r2 = 6",
        "4 0001000c ldw r3, [r2 + 0] -> fault",
    ];
    assert_eq!(lines[3..], expected);
}

#[test]
fn an_endless_program_ends_when_its_trace_cannot_be_written() {
    let (core, mut room) = (core("v4"), [0; 1000]);
    let run = core.trace(&program(&core, "jump _start ;;"), &mut Host::new(), None, &mut &mut room[..]);
    assert!(matches!(run.outcome.unwrap_err().cause, Cause::Trace(_)));
}
