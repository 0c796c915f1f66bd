//! Construction, repair and shared join sets against their definitions, and several threads against one.

use super::repair::repair_ssa;
use crate::analysis::{Dominators, Frontiers, JoinCounts, JoinSets};
use crate::driver::{Options, compile};
use crate::edit::loops::Renaming;
use crate::ir::{Block, Constant, Function, Module, Op, Opcode, Slot, Value};
use crate::testing::{TARGET, after, any_function, compile_until, dominates, parse, reached, seeded};
use fascine_isa::Type;
use proptest::collection::vec;
use proptest::prelude::*;
use std::collections::{BTreeMap, BTreeSet};

/// The iterated dominance frontier, from the definition of dominance.
fn plain_joins(function: &Function, blocks: &[Block]) -> Vec<Block> {
    let frontier = |block: Block| {
        function.layout.iter().copied().filter(move |&join| {
            function[join].predecessors.iter().any(|&from| dominates(function, block, from))
                && (join == block || !dominates(function, block, join))
        })
    };
    reached(blocks.iter().copied().flat_map(frontier), frontier).into_iter().collect()
}

/// The slot that a load or a store names.
fn slot_of(function: &Function, op: Op) -> Option<Slot> {
    let address = function.source_values(op).next()?;
    if let Some(Constant::Slot(slot, _)) = function.as_constant(address) { Some(slot) } else { None }
}

/// Where pruned SSA form has a φ-function for a slot: in the iterated dominance frontier of its stores, if it is live.
fn phi_blocks(function: &Function, slot: Slot) -> Vec<Block> {
    let accesses = |block: Block| {
        function[block]
            .ops
            .iter()
            .filter(move |&&op| slot_of(function, op) == Some(slot))
            .map(|&op| function[op].opcode)
    };
    let stores = function.layout.iter().copied().filter(|&block| accesses(block).any(|opcode| opcode == Opcode::Store));
    let mut joins = plain_joins(function, &stores.collect::<Vec<_>>());
    let onward =
        |block: Block| function[block].successors.iter().copied().filter(move |_| accesses(block).next().is_none());
    joins.retain(|&join| reached([join], onward).into_iter().any(|block| accesses(block).next() == Some(Opcode::Load)));
    joins
}

/// What a function stores to `@seen` along a path, which takes the given turns whatever the branches say.
fn seen_on_path(function: &Function, turns: &[usize]) -> Vec<u128> {
    let (mut values, mut memory, mut seen) = (BTreeMap::<Value, u128>::new(), BTreeMap::new(), Vec::new());
    let (mut block, mut edge) = (function.entry(), 0);
    for turn in turns {
        let before = values.clone();
        for &op in &function[block].ops {
            let known = if function[op].opcode == Opcode::Phi { &before } else { &values };
            let source = |index: usize| {
                let value = function.source(op, index);
                function.as_number(value).unwrap_or_else(|| known[&value])
            };
            let result = match (function[op].opcode, slot_of(function, op)) {
                (Opcode::Entry, _) => 3,
                (Opcode::Phi, _) => source(edge),
                (Opcode::Compute(operator), _) => {
                    operator.evaluate(function.ty(function.result(op)), Type::I32, [source(0), source(1), 0]).unwrap()
                }
                (Opcode::Load, Some(slot)) => memory.get(&slot).copied().unwrap_or(0),
                (Opcode::Store, slot) => {
                    match slot {
                        Some(slot) => _ = memory.insert(slot, source(1)),
                        None => seen.push(source(1)),
                    }
                    continue;
                }
                _ => continue,
            };
            values.insert(function.result(op), result);
        }
        let successors = &function[block].successors;
        let Some(&next) = successors.get(turn % successors.len().max(1)) else { break };
        (block, edge) = (next, function.predecessor_index(next, block));
    }
    seen
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn construction_is_pruned_and_keeps_every_path(text in any_function(), paths in vec(vec(0..6_usize, 30), 4)) {
        let (before, promoted) = (parse(&text, &TARGET), after(&text, "promote-slots"));
        prop_assert!(promoted.all_ops().all(|op| slot_of(&promoted, op).is_none()));
        let needed: Vec<_> = before.slots.keys().map(|slot| phi_blocks(&before, slot)).collect();
        for &block in &before.layout {
            prop_assert_eq!(promoted.phis(block).len(), needed.iter().filter(|joins| joins.contains(&block)).count());
        }
        for turns in &paths {
            prop_assert_eq!(seen_on_path(&promoted, turns), seen_on_path(&before, turns));
        }
    }

    /// Gives one predecessor of a join a copy of it, and then again with the function that results.
    #[test]
    fn repair_after_tail_duplication_keeps_every_path(
        text in any_function(), picks in vec(0..1000_usize, 1..4), paths in vec(vec(0..6_usize, 30), 4),
    ) {
        let compiled = compile_until(&text, "promote-slots");
        let (before, symbols) = (&compiled.module().functions[0], &compiled.module().symbols);
        let mut function = before.clone();
        for pick in picks {
            let joins = function.layout.iter().filter(|&&block| function[block].predecessors.len() > 1);
            let edges = joins.flat_map(|&join| function[join].predecessors.iter().map(move |&from| (from, join)));
            let edges: Vec<_> = edges.filter(|(from, join)| from != join).collect();
            let Some(&(from, join)) = edges.get(pick % edges.len().max(1)) else { break };
            let copies = duplicate_tail(&mut function, from, join);
            repair_ssa(&mut function, &copies);
            prop_assert!(crate::verify::verify(&function, symbols, None).is_ok());
        }
        for turns in &paths {
            prop_assert_eq!(seen_on_path(&function, turns), seen_on_path(before, turns));
        }
    }
}

/// Leaves every use as it is, and gives each value with its copy.
fn duplicate_tail(function: &mut Function, from: Block, join: Block) -> Vec<(Value, Value)> {
    let (twin, edge, mut renaming) =
        (function.new_block(), function.predecessor_index(join, from), Renaming::default());
    for op in function[join].ops.clone() {
        let copy = renaming.copy(function, op);
        if function[op].opcode == Opcode::Phi {
            function.rewrite(copy, Opcode::Phi, &[function.results(copy)[0]], &[function.sources(op)[edge]]);
        }
        function[twin].ops.push(copy);
    }
    (function[twin].successors, function[twin].predecessors) = (function[join].successors.clone(), vec![from].into());
    for successor in BTreeSet::from_iter(function[join].successors.clone()) {
        function.add_predecessor(successor, twin, function.predecessor_index(successor, join));
    }
    function.remove_predecessor(join, edge);
    function.retarget(from, join, twin);
    function.order_blocks();
    renaming.0.into_iter().collect()
}

fn sorted(blocks: &[Block]) -> Vec<Block> {
    let mut blocks = blocks.to_vec();
    blocks.sort_unstable();
    blocks
}

/// The function with all its tables, and so with the numbers of its values and operations.
fn construct(text: &str, options: Options) -> (String, JoinCounts) {
    let module = Module::parse(&format!("fascine 1\n{text}"), &TARGET).unwrap();
    let compiled = compile(module, &TARGET, &options.verify(true).stop_after("promote-slots").unwrap()).unwrap();
    (format!("{:?}", compiled.module().functions[0]), compiled.statistics().joins)
}

proptest! {
    #![proptest_config(seeded(200))]

    /// The graphs have random edges, so many are irreducible. Each set is followed by a superset and by itself.
    #[test]
    fn shared_join_sets_are_the_plain_ones(text in any_function(), sets in vec(vec(0..1000_usize, 1..6), 1..6)) {
        let function = parse(&text, &TARGET);
        let frontiers = Frontiers::of(&function, &Dominators::of(&function));
        let mut joins = JoinSets::new(&frontiers);
        for set in sets {
            let blocks: Vec<Block> = set.iter().map(|number| function.layout[number % function.layout.len()]).collect();
            let half = &blocks[..blocks.len() / 2];
            for blocks in [half, &blocks, half] {
                prop_assert_eq!(sorted(joins.of(blocks)), plain_joins(&function, blocks));
            }
        }
        prop_assert!(joins.counts.steps <= joins.counts.plain_steps);
    }

    #[test]
    fn threads_change_nothing(text in any_function(), threads in 2..6_usize) {
        let shared = construct(&text, Options::new().threads(threads).parallel_from(0));
        prop_assert_eq!(shared.0, construct(&text, Options::new().threads(1)).0);
    }
}

#[test]
fn an_irreducible_cycle_shares_its_joins() {
    let text = "function @f(%c: i1) {/entry:/branch %c, left, right/left:/branch %c, right, side\
        /right:/branch %c, left, exit/side:/goto exit/exit:/return/}/";
    let function = parse(&text.replace('/', "\n"), &TARGET);
    let [left, right] = [0, 1].map(|index| function[function.entry()].successors[index]);
    let [side, exit] = [left, right].map(|block| function[block].successors[1]);
    let frontiers = Frontiers::of(&function, &Dominators::of(&function));
    let mut joins = JoinSets::new(&frontiers);
    for blocks in [&[left][..], &[left, function.entry()], &[side, left]] {
        assert_eq!(BTreeSet::from_iter(joins.of(blocks)), BTreeSet::from([&left, &right, &exit]));
    }
    // The frontiers of `left` and `right` have two members each, and that of `side` has one.
    assert_eq!(joins.counts, JoinCounts { sets: 3, equal: 1, supersets: 1, steps: 5, plain_steps: 13 });
}

/// Without a pool for a module of one function, the first variable's set would serve all the others.
#[test]
fn a_module_of_one_large_function_is_divided_by_default() {
    let count = crate::driver::PARALLEL_FROM / 3 + 1;
    let each = |line: &dyn Fn(usize) -> String| (0..count).map(line).collect::<String>();
    let text = format!(
        "function @f(%c: i1) {{\n{}entry:\nbranch %c, write, read\nwrite:\n{}goto read\nread:\n{}return\n}}\n",
        each(&|n| format!("slot ${n} [size 4, align 4]\n")),
        each(&|n| format!("store ${n}, i32 {n}\n")),
        each(&|n| format!("%v{n}: i32 = load ${n}\nstore @seen, %v{n}\n")),
    );
    let [one, two] = [1, 2].map(|threads| construct(&text, Options::new().threads(threads)));
    assert!(one.0 == two.0);
    assert_eq!(one.1.sets - one.1.equal, 1);
    assert!(two.1.sets - two.1.equal > 1);
}

/// The variable of level `n` has `n` joins, and is live at one.
#[test]
fn short_lives_in_a_deep_nest_cost_linear_work() {
    let nest = |depth: usize| {
        let each = |line: &dyn Fn(usize, usize) -> String| (0..depth).map(|n| line(n, n + 1)).collect::<String>();
        let level = |n, next| {
            format!(
                "in{n}:\nbranch %c, write{n}, read{n}\nwrite{n}:\nstore ${n}, i32 1\ngoto read{n}\n\
                read{n}:\n%v{n}: i32 = load ${n}\nstore @seen, %v{n}\nbranch %c, in{next}, out{n}\n\
                out{next}:\ngoto out{n}\n"
            )
            .replacen(":\n", &format!(":\nstore ${n}, i32 0\n"), 1)
        };
        let slots = each(&|n, _| format!("slot ${n} [size 4, align 4]\n"));
        let end = format!("in{depth}:\ngoto out{depth}\nout0:\nreturn\n}}\n");
        construct(&format!("function @f(%c: i1) {{\n{slots}{}{end}", each(&level)), Options::new().threads(1))
    };
    let (text, counts) = nest(1000);
    assert_eq!(text.matches("opcode: Phi").count(), 1000);
    assert!(counts.steps < 100 * 1000, "{counts:?}");
}
