//! Steps: the three-address code that the simulator runs, with one step for each node of a tree.
//!
//! Registers, temporaries and constants are all slots in one array of 32-bit cells, so a step has one form whatever
//! its operands are. A step carries the function that runs it. Those for common types are `Operator::evaluate` with
//! its arguments fixed, which the compiler reduces to a few instructions; any other type takes the general one.

use super::Cause;
use super::memory::{Memory, STACK_BYTES, STACK_TOP};
use crate::host::GuestMemory;
use fascine_isa::{CellSet, Isa, Operator, Reg, Type, sign_extend, truncate};

/// The first cell of a value, which takes as many as its type needs and is zero above its width.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Slot(pub u16);

// After the registers' cells come these, then the temporaries, then the constants.
pub(super) const ZERO: Slot = Slot(CellSet::CAPACITY as u16);
pub(super) const ONE: Slot = Slot(ZERO.0 + 1);
pub(super) const CYCLES: Slot = Slot(ONE.0 + 1);
pub(super) const FIRST_TEMPORARY: usize = CYCLES.0 as usize + 2;
pub(super) const FIRST_CONSTANT: usize = 4096;
pub(super) const SLOTS: usize = 1 << 16;

impl Slot {
    pub fn of(isa: &Isa, reg: Reg) -> Slot {
        Slot(isa.registers[reg].cells.iter().next().expect("a register has a cell") as u16)
    }

    pub fn plus(self, cells: usize) -> Slot {
        Slot(self.0 + cells as u16)
    }
}

#[inline(always)]
pub(super) fn cells(ty: Type) -> usize {
    ty.bits().div_ceil(32) as usize
}

pub(super) struct State {
    /// Long enough that no slot needs a bounds check.
    cells: Box<[u32; SLOTS + 3]>,
    pub memory: Memory,
    /// A bit for each guarded operation of the present block that did not run.
    pub nullified: u16,
    fault: Option<Cause>,
}

/// Gives how many steps further the next one is.
type Action = fn(&mut State, &Step) -> usize;
const NEXT: usize = 1;
/// Leaves any list of steps, so that the loop over them needs no test for faults.
const FAILED: usize = 1 << 30;

#[derive(Clone, Copy)]
pub(super) struct Step {
    action: Action,
    result: Slot,
    operands: [Slot; 3],
    detail: Detail,
}

#[derive(Clone, Copy)]
enum Detail {
    None,
    Compute(Shape),
    Access(Access),
    Literal(u32),
}

/// An operator with the types of its result, its first operand and its others.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Shape {
    pub operator: Operator,
    pub ty: Type,
    pub first: Type,
    pub others: Type,
}

#[derive(Clone, Copy)]
pub(super) struct Access {
    pub bytes: u8,
    /// Whether a load copies the sign through the rest of its last cell.
    pub signed: bool,
    pub dismissible: bool,
}

pub(super) struct Store {
    pub address: u32,
    pub bytes: u8,
    pub value: u128,
}

impl State {
    pub fn new(memory: Memory) -> State {
        let cells = vec![0; SLOTS + 3].try_into().expect("the length is that of the array");
        let mut state = State { cells, memory, nullified: 0, fault: None };
        state.write(ONE, Type::I32, 1);
        state
    }

    /// The error has the index of the step that failed.
    #[inline(always)]
    pub fn run(&mut self, steps: &[Step]) -> Result<(), (usize, Cause)> {
        self.run_watching(steps, |_, _| {})
    }

    /// The same, showing each step to `watch` before it runs.
    #[inline(always)]
    pub fn run_watching(&mut self, steps: &[Step], mut watch: impl FnMut(&State, &Step)) -> Result<(), (usize, Cause)> {
        self.nullified = 0;
        let mut next = 0;
        while let Some(step) = steps.get(next) {
            watch(self, step);
            next += (step.action)(self, step);
        }
        if next < FAILED {
            Ok(())
        } else {
            Err((next - FAILED, self.fault.take().expect("a step that fails says why")))
        }
    }

    #[inline(always)]
    pub fn word(&self, slot: Slot) -> u32 {
        self.cells[usize::from(slot.0)]
    }

    #[inline(always)]
    pub fn read(&self, slot: Slot, ty: Type) -> u128 {
        let cell = |at| if at < cells(ty) { u128::from(self.cells[usize::from(slot.0) + at]) << (32 * at) } else { 0 };
        cell(0) | cell(1) | cell(2) | cell(3)
    }

    #[inline(always)]
    pub fn write(&mut self, slot: Slot, ty: Type, value: u128) {
        for at in 0..cells(ty) {
            self.cells[usize::from(slot.0) + at] = (value >> (32 * at)) as u32;
        }
    }

    #[cold]
    #[inline(never)]
    fn fail(&mut self, cause: Cause) -> usize {
        self.fault = Some(cause);
        FAILED
    }
}

impl Step {
    pub fn compute(shape: Shape, result: Slot, operands: [Slot; 3]) -> Step {
        let general: Action = |state, step| match step.detail {
            Detail::Compute(shape) => compute(state, step, shape),
            _ => unreachable!("a computing step has a shape"),
        };
        let action = SPECIALISED.iter().find(|(known, _)| *known == shape).map_or(general, |&(_, action)| action);
        Step { action, result, operands, detail: Detail::Compute(shape) }
    }

    /// Reads memory at the sum of two slots.
    pub fn load(access: Access, result: Slot, [base, offset]: [Slot; 2]) -> Step {
        let action: Action = match (access.bytes, access.signed) {
            (1, false) => |state, step| load(state, step, 1, false),
            (1, true) => |state, step| load(state, step, 1, true),
            (2, false) => |state, step| load(state, step, 2, false),
            (2, true) => |state, step| load(state, step, 2, true),
            (4, _) => |state, step| load(state, step, 4, false),
            (8, _) => |state, step| load(state, step, 8, false),
            _ => |state, step| load(state, step, step.access().bytes, step.access().signed),
        };
        Step { action, result, operands: [base, offset, ZERO], detail: Detail::Access(access) }
    }

    pub fn store(bytes: u8, [base, offset]: [Slot; 2], value: Slot) -> Step {
        let action: Action = match bytes {
            1 => |state, step| store(state, step, 1),
            2 => |state, step| store(state, step, 2),
            4 => |state, step| store(state, step, 4),
            8 => |state, step| store(state, step, 8),
            _ => |state, step| store(state, step, step.access().bytes),
        };
        let detail = Detail::Access(Access { bytes, signed: false, dismissible: false });
        Step { action, result: ZERO, operands: [base, offset, value], detail }
    }

    /// Goes on if the cell is nonzero (without `sense`, zero). If not, it skips `count` steps and records `bit`.
    pub fn guard(condition: Slot, sense: bool, count: usize, bit: u16) -> Step {
        let action: Action = if sense { guard::<true> } else { guard::<false> };
        Step { action, result: ZERO, operands: [condition, Slot(count as u16), Slot(bit)], detail: Detail::None }
    }

    pub fn literal(result: Slot, value: u32) -> Step {
        let action: Action = |state, step| {
            let Detail::Literal(value) = step.detail else { unreachable!("a literal step has a value") };
            state.write(step.result, Type::I32, value.into());
            NEXT
        };
        Step { action, result, operands: [ZERO; 3], detail: Detail::Literal(value) }
    }

    pub fn check_stack(pointer: Slot) -> Step {
        let action: Action = |state, step| match state.word(step.operands[0]) {
            pointer if (STACK_TOP - STACK_BYTES..=STACK_TOP).contains(&pointer) => NEXT,
            pointer => state.fail(Cause::StackOverflow(pointer)),
        };
        Step { action, result: ZERO, operands: [pointer, ZERO, ZERO], detail: Detail::None }
    }

    /// What the step would write to memory now. Only a store has an access and no result.
    pub fn stores(&self, state: &State) -> Option<Store> {
        let (Detail::Access(Access { bytes, .. }), ZERO) = (self.detail, self.result) else { return None };
        let value = truncate(state.read(self.operands[2], Type::Int(8 * bytes)), 8 * u32::from(bytes));
        Some(Store { address: self.address(state), bytes, value })
    }

    fn access(&self) -> Access {
        let Detail::Access(access) = self.detail else { unreachable!("a memory step has an access") };
        access
    }

    #[inline(always)]
    fn address(&self, state: &State) -> u32 {
        state.word(self.operands[0]).wrapping_add(state.word(self.operands[1]))
    }
}

#[inline(always)]
fn compute(state: &mut State, step: &Step, Shape { operator, ty, first, others }: Shape) -> usize {
    let [a, b, c] = step.operands;
    let operands = [state.read(a, first), state.read(b, others), state.read(c, others)];
    let Some(value) = operator.evaluate(ty, others, operands) else { return state.fail(Cause::DivisionByZero) };
    state.write(step.result, ty, value);
    NEXT
}

#[inline(always)]
fn load(state: &mut State, step: &Step, bytes: u8, signed: bool) -> usize {
    let (address, mut buffer) = (step.address(state), [0; 16]);
    match state.memory.read(address, bytes.into()) {
        Some(memory) => buffer[..bytes.into()].copy_from_slice(memory),
        None if step.access().dismissible => {}
        None => return state.fail(Cause::WildLoad { address, bytes: bytes.into() }),
    }
    let (value, ty) = (u128::from_le_bytes(buffer), Type::Int(8 * bytes));
    state.write(step.result, ty, if signed { sign_extend(value, ty.bits()) as u128 } else { value });
    NEXT
}

#[inline(always)]
fn store(state: &mut State, step: &Step, bytes: u8) -> usize {
    let (address, value) = (step.address(state), state.read(step.operands[2], Type::Int(8 * bytes)));
    let Some(memory) = state.memory.write(address, bytes.into()) else {
        return refuse_store(state, address, bytes.into());
    };
    memory.copy_from_slice(&value.to_le_bytes()[..bytes.into()]);
    NEXT
}

#[cold]
fn refuse_store(state: &mut State, address: u32, bytes: u32) -> usize {
    let is_readable = state.memory.read(address, bytes).is_some();
    state.fail(if is_readable { Cause::ReadOnly(address) } else { Cause::WildStore { address, bytes } })
}

fn guard<const SENSE: bool>(state: &mut State, step: &Step) -> usize {
    let [condition, Slot(count), Slot(bit)] = step.operands;
    if (state.word(condition) != 0) == SENSE {
        return NEXT;
    }
    state.nullified |= bit;
    NEXT + usize::from(count)
}

macro_rules! specialised {
    ($($first:ident, $others:ident -> $ty:ident: $($operator:expr),+;)+) => {
        &[$($({
            const SHAPE: Shape =
                Shape { operator: $operator, ty: Type::$ty, first: Type::$first, others: Type::$others };
            (SHAPE, |state, step| compute(state, step, SHAPE))
        }),+),+]
    };
}

/// Only speed depends on this list.
const SPECIALISED: &[(Shape, Action)] = {
    use fascine_isa::{Condition::*, FloatCondition as F, Operator::*};
    specialised! {
        I32, I32 -> I32: Add, Bitcast, Sub, And, Or, Xor, Shl, Shr, ShrU, RotateLeft, Mul, MulHigh, MulHighU, Div, DivU,
            Rem, RemU, Min, Max, MinU, MaxU, AddSat, AddSatU, SubSat, SubSatU, Abs, LeadingZeros, TrailingZeros,
            CountOnes, ByteSwap, ExtendFrom(8), ExtendFrom(16);
        I32, I32 -> I1: Compare(Eq), Compare(Ne), Compare(Lt), Compare(Le), Compare(Gt), Compare(Ge), Compare(LtU),
            Compare(LeU), Compare(GtU), Compare(GeU), Truncate;
        I32, I32 -> I16: Truncate;
        I32, I32 -> I8: Truncate;
        I16, I16 -> I32: Compose;
        I8, I8 -> I16: Compose;
        I1, I1 -> I1: And, Or, Xor;
        I1, I1 -> I32: ZeroExtend;
        I1, I32 -> I32: Select;
        I1, I64 -> I64: Select;
        I32, I32 -> I64: SignExtend, ZeroExtend, Compose;
        I64, I64 -> I32: Truncate, HighHalf;
        I64, I32 -> I64: Shl, Shr, ShrU;
        I64, I64 -> I64: Add, Bitcast, Sub, And, Or, Xor, Mul, Min, Max;
        I64, I64 -> I1: Compare(Eq), Compare(Ne), Compare(Lt), Compare(Le), Compare(Gt), Compare(Ge), Compare(LtU),
            Compare(LeU), Compare(GtU), Compare(GeU);
        F32, F32 -> F32: FAdd, FSub, FMul, FDiv, FNeg, FAbs, FSqrt;
        F64, F64 -> F64: FAdd, FSub, FMul, FDiv, FNeg, FAbs, FSqrt;
        F32, F32 -> I1: FCompare(F::Eq), FCompare(F::Ne), FCompare(F::Lt), FCompare(F::Le), FCompare(F::Unordered);
        F64, F64 -> I1: FCompare(F::Eq), FCompare(F::Ne), FCompare(F::Lt), FCompare(F::Le), FCompare(F::Unordered);
        F32, F32 -> F64: FloatResize;
        F64, F64 -> F32: FloatResize;
        I32, I32 -> F32: IntToFloat;
        I32, I32 -> F64: IntToFloat;
        F32, F32 -> I32: FloatToInt;
        F64, F64 -> I32: FloatToInt;
    }
};
