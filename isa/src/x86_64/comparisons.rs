//! Comparisons, branches and conditional moves, at both levels of [`Flags`].
//!
//! The value of the flags has one bit for each pair of opposite conditions, set when the even one holds. A row defines
//! the bits that its comparisons use, and no consumer reads another.

use super::encoding::Field;
use super::floats::FLOATS;
use super::row::{Datum, Form, INTEGERS, MODES, Operand, REGISTER_OR_MEMORY, RESULT, Row, Table, whole};
use crate::Operator::*;
use crate::expr::{Expr, apply, compare, constant, convert, select};
use crate::{ByCondition, Condition, Effect, FlagSource, Flags, FloatCondition, Holds, Input, InstrId, Naming, Type};
use cranelift_entity::SecondaryMap;

const I1: Type = Type::I1;
const I32: Type = Type::I32;

/// The conditions, in the order of their encodings.
const NAMES: [&str; 16] = ["o", "no", "b", "ae", "e", "ne", "be", "a", "s", "ns", "p", "np", "l", "ge", "le", "g"];

/// What a row finds out: each comparison's name, its tree, and the condition that stands for it.
type Findings = Vec<(String, Expr, &'static str)>;

pub(super) fn add_all(t: &mut Table) -> Flags {
    let mut row = t.row("test.1");
    let bit = row.register(I1);
    let test = row
        .output(Naming::Free, flags_from(&vec![(String::new(), bit.tree, "ne")]))
        .step("Test_rm8_r8", [bit.field; 2])
        .add();
    let set = by_condition(t, "set", |row, name, holds| {
        row.output(Naming::Free, holds).step(format!("Set{name}_rm8"), [RESULT]).add()
    });
    let test = FlagSource { row: test, condition: number("ne") };
    let mut rows =
        Rows { t, flags: Flags { comparisons: SecondaryMap::new(), consumers: SecondaryMap::new(), test, set } };
    rows.integer_comparisons();
    rows.bit_tests();
    rows.float_comparisons();
    rows.consumers();
    rows.flags
}

fn number(condition: &str) -> u8 {
    NAMES.iter().position(|&name| name == condition).expect("the condition exists") as u8
}

fn flags_from(findings: &Findings) -> Expr {
    let mut defined = 0;
    let bits = findings.iter().filter_map(|(_, holds, condition)| {
        let (bit, is_odd) = (1 << (number(condition) / 2), number(condition) % 2 == 1);
        let values = [bit, 0].map(|value| constant(value, Type::I8));
        let [when_set, when_clear] = if is_odd { [values[1].clone(), values[0].clone()] } else { values };
        let is_new = defined & bit == 0;
        defined |= bit;
        is_new.then(|| select(holds.clone(), when_set, when_clear))
    });
    convert(Bitcast, Type::Flags, bits.reduce(|a, b| a | b).expect("a comparison finds something"))
}

/// Adds a row for each condition, whose first input is the flags. `finish` gets the condition's name and its tree.
fn by_condition(t: &mut Table, name: &str, finish: impl Fn(Row, &str, Expr) -> InstrId) -> ByCondition {
    std::array::from_fn(|condition| {
        let (stem, size) = name.split_at(name.find('.').unwrap_or(name.len()));
        let mut row = t.row(format!("{stem}{}{size}", NAMES[condition]));
        let flags = convert(Bitcast, Type::I8, row.register(Type::Flags).tree);
        let even = convert(Truncate, I1, apply(ShrU, [flags, constant(condition as i64 / 2, I32)]));
        finish(row, NAMES[condition], if condition % 2 == 0 { even } else { !even })
    })
}

struct Rows<'t> {
    t: &'t mut Table,
    flags: Flags,
}

impl Rows<'_> {
    /// Adds an instruction that gives the flags, and a row for each `i1` that can be had from them.
    fn comparison(
        &mut self,
        name: &str,
        code: &str,
        operands: impl Fn(&mut Row) -> [Operand; 2],
        find: impl Fn([Expr; 2]) -> Findings,
    ) {
        let mut row = self.t.row(name);
        let [a, b] = operands(&mut row);
        let findings = find([a.tree, b.tree]);
        let source = row.output(Naming::Free, flags_from(&findings)).step(code, [a.field, b.field]).add();
        for (relation, tree, condition) in findings {
            let mut row = self.t.row(format!("{relation}.{name}"));
            operands(&mut row);
            let id = row.output(Naming::Free, tree).spoils_flags().add();
            self.flags.comparisons[id] = Some(FlagSource { row: source, condition: number(condition) });
        }
    }

    fn integer_comparisons(&mut self) {
        use Condition::*;
        let unsigned = [(Eq, "e"), (Ne, "ne"), (LtU, "b"), (GeU, "ae"), (LeU, "be"), (GtU, "a")];
        let all = [&unsigned[..], &[(Lt, "l"), (Ge, "ge"), (Le, "le"), (Gt, "g")]].concat();
        let relations = |list: &[(Condition, &'static str)], both: [Expr; 2]| -> Findings {
            list.iter()
                .map(|&(relation, condition)| {
                    (Compare(relation).to_string(), apply(Compare(relation), both.clone()), condition)
                })
                .collect()
        };
        for (ty, form) in INTEGERS.into_iter().flat_map(|ty| REGISTER_OR_MEMORY.map(|form| (ty, form))) {
            let (n, name) = (ty.bits(), format!("cmp.{}", ty.bits()));
            let with = |other| move |row: &mut Row| [row.operand(form, whole(ty)), row.operand(other, whole(ty))];
            self.comparison(&name, &format!("Cmp_rm{n}_r{n}"), with(Form::Register), |both| relations(&all, both));
            self.comparison(&name, &format!("Cmp_rm{n}_imm32"), with(Form::Immediate), |both| relations(&all, both));
        }
        for (mode, n) in MODES.into_iter().flat_map(|mode| [(mode, 8), (mode, 16)]) {
            self.comparison(
                &format!("cmp.u{n}"),
                &format!("Cmp_rm{n}_imm{n}"),
                narrow(Form::Memory(mode), n),
                |both| relations(&unsigned, both),
            );
        }
    }

    fn bit_tests(&mut self) {
        let either = |masked: Expr, [zero, nonzero]: [&'static str; 2]| -> Findings {
            let test = |relation| compare(relation, masked.clone(), constant(0, masked.ty()));
            vec![("none".into(), test(Condition::Eq), zero), ("any".into(), test(Condition::Ne), nonzero)]
        };
        let common_bits = |[a, b]: [Expr; 2]| either(a & b, ["e", "ne"]);
        for ty in INTEGERS {
            let (n, name) = (ty.bits(), format!("test.{}", ty.bits()));
            self.comparison(
                &name,
                &format!("Test_rm{n}_r{n}"),
                |row| [row.register(ty), row.register(ty)],
                common_bits,
            );
            for form in REGISTER_OR_MEMORY {
                let operands = |row: &mut Row| [row.operand(form, whole(ty)), row.operand(Form::Immediate, whole(ty))];
                self.comparison(&name, &format!("Test_rm{n}_imm32"), operands, common_bits);
            }
            let (code, operands) = (format!("Bt_rm{n}_r{n}"), |row: &mut Row| [row.register(ty), row.register(I32)]);
            self.comparison(&format!("bt.{n}"), &code, operands, |both| {
                either(apply(ShrU, both) & constant(1, ty), ["ae", "b"])
            });
            self.comparison(&format!("bt.mask.{n}"), &code, operands, |[a, b]| {
                either(a & apply(Shl, [constant(1, ty), b]), ["ae", "b"])
            });
        }
        for (mode, n) in MODES.into_iter().flat_map(|mode| [(mode, 8), (mode, 16)]) {
            self.comparison(
                &format!("test.u{n}"),
                &format!("Test_rm{n}_imm{n}"),
                narrow(Form::Memory(mode), n),
                common_bits,
            );
        }
    }

    /// An unordered pair sets the carry, so only `above` and `above or equal` leave it out. Equality has no one condition.
    fn float_comparisons(&mut self) {
        use FloatCondition::*;
        for (ty, s) in FLOATS {
            let find = |both: [Expr; 2]| {
                let finding = |(relation, condition)| {
                    (FCompare(relation).to_string(), apply(FCompare(relation), both.clone()), condition)
                };
                [(Gt, "a"), (Ge, "ae"), (Unordered, "p")].map(finding).into()
            };
            self.comparison(
                &format!("ucomi{s}"),
                &format!("Ucomi{s}_xmm_xmmm{}", ty.bits()),
                |row| [row.register(ty), row.register(ty)],
                find,
            );
        }
    }

    fn consumers(&mut self) {
        let branch = |mut row: Row, holds| {
            row.input(Input::Target { bits: 32 }, Type::I64);
            row.effect(Effect::Branch(holds)).add()
        };
        let jumps = by_condition(self.t, "j", |row, name, holds| {
            branch(row.step(format!("J{name}_rel32_64"), [Field::Target]), holds)
        });
        for (name, is_negated) in [("br", false), ("brn", true)] {
            let mut row = self.t.row(name).spoils_flags();
            let bit = row.register(I1).tree;
            let id = branch(row, if is_negated { !bit } else { bit });
            self.flags.consumers[id] =
                Some(std::array::from_fn(|condition| jumps[condition ^ usize::from(is_negated)]));
        }
        for ty in [I1, I32, Type::I64] {
            let n = ty.bits().max(32);
            let choose = |mut row: Row, holds| {
                let (new, old) = (row.register(ty), row.register(ty));
                row.output(Naming::SameAs(2), select(holds, new.tree, old.tree)).add()
            };
            let moves = by_condition(self.t, &format!("cmov.{}", ty.bits()), |row, name, holds| {
                choose(row.step(format!("Cmov{name}_r{n}_rm{n}"), [RESULT, Field::Input(1)]), holds)
            });
            let mut row = self.t.row(format!("select.{}", ty.bits())).spoils_flags();
            let bit = row.register(I1).tree;
            let id = choose(row, bit);
            self.flags.consumers[id] = Some(moves);
        }
    }
}

/// A byte or two of memory, and an unsigned immediate of the same width.
fn narrow(form: Form, bits: u32) -> impl Fn(&mut Row) -> [Operand; 2] {
    let datum: Datum = (I32, bits as u8 / 8, false);
    move |row| [row.operand(form, datum), row.immediate(Holds::Unsigned, bits, I32)]
}
