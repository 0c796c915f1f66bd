//! Shapes of code that back ends are known to get wrong, run on the simulator and, where they are portable,
//! on x86-64 and Hexagon.
//!
//! A file in `tests/run` states what its functions give, in comments such as `; @f(i32 5) gives 25`. The values are
//! worked by hand. A result is an `i32` unless it says `i64`. The calls run in the order of the file.

#[path = "run/accesses.rs"]
mod accesses;
#[allow(dead_code, reason = "the random programs use the rest")]
#[path = "random/dice.rs"]
mod dice;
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
    folder.write("cases.fsn", text);
    for flags in settings {
        let limit = if flags.contains("--target") { "" } else { "--max-cycles 10000000" };
        let printed = folder.output(&format!("run main.fsn cases.fsn --verify {limit} {flags}"));
        assert_eq!(printed.lines().count(), claims.len());
        for ((call, expected), got) in claims.iter().zip(printed.lines()) {
            assert_eq!(got, expected.trim_start_matches("i64 "), "@{call} with {flags}");
        }
    }
}

macro_rules! files {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            check(include_str!(concat!("run/", stringify!($name), ".fsn")), every_setting());
        }
    )*};
}

files!(optimisations if_conversion out_of_ssa naming scheduling counted_loops scalar_replacement calls flags registers);

#[test]
#[cfg_attr(not(all(target_arch = "x86_64", target_os = "linux")), ignore = "needs x86-64 Linux")]
fn portable_files_on_x86_64() {
    for text in
        [include_str!("run/flags.fsn"), include_str!("run/registers.fsn"), include_str!("run/if_conversion.fsn")]
    {
        check(text, ["--target x86-64", "--target x86-64 -O1", "--target x86-64 -O0"]);
    }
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
fn portable_files_on_hexagon() {
    let files =
        [include_str!("run/flags.fsn"), include_str!("run/registers.fsn"), include_str!("run/if_conversion.fsn")];
    for text in files.into_iter().chain([&*regions::module()]) {
        check(text, ["--target hexagon", "--target hexagon -O1", "--target hexagon -O0"]);
    }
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
