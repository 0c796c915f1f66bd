//! Jumps, calls, returns and counted loops.

use super::packets::Kind::{Alu32, Call, Control, CountDown, Jump, JumpRegister, Solo};
use super::registers::{LINK, TAIL_CALLEE, cell};
use super::row::Table;
use crate::expr::{compare, number};
use crate::{Condition, Effect, Expr, Input};

pub(super) fn rows(t: &mut Table) {
    t.row::<0>(Alu32, "nop", "nop").0.add();
    // Linux takes a `trap0` for a system call, but this load always faults.
    t.row::<0>(Solo, "trap", "r1:0 = memd(##1)").0.effect(Effect::Trap).add();
    t.compute(Control, "cycles", "Rdd = upcycle", |[]| Expr::Cycles);
    for (name, reg) in [("ret", LINK), ("tailr", TAIL_CALLEE)] {
        let (mut row, [_]) = t.row(JumpRegister, name, "jumpr Rs");
        row.row.inputs[0] = Input::Dedicated(reg);
        row.effect(Effect::Return).add();
    }
    t.row::<1>(Jump, "tail", "jump @22").0.effect(Effect::Return).add();
    for (kind, call, form, destination) in [(Jump, Call, "", " @22"), (JumpRegister, JumpRegister, "r", "r Rs")] {
        t.row::<1>(kind, &format!("jump{form}"), &format!("jump{destination}")).0.effect(Effect::Jump).add();
        let (row, [_]) = t.row(call, &format!("call{form}"), &format!("call{destination}"));
        row.effect(Effect::Call).clobbers(cell(31)).add();
    }
    // The hint is needed beside `.new`.
    let (row, [p, _]) = t.row(Jump, "jump.if", "if (Pu) jump:nt @15");
    row.effect(Effect::Branch(p)).add();
    let (row, [p, _]) = t.row(Jump, "jump.unless", "if (!Pu) jump:nt @15");
    row.effect(Effect::Branch(!p)).add();
    loops(t);
}

fn loops(t: &mut Table) {
    for (name, not, hint, condition) in [("dbnz", "!", "t", Condition::Ne), ("dbz", "", "nt", Condition::Eq)] {
        let text = format!("Rx = add(Rx,#-1); if ({not}cmp.eq(Rx.new,#0)) jump:{hint} @9");
        let (row, [count, _]) = t.row(CountDown, name, &text);
        let left = count - number(1);
        row.output(left.clone()).effect(Effect::Branch(compare(condition, left, number(0)))).add();
    }
    for level in 0..Effect::LOOP_LEVELS as u8 {
        for (form, count) in [("", "Rs"), (".i", "#u10")] {
            let (row, [_, _]) = t.row(Control, &format!("loop{level}{form}"), &format!("loop{level}(@7,{count})"));
            row.with_inputs_exchanged().effect(Effect::Loop(level)).add();
        }
    }
}
