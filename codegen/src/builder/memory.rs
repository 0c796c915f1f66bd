//! The builder's variables, stack and memory operations.

use super::{Builder, Variable};
use crate::ir::{Access, AtomicOperator, Constant, Op, Opcode, Ordering, SlotData, SlotKind, Value};
use fascine_isa::Type;

impl Builder<'_> {
    /// A new variable. Its value is unspecified until it is set.
    pub fn variable(&mut self, ty: Type) -> Variable {
        // A variable is a slot whose address nobody has, so one SSA construction serves both.
        let size = self.checked_type(ty).bytes();
        Variable { address: self.stack_slot(size, 1), ty }
    }

    /// The value of a variable here.
    pub fn get(&mut self, variable: Variable) -> Value {
        self.load(variable.ty, variable.address, Access::default())
    }

    /// Gives a variable a value from here on.
    pub fn set(&mut self, variable: Variable, value: Value) {
        let ty = self.type_of(value);
        if ty != variable.ty {
            self.misuse(format!("a variable of type {} is set to a value of type {ty}", variable.ty));
        }
        self.store(variable.address, value, Access::default());
    }

    /// The address of `size` new bytes in the frame, a multiple of `align`.
    pub fn stack_slot(&mut self, size: u32, align: u32) -> Value {
        let slot = self.function.slots.push(SlotData { kind: SlotKind::Local, size, align });
        self.function.constant(Type::Ptr, Constant::Slot(slot, 0))
    }

    /// The address of `size` bytes (an unsigned integer) taken from the stack each time this runs.
    pub fn stack_allocate(&mut self, size: Value, align: u32) -> Value {
        let op = self.access(Opcode::StackAllocate, &[Type::Ptr], &[size], Access::aligned(align));
        self.function.result(op)
    }

    /// A mark for [`Builder::stack_restore`].
    pub fn stack_save(&mut self) -> Value {
        self.append_value(Opcode::StackSave, Type::Ptr, &[])
    }

    /// Frees what [`Builder::stack_allocate`] has taken since a mark.
    pub fn stack_restore(&mut self, mark: Value) {
        self.append(Opcode::StackRestore, &[], &[mark]);
    }

    /// Reads a value. An integer takes as many whole bytes as it needs, least significant first.
    pub fn load(&mut self, ty: Type, address: Value, access: Access) -> Value {
        let op = self.access(Opcode::Load, &[ty], &[address], access);
        self.function.result(op)
    }

    /// Writes a value. The bits of its last byte that an integer does not have are cleared.
    pub fn store(&mut self, address: Value, value: Value, access: Access) {
        self.access(Opcode::Store, &[], &[address, value], access);
    }

    /// Copies `size` bytes (an unsigned integer) between places that are the same or do not overlap.
    pub fn memcpy(&mut self, to: Value, from: Value, size: Value, access: Access) {
        self.access(Opcode::MemCopy, &[], &[to, from, size], access);
    }

    /// Copies `size` bytes between places that may overlap.
    pub fn memmove(&mut self, to: Value, from: Value, size: Value, access: Access) {
        self.access(Opcode::MemMove, &[], &[to, from, size], access);
    }

    /// Fills `size` bytes with an `i8`.
    pub fn memset(&mut self, to: Value, byte: Value, size: Value, access: Access) {
        self.access(Opcode::MemSet, &[], &[to, byte, size], access);
    }

    /// Updates memory indivisibly, and gives what it held.
    pub fn atomic(&mut self, operator: AtomicOperator, address: Value, operand: Value, access: Access) -> Value {
        let ty = self.type_of(operand);
        let op = self.access(Opcode::Atomic(operator), &[ty], &[address, operand], access);
        self.function.result(op)
    }

    /// Indivisibly writes `new` if memory holds `expected`, and gives what it held.
    pub fn compare_swap(&mut self, address: Value, expected: Value, new: Value, access: Access) -> Value {
        let ty = self.type_of(new);
        let op = self.access(Opcode::CompareSwap, &[ty], &[address, expected, new], access);
        self.function.result(op)
    }

    /// Keeps memory accesses from moving across this point. A relaxed fence binds only the compiler.
    pub fn fence(&mut self, ordering: Ordering) {
        self.access(Opcode::Fence, &[], &[], Access::default().atomic(ordering));
    }

    /// Promises that an `i1` is set here. Bounds on a loop's trip count, and a number that divides it, are put to use.
    pub fn assume(&mut self, condition: Value) {
        self.append(Opcode::Assume, &[], &[condition]);
    }

    /// Points the C `va_list` at an address to this function's first unnamed argument.
    pub fn va_start(&mut self, list: Value) {
        self.append(Opcode::VaStart, &[], &[list]);
    }

    /// Takes the next argument from the `va_list` at an address.
    pub fn va_arg(&mut self, ty: Type, list: Value) -> Value {
        self.append_value(Opcode::VaArg, ty, &[list])
    }

    /// Copies the `va_list` at one address to another.
    pub fn va_copy(&mut self, to: Value, from: Value) {
        self.append(Opcode::VaCopy, &[], &[to, from]);
    }

    fn access(&mut self, opcode: Opcode, types: &[Type], sources: &[Value], access: Access) -> Op {
        let op = self.append(opcode, types, sources);
        self.function[op].access = access;
        op
    }
}
