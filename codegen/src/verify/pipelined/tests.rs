//! The validator must accept what the pass writes, and refuse that code once it is damaged.

use super::*;
use crate::driver::{Options, compile};
use crate::interpret::{Interpreter, Outcome};
use crate::ir::{Block, Module, Op, Opcode, Operand, Value};
use crate::testing::{TARGET, parse};
use crate::verify::verify;

/// The parts of a loop that counts in `%next`, and whose pointers `%p` and `%q` start as `%a` and `%b`.
struct LoopParts {
    /// Gives `%new`, which is the next iteration's `%sum`.
    body: &'static str,
    goes_on: &'static str,
    hints: &'static str,
    result: &'static str,
}

/// Cubes in place, so that its iterations overlap deeply.
const CUBE: LoopParts = LoopParts {
    body: "%x: i32 = load %p\n%y = mul %x, %x\n%z = mul %y, %x\nstore %p, %z\n%new = xor %sum, %x",
    goes_on: "lt %next, %n",
    hints: "",
    result: "%new",
};
const CUBE_A_MILLION: LoopParts = LoopParts { goes_on: "lt %next, 1000003", ..CUBE };
const CUBE_A_HUNDRED: LoopParts = LoopParts { goes_on: "lt %next, 101", ..CUBE };
const CUBE_AT_LEAST_NINE: LoopParts = LoopParts { hints: ", least_trips 9", ..CUBE };
/// Ends at an element that it finds, and so has no count.
const SEARCH: LoopParts = LoopParts {
    body: "%x: i32 = load %p\n%y = mul %x, %x\nstore %p, %y\n%new = add %sum, %y",
    goes_on: "ne %x, %n",
    ..CUBE
};
const SEARCH_AT_LEAST_NINE: LoopParts = LoopParts { hints: ", least_trips 9", ..SEARCH };
/// The two arrays may overlap.
const COPY: LoopParts =
    LoopParts { body: "%x: i32 = load %q\n%y = mul %x, %sum\nstore %p, %y\n%new = add %sum, %x", ..CUBE };
/// `%behind` is the `%p` of the iteration before, but starts as `%b`.
const TRAILING: LoopParts = LoopParts {
    body: "%beside = offset %behind, 4\n%x: i32 = load %beside\n%y: i32 = load %p\n%new = add %x, %y\nstore %p, %new
        %address: i32 = ptrtoint %p",
    result: "%address",
    ..CUBE
};

/// `@run` fills an array with 0, 0, 1, 1, 2 and so on, runs the loop on every other word, and gives a hash of all.
fn program(parts: &LoopParts) -> String {
    let LoopParts { body, goes_on, hints, result } = parts;
    format!(
        "fascine 1
        function @loop(%a: ptr, %b: ptr, %n: i32) -> i32 {{
            goto loop
        loop:
            %i: i32 = phi entry: 0, loop: %next
            %sum: i32 = phi entry: 1, loop: %new
            %p: ptr = phi entry: %a, loop: %p.next
            %q: ptr = phi entry: %b, loop: %q.next
            %behind: ptr = phi entry: %b, loop: %p
            %next = add %i, 1
            {body}
            %p.next = offset %p, 8
            %q.next = offset %q, 8
            %more = {goes_on}
            branch %more, loop, done [unroll 1, no_simd, line 7{hints}]
        done:
            return {result}
        }}
        data @words [size 1024, align 8]
        function @run(%n: i32) -> i32 {{
            goto fill
        fill:
            %i: i32 = phi entry: 0, fill: %i.next
            %bytes = shl %i, 2
            %to = offset @words, %bytes
            %half = shru %i, 1
            store %to, %half
            %i.next = add %i, 1
            %fills = lt %i.next, 256
            branch %fills, fill, call
        call:
            %result: i32 = call @loop(@words+8, @words, %n)
            goto hash
        hash:
            %from: ptr = phi call: @words, hash: %from.next
            %hash: i32 = phi call: %result, hash: %hash.next
            %word: i32 = load %from
            %scaled = mul %hash, 31
            %hash.next = add %scaled, %word
            %from.next = offset %from, 4
            %hashes = ne %from.next, @words+1024
            branch %hashes, hash, done
        done:
            return %hash.next
        }}"
    )
}

/// A loop before and after the pass.
struct Specimen {
    module: Module,
    before: Function,
    after: Function,
    outline: KernelOutline,
}

impl Specimen {
    fn of(parts: &LoopParts) -> Specimen {
        let until = |module, pass| {
            let options = Options::new().disable("overlap-test").unwrap().verify(true).stop_after(pass).unwrap();
            compile(module, &TARGET, &options).unwrap().into_module()
        };
        let mut module = until(Module::parse(&program(parts), &TARGET).unwrap(), "leave-ssa");
        let before = module.functions[0].clone();
        module = until(module, "pipeline");
        let after = module.functions[0].clone();
        let outline = outline::changed_loops(&mut before.clone(), &after, &TARGET).unwrap().remove(0);
        Specimen { module, before, after, outline }
    }

    fn verdict(&self, after: &Function) -> Result<(), String> {
        validate_pipelining(self.before.clone(), after, &TARGET)
    }

    #[track_caller]
    fn refuses(&self, cause: &str, damage: impl FnOnce(&mut Function)) {
        let mut after = self.after.clone();
        damage(&mut after);
        let verdict = self.verdict(&after);
        assert!(verdict.as_ref().is_err_and(|fault| fault.contains(cause)), "{verdict:?} for `{cause}`");
    }

    /// The new operations whose row's name starts so.
    fn all(&self, start: &str) -> Vec<Op> {
        let is_named = |&op: &Op| match self.after[op].opcode {
            Opcode::Machine(row) => TARGET.isa()[row].name.starts_with(start),
            _ => false,
        };
        self.outline.new_operations(&self.after).filter(is_named).collect()
    }

    fn in_kernel(&self, start: &str) -> Op {
        *self.all(start).iter().find(|op| self.after[self.outline.header].ops.contains(op)).unwrap()
    }

    fn place_of(&self, op: Op) -> (Block, usize) {
        let place = |&block: &Block| Some((block, self.after[block].ops.iter().position(|&known| known == op)?));
        self.after.layout.iter().find_map(place).unwrap()
    }

    fn parameter(&self, index: usize) -> Operand {
        self.after.result_values(self.after[self.after.entry()].ops[0]).nth(index).unwrap().into()
    }

    /// What the interpreter gives with this version of the loop, for counts that take every way out.
    fn results(&self, version: &Function) -> Vec<Option<Outcome>> {
        let mut module = self.module.clone();
        module.functions[0] = version.clone();
        let run =
            |count| Interpreter::new([&module], &TARGET).unwrap().step_limit(20_000).call("run", &[count], &mut ());
        let least = self.before[self.outline.header].hints.least_trips.unwrap_or(1);
        let counts = if self.before[self.outline.header].hints.most_trips == Some(least) { 1 } else { 14 };
        (least..least + counts).map(|count| run(count.into()).ok()).collect()
    }
}

fn move_number(function: &mut Function, op: Op, by: i64) {
    for source in function.sources_mut(op) {
        if let Operand::Imm(number) = source {
            *number += by;
        }
    }
}

/// Puts `value += number` at a place.
fn insert_sum(function: &mut Function, (block, position): (Block, usize), value: Operand, number: i64) {
    let (row, _) = TARGET.isa().available().find(|(_, row)| row.name == "add.i").unwrap();
    let op = function.new_op(Opcode::Machine(row), &[value], &[value, Operand::Imm(number)]);
    function[block].ops.insert(position, op);
}

/// The register that `%p` and `%behind` share starts as `%b`, which is not one step behind `%a`.
#[test]
fn a_prologue_that_takes_a_trailing_pointer_for_its_leader_is_refused() {
    let specimen = Specimen::of(&TRAILING);
    let (leader, trailer) = (specimen.parameter(0), specimen.parameter(1));
    let load = *specimen.all("ldw").iter().find(|&&op| specimen.after.sources(op)[0] == leader).unwrap();
    specimen.refuses("the pipelined loop of line 7 is wrong at a trip count of 1: `stw`", |after| {
        after.sources_mut(load)[0] = trailer;
    });
}

#[test]
fn wrong_stores_are_refused() {
    let specimen = Specimen::of(&CUBE);
    let store = specimen.in_kernel("stw");
    let (block, position) = specimen.place_of(store);
    specimen.refuses("has another address", |after| move_number(after, store, 4));
    specimen.refuses("stores another value", |after| after.sources_mut(store)[2] = after.sources(store)[0]);
    specimen.refuses("is missing", |after| _ = after[block].ops.remove(position));
    specimen.refuses("the old loop does not", |after| after[block].ops.insert(position, store));
    specimen.refuses("has another address or guard", |after| after[store].access.volatile = true);
}

#[test]
fn a_wrong_register_is_refused_in_every_epilogue() {
    let specimen = Specimen::of(&SEARCH);
    let leaves = |block: Block| specimen.after[block].successors[..] == [specimen.outline.exit];
    let stores = Vec::from_iter(specimen.all("stw").into_iter().filter(|&op| leaves(specimen.place_of(op).0)));
    assert!(stores.len() > 1);
    for store in stores {
        specimen.refuses("stores another value", |after| after.sources_mut(store)[2] = specimen.parameter(2));
    }
}

#[test]
fn a_load_that_can_fault_must_not_run_ahead() {
    let specimen = Specimen::of(&SEARCH);
    let load = specimen.in_kernel("ldw.d");
    let is_plain_form = |form| form == Some(specimen.after[load].opcode);
    let (plain, _) =
        TARGET.isa().available().find(|(_, row)| is_plain_form(row.dismissible_form.map(Opcode::Machine))).unwrap();
    specimen.refuses("can fault where the old loop cannot", |after| after[load].opcode = Opcode::Machine(plain));
}

#[test]
fn a_count_that_is_off_by_one_is_refused() {
    for parts in [CUBE, CUBE_AT_LEAST_NINE, CUBE_A_HUNDRED, CUBE_A_MILLION] {
        let specimen = Specimen::of(&parts);
        let start = (specimen.outline.entry, specimen.after[specimen.outline.entry].ops.len() - 1);
        let counter = specimen.outline.counter.unwrap().into();
        for error in [-1, 1] {
            specimen.refuses("is wrong at a trip count of", |after| insert_sum(after, start, counter, error));
        }
    }
}

#[test]
fn another_test_is_refused() {
    let specimen = Specimen::of(&SEARCH);
    let header = specimen.outline.header;
    let test = specimen.in_kernel("cmp");
    specimen.refuses("tests another condition", |after| after.sources_mut(test)[0] = specimen.parameter(1));
    specimen.refuses("is wrong at a trip count of", |after| after[header].successors.swap(0, 1));
}

#[test]
fn a_lost_result_is_refused() {
    let specimen = Specimen::of(&CUBE);
    let [result] = specimen.outline.live_out[..] else { panic!("the loop has one result") };
    for &last in &specimen.after[specimen.outline.exit].predecessors {
        let end = (last, specimen.after[last].ops.len() - 1);
        specimen.refuses("differs after the loop", |after| insert_sum(after, end, result, 1));
    }
}

/// The first stage holds only the test, which the promise decides, so nothing shows that the kernel needs two trips.
#[test]
fn an_empty_prologue_may_rely_on_a_promise() {
    let text = "fascine 1
        function @f(i32, i32) -> i32 [stage virtual] {
            %x: i32 in r0, %y: i32 in r1 = entry
            %more: i1 = cmp.ne %x, %y
            goto loop
        loop:
            %x: i32 = add.i %x, 4
            %y: i32 = add.i %y, 4
            br %more, loop, done [least_trips 2]
        done:
            ret r14, %x in r0
        }";
    let target = Target::vliw(&fascine_isa::Machine::built_in("v2").unwrap());
    let module = Module::parse(text, &target).unwrap();
    let mut before = module.functions[0].clone();
    let after = compile(module, &target, &Options::new().stop_after("pipeline").unwrap()).unwrap().into_module();
    assert_eq!(validate_pipelining(before.clone(), &after.functions[0], &target), Ok(()));
    let header = before.layout[1];
    before[header].hints.least_trips = None;
    assert!(validate_pipelining(before, &after.functions[0], &target).is_err());
}

/// The verdict on a loop whose only change is that the first two operations of `body` have changed places.
fn exchanged(body: &str, hints: &str) -> Result<(), String> {
    let text = format!(
        "function @f(i32, i32, i32) -> i32 [stage virtual] {{
            %p: i32 in r0, %q: i32 in r1, %n: i32 in r2 = entry
            %x: i32 = mov.i 0
            goto loop
        loop:
            {body}
            %n: i32 = dbnz %n, loop, done [unroll 1{hints}]
        done:
            ret r14, %x in r0
        }}"
    );
    with_first_two_exchanged(&text, &TARGET)
}

fn with_first_two_exchanged(text: &str, target: &Target) -> Result<(), String> {
    let before = parse(text, target);
    let mut after = before.clone();
    after[before.layout[1]].ops.swap(0, 1);
    validate_pipelining(before, &after, target)
}

#[test]
fn operations_change_places_only_if_they_are_independent() {
    let load_after_store = "stw %p, 0, %q [test 1, group 1]\n%x: i32 = ldw %q, 0 [test 1, group 2]";
    let store_after_load = "%x: i32 = ldw %q, 0 [test 1, group 2]\nstw %p, 0, %q [test 1, group 1]";
    for (body, hints, fault) in [
        ("stw %p, 0, %q\n%x: i32 = ldw %p, 4", "", None),
        ("stw %p, 0, %q\n%x: i32 = ldw %p, 3", "", Some("does not follow the same stores")),
        ("stw %p, 0, %q\n%x: i32 = ldw %p, -4", "", None),
        ("stw %p, 0, %q\n%x: i32 = ldw %p, -3", "", Some("does not follow the same stores")),
        ("stw %p, 0, %q\n%x: i32 = ldw %q, 4", "", Some("does not follow the same stores")),
        ("%x: i32 = ldw %q, 4\nstw %p, 0, %q", "", Some("does not follow the same stores")),
        ("stw %p, 0, %q [own 0]\n%x: i32 = ldw %q, 4 [own 1]", "", None),
        ("stw %p, 0, %q\nstw %p, 4, %p", "", None),
        ("stw %p, 0, %q\nstw %q, 4, %p", "", Some("has passed `stw`")),
        (load_after_store, ", tested_by 1", None),
        (load_after_store, ", tested_by 2", Some("does not follow the same stores")),
        (store_after_load, ", tested_by 1", Some("does not follow the same stores")),
        ("%x: i32 = ldw %p, 0 [volatile]\n%y: i32 = ldw %p, 4", "", None),
        ("%x: i32 = ldw %p, 0 [volatile]\n%y: i32 = ldw %p, 4 [volatile]", "", Some("has passed `ldw`")),
        ("%x: i32, ov = sath.o %p, ov\n%y: i32, ov = sath.o %q, ov", "", None),
        ("%x: i32, ov = sath.o %p, ov\nov = setov %q", "", Some("`ov` differs")),
        ("%y: i32, ov = sath.o %p, ov\n%x: i32 = getov ov", "", Some("the result of `getov`")),
        ("%p: i32 = add.i %p, 1\n%y: i32, ov = sath.o %p, ov", "", Some("`ov` differs")),
        ("%p: i32 = add.i %p, 1\n%y: i32, %z: i32 = divu %q, %p", "", Some("can fault")),
    ] {
        let verdict = exchanged(body, hints);
        match fault {
            None => assert_eq!(verdict, Ok(()), "{body}"),
            Some(fault) => assert!(verdict.as_ref().is_err_and(|cause| cause.contains(fault)), "{verdict:?}: {body}"),
        }
    }
}

#[test]
fn an_update_in_place_is_one_store() {
    let exchanged = |second: &str| {
        let text = format!(
            "function @f(i32, i32, i32) [stage virtual] {{
                %p: i32 in r0, %q: i32 in r1, %n: i32 in r2 = entry
                goto loop
            loop:
                add.memw %p, 0, %q
                {second}
                %n: i32 = dbnz %n, loop, done
            done:
                ret r31
            }}"
        );
        with_first_two_exchanged(&text, &Target::hexagon())
    };
    assert_eq!(exchanged("add.memw %p, 4, %q"), Ok(()));
    assert!(exchanged("add.memw %q, 0, %p").is_err_and(|cause| cause.contains("has passed `add.memw`")));
}

/// Each way to drop one new operation, exchange it with the next, or change one of its operands.
fn mutants(specimen: &Specimen) -> Vec<Function> {
    let (original, mut mutants) = (&specimen.after, Vec::new());
    let mut mutate = |change: &dyn Fn(&mut Function)| {
        let mut mutant = original.clone();
        change(&mut mutant);
        mutants.push(mutant);
    };
    let ops = Vec::from_iter(specimen.outline.new_operations(original));
    let values = Vec::from_iter(ops.iter().flat_map(|&op| original.source_values(op)));
    for (index, &op) in ops.iter().enumerate() {
        let (block, position) = specimen.place_of(op);
        let another = |value: Value| {
            let mut others = values.iter().cycle().skip(index).take(values.len());
            others.find(|&&other| other != value && original.ty(other) == original.ty(value)).copied()
        };
        if op != original.terminator(block) {
            mutate(&|mutant| _ = mutant[block].ops.remove(position));
            mutate(&|mutant| mutant[block].ops.swap(position, position + 1));
        }
        for (source, &operand) in original.sources(op).iter().enumerate() {
            let changed = match operand {
                Operand::Imm(number) => Some(Operand::Imm(number + 8)),
                _ => operand.value().and_then(another).map(Operand::from),
            };
            changed.into_iter().for_each(|changed| mutate(&|mutant| mutant.sources_mut(op)[source] = changed));
        }
    }
    mutants.retain(|mutant| verify(mutant, &specimen.module.symbols, Some(TARGET.isa())).is_ok());
    mutants
}

#[test]
fn a_mutant_that_is_accepted_gives_the_old_results() {
    let (mut accepted, mut refused) = (0, 0);
    for parts in [CUBE, CUBE_AT_LEAST_NINE, CUBE_A_HUNDRED, SEARCH, SEARCH_AT_LEAST_NINE, COPY, TRAILING] {
        let specimen = Specimen::of(&parts);
        let expected = specimen.results(&specimen.before);
        assert!(expected.iter().all(Option::is_some), "{}", parts.body);
        for mutant in mutants(&specimen) {
            if specimen.verdict(&mutant).is_ok() {
                assert_eq!(specimen.results(&mutant), expected, "{}", parts.body);
                accepted += 1;
            } else {
                refused += 1;
            }
        }
    }
    // Many operations are independent of the next one, so some mutants are right.
    assert!(accepted > 20 && refused > 200, "{accepted} accepted, {refused} refused");
}
