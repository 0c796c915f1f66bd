//! Compares the compiler's output with golden files. To bless new output, and then read it:
//!
//!     UPDATE_GOLDENFILES=1 cargo test --test golden && git diff tests/golden

use fascine::table::{PASSES, Pass};
use fascine::vliw::Machine;
use fascine::{Module, Options, Target, compile};
use goldenfile::Mint;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

fn folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden").join(name)
}

fn read(path: &Path, target: &Target) -> Module {
    let module = Module::parse(&fs::read_to_string(path).unwrap(), target);
    module.unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// `passes/PASS.fsn` is at the stage that the pass needs, and no other pass runs on it but those that finish its work.
#[test]
fn each_pass_alone() {
    let (folder, target) = (folder("passes"), Target::vliw(&Machine::default()));
    let mut mint = Mint::new(&folder);
    for input in fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()) {
        let pass = input.file_stem().unwrap().to_str().unwrap();
        if pass.ends_with(".after") {
            continue;
        }
        let is_own = |row: &&Pass| row.name == pass || row.follows.or(row.part_of) == Some(pass);
        let last = PASSES.iter().rfind(is_own).unwrap();
        let mut options = Options::new().verify(true).stop_after(last.name).unwrap();
        for other in PASSES.iter().filter(|row| !is_own(row)).map(|row| row.name) {
            // A required pass refuses, but belongs to another stage.
            options = options.clone().disable(other).unwrap_or(options);
        }
        let module = read(&input, &target);
        let before = module.print(&target);
        let after = compile(module, &target, &options).unwrap().module().print(&target);
        assert_ne!(before, after, "`{pass}` does nothing to its input");
        mint.new_goldenfile(format!("{pass}.after.fsn")).unwrap().write_all(after.as_bytes()).unwrap();
    }
}

/// The form is printed in comments, so the text still reads back.
#[test]
fn memory_ssa() {
    let (folder, target) = (folder("programs"), Target::vliw(&Machine::default()));
    let options = Options::new().print_after("memory").unwrap().stop_after("memory").unwrap();
    let compiled = compile(read(&folder.join("memory_ssa.fsn"), &target), &target, &options).unwrap();
    Module::parse(&format!("fascine 1\n{}", compiled.dumps()), &target).unwrap();
    let mut mint = Mint::new(&folder);
    mint.new_goldenfile("memory_ssa.txt").unwrap().write_all(compiled.dumps().as_bytes()).unwrap();
}

#[test]
fn assembly() {
    let cases = [
        ("choices", "full", "predication=full"),
        ("choices", "select", "predication=select"),
        ("choices", "cmov", "predication=cmov"),
        ("choices", "conditional", "predication=conditional"),
        ("latencies", "interlocks", "interlocks=true"),
        ("latencies", "no_interlocks", "interlocks=false"),
        ("calls", "v4", "issue_width=4"),
    ];
    let folder = folder("programs");
    let mut mint = Mint::new(&folder);
    for (program, variant, setting) in cases {
        let mut machine = Machine::default();
        machine.set(setting).unwrap();
        let target = Target::vliw(&machine);
        let module = read(&folder.join(format!("{program}.fsn")), &target);
        let text = compile(module, &target, &Options::new().verify(true)).unwrap().assembly().unwrap();
        mint.new_goldenfile(format!("{program}.{variant}.s")).unwrap().write_all(text.as_bytes()).unwrap();
    }
}
