//! What the bundler makes of allocated code, beside packets worked by hand from the manual's rules.
//!
//! A body has `/` for its line ends, and a return is added to it.

use crate::files;
use crate::support::Folder;

/// A body, and its packets up to the one that returns.
type Case = (&'static str, &'static [&'static str]);

const FORWARDING: &[Case] = &[
    ("r2 = add r0, r1/stw r0, 0, r2", &["r2 = add(r0,r1); memw(r0+#0) = r2.new; jumpr r31"]),
    // A new-value store is its packet's only store.
    (
        "stw r0, 4, r1/r2 = add r0, r1/stw r0, 0, r2",
        &["memw(r0+#4) = r1; r2 = add(r0,r1)", "memw(r0+#0) = r2; jumpr r31"],
    ),
    // Neither half of a pair nor a stepped address can be new.
    ("d2 = sxtw r1/stw r0, 0, r2", &["r3:2 = sxtw(r1)", "memw(r0+#0) = r2; jumpr r31"]),
    ("r2, r1 = ldw.pi r1, 4/stw r0, 0, r1", &["r2 = memw(r1++#4)", "memw(r0+#0) = r1; jumpr r31"]),
    // A guarded producer needs the same guard on its reader.
    (
        "r2 = add.if r0, r1, p0, r2/stw.if r0, 0, r2, p0",
        &["if (p0) r2 = add(r0,r1); if (p0) memw(r0+#0) = r2.new; jumpr r31"],
    ),
    ("r2 = add.if r0, r1, p0, r2/stw r0, 0, r2", &["if (p0) r2 = add(r0,r1)", "memw(r0+#0) = r2; jumpr r31"]),
    (
        "p0 = cmp.gt r0, r1/r2 = add.if r0, r1, p0, r2/r2 = sub.unless r0, r1, p0, r2",
        &["p0 = cmp.gt(r0,r1); if (p0.new) r2 = add(r0,r1); if (!p0.new) r2 = sub(r0,r1); jumpr r31"],
    ),
    ("p0 = cmp.gt r0, r1/r0 = mux p0, r0, r1", &["p0 = cmp.gt(r0,r1); if (!p0.new) r0 = r1; jumpr r31"]),
    // Two comparisons into one predicate would be ANDed.
    ("p0 = cmp.gt r0, r1/p0 = cmp.eq r0, r1", &["p0 = cmp.gt(r0,r1)", "p0 = cmp.eq(r0,r1); jumpr r31"]),
];

const SLOTS: &[Case] = &[
    ("stw r0, 0, r1/r2 = ldw r1, 0", &["memw(r0+#0) = r1", "r2 = memw(r1+#0); jumpr r31"]),
    ("stw r0, 0, r1/stw r1, 0, r0", &["memw(r0+#0) = r1; memw(r1+#0) = r0; jumpr r31"]),
    ("r2 = mov.i 100000/r3 = mov.i 200000", &["r2 = ##100000; r3 = ##200000", "jumpr r31"]),
    ("r2 = min r0, r1/r3 = max r0, r1", &["r2 = min(r0,r1); r3 = max(r0,r1)", "jumpr r31"]),
    ("r2 = mov r0/barrier/r3 = mov r0", &["r2 = r0", "barrier", "r3 = r0; jumpr r31"]),
    ("r0 = add r0, r1/r0 = call @g, r0", &["r0 = add(r0,r1); call g", "jumpr r31"]),
];

const BRANCHES: &[Case] = &[
    // With its compound, a packet holds five instructions.
    (
        "r2 = mov r0/r3 = mov r0/r4 = mov r0/p0 = cmp.eq r0, r1/jump.if p0, b, a/a:/trap/b:",
        &["r2 = r0; r3 = r0; r4 = r0; p0 = cmp.eq(r0,r1); if (p0.new) jump:nt", TRAP, "jumpr r31"],
    ),
    (
        "r2 = ldw r0, 0/p0 = cmp.eq r1, r2/jump.unless p0, b, a/a:/trap/b:",
        &["r2 = memw(r0+#0); if (!cmp.eq(r2.new,r1)) jump:nt", TRAP, "jumpr r31"],
    ),
    // The predicate is needed later, and a float cannot feed a jump.
    (
        "r2 = ldw r0, 0/p0 = cmp.eq r1, r2/jump.if p0, b, a/a:/trap/b:/stw.if r0, 0, r1, p0",
        &["r2 = memw(r0+#0)", "p0 = cmp.eq(r1,r2); if (p0.new) jump:nt", TRAP, "if (p0) memw(r0+#0) = r1; jumpr r31"],
    ),
    (
        "r2 = sfadd r0, r1/p0 = cmp.eq r1, r2/jump.if p0, b, a/a:/trap/b:",
        &["r2 = sfadd(r0,r1)", "p0 = cmp.eq(r1,r2); if (p0.new) jump:nt // stall 1", TRAP, "jumpr r31"],
    ),
    (
        "p0 = cmp.eq.i r0, 1/jump.if p0, c, a/a:/p1 = cmp.eq.i r0, 2/jump.if p1, c, b/b:/trap/c:",
        &["p0 = cmp.eq(r0,#1); p1 = cmp.eq(r0,#2); if (p0.new) jump:nt; if (p1.new) jump:nt", TRAP, "jumpr r31"],
    ),
    // A load passes the test of its address only under a guard, and so does a result that the other path needs.
    (
        "p0 = cmp.eq.i r0, 0/jump.if p0, b, a/a:/r2 = ldw r0, 0/r1 = add.i r1, 1/goto b/b:/stw r29, 0, r1",
        &[
            "p0 = cmp.eq(r0,#0); if (!p0.new) r2 = memw(r0+#0); if (!p0.new) r1 = add(r1,#1); if (p0.new) jump:nt",
            "memw(r29+#0) = r1; jumpr r31",
        ],
    ),
];

const LOOPS: &[Case] = &[
    (
        "loop1 r0/goto a/a:/loop0 r0/goto b/b:/r1 = add r1, r1/end_loop0 b, c/c:/end_loop1 a, d/d:",
        &["loop1(r0)", "loop0(r0)", "r1 = add(r1,r1) :endloop0 :endloop1", "jumpr r31"],
    ),
    // The last packet of a loop holds no jump.
    (
        "loop0 r0/goto a/a:/jump.if p0, c, b/b:/end_loop0 a, c/c:",
        &["loop0(r0)", "if (p0) jump:nt", "nop :endloop0", "jumpr r31"],
    ),
    // A set-up joins the branch before it, unless the loop that it would disturb goes on.
    (
        "jump.if p0, c, a/a:/loop0 r0/goto b/b:/r1 = add r1, r1/end_loop0 b, c/c:",
        &["if (p0) jump:nt; loop0(r0)", "r1 = add(r1,r1) :endloop0", "jumpr r31"],
    ),
    (
        "loop0 r0/goto a/a:/jump.if p0, d, b/b:/loop0 r1/goto c/c:/r1 = add r1, r1/end_loop0 c, t/t:/trap/\
         d:/end_loop0 a, e/e:",
        &["loop0(r0)", "if (p0) jump:nt", "loop0(r1)", "r1 = add(r1,r1) :endloop0", TRAP, "nop :endloop0", "jumpr r31"],
    ),
];

const LATENCIES: &[Case] = &[
    // No packet is added to avoid a stall.
    ("r0 = ldw r0, 0/r0 = ldw r0, 0", &["r0 = memw(r0+#0)", "r0 = memw(r0+#0); jumpr r31 // stall 1"]),
    // One that is there anyway is used.
    (
        "r0 = ldw r0, 0/r0 = ldw r0, 0/r1 = add r1, r1/r1 = add r1, r1/r1 = add r1, r1",
        &["r0 = memw(r0+#0); r1 = add(r1,r1)", "r1 = add(r1,r1)", "r0 = memw(r0+#0); r1 = add(r1,r1); jumpr r31"],
    ),
];

const TRAP: &str = "r1:0 = memd(##1)";

fn write(folder: &Folder, body: &str) {
    let text = format!("fascine 1/function @f(i32, i32) [stage laid_out] {{/r0, r1 = entry/{body}/ret r31/}}/");
    folder.write("f.fsn", text.replace('/', "\n"));
}

/// Each packet as one line, without its labels.
fn packets(assembly: &str) -> Vec<String> {
    let tidy = |packet: &str| {
        let (inside, after) = packet.split_once(" }").unwrap();
        let without_label = |line: &str| match line.trim().split_once(".L") {
            Some((before, label)) => before.trim_end().to_owned() + label.split_once(',').map_or("", |rest| rest.1),
            None => line.trim().to_owned(),
        };
        inside.lines().map(without_label).collect::<Vec<_>>().join("; ") + after.lines().next().unwrap()
    };
    assembly.split("{ ").skip(1).map(tidy).collect()
}

fn check(cases: &[Case]) {
    let folder = files();
    for (body, expected) in cases {
        write(&folder, body);
        assert_eq!(packets(&folder.output("compile --target hexagon --verify f.fsn")), *expected, "{body}");
    }
}

#[test]
fn results_are_forwarded_within_a_packet() {
    check(FORWARDING);
}

/// The addresses differ by a number, so only the ordering keeps these accesses apart.
#[test]
fn no_access_passes_one_that_acquires_or_releases() {
    check(&[
        ("r1 = ldw r0, 0 [relaxed]/r2 = ldw r0, 4", &["r1 = memw(r0+#0); r2 = memw(r0+#4); jumpr r31"]),
        ("r1 = ldw r0, 0 [acquire_release]/r2 = ldw r0, 4", &["r1 = memw(r0+#0)", "r2 = memw(r0+#4); jumpr r31"]),
        (
            "r2 = add r1, r1/r2 = add r2, r2/stw r0, 4, r2/stw r0, 0, r1 [acquire_release]",
            &["r2 = add(r1,r1)", "r2 = add(r2,r2); memw(r0+#4) = r2.new", "memw(r0+#0) = r1; jumpr r31"],
        ),
    ]);
}

#[test]
fn slots_and_words() {
    check(SLOTS);
}

#[test]
fn branches() {
    check(BRANCHES);
}

#[test]
fn hardware_loops() {
    check(LOOPS);
}

#[test]
fn latencies() {
    check(LATENCIES);
}

#[test]
fn the_statistics_weigh_packets_and_stalls() {
    let folder = files();
    write(&folder, "loop0 r1/goto a/a:/r0 = ldw r0, 0/end_loop0 a, b/b:");
    folder.output("compile --target hexagon f.fsn --stats stats.json");
    let statistics: serde_json::Value = serde_json::from_str(&folder.read("stats.json")).unwrap();
    // A loop is taken to run 24 times.
    assert_eq!(["packets", "stalls"].map(|key| statistics["estimate"][key].as_f64().unwrap().round()), [26.0, 24.0]);
}

#[test]
#[ignore = "needs llvm-mc"]
fn the_assembler_takes_each_packet() {
    let folder = files();
    for (body, _) in [FORWARDING, SLOTS, BRANCHES, LOOPS, LATENCIES].concat() {
        write(&folder, body);
        folder.output("compile --target hexagon f.fsn --emit obj -o f.o");
    }
}

/// Each kind of branch would fill its packet if it were near.
#[test]
#[ignore = "needs llvm-mc"]
fn a_far_branch_has_room_for_its_extender() {
    let (folder, moves) = (files(), "r2 = mov r8/r3 = mov r8");
    let kinds = [
        ("r4 = mov r8/p0 = cmp.eq r0, r1/jump.if p0", 256),
        ("r4 = mov r8/p0 = cmp.eq r4, r1/jump.if p0", 256),
        ("r4 = dbnz r4", 256),
        ("r4 = mov r8/jump.if p0", 16384),
    ];
    for (branch, reach) in kinds {
        for skipped in (reach - 14..reach + 2).step_by(if reach > 256 { 5 } else { 1 }) {
            let filler = "barrier/".repeat(skipped);
            write(&folder, &format!("{moves}/{branch}, b, a/a:/{filler}goto b/b:"));
            folder.output("compile --target hexagon --verify f.fsn --emit obj -o f.o");
            write(&folder, &format!("goto a/a:/{filler}goto b/b:/{moves}/{branch}, a, c/c:"));
            folder.output("compile --target hexagon --verify f.fsn --emit obj -o f.o");
        }
    }
}

#[test]
#[ignore = "needs clang, llvm-mc, lld and qemu-hexagon"]
fn packets_and_loops_run_as_the_source_says() {
    assert_eq!(files().output("run --target hexagon --verify -O2 packets.c"), "0 failures\n");
}
