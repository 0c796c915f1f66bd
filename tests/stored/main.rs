//! Files that a released Fascine wrote must stay usable, and those of a later version must get a clear error.
//!
//! The files are never written again, and `UPDATE_GOLDENFILES` leaves them alone. A new version of a format gets a new
//! folder. Commit 44f3e98 made those of `v1`, with these commands:
//!
//! ```text
//! fascine compile program.fsn --target TARGET --emit ir -o TARGET/portable.fsn
//! fascine compile program.fsn --target TARGET --stop-after PASS -o TARGET/STAGE.fsn
//! fascine compile program.fsn --target TARGET -o TARGET/assembly.s
//! fascine compile program.fsn --target TARGET --emit obj -o TARGET/object.o
//! fascine machines own.toml > vliw/machine.toml       # own.toml is among the samples of tests/bad_input
//! fascine link mix.fsn --machine own.toml -g -o vliw/linked
//! ```

#[path = "../support/mod.rs"]
mod support;

use std::fs;
use support::Folder;

const STAGES: [&str; 9] =
    ["portable", "legal", "lowered", "selected", "virtual", "allocated", "framed", "laid_out", "bundled"];
/// The squares of `program.fsn` add up to 173. It prints that plus 1000, times 2^32 and times 0.25.
const PRINTED: &str = "1173 743029342208 43.25\n";
/// The switch gives this for 173.
const STATUS: i32 = 44;
/// `mix.fsn` says why.
const MIX_STATUS: i32 = 35;
/// Where an ELF32 header has `e_flags`.
const FLAGS_OFFSET: usize = 36;

fn stored(target: &str) -> Folder {
    Folder::copy_of(&format!("tests/stored/v1/{target}"))
}

fn every_file_runs(target: &str, ways_to_run_ir: &[&str]) {
    let folder = stored(target);
    let ir = STAGES.iter().flat_map(|stage| ways_to_run_ir.iter().map(move |way| format!("{stage}.fsn {way}")));
    for words in ir.chain(["assembly.s", "object.o"].map(str::to_owned)) {
        let finished = folder.fascine(&format!("run --target {target} {words}"));
        assert_eq!((finished.status, &*finished.stdout), (STATUS, PRINTED), "{words}\n{}", finished.stderr);
    }
}

#[test]
fn ir_assembly_and_an_object_run_on_the_modelled_core() {
    every_file_runs("vliw", &["--verify", "--interpret"]);
}

#[test]
#[cfg_attr(not(all(target_arch = "x86_64", target_os = "linux")), ignore = "needs x86-64 Linux")]
fn ir_assembly_and_an_object_run_on_x86_64() {
    every_file_runs("x86-64", &["--verify"]);
}

#[test]
#[ignore = "needs llvm-mc, lld and qemu-hexagon"]
fn ir_assembly_and_an_object_run_on_hexagon() {
    every_file_runs("hexagon", &["--verify", "--interpret"]);
}

#[test]
fn a_linked_program_runs_on_its_own_machine_and_keeps_its_lines() {
    let folder = stored("vliw");
    folder.fascine("run linked").expect(MIX_STATUS, &[]);
    folder.fascine("run linked --profile").expect(MIX_STATUS, &["mix.fsn:"]);
    assert!(folder.output("disassemble linked").contains(" mix r"));
}

#[test]
fn a_machine_file_keeps_every_key_and_its_instructions() {
    let folder = stored("vliw");
    let (old, new) = (folder.read("machine.toml"), folder.output("machines machine.toml"));
    let settings =
        |text: &str| Vec::from_iter(text.lines().map(|line| line.split('#').next().unwrap().trim().to_owned()));
    for setting in settings(&old) {
        assert!(settings(&new).contains(&setting), "no `{setting}` in:\n{new}");
    }
    assert!(folder.output("compile mix.fsn --machine machine.toml").contains("mix r"));
    folder.fascine("run mix.fsn --machine machine.toml --verify").expect(MIX_STATUS, &[]);
}

#[test]
fn every_format_has_a_version_and_a_later_one_is_refused() {
    let folder = stored("vliw");
    for (file, line, mark) in [
        ("bundled.fsn", "run", "fascine "),
        ("assembly.s", "run", ".version "),
        ("machine.toml", "run mix.fsn --machine", "version = "),
    ] {
        folder.write(file, folder.read(file).replacen(&format!("{mark}1\n"), &format!("{mark}99\n"), 1));
        folder.fascine(&format!("{line} {file}")).expect(1, &[file, "version 99"]);
    }
    for file in ["object.o", "linked"] {
        let mut bytes = fs::read(folder.path(file)).unwrap();
        assert_eq!(bytes[FLAGS_OFFSET..][..4], [1, 0, 0, 0]);
        bytes[FLAGS_OFFSET] = 99;
        folder.write(file, bytes);
        folder.fascine(&format!("run {file}")).expect(1, &[file, "version 99"]);
    }
}
