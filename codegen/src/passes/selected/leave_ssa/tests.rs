//! The congruence walk against its definition, and what leaving SSA form may cost.

use super::congruence::{Classes, Ranges};
use super::isolate::isolate;
use crate::analysis::Dominators;
use crate::ir::{Block, Function, Opcode, Value};
use crate::testing::{TARGET, after, any_function, compile_until, is_live, parse, seeded};
use cranelift_entity::EntitySet;
use fascine_isa::Naming;
use proptest::collection::vec;
use proptest::prelude::*;

fn contents(function: &Function, mut value: Value) -> Value {
    while let Some(copy) = function.definition(value).filter(|&op| function[op].opcode == Opcode::Copy) {
        value = function.source(copy, function.result_values(copy).position(|result| result == value).unwrap());
    }
    value
}

/// Whether writing `a` would destroy `b`, were they in one register.
fn overwrites(function: &Function, a: Value, b: Value) -> bool {
    let op = function.definition(a).unwrap();
    let place = |&block: &Block| Some((block, function[block].ops.iter().position(|&other| other == op)?));
    let (block, position) = function.layout.iter().find_map(place).unwrap();
    let is_early = matches!(function[op].opcode, Opcode::Machine(row)
        if TARGET.isa()[row].outputs.iter().any(|output| output.naming == Naming::Distinct));
    contents(function, a) != contents(function, b)
        && (function.definition(b) == Some(op) || is_live(function, b, block, position + usize::from(!is_early)))
}

proptest! {
    #![proptest_config(seeded(200))]

    /// Tries every copy, as coalescing does, and then pairs that no copy joins.
    #[test]
    fn the_walk_agrees_with_testing_every_pair(text in any_function(), strangers in vec([0..1000_usize, 0..1000], 10)) {
        let mut function = after(&text, "select");
        let bound = isolate(&mut function, TARGET.isa());
        let (function, dominators) = (&function, Dominators::of(&function));
        let values: Vec<Value> = function.all_ops().flat_map(|op| function.result_values(op)).collect();
        let mut wanted = EntitySet::new();
        wanted.extend(values.iter().copied());
        let ranges = Ranges::of(function, TARGET.isa(), &dominators, &wanted);
        let mut classes = Classes::new(&ranges, function.value_count(), &bound);
        let copies = function.all_ops().filter(|&op| function[op].opcode == Opcode::Copy);
        let copies = copies.flat_map(|op| function.result_values(op).zip(function.source_values(op)));
        let strangers = strangers.iter().map(|pair| pair.map(|number| values[number % values.len()]).into());
        for (a, b) in copies.chain(strangers) {
            if classes.name(a) == classes.name(b) {
                continue;
            }
            let [first, second] = [a, b].map(|value| {
                values.iter().copied().filter(|&other| classes.name(other) == classes.name(value)).collect::<Vec<_>>()
            });
            let interfere =
                |&x: &Value| second.iter().any(|&y| overwrites(function, x, y) || overwrites(function, y, x));
            classes.try_merge(a, b);
            prop_assert_eq!(classes.name(a) != classes.name(b), first.iter().any(interfere), "{} and {}", a, b);
        }
    }

    #[test]
    fn no_edge_is_split_where_no_branch_defines_a_value(text in any_function()) {
        prop_assert_eq!(after(&text, "leave-ssa").layout.len(), after(&text, "select").layout.len());
    }
}

/// The blocks that leaving SSA form adds, and the moves that it leaves. The body has `/` for its line ends.
fn cost(body: &str) -> (usize, u64) {
    let head = "function @f(i32, i32) -> i32 [stage selected] {/%a: i32 in r0, %b: i32 in r1 = entry";
    let text = format!("{head}/{body}/}}").replace('/', "\n");
    let compiled = compile_until(&text, "leave-ssa");
    let added = compiled.module().functions[0].layout.len() - parse(&text, &TARGET).layout.len();
    (added, compiled.statistics().copies_remaining)
}

#[test]
fn edges_are_split_only_for_a_branchs_result_with_several_uses() {
    // Both edges of the `dbnz` are critical and lead to φ-functions.
    let body = "%skip: i1 = cmp.eq.i %a, 0/br %skip, done, loop/loop:/%n: i32 = phi entry: %a, loop: %less\
        /%less: i32 = dbnz %n, loop, done/done:/%x: i32 = phi entry: %b, loop: SOURCE/ret r14, %x in r0";
    assert_eq!(cost(&body.replace("SOURCE", "%b")), (0, 0));
    assert_eq!(cost(&body.replace("SOURCE", "%less")).0, 2);
}

#[test]
fn values_with_equal_contents_coalesce_although_they_overlap() {
    let body = "%c: i32 = copy %a/%d: i32 = copy %c/%e: i32 = add %a, %c/%f: i32 = add %e, %d/%g: i32 = add %f, %a\
        /ret r14, %g in r0";
    assert_eq!(cost(body), (0, 0));
    // Here the copy is the start of another value, which does overlap the original.
    assert_eq!(cost("%c: i32 = mac %a, %b, %b/%d: i32 = add %c, %a/ret r14, %d in r0"), (0, 1));
}

#[test]
fn a_lost_copy_costs_one_move_and_a_swap_three() {
    let lost = "goto loop/loop:/%x: i32 = phi entry: %a, loop: %next/%next: i32 = add.i %x, 1\
        /%more: i1 = cmp.lt %next, %b/br %more, loop, done/done:/ret r14, %x in r0";
    assert_eq!(cost(lost), (0, 1));
    // The exit reads neither value, so the exchange can sit before the branch.
    let swap = "goto loop/loop:/%x: i32 = phi entry: %a, loop: %y/%y: i32 = phi entry: %b, loop: %x\
        /%d: i32 = sub %x, %y/%more: i1 = cmp.lt.i %d, 0/br %more, loop, done/done:/ret r14, %d in r0";
    assert_eq!(cost(swap), (0, 3));
}
