//! One row of an instruction table.
//!
//! Operands, naming constraints and the SELECT encoding of guarded results follow Dupont de Dinechin, "Using the
//! SSA-Form in a Code Generator", sections 2.1, 2.3 and 3.2.

use crate::expr::{self, Expr};
use crate::{CellSet, Class, Condition, Packing, Reg, Type};
use cranelift_entity::entity_impl;

/// A row's place in its table.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct InstrId(u32);
entity_impl!(InstrId, "instruction");

/// A kind of functional unit.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Unit(u32);
entity_impl!(Unit, "unit");

impl Unit {
    pub const fn numbered(index: u32) -> Unit {
        Unit(index)
    }
}

#[derive(Clone, Debug)]
pub struct Instruction {
    /// Unique in the table, and the row's name in IR text: the mnemonic, then a suffix for the form.
    pub name: String,
    pub mnemonic: String,
    /// The assembly text after the mnemonic. A guard is written in front, as `(p0)` or `(!p0)`.
    pub syntax: Vec<Piece>,
    pub outputs: Vec<Output>,
    pub inputs: Vec<Input>,
    pub effect: Effect,
    /// Cells that are written besides the outputs.
    pub clobbers: CellSet,
    pub unit: Unit,
    /// Cycles from issue until the outputs can be read.
    pub latency: u32,
    /// The key in a machine file that sets `latency`.
    pub latency_class: &'static str,
    /// Whether it occupies the core's one divider until its outputs are ready.
    pub holds_divider: bool,
    pub packing: Packing,
    /// Set on a guarded form. Its outputs' trees already choose between the new and the old value.
    pub guard: Option<Guard>,
    /// The forms that run when their guard is clear and when it is set.
    pub guarded_forms: Option<[InstrId; 2]>,
    /// The form of a load that cannot fault.
    pub dismissible_form: Option<InstrId>,
    /// Whether the machine has this instruction.
    pub available: bool,
    /// Whether a machine file added it.
    pub is_custom: bool,
    /// If so, the trees that selection looks for. Each gives what its one output does.
    pub spellings: Vec<Expr>,
}

/// A part of an instruction's assembly text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    Text(String),
    Output(u8),
    Input(u8),
    /// The low (0) or the high (1) register of an input that is a pair.
    Half(u8, u8),
}

#[derive(Clone, Debug)]
pub struct Output {
    pub class: Class,
    pub naming: Naming,
    pub value: Expr,
}

/// A constraint on which register an output names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Naming {
    Free,
    /// One register, which has no field in the encoding.
    Dedicated(Reg),
    /// The register of this input, which has no field of its own.
    SameAs(u8),
    /// No register that an input names.
    Distinct,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    Register(Class),
    /// A register that takes another accumulating instruction's output after one cycle.
    Accumulator(Class),
    /// One register, which has no field in the encoding.
    Dedicated(Reg),
    Immediate(Immediate),
    /// A code address, encoded as a signed distance in words from the start of the bundle. Always the last input.
    Target {
        bits: u32,
    },
}

/// A constant operand's field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Immediate {
    pub bits: u32,
    /// How many low bits of the number are zero and left out, unless the field is extended.
    pub scale: u32,
    /// Whether a further word can widen the field to 32 bits, as an address needs.
    pub extendable: bool,
    pub holds: Holds,
}

/// What can go in a constant operand's field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holds {
    Unsigned,
    /// An unsigned number other than zero.
    Positive,
    Signed,
    /// A signed number, or the offset of a stack slot.
    Displacement,
    /// A signed number, the offset of a stack slot, or any address.
    Anything,
    /// The same, but only an unsigned number needs no further word.
    AnythingUnsigned,
    /// Only the address of a symbol or of a jump table.
    Symbol,
    /// The same, for one that is known to be in the same executable or shared library.
    NearSymbol,
}

impl Immediate {
    /// An unsigned field that holds all it ever needs to.
    pub const fn unsigned(bits: u32) -> Immediate {
        Immediate { bits, scale: 0, extendable: false, holds: Holds::Unsigned }
    }

    /// A signed field that a further word can extend.
    pub const fn extendable(bits: u32) -> Immediate {
        Immediate { bits, scale: 0, extendable: true, holds: Holds::Anything }
    }

    pub fn holds_slots(self) -> bool {
        matches!(self.holds, Holds::Displacement | Holds::Anything | Holds::AnythingUnsigned)
    }

    pub fn holds_symbols(self) -> bool {
        matches!(self.holds, Holds::Anything | Holds::AnythingUnsigned | Holds::Symbol | Holds::NearSymbol)
    }

    /// Whether the field holds `value` with no further word.
    pub fn fits_short(self, value: i64) -> bool {
        let bits = self.bits + self.scale;
        value.trailing_zeros() >= self.scale
            && match self.holds {
                Holds::Unsigned | Holds::AnythingUnsigned => self.bits > 0 && value >> bits == 0,
                Holds::Positive => value > 0 && value >> bits == 0,
                Holds::Signed | Holds::Displacement | Holds::Anything => matches!(value >> (bits - 1), 0 | -1),
                Holds::Symbol | Holds::NearSymbol => false,
            }
    }

    pub fn fits(self, value: i64) -> bool {
        if self.extendable { i32::try_from(value).is_ok() } else { self.fits_short(value) }
    }
}

/// What an instruction does besides writing its outputs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Effect {
    None,
    /// Writes the low bytes of `value`.
    Store {
        address: Expr,
        value: Expr,
        bytes: u8,
    },
    /// Goes to the last input.
    Jump,
    /// Goes to the last input if the `i1` is set.
    Branch(Expr),
    /// Goes to the last input, leaving the next bundle's address in the ABI's link register.
    Call,
    /// Leaves the function for the last input: the link register, or the callee of a tail call. With no input, it pops
    /// the address.
    Return,
    /// Stops the program with an error.
    Trap,
    /// Does what a program alone in the machine cannot see, such as ordering memory. Nothing moves past it.
    Barrier,
    /// Asks the simulator for a service, with the argument and result registers of a call.
    Host,
    /// Starts the hardware loop of a level. It runs from the next bundle on, as many times as the first input says. The
    /// last input is the address of its end, or of its start where the code marks the end itself.
    Loop(u8),
}

impl Effect {
    /// No core nests more hardware loops than this.
    pub const LOOP_LEVELS: usize = 2;

    pub fn loop_level(&self) -> Option<u8> {
        if let Effect::Loop(level) = *self { Some(level) } else { None }
    }
}

/// A memory access, without its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transfer {
    Load { ty: Type, bytes: u8, signed: bool, dismissible: bool },
    Store { ty: Type, bytes: u8 },
}

/// What makes a guarded form differ from its plain one: after the plain inputs come the guard, then the old value of
/// each output that was not tied already.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Guard {
    pub input: u8,
    /// Whether the instruction runs when the guard is nonzero, or when it is zero.
    pub sense: bool,
    pub plain: InstrId,
}

impl Instruction {
    /// A row with no operands and no effect. A `/` in `name` parts the mnemonic from the suffix that makes it unique.
    pub(crate) fn new(name: String, unit: Unit, latency: u32) -> Instruction {
        Instruction {
            mnemonic: name.split_once('/').map_or(&*name, |(mnemonic, _)| mnemonic).to_owned(),
            name: name.replace('/', "."),
            syntax: Vec::new(),
            outputs: Vec::new(),
            inputs: Vec::new(),
            effect: Effect::None,
            clobbers: CellSet::EMPTY,
            unit,
            latency,
            latency_class: "",
            holds_divider: false,
            packing: Packing::default(),
            guard: None,
            guarded_forms: None,
            dismissible_form: None,
            available: true,
            is_custom: false,
            spellings: Vec::new(),
        }
    }

    /// The class of a register input.
    pub fn input_class(&self, index: usize) -> Option<Class> {
        match self.inputs.get(index)? {
            Input::Register(class) | Input::Accumulator(class) => Some(*class),
            Input::Dedicated(_) | Input::Immediate(_) | Input::Target { .. } => None,
        }
    }

    /// The output that must name the same register as this input.
    pub fn tied_output(&self, input: usize) -> Option<usize> {
        self.outputs.iter().position(|output| matches!(output.naming, Naming::SameAs(tied) if tied as usize == input))
    }

    /// Whether an input is only the old value of a guarded output, which the hardware keeps and does not read.
    pub fn is_old_value(&self, input: usize) -> bool {
        self.guard.is_some_and(|guard| input > guard.input.into())
    }

    /// Whether it does nothing but fill a slot.
    pub fn is_idle(&self) -> bool {
        self.inputs.is_empty() && self.outputs.is_empty() && self.effect == Effect::None
    }

    pub fn accumulates(&self) -> bool {
        self.inputs.iter().any(|input| matches!(input, Input::Accumulator(_)))
    }

    /// Whether its last output is a sticky flag, which is also its last input and which it can only set. Such
    /// operations give the same flag in any order, and in one bundle.
    pub fn raises_flag(&self) -> bool {
        let (Some(&Input::Dedicated(flag)), Some(output)) = (self.inputs.last(), self.outputs.last()) else {
            return false;
        };
        let before = Expr::Input(self.inputs.len() as u8 - 1, Type::I1);
        output.naming == Naming::Dedicated(flag)
            && matches!(&output.value, Expr::Apply(crate::Operator::Or, _, operands) if operands[0] == before)
    }

    /// Whether it is a load or a store whose last output is the next value of its first input: a pointer or an index.
    pub fn steps_address(&self) -> bool {
        match self.effect {
            Effect::Store { .. } => matches!(self.outputs[..], [Output { naming: Naming::SameAs(0), .. }]),
            _ => matches!(
                self.outputs[..],
                [Output { value: Expr::Load { .. }, .. }, Output { naming: Naming::SameAs(0), .. }]
            ),
        }
    }

    /// Cycles from issue until one output can be read. A stepped address does not wait for the memory.
    pub fn latency_of(&self, output: usize) -> u32 {
        if output == 1 && self.steps_address() { 1 } else { self.latency }
    }

    /// What a plain load or store moves, whatever its address.
    pub fn transfer(&self) -> Option<Transfer> {
        match (&self.effect, self.outputs.first().map(|output| &output.value)) {
            (Effect::Store { value, bytes, .. }, _) => Some(Transfer::Store { ty: value.ty(), bytes: *bytes }),
            (_, Some(&Expr::Load { ty, bytes, signed, dismissible, .. })) => {
                Some(Transfer::Load { ty, bytes, signed, dismissible })
            }
            _ => None,
        }
    }

    /// The load among the outputs' trees.
    pub fn load(&self) -> Option<&Expr> {
        self.outputs.iter().find_map(|output| output.value.find(&|node| matches!(node, Expr::Load { .. })))
    }

    /// The form that runs only if a guard of class `class` and type `ty` is set (or, without `sense`, clear).
    ///
    /// This is the SELECT encoding: each output takes its old value as one more input, tied to it, and so kills its
    /// register like any other definition.
    pub(crate) fn guarded(&self, plain: InstrId, sense: bool, class: Class, ty: Type) -> Instruction {
        let mut form = self.clone();
        let input = form.inputs.len() as u8;
        form.name = format!("{}.{}", self.name, if sense { "if" } else { "unless" });
        form.guard = Some(Guard { input, sense, plain });
        (form.guarded_forms, form.dismissible_form) = (None, None);
        form.inputs.push(Input::Register(class));
        let is_set = match Expr::Input(input, ty) {
            guard if ty == Type::I1 => guard,
            guard => expr::compare(Condition::Ne, guard, expr::constant(0, ty)),
        };
        for output in &mut form.outputs {
            let old = match output.naming {
                Naming::SameAs(tied) => tied,
                _ => {
                    form.inputs.push(Input::Register(output.class));
                    form.inputs.len() as u8 - 1
                }
            };
            output.naming = Naming::SameAs(old);
            let (new, old) = (output.value.clone(), Expr::Input(old, output.value.ty()));
            let (when_set, when_clear) = if sense { (new, old) } else { (old, new) };
            output.value = expr::select(is_set.clone(), when_set, when_clear);
        }
        form
    }
}
