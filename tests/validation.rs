//! `--validate` as a user meets it, and its silence on right code. Its unit tests have the wrong code.

mod support;

use fascine::vliw::Machine;
use fascine::{Level, Module, Options, Target, compile};
use serde_json::Value;
use std::fs;
use support::{Folder, source};

fn validation(folder: &Folder) -> Value {
    serde_json::from_str::<Value>(&folder.read("stats.json")).unwrap()["validation"].take()
}

#[test]
fn each_command_validates_and_says_what_it_reached() {
    let folder = Folder::copy_of("examples");
    for command in ["compile dot.fsn", "cc -c dot.fsn", "run dot.fsn", "compile dot.fsn --target x86-64 -O3"] {
        folder.output(&format!("{command} --validate --stats stats.json"));
        let covered = validation(&folder);
        assert_eq!(covered["functions"]["run"], covered["functions"]["changed"], "{command}");
        assert_eq!(covered["loops"]["share"], 1.0, "{command}: {covered}");
        assert!(covered["passes"]["select"]["reached"].as_u64() > Some(0), "{command}: {covered}");
    }
    assert_eq!(folder.output("compile dot.fsn --validate"), folder.output("compile dot.fsn --stats stats.json"));
    assert_eq!(validation(&folder), Value::Null);
}

#[test]
fn a_function_is_validated_from_whatever_stage_it_is_at() {
    let folder = Folder::copy_of("examples");
    for target in ["vliw", "hexagon", "x86-64"] {
        for pass in ["legalize", "lower", "select", "leave-ssa", "allocate", "frame"] {
            folder.output(&format!("compile dot.fsn --target {target} --stop-after {pass} -o later.fsn"));
            folder.output(&format!("compile later.fsn --target {target} --validate --stats stats.json"));
            let covered = validation(&folder);
            assert_eq!(covered["functions"]["run"], covered["functions"]["changed"], "{target}, {pass}: {covered}");
        }
    }
}

/// The C library has calls, variadic functions, locals that escape, floats and wide integers.
#[test]
fn the_c_library_raises_no_alarm() {
    let vliw = Target::vliw(&Machine::default());
    for (target, level) in [(vliw, Level::O3), (Target::hexagon(), Level::O2), (Target::x86_64(), Level::O2)] {
        let (mut changed, mut reached) = (0, 0);
        for member in ["complex", "file", "int128", "malloc", "math", "printf", "sort", "string"] {
            let text = fs::read_to_string(source(&format!("sim/runtime/generated/{member}.fsn"))).unwrap();
            let options = Options::new().level(level).validate(true);
            let compiled = compile(Module::parse(&text, &target).unwrap(), &target, &options);
            let covered =
                compiled.unwrap_or_else(|error| panic!("{target:?}: {error}")).statistics().validation.clone();
            changed += covered.loops_changed();
            reached += covered.loops_reached();
        }
        assert!(2 * reached > changed, "{target:?}: {reached} of {changed}");
    }
}
