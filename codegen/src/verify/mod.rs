//! The verifier: checks a function against the rules of its [`Stage`].
//!
//! It stands between every input and the passes, which may therefore take those rules for granted. Its time is linear
//! in the function's size, but for a logarithm in building the dominator tree. Latencies and the resources of a bundle are left to the
//! schedule checker.

mod flow;
mod machine;
mod module;
pub(crate) mod packets;
#[cfg(test)]
mod packets_tests;
mod pipelined;
mod portable;
mod registers;
mod schedule;
#[cfg(test)]
mod schedule_tests;
#[cfg(test)]
mod tests;
mod values;

pub(crate) use module::{check_module, verify_module};
pub(crate) use pipelined::validate_pipelining;
pub(crate) use schedule::{block_order, motion, order, timing};

use crate::Error;
use crate::ir::{Block, Function, Op, Opcode, Role, Signature, Stage, Symbols, Tail};
use crate::text::{print_operation, stage_name};
use fascine_isa::{Isa, Type};

/// With these limits, no distance within a frame overflows 32 signed bits.
const MOST_FRAME_BYTES: u64 = 1 << 29;
const MOST_ALIGNMENT: u32 = 1 << 20;

/// A broken rule.
pub(crate) struct Violation {
    pub place: Culprit,
    pub cause: String,
}

#[derive(Clone, Copy)]
pub(crate) enum Culprit {
    Function,
    Block(Block),
    Op(Block, Op),
}

/// The outcome of a check whose caller knows the place.
type Checked = Result<(), String>;

impl Culprit {
    fn blame(self, checked: Checked) -> Result<(), Violation> {
        checked.map_err(|cause| Violation { place: self, cause })
    }
}

/// Returns the formatted cause unless a condition holds.
macro_rules! require {
    ($condition:expr, $($cause:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($cause)+));
        }
    };
}
use require;

/// Only a portable function can do without `isa`.
pub(crate) fn verify(function: &Function, symbols: &Symbols, isa: Option<&Isa>) -> Result<(), Error> {
    check(function, symbols, isa).map_err(|Violation { place, cause }| {
        let number = |block| function.layout.iter().position(|&known| known == block).unwrap_or(0);
        let (line, cause) = match place {
            Culprit::Function => (0, cause),
            Culprit::Block(block) => (0, format!("block b{}: {cause}", number(block))),
            Culprit::Op(block, op) => {
                let text = print_operation(function, symbols, isa, block, op);
                (function[op].line.number(), format!("`{text}` in block b{}: {cause}", number(block)))
            }
        };
        Error::Function { function: symbols.name(function.symbol).to_owned(), file: None, line, cause }
    })
}

/// Like [`verify`], for a caller that has its own names for places.
pub(crate) fn check(function: &Function, symbols: &Symbols, isa: Option<&Isa>) -> Result<(), Violation> {
    let verifier = Verifier { function, symbols, isa, stage: function.stage };
    Culprit::Function.blame(verifier.header())?;
    verifier.graph()?;
    verifier.values()?;
    for (position, &block) in function.layout.iter().enumerate() {
        for (index, &op) in function[block].ops.iter().enumerate() {
            let checked = verifier
                .operation(op)
                .and_then(|()| verifier.place(position, index))
                .and_then(|()| verifier.tail_call(block, index));
            Culprit::Op(block, op).blame(checked)?;
        }
    }
    Ok(())
}

struct Verifier<'a> {
    function: &'a Function,
    symbols: &'a Symbols,
    isa: Option<&'a Isa>,
    stage: Stage,
}

impl Verifier<'_> {
    fn isa(&self) -> &Isa {
        self.isa.expect("a function that is not portable comes with its machine")
    }

    fn header(&self) -> Checked {
        let (function, signature) = (self.function, &self.function.signature);
        self.symbol(function.symbol)?;
        self.signature(signature)?;
        require!(signature.named.is_none_or(|named| named == signature.params.len()), "a parameter follows the `...`");
        require!(self.stage >= Stage::Lowered || function.outgoing_bytes == 0, "only lowering sets the outgoing bytes");
        let mut frame_bytes = u64::from(function.outgoing_bytes);
        for slot in function.slots.values() {
            alignment(slot.align)?;
            frame_bytes += u64::from(slot.size) + u64::from(slot.align);
        }
        let most = if self.stage == Stage::Portable { MOST_FRAME_BYTES } else { 3 * MOST_FRAME_BYTES };
        require!(frame_bytes <= most, "the stack slots take more than {most} bytes");
        function.labels.iter().try_for_each(|&(symbol, _)| self.symbol(symbol))
    }

    fn signature(&self, signature: &Signature) -> Checked {
        let mut bytes = 0;
        for param in signature.params.iter().chain(&signature.results) {
            self.ty(param.ty)?;
            require!(param.ty != Type::I1 || self.stage == Stage::Portable, "an i1 is passed in a wider type by now");
            let is_extended = param.extension != Default::default();
            require!(!is_extended || param.ty.is_int(), "only an integer is passed signed or unsigned");
            if let Some((size, align)) = param.by_value {
                require!(param.ty == self.address(), "an aggregate is passed by its address, not as {}", param.ty);
                alignment(align)?;
                bytes += u64::from(size) + u64::from(align);
            }
        }
        self.roles(&signature.params)?;
        self.roles(&signature.results)?;
        require!(signature.results.iter().all(|result| result.by_value.is_none()), "a result cannot be `by_value`");
        require!(bytes <= MOST_FRAME_BYTES, "the arguments take more than {MOST_FRAME_BYTES} bytes");
        require!(signature.named.is_none_or(|named| named <= signature.params.len()), "named parameters are missing");
        Ok(())
    }

    fn roles(&self, params: &[crate::ir::Param]) -> Checked {
        for parts in params.chunk_by(|_, next| next.role == Role::High) {
            let is_portable = self.stage == Stage::Portable;
            let fits = match (parts[0].role, parts) {
                (Role::Plain, [_]) => true,
                (Role::ResultAddress, [param]) => param.ty == self.address() && param.by_value.is_none(),
                (Role::Vector, [param]) => is_portable && param.ty == Type::I128,
                (Role::Vector | Role::Extended | Role::Low, [_, _]) => {
                    !is_portable && parts.iter().all(|half| half.ty == Type::I64 && half.by_value.is_none())
                }
                _ => false,
            };
            require!(fits, "a value of type {} cannot be passed in this role", parts[0].ty);
        }
        Ok(())
    }

    /// Legalisation puts conversions between a tail call and its return.
    fn tail_call(&self, block: Block, index: usize) -> Checked {
        let (function, ops) = (self.function, &self.function[block].ops);
        let Opcode::Call(call) = function[ops[index]].opcode else { return Ok(()) };
        if function[call].tail == Tail::Required {
            let (last, own) = (function.terminator(block), &function.signature.results);
            let passes_on = own.is_empty()
                || (*own == function[call].results
                    && (self.stage > Stage::Portable || function.sources(last) == function.results(ops[index])));
            let is_next = self.stage == Stage::Legal || index + 2 == ops.len();
            let returns = function[last].opcode == Opcode::Return && is_next && passes_on;
            require!(returns, "a tail call must be followed by the return of its results, passed alike");
        }
        Ok(())
    }

    fn ty(&self, ty: Type) -> Checked {
        require!(ty.is_int() || !matches!(ty, Type::Int(_)), "{ty} is not a type: integers have 1 to 128 bits");
        require!(ty != Type::Flags || self.stage >= Stage::Virtual, "flags exist only out of SSA form");
        let is_legal = self.stage == Stage::Portable || self.isa().registers.class_of(ty).is_some();
        require!(is_legal, "no register holds a value of type {ty}");
        Ok(())
    }

    fn address(&self) -> Type {
        self.stage.address_type(self.isa)
    }

    fn operation(&self, op: Op) -> Checked {
        let data = &self.function[op];
        let exists = stages_of(data.opcode).contains(&self.stage);
        require!(exists, "there is no such operation at the {} stage", stage_name(self.stage));
        let align_log2 = u32::from(data.access.align_log2);
        require!(align_log2 <= 31, "an alignment of 2^{align_log2} bytes is too large");
        require!(!data.joins_bundle || self.stage == Stage::Bundled, "there are no bundles yet");
        match data.opcode {
            Opcode::Machine(id) => self.machine_operation(op, id),
            _ if self.stage >= Stage::Selected => self.structural_operation(op),
            _ => self.portable_operation(op),
        }
    }
}

fn alignment(bytes: u32) -> Checked {
    require!(bytes.is_power_of_two(), "the alignment {bytes} is not a power of two");
    require!(bytes <= MOST_ALIGNMENT, "nothing can be aligned to more than {MOST_ALIGNMENT} bytes");
    Ok(())
}

fn stages_of(opcode: Opcode) -> std::ops::RangeInclusive<Stage> {
    use Opcode::*;
    use Stage::*;
    match opcode {
        Entry | Jump => Portable..=Bundled,
        LoopEnd(_) => Framed..=Bundled,
        Assume => Portable..=Portable,
        Phi => Portable..=Selected,
        Copy => Portable..=Virtual,
        StackSave | StackRestore => Portable..=Allocated,
        Compute(_) | Load | Store | Call(_) | Cycles | Branch | ComputedJump | Return | Trap => Portable..=Lowered,
        Switch | MemCopy | MemMove | MemSet | Atomic(_) | CompareSwap | Fence => Portable..=Legal,
        StackAllocate | VaStart | VaArg | VaCopy => Portable..=Legal,
        Machine(_) => Legal..=Bundled,
    }
}
