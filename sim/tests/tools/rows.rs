//! Every row, and rows that the simulator has never seen, against a direct evaluation of their trees.

use crate::{machine, object, program, simulate};
use fascine_isa::expr::{World, apply, compare, constant, convert, select};
use fascine_isa::vliw::{self, registers};
use fascine_isa::{
    Class, Condition, Effect, Expr, Input, Instruction, Isa, Naming, Operator, Output, Piece, Reg, Type,
};
use fascine_sim::{Binary, Cause, Core, host::Host, host::Service};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

/// Rows use `r0` to `r11` and the predicates. A program dumps these, and the memory that rows may reach.
const GENERAL: usize = 12;
const MEMORY: std::ops::Range<u64> = 0xbfff_ff00..0xc000_0000;

#[derive(Clone, Debug)]
struct Before {
    general: [u32; GENERAL],
    predicates: [bool; 8],
    /// Picks each operand.
    choices: [u32; 12],
}

fn before() -> impl Strategy<Value = Before> {
    let edges =
        prop::sample::select(vec![0, 1, 31, 32, 63, u32::MAX, 1 << 31, (1 << 31) - 1, 0x7ff8_0000, 0x4049_0fdb]);
    let word = prop_oneof![any::<u32>(), edges, 0..8_u32, 0xbfff_ff80..0xbfff_ffa0_u32];
    (prop::array::uniform(word.clone()), any::<[bool; 8]>(), prop::array::uniform(word))
        .prop_map(|(general, predicates, choices)| Before { general, predicates, choices })
}

/// A row with operands, and the world that its trees read.
struct Case<'a> {
    isa: &'a Isa,
    row: &'a Instruction,
    before: Before,
}

impl Case<'_> {
    fn pick(&self, class: Class, choice: u32) -> Reg {
        let is_dumped = |reg: &Reg| self.isa.registers[*reg].cells.iter().all(|cell| !(GENERAL..64).contains(&cell));
        let members: Vec<_> = self.isa.registers[class].members.iter().copied().filter(is_dumped).collect();
        members[choice as usize % members.len()]
    }

    fn output(&self, index: usize) -> Reg {
        self.pick(self.row.outputs[index].class, self.before.choices[8 + index])
    }

    /// A register, or else an immediate.
    fn operand(&self, index: usize) -> Result<Reg, i64> {
        let choice = self.before.choices[index];
        match (self.row.tied_output(index), self.row.inputs[index]) {
            (Some(output), _) => Ok(self.output(output)),
            (_, Input::Immediate(field)) if field.extendable => Err((choice as i32).into()),
            (_, Input::Immediate(field)) => Err((choice % (1 << field.bits)).into()),
            _ => Ok(self.pick(self.row.input_class(index).unwrap(), choice)),
        }
    }

    fn text(&self) -> String {
        let mut text = String::new();
        let written = self.row.write(&mut text, |text, piece| {
            *text += &match *piece {
                Piece::Output(index) => Ok(self.output(index.into())),
                Piece::Input(index) => self.operand(index.into()),
                Piece::Text(_) | Piece::Half(..) => unreachable!(),
            }
            .map_or_else(|number| number.to_string(), |reg| self.isa.registers[reg].name.clone());
            Ok(())
        });
        written.map(|()| text).unwrap()
    }

    fn cells(&self) -> Vec<u32> {
        [&self.before.general[..], &[0; 64 - GENERAL], &self.before.predicates.map(u32::from)].concat()
    }

    /// The dump, or `None` for a fault.
    fn expected(&mut self) -> Option<Vec<u8>> {
        let (mut cells, mut memory) = (self.cells(), MEMORY.map(initial_byte).collect::<Vec<_>>());
        for (index, output) in self.row.outputs.iter().enumerate() {
            let value = output.value.evaluate(self)?;
            for (at, cell) in self.isa.registers[self.output(index)].cells.iter().enumerate() {
                cells[cell] = (value >> (32 * at)) as u32;
            }
        }
        let runs = self.row.guard.is_none_or(|guard| (self.input(guard.input.into()) != Some(0)) == guard.sense);
        if let (true, Effect::Store { address, value, bytes }) = (runs, &self.row.effect) {
            let start = (address.evaluate(self)? as u64).checked_sub(MEMORY.start)? as usize;
            let bytes = &value.evaluate(self)?.to_le_bytes()[..usize::from(*bytes)];
            memory.get_mut(start..start + bytes.len())?.copy_from_slice(bytes);
        }
        let registers = cells[..GENERAL].iter().chain(&cells[64..]).flat_map(|cell| cell.to_le_bytes());
        Some(registers.chain(memory).collect())
    }

    fn program(&self) -> String {
        let general = self.before.general.iter().zip(0..);
        let mut text: String = general.map(|(value, n)| format!("mov r{n}, {value} ;;")).collect();
        text.extend(self.before.predicates.iter().zip(0..).map(|(&set, n)| format!("movp p{n}, {} ;;", u8::from(set))));
        let (dump, write) = (MEMORY.start - 4 * (GENERAL as u64 + 8), Service::Write as u32);
        text += &format!(
            "mov r20, {} | mov r21, 256 ;; .Lfill: mul r22, r20, 37 ;;
            stb [r20 + 0], r22 | add r20, r20, 1 | dbnz r21, .Lfill ;;
            {} ;; mov r20, {dump} ;;",
            MEMORY.start,
            self.text()
        );
        text.extend((0..GENERAL).map(|n| format!("stw [r20 + {}], r{n} ;;", 4 * n)));
        text.extend((0..8).map(|n| format!("zxtp r0, p{n} ;; stw [r20 + {}], r0 ;;", 4 * (GENERAL + n))));
        text + &format!(
            "mov r0, {write} | mov r1, 1 | mov r2, r20 | mov r3, {} ;; host ;; mov r0, 0 ;; host ;;",
            MEMORY.end - dump
        )
    }
}

fn initial_byte(address: u64) -> u8 {
    (address * 37) as u8
}

impl World for Case<'_> {
    fn input(&mut self, index: usize) -> Option<u128> {
        let cells = self.cells();
        let read = |reg: Reg| {
            self.isa.registers[reg].cells.iter().zip(0..).map(|(cell, at)| u128::from(cells[cell]) << (32 * at)).sum()
        };
        Some(self.operand(index).map_or_else(|number| number as u128, read))
    }

    fn load(&mut self, address: u64, bytes: u8, dismissible: bool) -> Option<u128> {
        let byte = |address| MEMORY.contains(&address).then(|| u128::from(initial_byte(address)));
        let value = (address..address + u64::from(bytes)).rev().try_fold(0, |value, at| Some(value << 8 | byte(at)?));
        value.or(dismissible.then_some(0))
    }
}

/// Runs each row on random operands, until some cases have come out with no fault.
fn check<'a>(core: &Core, isa: &'a Isa, rows: impl Iterator<Item = &'a Instruction>, wanted: usize) {
    let (mut runner, strategy) = (TestRunner::deterministic(), before());
    for row in rows {
        let (mut passed, mut faulted, mut tries) = (0, false, 0..1_000_000);
        while passed < wanted {
            assert!(tries.next().is_some(), "no case suits `{}`", row.name);
            let mut case = Case { isa, row, before: strategy.new_tree(&mut runner).unwrap().current() };
            let expected = case.expected();
            let outputs = (0..row.outputs.len()).map(|index| case.output(index));
            let untied = (0..row.inputs.len()).filter(|&at| row.tied_output(at).is_none());
            let all = outputs.chain(untied.filter_map(|at| case.operand(at).ok())).map(|reg| isa.registers[reg].cells);
            let named: Vec<_> = all.collect();
            let overlaps_earlier = |at: usize| named[..at].iter().any(|cells| cells.overlaps(named[at]));
            let is_shared = row.outputs.len() > 1 && (0..named.len()).any(overlaps_earlier);
            if is_shared || expected.is_none() && faulted {
                continue;
            }
            let (text, mut dump) = (case.text(), Vec::new());
            let listing = core.disassemble(&Binary::Object(object(core, "row.s", &format!("{text} ;;"))));
            assert!(listing.contains(&format!("    {text} ")), "{text} reads back as {listing}");
            let run = core.simulate(&program(core, &case.program()), &mut Host::new().stdout(&mut dump), None);
            assert_eq!(run.outcome.is_ok().then_some(dump), expected, "{text} from {:x?}: {run:?}", case.before);
            (passed, faulted) = (passed + usize::from(expected.is_some()), faulted || expected.is_none());
        }
    }
}

fn computes(row: &&Instruction) -> bool {
    let is_local = !row.inputs.iter().any(|input| matches!(input, Input::Dedicated(_)))
        && row
            .outputs
            .iter()
            .all(|output| output.value != Expr::Cycles && !matches!(output.naming, Naming::Dedicated(_)));
    row.available && is_local && matches!(row.effect, Effect::None | Effect::Store { .. })
}

#[test]
fn every_row_does_what_its_trees_say() {
    for (name, wanted) in [("v4", 8), ("v4 predication=conditional", 2)] {
        let isa = vliw::isa(&machine(name));
        check(&crate::core(name), &isa, isa.instructions.values().filter(computes), wanted);
    }
}

/// The default machine with rows like `add` appended, one for each tree.
fn extended(trees: Vec<Expr>) -> (Core, Isa) {
    let mut isa = vliw::isa(&machine("v4"));
    let model = isa.instructions.values().find(|row| row.name == "add").unwrap().clone();
    for (index, value) in trees.into_iter().enumerate() {
        let class = if value.ty().bits() > 32 { registers::PAIR } else { registers::GENERAL };
        let (name, outputs) = (format!("new{index}"), vec![Output { class, naming: Naming::Free, value }]);
        isa.instructions.push(Instruction {
            mnemonic: name.clone(),
            name,
            outputs,
            guarded_forms: None,
            ..model.clone()
        });
    }
    (Core::with_tables(&machine("v4"), isa.clone()).unwrap(), isa)
}

#[test]
fn a_new_row_needs_no_code() {
    use Operator::*;
    let input = |index, bits| Expr::Input(index, Type::Int(bits));
    let (a, b) = (|| input(0, 32), || input(1, 32));
    let wide = |value| convert(SignExtend, Type::I128, value);
    let load = |ty, bytes, signed| Expr::Load { ty, bytes, signed, dismissible: false, address: Box::new(a()) };
    let is_zero = || compare(Condition::Eq, b(), constant(0, Type::I32));
    let (core, isa) = extended(vec![
        apply(AddSat, [input(0, 16), input(1, 16)]),
        apply(Compose, [apply(SubSatU, [input(0, 16), input(1, 16)]), convert(SignExtend, Type::I16, input(1, 5))]),
        apply(HighHalf, [wide(a()) * wide(b()) * wide(a()) * constant(77, Type::I128)]),
        select(is_zero(), a(), apply(DivU, [a(), b()])),
        select(is_zero(), load(Type::I32, 2, true), b()),
        load(Type::I32, 3, true) + b(),
        load(Type::I64, 2, true),
        load(Type::I64, 5, false),
        load(Type::I16, 1, true),
    ]);
    check(&core, &isa, isa.instructions.values().filter(|row| row.name.starts_with("new")), 40);
}

#[test]
fn a_tree_too_large_to_simulate_is_an_error() {
    let tree = (0..12).fold(Expr::Input(0, Type::I32), |tree, _| tree.clone() + tree);
    let (core, _) = extended(vec![tree]);
    let cause = simulate(&core, &program(&core, "new0 r1, r2, r3 ;;")).outcome.unwrap_err().cause;
    assert_eq!(cause, Cause::IllegalBundle("its operations' trees are too large to simulate".to_owned()));
}
