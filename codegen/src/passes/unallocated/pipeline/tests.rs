//! The checker must refuse each way in which a plan's timing can be wrong.

use super::*;
use crate::driver::{Options, compile};
use crate::ir::Module;
use fascine_isa::Machine;

/// Squares one array into another, which may overlap it.
const SQUARE: &str = "fascine 1
function @square(%to: ptr, %from: ptr, %n: i32) {
    goto loop
loop:
    %i: i32 = phi entry: 0, loop: %next
    %p: ptr = phi entry: %to, loop: %p.next
    %q: ptr = phi entry: %from, loop: %q.next
    %x: i32 = load %q
    %y = mul %x, %x
    store %p, %y
    %q.next = offset %q, 4
    %p.next = offset %p, 4
    %next = add %i, 1
    %more = lt %next, %n
    branch %more, loop, done
done:
    return
}";

/// The checker's word on the loop's plan after some damage, which gets the nodes of the load, the product and the store.
fn verdict(damage: impl Fn(&mut ModuloSchedule, [usize; 3])) -> Result<(), String> {
    let target = Target::vliw(&Machine::built_in("v2").unwrap());
    let options =
        Options::new().disable("overlap-test").unwrap().disable("unroll").unwrap().stop_after("leave-ssa").unwrap();
    let module = compile(Module::parse(SQUARE, &target).unwrap(), &target, &options).unwrap().into_module();
    let function = &module.functions[0];
    let header = *function.layout.iter().find(|&&block| function[block].successors.contains(&block)).unwrap();
    let ops = &function[header].ops;
    let body = LoopBody::of(function, &target, ops, &[], counter(function, &target, header, &[]), true);
    let memory = Dependences::of(function, &target, header, ops);
    let problems = [Problem::of(function, &target, body, &memory, Closing::Free)];
    let (body, (_, mut plan)) = (&problems[0].body, search(function, &target, header, &problems).unwrap());
    let node = |start| body.nodes.iter().position(|node| node.row.name.starts_with(start)).unwrap();
    damage(&mut plan, ["ld", "mul", "st"].map(node));
    check::check(function, &target, body, &memory, &plan)
}

#[test]
fn the_checker_accepts_the_plan_and_refuses_each_kind_of_damage() {
    assert_eq!(verdict(|_, _| {}), Ok(()));
    let refuses = |damage: &dyn Fn(&mut ModuloSchedule, [usize; 3]), cause: &str| {
        let verdict = verdict(damage);
        assert!(verdict.as_ref().is_err_and(|fault| fault.contains(cause)), "{verdict:?} for `{cause}`");
    };
    refuses(&|plan, _| plan.order.reverse(), "by cycle");
    refuses(&|plan, _| plan.times.fill(0), "more than the machine has");
    refuses(&|plan, [_, product, _]| plan.times[product] -= plan.ii, "before it is ready");
    refuses(&|plan, [.., store]| plan.times[store] += 20 * plan.ii, "conflicts with");
}
