//! Shapes of code that back ends are known to get wrong, run on the simulator and, where they are portable,
//! on x86-64 and Hexagon.
//!
//! A file in `tests/run` states what its functions give, in comments such as `; @f(i32 5) gives 25`. The values are
//! worked by hand. A result is an `i32` unless it says `i64`. The calls run in the order of the file.
//! Blank lines divide a file into cases, and those that are written in the modelled core's instructions run only there.

#[path = "run/accesses.rs"]
mod accesses;
#[allow(dead_code, reason = "the random programs use the rest")]
#[path = "random/dice.rs"]
mod dice;
#[path = "run/generated.rs"]
mod generated;
#[path = "run/regions.rs"]
mod regions;
mod support;

use std::fmt::Write;
use support::{Folder, MACHINES};

const MORE_SETTINGS: &[&str] = &[
    "--set predication=conditional --set dismissible_loads=false",
    "--set dismissible_loads=false --set latency.taken_branch=8",
    "-O0",
    "-O1",
    "--interpret",
];

fn every_setting() -> impl Iterator<Item = &'static str> {
    MACHINES.iter().chain(MORE_SETTINGS).copied()
}

const ON_X86_64: [&str; 4] = ["--target x86-64 -O0", "--target x86-64 -O1", "--target x86-64", "--target x86-64 -O3"];
const ON_HEXAGON: [&str; 4] =
    ["--target hexagon -O0", "--target hexagon -O1", "--target hexagon", "--target hexagon -O3"];

fn file_name(text: &str) -> &'static str {
    if text.contains("fascine 1\n") { "cases.fsn" } else { "cases.ll" }
}

/// Leaves out the cases that are past the portable stage or say `Not on TARGET`, and those that call them.
fn portable(text: &str, target: &str) -> String {
    let (mut kept, mut calls) = (String::new(), vec!["[stage ".to_owned(), format!("; Not on {target}")]);
    for case in text.split_inclusive("\n\n") {
        match calls.iter().any(|call| case.contains(call)) {
            true => calls.extend(case.split("function ").skip(1).filter_map(|rest| {
                rest.starts_with('@').then(|| rest.split_inclusive('(').next().map(str::to_owned))?
            })),
            false => kept += case,
        }
    }
    kept
}

fn check(text: &str, settings: impl IntoIterator<Item = &'static str>) {
    let claims: Vec<_> = text.lines().filter_map(|line| line.strip_prefix("; @")?.split_once(" gives ")).collect();
    assert!(!claims.is_empty());
    let mut main = "fascine 1\nlocal constant @format = \"%lld\\n\\0\"\nfunction @main() -> i32 {\n".to_owned();
    for (n, (call, expected)) in claims.iter().enumerate() {
        match expected.starts_with("i64") {
            true => writeln!(main, "%wide{n}: i64 = call @{call}"),
            false => writeln!(main, "%narrow{n}: i32 = call @{call}\n%wide{n}: i64 = sext %narrow{n}"),
        }
        .unwrap();
        writeln!(main, "%printed{n}: i32 = call @printf(@format, ..., %wide{n})").unwrap();
    }
    let folder = Folder::copy_of("examples");
    folder.write("main.fsn", main + "return 0\n}\n");
    let cases = file_name(text);
    folder.write(cases, text);
    for flags in settings {
        let limit = if flags.contains("--target") { "" } else { "--max-cycles 10000000" };
        let printed = folder.output(&format!("run main.fsn {cases} --verify {limit} {flags}"));
        assert_eq!(printed.lines().count(), claims.len());
        for ((call, expected), got) in claims.iter().zip(printed.lines()) {
            assert_eq!(got, expected.trim_start_matches("i64 "), "@{call} with {flags}");
        }
    }
}

macro_rules! on_every_target {
    ($($name:ident: $text:expr,)*) => {$(
        mod $name {
            use super::*;

            #[test]
            fn on_the_modelled_core() {
                check(&$text, every_setting());
            }

            #[test]
            #[cfg_attr(not(all(target_arch = "x86_64", target_os = "linux")), ignore = "needs x86-64 Linux")]
            fn on_x86_64() {
                check(&portable(&$text, "x86-64"), ON_X86_64);
            }

            #[test]
            #[ignore = "needs llvm-mc, lld and qemu-hexagon"]
            fn on_hexagon() {
                check(&portable(&$text, "Hexagon"), ON_HEXAGON);
            }
        }
    )*};
}

on_every_target! {
    calls: include_str!("run/calls.fsn"),
    consecutive_loops: include_str!("run/consecutive_loops.fsn"),
    counted_loops: include_str!("run/counted_loops.fsn"),
    crowded_cycles: generated::crowded_cycles(),
    flags: include_str!("run/flags.fsn"),
    float_comparisons: generated::float_comparisons(),
    from_llvm: include_str!("run/from_llvm.ll"),
    hidden_scratch_registers: generated::hidden_scratch_registers(),
    if_conversion: include_str!("run/if_conversion.fsn"),
    long_loop: generated::long_loop(),
    naming: include_str!("run/naming.fsn"),
    optimisations: include_str!("run/optimisations.fsn"),
    out_of_ssa: include_str!("run/out_of_ssa.fsn"),
    pipelined_loops: include_str!("run/pipelined_loops.fsn"),
    registers: include_str!("run/registers.fsn"),
    scalar_replacement: include_str!("run/scalar_replacement.fsn"),
    scheduling: include_str!("run/scheduling.fsn"),
}

#[test]
#[cfg_attr(not(all(target_arch = "x86_64", target_os = "linux")), ignore = "needs x86-64 Linux")]
fn only_on_x86_64() {
    check(include_str!("run/x86_64.fsn"), ON_X86_64);
}

fn memory_settings() -> impl Iterator<Item = &'static str> {
    let native = ["--target x86-64", "--target x86-64 -O3"];
    let native = native.into_iter().filter(|_| cfg!(all(target_arch = "x86_64", target_os = "linux")));
    ["-O2", "-O3"].into_iter().chain(native)
}

#[test]
fn memory() {
    check(include_str!("run/memory.fsn"), memory_settings().chain(["--interpret", "--set registers=16"]));
}

#[test]
fn random_accesses() {
    let folder = Folder::copy_of("examples");
    folder.write("accesses.fsn", accesses::program());
    let expected = folder.output("run accesses.fsn -O0 --interpret");
    for flags in memory_settings() {
        assert_eq!(
            folder.output(&format!("run accesses.fsn --verify --stats stats.json {flags}")),
            expected,
            "{flags}"
        );
        let statistics: serde_json::Value = serde_json::from_str(&folder.read("stats.json")).unwrap();
        for client in ["loads_removed", "stores_removed", "loads_moved", "stores_moved"] {
            assert!(statistics["memory"][client].as_u64() > Some(0), "no {client} with {flags}");
        }
    }
}

#[test]
#[ignore = "needs llvm-mc, lld and qemu-hexagon"]
fn more_on_hexagon() {
    for text in [include_str!("run/memory.fsn"), &regions::module(), &generated::padded_packets()] {
        check(text, ON_HEXAGON);
    }
    // Its guarded and counting instructions differ from the modelled core's only in these names.
    for text in [include_str!("run/guards.fsn"), include_str!("run/out_of_ssa.fsn")] {
        check(&text.replace("ret r14", "ret r31").replace("mul.i", "mpyi.i"), ON_HEXAGON);
    }
}

/// Without `hoist`, no block comes between one loop's branch and the next loop.
#[test]
fn consecutive_loops_without_preheaders() {
    check(include_str!("run/consecutive_loops.fsn"), ["--disable hoist"]);
}

#[test]
fn guards() {
    check(include_str!("run/guards.fsn"), ["", "-O0", "--machine v1", "--set registers=16", "--interpret"]);
}

#[test]
fn random_regions() {
    let classes = ["--set predication=cmov --set dismissible_loads=false", "--set predication=conditional"];
    // A costly branch makes nearly every region worth converting.
    let eager = ["--set latency.taken_branch=16", "--machine lx --set latency.taken_branch=16"];
    check(&regions::module(), every_setting().chain(classes).chain(eager));
}

/// Work that doubled with each link would never end.
#[test]
fn long_chains_of_selects_and_differences() {
    let mut text =
        "fascine 1\nfunction @chain(%x0: i32, %y: i32) -> i32 {\n%c = lt %x0, %y\n%d0 = add %x0, 0\n".to_owned();
    for n in 1..=500 {
        let before = n - 1;
        writeln!(text, "%x{n} = select %c, %d{before}, %d{before}\n%e{n} = sub %x{n}, %y").unwrap();
        writeln!(text, "%f{n} = sub %e{n}, %x{n}\n%d{n} = sub %x{n}, %f{n}").unwrap();
    }
    // Each link gives x - ((x - y) - x), which is x + y.
    check(&(text + "return %d500\n}\n; @chain(i32 1, i32 3) gives 1501\n"), ["", "--machine lx"]);
}

/// The copies for the φ-functions stand between the loop's comparison and its branch, which reads flags or a predicate.
fn long_chain_of_phis() -> String {
    let mut text = "fascine 1\nfunction @chain(%limit: i32) -> i32 {\ngoto loop\nloop:\n".to_owned();
    (0..7000).for_each(|n| writeln!(text, "%v{}: i32 = phi entry: {}, loop: %v{n}", n + 1, 6 - n % 7).unwrap());
    // The last φ gives the first values backwards: 0, 1, ... 6. So `%v0` is the number of the trip, up to 7.
    text + "%v0 = add %v7000, 1\n%more = lt %v0, %limit\nbranch %more, loop, done\ndone:\nreturn %v0\n}
; @chain(i32 5) gives 5\n"
}

#[test]
fn a_condition_outlives_thousands_of_copies() {
    let native = cfg!(all(target_arch = "x86_64", target_os = "linux")).then_some("--target x86-64");
    check(&long_chain_of_phis(), ["", "--target hexagon --stop-after bundle"].into_iter().chain(native));
}

/// A loop of 2^32 + 2 trips does not end after 2.
#[test]
fn a_count_beyond_a_word_is_not_cut_short() {
    let folder = Folder::copy_of("examples");
    for (count, call) in [("%count", "i64 0x100000002"), ("0x100000002", "i64 0")] {
        let text = format!(
            "fascine 1\ndata @cell [size 4, align 4]
            function @spin(%count: i64) {{\ngoto loop\nloop:\n%i: i64 = phi entry: 0, loop: %next
            store @cell, i32 1 [volatile]\n%next = add %i, 1\n%more = ne %next, {count}\nbranch %more, loop, done
            done:\nreturn\n}}\nfunction @main() -> i32 {{\ncall @spin({call})\nreturn 0\n}}\n"
        );
        folder.write("spin.fsn", text);
        for flags in ["", "--target hexagon --stop-after bundle"] {
            folder
                .fascine(&format!("run spin.fsn --verify --max-cycles 100000 {flags}"))
                .expect(125, &[" 100000 ", "spin"]);
        }
    }
}

#[test]
fn debug_markers_and_lines_change_no_code() {
    let (folder, marked) = (Folder::copy_of("examples"), include_str!("run/from_llvm.ll"));
    folder.write("marked.ll", marked);
    folder.write("plain.ll", String::from_iter(marked.split_inclusive('\n').filter(|line| !line.contains("dbg"))));
    for target in ["vliw", "x86-64", "hexagon"] {
        let [plain, marked] = ["plain.ll", "marked.ll -g"].map(|file| {
            let text = folder.output(&format!("compile {file} --target {target} --stop-after bundle"));
            Vec::from_iter(text.lines().map(|line| line.split(" [").next().unwrap().trim_end_matches(" {").to_owned()))
        });
        assert_eq!(plain, marked, "{target}");
    }
}
