//! Trip counts and dependence distances, against loops that are simply run.

use super::dependence::Dependences;
use super::dominators::Dominators;
use super::induction::Induction;
use super::loops::Loops;
use crate::builder::Builder;
use crate::ir::{Access, Function, Module, Opcode, Signature, Value};
use crate::{Condition, Operator, Target, Type};
use fascine_isa::Machine;

/// A loop of one block over an `i32` counter, which goes on while its next value is in a relation to `bound`.
fn counted([start, step, bound]: [i32; 3], condition: Condition, body: impl Fn(&mut Builder, Value)) -> Function {
    let mut module = Module::new();
    let symbol = module.symbol("f");
    let mut builder = module.define_function(symbol, Signature::new().param(Type::Ptr));
    let [start, step, bound] = [start, step, bound].map(|number| builder.constant(Type::I32, number.into()));
    let (entry, header, exit) = (builder.current_block(), builder.block(), builder.block());
    builder.jump(header);
    builder.switch_to(header);
    let counter = builder.phi(Type::I32);
    body(&mut builder, counter);
    let next = builder.compute(Operator::Add, &[counter, step]);
    let again = builder.compute(Operator::Compare(condition), &[next, bound]);
    builder.branch(again, header, exit);
    builder.incoming(counter, entry, start);
    builder.incoming(counter, header, next);
    builder.switch_to(exit);
    builder.ret(&[]);
    builder.finish().unwrap();
    module.functions.remove(0)
}

#[test]
fn a_trip_count_is_how_often_the_loop_runs() {
    use Condition::*;
    const PATIENCE: u64 = 40;
    let (target, mut found) = (Target::vliw(&Machine::default()), 0);
    let ends = [0, 1, 6, 13, -1, -6, i32::MAX, i32::MAX - 5, i32::MIN, i32::MIN + 5];
    for condition in [Eq, Ne, Lt, Le, Gt, Ge, LtU, LeU, GtU, GeU] {
        for (start, bound, step) in
            ends.iter().flat_map(|&a| ends.iter().flat_map(move |&b| [0, 1, -1, 2, -3, 6].map(|c| (a, b, c))))
        {
            let function = counted([start, step, bound], condition, |_, _| {});
            let loops = Loops::of(&function, &Dominators::of(&function));
            let induction = Induction::of(&function, &target, &loops, loops.all.keys().next().unwrap()).unwrap();
            let Some(count) = induction.trip_count(&function, &target) else { continue };
            let stops = |trips: &u64| {
                let operands = [start.wrapping_add(step.wrapping_mul(*trips as i32)), bound, 0]
                    .map(|number| (number as u32).into());
                Operator::Compare(condition).evaluate(Type::I1, Type::I32, operands) == Some(0)
            };
            let (claimed, case) =
                (count.as_number().unwrap(), format!("{start} by {step} while {condition:?} {bound}"));
            assert!(stops(&claimed), "{case}");
            assert_eq!((1..=PATIENCE).find(stops), Some(claimed).filter(|&trips| trips <= PATIENCE), "{case}");
            found += 1;
        }
    }
    assert!(found > 1500, "only {found} loops have a count");
}

#[test]
fn a_distance_is_the_first_iteration_in_which_two_accesses_meet() {
    let target = Target::vliw(&Machine::default());
    for (stride, gap) in
        [-8, -3, -1, 0, 1, 2, 4].into_iter().flat_map(|stride| (-13..=13).map(move |gap| (stride, gap)))
    {
        let function = counted([0, stride, 1000], Condition::Ne, |builder, counter| {
            let (base, gap) = (builder.parameter(0), builder.constant(Type::I32, gap.into()));
            let stored = builder.compute(Operator::Offset, &[base, counter]);
            let loaded = builder.compute(Operator::Offset, &[stored, gap]);
            builder.store(stored, counter, Access::default());
            builder.load(Type::I16, loaded, Access::default());
        });
        let ops = &function[function.layout[1]].ops;
        let [store, load] = [Opcode::Store, Opcode::Load]
            .map(|opcode| ops.iter().position(|&op| function[op].opcode == opcode).unwrap());
        let dependences = Dependences::of(&function, &target, function.layout[1], ops);
        let meet = |stored: i32, loaded: i32| {
            (0..2).any(|byte| (0..4).contains(&(loaded * stride + gap + byte - stored * stride)))
        };
        let expected = [(0..40).find(|&later| meet(0, later)), (1..40).find(|&later| meet(later, 0))];
        let found = [dependences.distance(store, load), dependences.distance(load, store)];
        assert_eq!(
            found,
            expected.map(|distance| distance.map(|distance| distance as u32)),
            "stride {stride}, gap {gap}"
        );
    }
}
