//! The text of a module reads back after every pass on every target, and prints as the same text again.

use fascine::vliw::Machine;
use fascine::{Error, Module, Options, Target, compile};
use std::path::Path;

/// Tail calls are instructions before selection: to a symbol, past a symbol, and through a pointer.
const TAIL_CALLS: &str = "fascine 1
    function @direct(%x: i32) {\n%y = add %x, 1\ncall @other(%y)\nreturn\n}
    function @past(%x: i32) {\ncall @other+8(%x)\nreturn\n}
    function @indirect(%callee: ptr) {\ncall %callee(@other, i32 7)\nreturn\n}";

fn targets() -> [Target; 3] {
    [Target::vliw(&Machine::default()), Target::x86_64(), Target::hexagon()]
}

fn check(name: &str, module: &Module, target: &Target) -> Result<(), Error> {
    let options = Options::new().threads(1);
    let mut last = String::new();
    for pass in Options::passes() {
        let text = compile(module.clone(), target, &options.clone().stop_after(pass)?)?.module().print(target);
        if text != last {
            let place = format!("{name} on {target:?} after {pass}");
            let again = Module::parse(&text, target).unwrap_or_else(|error| panic!("{place}: {error}\n{text}"));
            assert_eq!(again.print(target), text, "{place}");
            last = text;
        }
    }
    Ok(())
}

#[test]
fn tail_calls() {
    for target in [Target::x86_64(), Target::hexagon()] {
        let module = Module::parse(TAIL_CALLS, &target).unwrap();
        check("tail calls", &module, &target).unwrap();
        let lowered = compile(module.clone(), &target, &Options::new().stop_after("lower").unwrap()).unwrap();
        let text = lowered.module().print(&target);
        assert_eq!(text.matches("machine.").count(), 3, "{text}");
        let [resumed, straight] = [Module::parse(&text, &target).unwrap(), module]
            .map(|module| compile(module, &target, &Options::new().verify(true)).unwrap().assembly().unwrap());
        assert_eq!(resumed, straight);
    }
}

/// On Hexagon, the address of one is an instruction that reads a register from `legalize` on.
#[test]
fn thread_locals() {
    let text = "fascine 1\ndata @own [size 4, align 4, thread_local]
        function @get() -> i32 {\n%x: i32 = load @own [align 4]\nreturn %x\n}";
    for target in targets() {
        check("thread locals", &Module::parse(text, &target).unwrap(), &target).unwrap();
    }
}

#[test]
fn the_shapes_that_back_ends_get_wrong() {
    let read = |name: &str| std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/run").join(name));
    for target in targets() {
        let own = (target.name() == "x86-64").then_some("x86_64.fsn");
        for name in
            ["flags.fsn", "memory.fsn", "registers.fsn", "counted_loops.fsn", "from_llvm.ll"].into_iter().chain(own)
        {
            let text = read(name).unwrap();
            let module = match name.ends_with(".ll") {
                true => fascine::read_llvm(&text, &target).unwrap(),
                false => Module::parse(&text, &target).unwrap_or_else(|error| panic!("{name}: {error}")),
            };
            check(name, &module, &target).unwrap_or_else(|error| panic!("{name} on {target:?}: {error}"));
        }
    }
}
