//! Loops, frequencies and liveness against their definitions.

use super::Flow;
use super::liveness::Liveness;
use crate::ir::{Block, Function, Opcode};
use crate::testing::{TARGET, after, any_function, dominates, is_live, parse, reached, seeded};
use proptest::prelude::*;
use std::collections::BTreeSet;

/// The header, and the blocks that reach one of its back edges without passing it. `None` if it has no back edge.
fn natural_loop(function: &Function, header: Block) -> Option<BTreeSet<Block>> {
    let latches = function[header].predecessors.iter().copied().filter(|&from| dominates(function, header, from));
    let mut body =
        reached(latches, |block| function[block].predecessors.iter().copied().filter(move |_| block != header));
    (!body.is_empty()).then(|| {
        body.insert(header);
        body
    })
}

fn edges(function: &Function) -> impl Iterator<Item = (Block, usize, Block)> {
    let from = |&from: &Block| function[from].successors.iter().enumerate().map(move |(index, &to)| (from, index, to));
    function.layout.iter().flat_map(from)
}

fn is_close(a: f32, b: f32) -> bool {
    (a - b).abs() <= 1e-3 * a.max(b) + 1e-5
}

/// Compares the frequencies of the blocks, in any order. The body has `/` for its line ends.
#[track_caller]
fn assert_frequencies(body: &str, expected: &[f32]) {
    let function = parse(&format!("function @f(%c: i1) {{\n{}\n}}", body.replace('/', "\n")), &TARGET);
    let flow = Flow::of(&function, TARGET.isa());
    let mut found: Vec<f32> = function.layout.iter().map(|&block| flow.frequencies[block]).collect();
    let mut expected = expected.to_vec();
    [&mut found, &mut expected].into_iter().for_each(|list| list.sort_by(f32::total_cmp));
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(|(&a, b)| is_close(a, b)), "{found:?}");
}

#[test]
fn hints_traps_and_nests_weigh_blocks() {
    assert_frequencies("branch %c, a, b [likelihood 90]/a:/goto b/b:/return", &[1.0, 0.9, 1.0]);
    assert_frequencies("branch %c, a, b/a:/goto end/end:/trap/b:/return", &[1.0, 0.001, 0.001, 0.999]);
    let nest = "goto outer/outer:/goto inner/inner:/branch %c, inner, latch/latch:/branch %c, outer, end/end:/return";
    assert_frequencies(nest, &[1.0, 24.0, 576.0, 24.0, 1.0]);
}

/// Lowering makes ranges, a table and comparisons of it.
#[test]
fn the_weights_of_a_switch_reach_the_blocks_of_its_cases() {
    let cases = [(1, 0, 10), (2, 0, 30), (7, 1, 200), (20, 2, 5), (21, 3, 5), (23, 4, 700), (24, 2, 10), (99, 5, 0)];
    let each = |text: fn(&(u32, u32, u32)) -> String| cases.iter().map(text).collect::<String>();
    let arms: String = (0..7).map(|arm| format!("b{arm}:\nstore @seen, i32 {arm}\nreturn\n")).collect();
    let text = format!(
        "function @f(%x: i32) {{\nswitch %x, b6{} [weight 0{}]\n{arms}}}",
        each(|case| format!(", {}: b{}", case.0, case.1)),
        each(|case| format!(", weight {}", case.2)),
    );
    for function in [parse(&text, &TARGET), after(&text, "switches")] {
        let flow = Flow::of(&function, TARGET.isa());
        for &block in &function.layout {
            let Some(&store) = function[block].ops.iter().find(|&&op| function[op].opcode == Opcode::Store) else {
                continue;
            };
            let arm = function.as_number(function.source(store, 1)).unwrap() as u32;
            let weight: u32 = cases.iter().filter(|case| case.1 == arm).map(|case| case.2).sum();
            assert!(
                (flow.frequencies[block] - weight as f32 / 960.0).abs() < 0.005,
                "b{arm}: {}",
                flow.frequencies[block]
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn loops_are_the_natural_ones(text in any_function()) {
        let function = parse(&text, &TARGET);
        let loops = Flow::of(&function, TARGET.isa()).loops;
        let natural: Vec<_> =
            function.layout.iter().filter_map(|&header| Some((header, natural_loop(&function, header)?))).collect();
        let smallest = |block: Block, unless: Option<Block>| {
            let around = natural.iter().filter(|(header, body)| Some(*header) != unless && body.contains(&block));
            around.min_by_key(|(_, body)| body.len()).map(|&(header, _)| header)
        };
        prop_assert_eq!(loops.all.len(), natural.len());
        for (header, body) in &natural {
            let id = loops.headed_by(*header).unwrap();
            let data = &loops.all[id];
            prop_assert_eq!(&loops.order[data.span.clone()].iter().copied().collect::<BTreeSet<_>>(), body);
            prop_assert_eq!(data.parent.map(|parent| loops.all[parent].header), smallest(*header, Some(*header)));
            prop_assert!(data.parent.is_none_or(|parent| id < parent));
        }
        for &block in &function.layout {
            prop_assert_eq!(loops.around(block).map(|id| loops.all[id].header), smallest(block, None));
            prop_assert_eq!(loops.order[loops.position(block)], block);
        }
        // Gathering the loops turns no forward edge round.
        let place = |block| function.layout.iter().position(|&other| other == block);
        for (from, _, to) in edges(&function).filter(|&(from, _, to)| place(from) < place(to)) {
            prop_assert!(loops.position(from) < loops.position(to));
        }
    }

    #[test]
    fn frequencies_conserve_flow(text in any_function()) {
        let function = parse(&text, &TARGET);
        let Flow { loops, frequencies, .. } = Flow::of(&function, TARGET.isa());
        for &block in &function.layout {
            prop_assert!(frequencies[block].is_normal() && frequencies[block] > 0.0);
            let count = function[block].successors.len();
            let total: f32 = (0..count).map(|index| frequencies.probability(block, index)).sum();
            prop_assert!(count == 0 || is_close(total, 1.0));
            // A loop's exits are scaled, so only the other edges carry just what their probabilities say.
            let forward: Vec<_> =
                edges(&function)
                    .filter(|&(from, _, to)| to == block && loops.position(from) < loops.position(to))
                    .collect();
            if !forward.is_empty()
                && forward.iter().all(|&(from, ..)| loops.around(from).is_none_or(|id| loops.contains(id, block)))
            {
                let entering: f32 = forward.iter()
                    .map(|&(from, index, _)| frequencies[from] * frequencies.probability(from, index))
                    .sum();
                let trips = if natural_loop(&function, block).is_some() { 24.0 } else { 1.0 };
                prop_assert!(is_close(frequencies[block], entering * trips));
            }
        }
        // Where every cycle is a loop with a way out, each call returns once.
        let returns: Vec<_> =
            function.layout.iter().copied().filter(|&block| function[block].successors.is_empty()).collect();
        let can_return = reached(returns.iter().copied(), |block| function[block].predecessors.iter().copied());
        let is_reducible = edges(&function)
            .all(|(from, _, to)| loops.position(from) < loops.position(to) || dominates(&function, to, from));
        if is_reducible && can_return.len() == function.layout.len() {
            prop_assert!(is_close(returns.iter().map(|&block| frequencies[block]).sum(), 1.0));
        }
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn liveness_agrees_with_a_search_in_and_out_of_ssa_form(text in any_function()) {
        for function in ["select", "leave-ssa"].map(|pass| after(&text, pass)) {
            let liveness = Liveness::of(&function, |_| true);
            let values: BTreeSet<_> = function.all_ops().flat_map(|op| function.result_values(op)).collect();
            for &block in &function.layout {
                let live =
                    values.iter().copied().filter(|&value| is_live(&function, value, block, function[block].ops.len()));
                prop_assert_eq!(liveness.live_out(block), live.collect::<Vec<_>>());
            }
        }
    }
}
