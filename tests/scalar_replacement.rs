//! How often finished loops touch memory. Each expected figure counts the elements that are new to an iteration.

#[path = "support/traffic.rs"]
mod traffic;

use fascine::vliw::{Machine, Toolchain};
use fascine::{Level, Options, compile, read_llvm};
use std::path::Path;

/// Gives what counts the loads and the stores in an iteration of a function.
fn counter(machine: &Machine, options: Options) -> impl Fn(&str) -> [f64; 2] + use<> {
    let toolchain = Toolchain::new(machine).unwrap();
    let (target, source) = (toolchain.target(), Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/ssa/stencils.c"));
    let llvm = toolchain.clang().unwrap().translate(&source, Level::O2).unwrap().llvm;
    let compiled = compile(read_llvm(&llvm, target).unwrap(), target, &options.verify(true)).unwrap();
    move |function| traffic::per_iteration(compiled.module(), toolchain.target(), function).unwrap()
}

fn assert_traffic(machine: &Machine, options: Options, expected: &[(&str, [f64; 2])]) {
    let count = counter(machine, options);
    expected.iter().for_each(|&(function, counts)| assert_eq!(count(function), counts, "{function}"));
}

#[test]
#[ignore = "needs clang"]
fn each_element_is_loaded_once_and_stored_once() {
    let expected = [
        ("three_points", [1.0, 1.0]),
        ("five_points", [3.0, 1.0]),
        ("filter_3x3", [3.0, 1.0]),
        ("filter_3x3_words", [3.0, 1.0]),
        ("without_restrict", [1.0, 1.0]),
        ("recursive_filter", [1.0, 1.0]),
        ("scatter", [2.0, 1.0]),
    ];
    for machine in ["v1", "v4", "lx"] {
        assert_traffic(&Machine::built_in(machine).unwrap(), Options::new().disable("simd").unwrap(), &expected);
    }
    assert_traffic(&Machine::default(), Options::new(), &expected[..4]);
}

#[test]
#[ignore = "needs clang"]
fn a_window_costs_nine_loads_without_the_pass() {
    assert_traffic(
        &Machine::default(),
        Options::new().disable("scalar-replace").unwrap(),
        &[("filter_3x3", [9.0, 1.0])],
    );
}

/// A spill would be a second store.
#[test]
#[ignore = "needs clang"]
fn few_registers_keep_some_loads_and_spill_nothing() {
    let mut machine = Machine::default();
    machine.set("registers=16").unwrap();
    let [loads, stores] = counter(&machine, Options::new())("filter_3x3_words");
    assert!(3.0 < loads && loads < 9.0 && stores == 1.0, "{loads} loads and {stores} stores");
}
