use super::analysis::{Analysis, Forward};
use super::demanded::Demanded;
use super::forward::Solved;
use super::graph::SplitGraph;
use super::numbers::{Numbers, Width};
use super::split;
use super::strategy::Strategy;
use crate::driver::{Options, compile};
use crate::ir::{Block, Function, Module, Op, Opcode, Value};
use crate::machine::{Behaviour, Step};
use crate::testing::{TARGET, after, any_function, parse, seeded};
use crate::{Target, Type};
use fascine_isa::Machine;
use proptest::{prop_assert, proptest};

const STRATEGIES: [Strategy; 6] = [
    Strategy::SSA,
    Strategy::E_SSA.without_joins(),
    Strategy::E_SSA,
    Strategy::SSI,
    Strategy::SSA.at_uses(),
    Strategy::SSI.at_uses(),
];

fn module(text: &str, target: &Target) -> Module {
    Module::parse(&format!("fascine 1\n{text}"), target).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// What holds of each value that is stored, where it is stored.
fn stored<A: Forward>(text: &str, strategy: Strategy, analysis: &A) -> Vec<Option<A::Fact>> {
    let module = module(text, &TARGET);
    let (function, form) = (&module.functions[0], split(&module, &TARGET, strategy).next().unwrap());
    let solution = form.forward(analysis);
    let ops = function.layout.iter().flat_map(|&block| function[block].ops.iter().map(move |&op| (block, op)));
    let stores = ops.filter(|&(_, op)| function[op].opcode == Opcode::Store);
    stores.map(|(block, op)| solution.read_in(block, function.source(op, 1)).cloned()).collect()
}

fn stored_ranges(text: &str, strategy: Strategy) -> Vec<[i128; 2]> {
    stored(text, strategy, &Numbers).iter().flatten().map(|number| number.range.bounds(true, Width::new(32))).collect()
}

const ANY: [i128; 2] = [i32::MIN as i128, i32::MAX as i128];

const EITHER: &str = "function @f(%x: i32, %y: ptr) {
    %one = eq %x, 1
    branch %one, first, other
first:
    store @seen, %x
    goto both
other:
    %three = eq %x, 3
    branch %three, both, neither
both:
    store @seen, %x
    return
neither:
    store %y, i32 0
    return
}";

#[test]
fn each_strategy_splits_what_it_says() {
    let module = module(EITHER, &TARGET);
    let added = STRATEGIES[..5].iter().map(|&strategy| {
        let growth = split(&module, &TARGET, strategy).next().unwrap().growth();
        [growth.sigmas, growth.phis, growth.copies]
    });
    // Under SSI, `%y` is split at both branches. Copies of `%x` follow the two tests and the first store.
    assert_eq!(added.collect::<Vec<_>>(), [[0, 0, 0], [1, 0, 0], [2, 1, 0], [4, 1, 0], [0, 1, 3]]);
    assert_eq!(stored_ranges(EITHER, Strategy::SSA), [ANY, ANY]);
    assert_eq!(stored_ranges(EITHER, Strategy::E_SSA.without_joins()), [[1, 1], ANY]);
    assert_eq!(stored_ranges(EITHER, Strategy::E_SSA), [[1, 1], [1, 3]]);
}

#[test]
fn a_counter_stops_at_its_bound() {
    let cases = [
        (0, "add %i, 1", "lt %next, 100", [0, 99]),
        (0, "add %i, 4", "ne %next, 64", [0, 60]),
        (0, "add %i, 1", "lt %next, %n", [0, ANY[1] - 1]),
        (50, "sub %i, 1", "ge %next, -3", [-3, 50]),
        // These wrap.
        (0, "add %i, 1", "le %next, %n", ANY),
        (0, "add %i, 3", "ne %next, 64", ANY),
    ];
    for (start, step, test, expected) in cases {
        let text = format!(
            "function @f(%n: i32) {{\ngoto loop\nloop:\n%i: i32 = phi entry: {start}, loop: %next\nstore @seen, %i
            %next = {step}\n%more = {test}\nbranch %more, loop, done\ndone:\nreturn\n}}"
        );
        assert_eq!(stored_ranges(&text, Strategy::E_SSA), [expected], "{step}, {test}");
    }
}

#[test]
fn a_conjunction_tells_only_when_it_holds() {
    let text = "function @f(%x: i32) {
        %above = gt %x, 2\n%below = lt %x, 9\n%both = and %above, %below\n%not = xor %both, 1
        branch %not, outside, inside
        outside:\nstore @seen, %x\nreturn
        inside:\nstore @seen, %x\nreturn\n}";
    assert_eq!(stored_ranges(text, Strategy::E_SSA), [ANY, [3, 8]]);
}

/// A lattice of endless height, with no widening: through how many accesses, or else additions, a value has gone.
struct Age;

impl Analysis for Age {
    type Fact = u64;

    fn unknown(&self, ty: Type) -> u64 {
        if ty == Type::I64 { u64::MAX } else { 0 }
    }

    fn join(&self, a: &u64, b: &u64, _: Type) -> u64 {
        *a.max(b)
    }
}

impl Forward for Age {
    fn constant(&self, _: u128, _: Type) -> u64 {
        0
    }

    fn apply(&self, _: Step, operands: &[u64]) -> u64 {
        operands[0].saturating_add(1)
    }

    fn accessed(&self, fact: &u64, _: Type) -> u64 {
        fact.saturating_add(1)
    }
}

#[test]
fn propagation_ends_on_an_endless_lattice() {
    let text = "function @f() {\ngoto loop\nloop:\n%i: i64 = phi entry: 0, loop: %next\n%next = add %i, 1
        store @seen, %i\ngoto loop\n}";
    assert_eq!(stored(text, Strategy::SSI, &Age), [Some(u64::MAX)]);
}

#[test]
fn a_parallel_copy_learns_from_an_access() {
    let text = "function @f(%p: ptr) {\n%a: i32 = load %p\n%b: i32 = load %p\nstore @seen, %p\nreturn\n}";
    assert_eq!(stored(text, Strategy::SSA, &Age), [Some(0)]);
    assert_eq!(stored(text, Strategy::SSA.at_uses(), &Age), [Some(2)]);
}

#[test]
fn demand_goes_back_round_a_loop() {
    let text = "function @f(%x: i32, %c: i1) -> i32 {\ngoto loop\nloop:\n%i: i32 = phi entry: %x, loop: %next
        %next = shl %i, 4\nbranch %c, loop, done\ndone:\n%part = and %i, 0x300\nreturn %part\n}";
    let function = parse(text, &TARGET);
    let x = function.result(function[function.entry()].ops[0]);
    for strategy in STRATEGIES {
        assert_eq!(
            SplitGraph::of(&function, &TARGET, strategy).backward(&Demanded, &function, &TARGET).of(x),
            Some(&0x333)
        );
    }
}

/// Runs a portable function without memory for a while, and shows each value as it is read.
fn run(function: &Function, argument: u32, mut see: impl FnMut(Block, Value, u64)) {
    let (mut values, mut block) = (cranelift_entity::SecondaryMap::<Value, u128>::new(), function.entry());
    values[function.result(function[block].ops[0])] = argument.into();
    for _ in 0..40 {
        let mut next = 0;
        for &op in &function[block].ops[function.phis(block).len()..] {
            let mut read = [0; 3];
            for (word, value) in read.iter_mut().zip(function.source_values(op)) {
                *word = function.as_number(value).unwrap_or(values[value]);
                function.definition(value).into_iter().for_each(|_| see(block, value, *word as u64));
            }
            match function[op].opcode {
                Opcode::Compute(operator) => {
                    let Some(result) = operator.evaluate(function.ty(function.result(op)), Type::I32, read) else {
                        return;
                    };
                    values[function.result(op)] = result;
                }
                Opcode::Branch => next = usize::from(read[0] == 0),
                Opcode::Switch => next = if matches!(read[0], 1 | 2) { read[0] as usize } else { 0 },
                Opcode::Return => return,
                _ => {}
            }
        }
        let (from, to) = (block, function[block].successors[next]);
        let brought = |&phi| function.source(phi, function.predecessor_index(to, from));
        let words: Vec<_> =
            function.phis(to).iter().map(brought).map(|it| function.as_number(it).unwrap_or(values[it])).collect();
        function.phis(to).iter().zip(words).for_each(|(&phi, word)| values[function.result(phi)] = word);
        block = to;
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn facts_hold_of_every_run_in_any_graph(text in any_function()) {
        // Half of the branches test a variable in place of the parameter.
        let test = |block| (format!("%t{block} = lt %x, {block}\n"), format!("%v{block}: i32 = load $1\n%t{block} = lt %v{block}, 90\n"));
        let text = (0..12).step_by(2).map(test).fold(text, |text, (old, new)| text.replace(&old, &new));
        let module = crate::testing::compile_until(&text, "promote-slots").into_module();
        for strategy in STRATEGIES {
            let form = split(&module, &TARGET, strategy).next().unwrap();
            let (solution, mut faults) = (form.forward(&Numbers), Vec::new());
            for argument in [0, 1, 2, 3, 5, 8, 11, u32::MAX] {
                run(&module.functions[0], argument, |block, value, word| {
                    let width = Width::of(module.functions[0].ty(value));
                    let holds = solution.read_in(block, value).is_some_and(|fact| fact.may_be(word, width));
                    faults.extend((!holds).then_some((argument, block, value, word)));
                });
            }
            prop_assert!(faults.is_empty(), "{strategy:?}: {faults:?}\n{text}");
        }
    }
}

#[test]
fn a_branch_bounds_a_value_that_nothing_reads() {
    let text = "function @f(%x: i32) {\n%small = ltu %x, 10\nbranch %small, a, b\na:\nreturn\nb:\nreturn\n}";
    let function = after(text, "promote-slots");
    let (graph, entry) = (SplitGraph::of(&function, &TARGET, Strategy::E_SSA), &function[function.entry()]);
    let fact = Solved::new(&Numbers, &function, &TARGET, &graph).at(
        entry.successors[0],
        function.result(entry.ops[0]),
        Type::I32,
    );
    assert_eq!(fact.range.bounds(false, Width::new(32)), [0, 9]);
}

fn optimised(text: &str, target: &Target, last: &str) -> Function {
    let options = Options::new().verify(true).stop_after(last).unwrap();
    compile(module(text, target), target, &options).unwrap().into_module().functions.remove(0)
}

fn rows<'t>(function: &Function, target: &'t Target) -> Vec<&'t str> {
    let row =
        |op: Op| if let Opcode::Machine(row) = function[op].opcode { Some(&*target.isa()[row].name) } else { None };
    function.all_ops().filter_map(row).collect()
}

fn vliw(settings: &[&str]) -> Target {
    let mut machine = Machine::default();
    settings.iter().for_each(|setting| machine.set(setting).unwrap());
    Target::vliw(&machine)
}

#[test]
fn a_load_is_speculated_only_within_its_object() {
    let target = vliw(&["dismissible_loads=false", "latency.taken_branch=8"]);
    let cases = [("", 60, true), ("", 124, false), ("", 59, false), ("weak ", 60, false)];
    for (linkage, mask, is_safe) in cases {
        let text = format!(
            "{linkage}data @table [size 64, align 4]\nfunction @f(%x: i32) -> i32 {{\n%small = ltu %x, 16
            branch %small, read, done\nread:\n%y = rotl %x, %x\n%bytes = and %y, {mask}\n%address = offset @table, %bytes
            %word: i32 = load %address\n%sum = add %word, %x\ngoto done\ndone:\n%result: i32 = phi entry: %x, read: %sum\nreturn %result\n}}"
        );
        let function = optimised(&text, &target, "if-convert");
        let op = function.all_ops().find(|&op| target.behaviour(&function, op) == Behaviour::Load).unwrap();
        let Opcode::Machine(row) = function[op].opcode else { unreachable!() };
        assert_eq!(function.layout.len(), 1, "{:?}", rows(&function, &target));
        assert_eq!(target.isa()[row].guard.is_none(), is_safe, "{linkage}{mask}");
    }
}

#[test]
fn a_division_leaves_a_loop_only_if_it_cannot_trap() {
    let cases = [
        ("divu", "ne %d, 0", true),
        ("div", "gt %d, 0", true),
        ("div", "ne %d, 0", false),
        ("divu", "ne %d, 1", false),
    ];
    for target in [Target::x86_64(), TARGET.clone()] {
        for (operator, test, is_safe) in cases {
            let text = format!(
                "function @f(%n: i32, %d: i32) {{\n%go = {test}\nbranch %go, loop, done\nloop:
                %quotient = {operator} %n, %d\nstore @seen, %quotient [volatile]\n%again: i32 = load @seen [volatile]
                %more = ne %again, 0\nbranch %more, loop, done\ndone:\nreturn\n}}"
            );
            let function = optimised(&text, &target, "hoist");
            let body = function.layout.iter().find(|&&block| function[block].successors.contains(&block)).unwrap();
            let stays = function[*body].ops.iter().any(|&op| target.behaviour(&function, op) == Behaviour::Partial);
            assert_eq!(stays, !is_safe, "{operator} after {test} on {target:?}");
        }
    }
}

#[test]
fn a_bounded_loop_is_counted() {
    for (guard, is_counted) in [("lt %n, 1000", true), ("ne %n, 1000", false)] {
        let text = format!(
            "function @f(%n: i32) {{\n%go = {guard}\nbranch %go, loop, done\nloop:\n%i: i32 = phi entry: 0, loop: %next
            store @seen, %i [volatile]\n%next = add %i, 1\n%more = le %next, %n\nbranch %more, loop, done\ndone:\nreturn\n}}"
        );
        assert_eq!(
            rows(&optimised(&text, &TARGET, "hardware-loops"), &TARGET).contains(&"dbnz"),
            is_counted,
            "{guard}"
        );
    }
}

#[test]
fn a_natural_number_needs_no_sign_extension() {
    let target = Target::x86_64();
    for (test, is_natural) in [("ge %y, 0", true), ("ge %y, -1", false)] {
        let text = format!(
            "function @f(%x: i32) -> i64 {{\n%y = mul %x, %x\n%go = {test}\nbranch %go, wide, none
            wide:\n%z: i64 = sext %y\nreturn %z\nnone:\nreturn 0\n}}"
        );
        assert_eq!(rows(&optimised(&text, &target, "copies"), &target).contains(&"movsx.32.64"), !is_natural, "{test}");
    }
}
