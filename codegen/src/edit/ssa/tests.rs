//! Shared join sets against their definition, and several threads against one.

use crate::analysis::{Dominators, Frontiers, JoinCounts, JoinSets};
use crate::driver::{Options, compile};
use crate::ir::{Block, Function, Module};
use crate::testing::{TARGET, any_function, dominates, parse, reached, seeded};
use proptest::collection::vec;
use proptest::prelude::*;
use std::collections::BTreeSet;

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
