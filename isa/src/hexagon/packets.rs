//! The four slots, the timing, and which rows can use a result of their own packet.
//!
//! From the chapters on instruction packets, conditional execution, memory and program flow of the "Qualcomm Hexagon V67
//! Programmer's Reference Manual", and from what the assembler accepts. The manual gives no latencies, so those are this
//! project's model of the core.

use crate::{
    CellSet, CompareJumps, Condition, Effect, Expr, Forwarded, Forwarding, Input, InstrId, Instruction, JumpTest,
    Operator, Pipeline, Registers, Type, Unit, UnitInfo,
};
use cranelift_entity::PrimaryMap;

const ANY: Unit = Unit::numbered(0);
/// Slots 2 and 3.
const UPPER: Unit = Unit::numbered(1);
/// Slots 0 and 1.
const MEMORY: Unit = Unit::numbered(2);
const STORE: Unit = Unit::numbered(3);
const JUMP: Unit = Unit::numbered(4);
const SLOT_0: Unit = Unit::numbered(5);
const SLOT_0_JUMP: Unit = Unit::numbered(6);
const SLOT_2_JUMP: Unit = Unit::numbered(7);
const SLOT_3: Unit = Unit::numbered(8);
const CALL: Unit = Unit::numbered(9);
const TWO_STORES: Unit = Unit::numbered(10);

const WORDS: u32 = 4;

pub(super) fn pipeline(registers: &Registers) -> Pipeline {
    let unit = |name, count, also| UnitInfo { name, count, also };
    let units = [
        unit("alu32", 4, &[]),
        unit("xtype", 2, &[]),
        unit("memory", 2, &[]),
        unit("store", 2, &[(MEMORY, 1)]),
        // A jump to a label can have any slot.
        unit("jump", 2, &[]),
        // Slot 1 can store only beside a plain store in slot 0.
        unit("slot 0", 1, &[(MEMORY, 1), (STORE, 2)]),
        // Only jumps and calls to a label can be dual.
        unit("slot 0 jump", 1, &[(MEMORY, 1), (STORE, 2), (JUMP, 2)]),
        unit("slot 2 jump", 1, &[(UPPER, 1), (JUMP, 2)]),
        unit("slot 3", 1, &[(UPPER, 1)]),
        unit("call", 1, &[(UPPER, 1), (JUMP, 1)]),
        unit("two stores", 1, &[(MEMORY, 2), (STORE, 2)]),
    ];
    let numbers = (0..8).chain(16..24).map(|number| format!("r{number}"));
    let compound = numbers.chain(["p0", "p1"].map(str::to_owned)).filter_map(|name| registers.named(&name));
    let compound_cells: CellSet = compound.map(|reg| registers[reg].cells).collect();
    Pipeline {
        issue_width: WORDS,
        units: units.into_iter().collect(),
        // A jump that is predicted costs nothing.
        taken_branch: 0,
        interlocks: true,
        compare_jumps: Some(CompareJumps { new_value_jump: SLOT_0_JUMP, compound_cells, short_target_bits: 9 }),
    }
}

/// The classes of instruction that differ in their slots or their timing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Alu32,
    Xtype,
    Multiply,
    Float,
    Load,
    Store,
    /// Operations on memory, `allocframe`, and locked accesses.
    SlotZero,
    /// `allocframe`, and the one store that can go with it.
    TwoStores,
    /// To a label.
    Jump,
    Call,
    JumpRegister,
    DeallocReturn,
    Predicate,
    /// Loop set-ups, and transfers of control registers.
    Control,
    /// A decrement, and a new-value jump on it.
    CountDown,
    /// Alone in its packet.
    Solo,
}

impl Kind {
    /// A row of this kind, with no operands yet.
    pub(super) fn row(self, name: String) -> Instruction {
        let unit = match self {
            Kind::Alu32 | Kind::Solo => ANY,
            Kind::Xtype | Kind::Multiply | Kind::Float | Kind::Predicate => UPPER,
            Kind::Load => MEMORY,
            Kind::Store => STORE,
            Kind::SlotZero => SLOT_0,
            Kind::TwoStores => TWO_STORES,
            Kind::Jump => JUMP,
            Kind::Call => CALL,
            Kind::JumpRegister => SLOT_2_JUMP,
            Kind::DeallocReturn | Kind::CountDown => SLOT_0_JUMP,
            Kind::Control => SLOT_3,
        };
        let mut row = Instruction::new(name, unit, if self == Kind::Float { 2 } else { 1 });
        row.packing.words = match self {
            Kind::CountDown | Kind::TwoStores => 2,
            Kind::Solo => WORDS,
            _ => 1,
        };
        row.packing.is_late = matches!(self, Kind::Load | Kind::Multiply);
        row.packing.forwarding = match self {
            Kind::Alu32 | Kind::Xtype | Kind::Multiply | Kind::Load => Forwarding::InputsAndJumps,
            Kind::Float | Kind::Predicate => Forwarding::Inputs,
            _ => Forwarding::None,
        };
        row
    }
}

/// Reads off each row's trees what it can hand on, and take, within a packet.
pub(super) fn annotate(rows: &mut PrimaryMap<InstrId, Instruction>) {
    for row in rows.values_mut() {
        let is_single = row.packing.words == 1;
        // Neither a pair nor a stepped address can be `.new`, nor a predicate that might not be written.
        row.packing.forwarding = match row.outputs.first().map(|output| output.value.ty()) {
            _ if !is_single || row.effect != Effect::None => Forwarding::None,
            Some(Type::I1) if row.guard.is_none() && row.outputs.len() == 1 => row.packing.forwarding,
            Some(Type::I32 | Type::F32) if row.guard.is_none() => row.packing.forwarding,
            Some(Type::I32 | Type::F32) => row.packing.forwarding.min(Forwarding::Inputs),
            _ => Forwarding::None,
        };
        row.packing.forwarded = if is_single { forwarded(row) } else { Vec::new() };
        row.packing.jump_test = jump_test(row).filter(|_| is_single);
        row.packing.early_inputs = early_inputs(row);
    }
}

fn forwarded(row: &Instruction) -> Vec<Forwarded> {
    let plain = |input| Forwarded { input, unit: row.unit, more_words: 0 };
    let is_register = |input: u8| row.input_class(input.into()).is_some();
    let mut inputs = Vec::from_iter(row.guard.filter(|_| row.effect != Effect::Call).map(|guard| plain(guard.input)));
    match (&row.effect, &row.outputs[..]) {
        (Effect::Branch(_), []) if row.unit == JUMP => inputs.push(plain(0)),
        (&Effect::Store { value: Expr::Input(input, ty), .. }, _)
            if row.unit == STORE && ty.bits() <= 32 && is_register(input) =>
        {
            inputs.push(Forwarded { unit: SLOT_0, ..plain(input) })
        }
        // `mux` has no `.new` form, but two guarded transfers do the same.
        (Effect::None, [output]) if row.guard.is_none() && row.unit == ANY => {
            if let Expr::Apply(Operator::Select, ty, operands) = &output.value
                && let [Expr::Input(guard, _), Expr::Input(..), Expr::Input(..)] = operands[..]
                && ty.bits() == 32
            {
                inputs.push(Forwarded { more_words: 1, ..plain(guard) });
            }
        }
        _ => {}
    }
    inputs
}

fn jump_test(row: &Instruction) -> Option<JumpTest> {
    let ([output], [Input::Register(_), _]) = (&row.outputs[..], &row.inputs[..]) else { return None };
    let Expr::Apply(Operator::Compare(condition), _, operands) = &output.value else { return None };
    let [Expr::Input(0, Type::I32), Expr::Input(1, _)] = operands[..] else { return None };
    let (least, compounds) = match condition {
        Condition::Eq | Condition::Gt => (-1, true),
        Condition::Ne | Condition::Le => (-1, false),
        Condition::GtU => (0, true),
        Condition::LeU => (0, false),
        _ => return None,
    };
    (row.unit == ANY).then_some(JumpTest { immediates: least..=31, compounds })
}

/// Addresses and the factors of a product.
fn early_inputs(row: &Instruction) -> u8 {
    fn all_inputs(tree: &Expr) -> u8 {
        let own = if let Expr::Input(index, _) = tree { 1 << index } else { 0 };
        tree.children().iter().fold(own, |inputs, child| inputs | all_inputs(child))
    }
    fn early(tree: &Expr, multiplies: bool) -> u8 {
        match tree {
            Expr::Load { .. } => all_inputs(tree),
            Expr::Apply(Operator::Mul, ..) if multiplies => all_inputs(tree),
            _ => tree.children().iter().fold(0, |inputs, child| inputs | early(child, multiplies)),
        }
    }
    let address = if let Effect::Store { address, .. } = &row.effect { all_inputs(address) } else { 0 };
    row.outputs.iter().fold(address, |inputs, output| inputs | early(&output.value, row.packing.is_late))
}
