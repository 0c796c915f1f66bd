//! The interpreter runs x86-64 functions after every pass, and a function at one stage calls one at another.

use crate::support::source;
use fascine::interpret::{Interpreter, Outcome};
use fascine::{Module, Options, Target, compile};

#[test]
fn every_stage_calls_and_is_called_by_portable_code() {
    let target = Target::x86_64();
    let read = |name: &str| std::fs::read_to_string(source(&format!("tests/abi/files/{name}.ll"))).unwrap();
    let portable = ["caller", "callee"].map(|name| fascine::read_llvm(&read(name), &target).unwrap());
    let run = |modules: [&Module; 2]| Interpreter::new(modules, &target).unwrap().call("check", &[3], &mut ());
    // `caller.ll` sets one bit for each of its checks that holds.
    let expected = Ok(Outcome::Returned(vec![0xff]));
    assert_eq!(run(portable.each_ref()), expected);
    for pass in Options::passes() {
        let options = Options::new().verify(true).stop_after(pass).unwrap();
        let [caller, callee] = portable.clone().map(|module| {
            let text = compile(module, &target, &options).unwrap().module().print(&target);
            Module::parse(&text, &target).unwrap_or_else(|error| panic!("after {pass}: {error}\n{text}"))
        });
        for modules in [[&caller, &callee], [&caller, &portable[1]], [&portable[0], &callee]] {
            assert_eq!(run(modules), expected, "after {pass}");
        }
    }
}
