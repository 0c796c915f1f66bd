//! The builder: how a front end writes a function.
//!
//! No method panics or fails on misuse. [`Builder::finish`] reports the first mistake, and only a function that the
//! verifier accepts joins the module.

mod c_calls;
mod control;
mod finish;
mod link;
mod memory;

pub use c_calls::CSignature;

use crate::ir::{Block, Constant, Function, Location, Module, Op, Opcode, Operand, Origin, Signature, Symbol, Value};
use cranelift_entity::EntityRef;
use fascine_isa::{Operator, Type};
use smallvec::SmallVec;

/// Builds one function of a module.
///
/// Operations go at the end of the current block, which is at first the entry. A value can be used wherever its
/// definition dominates; constants and addresses can be used anywhere in the function.
pub struct Builder<'m> {
    module: &'m mut Module,
    function: Function,
    current: Block,
    line: Location,
    /// Each block's terminator, kept aside so that operations can still go before it.
    terminators: Vec<Option<Op>>,
    before_terminator: bool,
    phis: Vec<(Block, Op)>,
    /// A φ-function, a predecessor and its value.
    incoming: Vec<(Op, Block, Value)>,
    /// By the blocks that close their loops.
    loop_hints: Vec<(Block, crate::ir::LoopHints)>,
    /// Whether new operations may be regrouped.
    reassociates: bool,
    /// The first misuse, and its line.
    mistake: Option<(u32, String)>,
}

/// A mutable variable of one function. Fascine finds its SSA values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Variable {
    address: Value,
    ty: Type,
}

impl Module {
    /// Starts to define a symbol as a function.
    pub fn define_function(&mut self, symbol: Symbol, signature: Signature) -> Builder<'_> {
        let mut function = Function::new(symbol, signature);
        let entry = function.new_block();
        function.layout.push(entry);
        let mut builder = Builder {
            module: self,
            function,
            current: entry,
            line: Location::UNKNOWN,
            terminators: vec![None],
            before_terminator: false,
            phis: Vec::new(),
            incoming: Vec::new(),
            loop_hints: Vec::new(),
            reassociates: false,
            mistake: None,
        };
        let types: SmallVec<[Type; 8]> = builder.function.signature.params.iter().map(|param| param.ty).collect();
        builder.append(Opcode::Entry, &types, &[]);
        builder
    }
}

impl Builder<'_> {
    /// The module, in which symbols and data can be added meanwhile.
    pub fn module(&mut self) -> &mut Module {
        self.module
    }

    /// Gives the operations that follow a source line.
    pub fn set_line(&mut self, line: u32) {
        self.line = Location::of_line(line);
    }

    /// Gives the operations that follow a line of a source file, which debuggers and profiles can then show. The first
    /// such line is also where the function is defined.
    pub fn set_location(&mut self, file: &str, line: u32) {
        self.line = self.function.locate(file, line);
        if self.function.line == Location::UNKNOWN {
            self.function.line = self.line;
        }
    }

    /// Says whether the floating-point sums that follow may be regrouped, which changes their rounding. At first not.
    pub fn allow_reassociation(&mut self, allowed: bool) {
        self.reassociates = allowed;
    }

    /// The parameter at an index.
    pub fn parameter(&mut self, index: usize) -> Value {
        let entry = self.function[self.function.entry()].ops[0];
        let known = self.function.results(entry).get(index).and_then(|parameter| parameter.value());
        known.unwrap_or_else(|| self.misuse(format!("there is no parameter {index}")))
    }

    /// The type of a value.
    pub fn type_of(&mut self, value: Value) -> Type {
        let value = self.checked(value);
        self.function.ty(value)
    }

    /// What a value is, read as signed, if it is an integer constant.
    pub fn as_integer(&mut self, value: Value) -> Option<i128> {
        let value = self.checked(value);
        let ty = Some(self.function.ty(value)).filter(|ty| ty.is_int())?;
        Some(fascine_isa::sign_extend(self.function.as_number(value)?, ty.bits()))
    }

    /// What a value is, if it is a floating-point constant.
    pub fn as_float(&mut self, value: Value) -> Option<f64> {
        let value = self.checked(value);
        match (self.function.ty(value), self.function.as_number(value)?) {
            (Type::F32, bits) => Some(f32::from_bits(bits as u32).into()),
            (Type::F64, bits) => Some(f64::from_bits(bits as u64)),
            _ => None,
        }
    }

    /// The constant of a type with these low bits: an integer, an address, or the encoding of a float.
    pub fn constant(&mut self, ty: Type, bits: i128) -> Value {
        let ty = self.checked_type(ty);
        self.function.number(ty, bits)
    }

    /// A single-precision constant.
    pub fn f32(&mut self, value: f32) -> Value {
        self.constant(Type::F32, value.to_bits().into())
    }

    /// A double-precision constant.
    pub fn f64(&mut self, value: f64) -> Value {
        self.constant(Type::F64, value.to_bits().into())
    }

    /// The address `offset` bytes past a symbol.
    pub fn address(&mut self, symbol: Symbol, offset: i32) -> Value {
        self.function.constant(Type::Ptr, Constant::Symbol(symbol, offset))
    }

    /// Applies an operator whose operands decide the result's type: all but the conversions.
    pub fn compute(&mut self, operator: Operator, operands: &[Value]) -> Value {
        let types: SmallVec<[Type; 3]> = operands.iter().map(|&operand| self.type_of(operand)).collect();
        let Some(ty) = operator.implied_type(&types) else {
            return self.misuse(format!("`{operator}` has no type from these operands: a conversion needs `convert`"));
        };
        if let (Operator::Offset, &[base, distance]) = (operator, operands)
            && let Some(address) = self.constant_offset(base, distance)
        {
            return address;
        }
        self.append_value(Opcode::Compute(operator), ty, operands)
    }

    /// Applies a conversion to a type.
    pub fn convert(&mut self, operator: Operator, ty: Type, operand: Value) -> Value {
        self.append_value(Opcode::Compute(operator), ty, &[operand])
    }

    /// The cycles since the program started, as an `i64`.
    pub fn cycles(&mut self) -> Value {
        self.append_value(Opcode::Cycles, Type::I64, &[])
    }

    /// Calls the function at an address, and gives its results. Unnamed arguments need not be in the signature.
    pub fn call(&mut self, callee: Value, signature: &Signature, arguments: &[Value]) -> Vec<Value> {
        let id = if signature.named.is_some() && arguments.len() > signature.params.len() {
            let unnamed = &arguments[signature.params.len()..];
            let whole = unnamed.iter().fold(signature.clone(), |whole, &extra| whole.param(self.type_of(extra)));
            self.function.intern_signature(&whole)
        } else {
            self.function.intern_signature(signature)
        };
        let types: SmallVec<[Type; 2]> = signature.results.iter().map(|result| result.ty).collect();
        let sources: SmallVec<[Value; 8]> = [callee].into_iter().chain(arguments.iter().copied()).collect();
        let call = self.append(Opcode::Call(id), &types, &sources);
        self.function.result_values(call).collect()
    }

    /// A value to use before its definition is built. [`Builder::bind`] must say later which it is.
    pub fn placeholder(&mut self, ty: Type) -> Value {
        let ty = self.checked_type(ty);
        self.function.new_value(ty)
    }

    /// Makes a placeholder stand for a value of its type.
    pub fn bind(&mut self, placeholder: Value, value: Value) {
        let (placeholder, value) = (self.checked(placeholder), self.checked(value));
        let (used, defined) = (self.function.ty(placeholder), self.function.ty(value));
        if self.function.origin(placeholder) != Origin::Pending {
            self.misuse(format!("{placeholder} is not a placeholder that is still to be bound"));
        } else if used != defined {
            self.misuse(format!("a value of type {defined} was used earlier as {used}"));
        } else if self.function.resolve(value) != placeholder {
            self.function.replace(placeholder, value);
        }
    }

    /// Keeps a field of a slot or a global a constant, so that the slot can be promoted.
    fn constant_offset(&mut self, base: Value, distance: Value) -> Option<Value> {
        let (base, distance) = (self.checked(base), self.as_integer(distance)?);
        let moved = self.function.as_constant(base)?.moved(distance.try_into().ok()?)?;
        Some(self.function.constant(Type::Ptr, moved))
    }

    /// Records a mistake, and gives a value to go on with.
    pub(crate) fn misuse(&mut self, cause: String) -> Value {
        self.mistake.get_or_insert((self.line.number(), cause));
        self.function.number(Type::I32, 0)
    }

    fn checked(&mut self, value: Value) -> Value {
        if value.index() < self.function.value_count() {
            return value;
        }
        self.misuse(format!("{value} is a value of another function"))
    }

    fn checked_type(&mut self, ty: Type) -> Type {
        if matches!(ty, Type::Int(_)) && !ty.is_int() {
            self.misuse(format!("{ty} is not a type: integers have 1 to 128 bits"));
            return Type::I32;
        }
        ty
    }

    fn create(&mut self, opcode: Opcode, types: &[Type], sources: &[Value]) -> Op {
        let mut operands = SmallVec::<[Operand; 8]>::new();
        types.iter().for_each(|&ty| operands.push(self.placeholder(ty).into()));
        sources.iter().for_each(|&source| operands.push(self.checked(source).into()));
        let (results, sources) = operands.split_at(types.len());
        let op = self.function.new_op(opcode, results, sources);
        self.function[op].line = self.line;
        self.function[op].reassociates =
            self.reassociates && matches!(opcode, Opcode::Compute(Operator::FAdd | Operator::FSub));
        op
    }

    fn append(&mut self, opcode: Opcode, types: &[Type], sources: &[Value]) -> Op {
        if self.terminators[self.current.index()].is_some() && !self.before_terminator {
            self.misuse(format!("an operation follows the terminator of block {}", self.current));
        }
        let op = self.create(opcode, types, sources);
        self.function[self.current].ops.push(op);
        op
    }

    fn append_value(&mut self, opcode: Opcode, ty: Type, sources: &[Value]) -> Value {
        let op = self.append(opcode, &[ty], sources);
        self.function.result(op)
    }
}
