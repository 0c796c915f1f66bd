//! What the tests of several passes share: random functions, and slow definitions to compare fast algorithms with.

use crate::Target;
use crate::driver::{Compiled, Options, compile};
use crate::edit::Level;
use crate::ir::{Block, Function, Module, Opcode, Value};
use fascine_isa::Machine;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::collections::BTreeSet;
use std::fmt::Write;
use std::sync::LazyLock;

pub(crate) static TARGET: LazyLock<Target> = LazyLock::new(|| Target::vliw(&Machine::default()));

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

/// The only function of a text that lacks its first line.
pub(crate) fn parse(text: &str, target: &Target) -> Function {
    module(text, target).functions.remove(0)
}

/// Runs `promote-slots` and the required passes, as they are from `-O1` on, as far as one of them.
pub(crate) fn compile_until(text: &str, pass: &str) -> Compiled {
    let without = |options: Options, pass| options.clone().disable(pass).unwrap_or(options);
    let options = Options::passes().filter(|&pass| pass != "promote-slots").fold(Options::new(), without);
    let options = options.level(Level::O1).verify(true).stop_after(pass).unwrap();
    compile(module(text, &TARGET), &TARGET, &options).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

pub(crate) fn after(text: &str, pass: &str) -> Function {
    compile_until(text, pass).into_module().functions.remove(0)
}

fn module(text: &str, target: &Target) -> Module {
    Module::parse(&format!("fascine 1\n{text}"), target).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// The text of a function with any shape of graph, which computes in four slots and stores what it sees to `@seen`.
pub(crate) fn any_function() -> impl Strategy<Value = String> {
    let statement = (0..6_usize, 0..4_usize, 0..4_usize);
    let successors = prop_oneof![1 => Just(Vec::new()), 8 => vec(0..1000_usize, 1..4)];
    vec((vec(statement, 0..4), successors), 2..12).prop_map(|blocks| {
        let successors = |block: usize| blocks[block].1.iter().map(|number| 1 + number % (blocks.len() - 1));
        let mut text = "function @f(%x: i32) {\n".to_owned();
        (0..4).for_each(|slot| writeln!(text, "slot ${slot} [size 4, align 4]").unwrap());
        for block in reached([0], successors) {
            writeln!(text, "b{block}:").unwrap();
            for (position, &(kind, to, from)) in blocks[block].0.iter().enumerate() {
                let n = 10 * block + position + 1;
                let read = format!("%a{n}: i32 = load ${from}\n");
                text += &match kind {
                    0 => format!("store ${to}, i32 {n}\n"),
                    1 => format!("{read}store @seen, %a{n}\n"),
                    2 => format!("{read}store ${to}, %a{n}\n"),
                    3 => format!("{read}%b{n} = add %a{n}, {n}\nstore ${to}, %b{n}\nstore @seen, %b{n}\n"),
                    4 => format!("{read}%b{n} = mul %x, %x\n%c{n} = add %a{n}, %b{n}\nstore ${to}, %c{n}\n"),
                    _ => format!("{read}%b{n} = divu %a{n}, %x\nstore ${to}, %b{n}\n"),
                };
            }
            text += &match successors(block).collect::<Vec<_>>()[..] {
                [a] => format!("goto b{a}\n"),
                [a, b] => format!("%t{block} = lt %x, {block}\nbranch %t{block}, b{a}, b{b}\n"),
                [a, b, c] => format!("switch %x, b{a}, 1: b{b}, 2: b{c}\n"),
                _ => "return\n".to_owned(),
            };
        }
        text + "}\n"
    })
}

/// The starts, and all that any number of steps lead to from them.
pub(crate) fn reached<T: Copy + Ord, I: IntoIterator<Item = T>>(
    starts: impl IntoIterator<Item = T>,
    step: impl Fn(T) -> I,
) -> BTreeSet<T> {
    let (mut reached, mut pending) = (BTreeSet::new(), Vec::from_iter(starts));
    while let Some(node) = pending.pop() {
        if reached.insert(node) {
            pending.extend(step(node));
        }
    }
    reached
}

/// `a` dominates `b` if no path from the entry gets to `b` without passing `a`.
pub(crate) fn dominates(function: &Function, a: Block, b: Block) -> bool {
    let onward = |block: Block| function[block].successors.iter().copied().filter(move |_| block != a);
    a == b || !reached([function.entry()], onward).contains(&b)
}

/// A value is live before a block's operation if some path from there reads it before it is written. A φ-function reads
/// on its edge.
pub(crate) fn is_live(function: &Function, value: Value, block: Block, position: usize) -> bool {
    let onward = |(block, position): (Block, usize)| match function[block].ops.get(position) {
        Some(&op) if function.result_values(op).any(|result| result == value) => Vec::new(),
        Some(_) => vec![(block, position + 1)],
        None => function[block].successors.iter().map(|&successor| (successor, 0)).collect(),
    };
    reached([(block, position)], onward).into_iter().any(|(block, position)| match function[block].ops.get(position) {
        Some(&op) => function[op].opcode != Opcode::Phi && function.source_values(op).any(|source| source == value),
        None => function[block].successors.iter().any(|&successor| {
            let edge = function.predecessor_index(successor, block);
            function.phis(successor).iter().any(|&phi| function.source(phi, edge) == value)
        }),
    })
}
