//! Targets: an instruction table, what is derived from it, and the little that no table says.

mod atomics;
mod data_limits;
mod elf;
mod facts;
mod hexagon;
mod labels;
mod thread_locals;
mod transfers;
mod vliw;
mod words;
mod x86_64;

pub(crate) use data_limits::check_data_sizes;
pub(crate) use facts::{Behaviour, RowFacts, base_and_offset};

use crate::Error;
use crate::c_abi::{CType, Way};
use crate::finish::shrink_wrap::Sites;
use crate::ir::{Block, Function, Module, Op, Opcode, Operand, Signature, Value};
use crate::lower::{CallLayout, Editor, Helper, Unnamed};
use crate::pipeline::{Context, Failure, Outcome};
use crate::select::Patterns;
use crate::sparse::Meaning;
use cranelift_entity::PrimaryMap;
use fascine_isa::{InstrId, Isa, Machine, SparseBytes, Type};
use std::sync::{Arc, OnceLock};

/// A machine to compile for. Making one takes a moment; cloning it does not.
#[derive(Clone)]
pub struct Target(Arc<Tables>);

struct Tables {
    isa: Isa,
    facts: PrimaryMap<InstrId, RowFacts>,
    /// Each is made when an analysis first meets its row.
    meanings: PrimaryMap<InstrId, OnceLock<Meaning>>,
    patterns: Patterns,
    packed_rows: Option<crate::simd::PackedRows>,
    stepping_rows: Vec<InstrId>,
    loop_rows: facts::LoopRows,
    transfer_rows: std::sync::OnceLock<PrimaryMap<fascine_isa::Class, transfers::TransferRows>>,
    backend: &'static dyn Backend,
}

/// What each target writes by hand.
pub(crate) trait Backend: Send + Sync {
    fn name(&self) -> &'static str;

    /// Rewrites what only this target needs rewritten, in a portable function whose pointers have become integers.
    fn prepare(&self, function: &mut Function, _: &Context) -> Outcome {
        refuse_extended_floats(function)
    }

    /// The functions that its ABI has for the operators that it lacks.
    fn helpers(&self) -> &'static [Helper] {
        &[]
    }

    /// Replaces an `Atomic`, a `CompareSwap` or a `Fence` of any type.
    fn lower_atomic(&self, editor: &mut Editor, op: Op);

    /// Emits what must happen before the stack pointer moves down to an address.
    fn probe_stack(&self, _: &mut Editor, _bottom: Value) {}

    /// How the parameters and the result of a C function travel.
    fn classify(&self, params: &[CType], result: Option<&CType>) -> (Vec<Way>, Option<Way>);

    /// Where the values of a signature travel. Its types are legal.
    fn call_layout(&self, signature: &Signature, isa: &Isa) -> Result<CallLayout, Failure>;

    /// Whether that is the plain convention that the interpreter knows by itself.
    fn has_plain_convention(&self) -> bool {
        false
    }

    /// Whether a caller can rely on a narrow result's extension.
    fn extends_results(&self) -> bool {
        true
    }

    /// Points the `va_list` at an address to the function's first unnamed argument.
    fn start_list(&self, editor: &mut Editor, list: Value, unnamed: Unnamed);

    /// Replaces a `VaCopy`, or a `VaArg` of any type.
    fn use_list(&self, editor: &mut Editor, op: Op);

    /// Takes an allocated function to [`Stage::Framed`](crate::ir::Stage::Framed).
    fn build_frame(&self, function: &mut Function, target: &Target, sites: &Sites) -> Outcome;

    /// The text of a module whose functions are all bundled.
    fn assembly(&self, module: &Module, target: &Target, threads: usize) -> Result<String, Error>;

    /// The object file of such a module, if the target writes one without an assembler.
    fn object(&self, _module: &Module, _threads: usize) -> Result<SparseBytes, Error> {
        Err(Error::Target { target: self.name(), cause: "makes objects only by way of its assembler".to_owned() })
    }
}

fn refuse_extended_floats(function: &Function) -> Outcome {
    let is_extended = |op: &Op| {
        function.result_values(*op).chain(function.source_values(*op)).any(|value| function.ty(value) == Type::F80)
    };
    let refusal = |op: Op| Failure::RefusedAt(function[op].line, "this target has no 80-bit floats".to_owned());
    function.all_ops().find(is_extended).map_or(Ok(()), |op| Err(refusal(op)))
}

/// Puts an operation with one result at the end of a block.
fn append(function: &mut Function, block: Block, opcode: Opcode, ty: Type, sources: &[Value]) -> Value {
    let (result, sources) = (function.new_value(ty), Vec::from_iter(sources.iter().map(|&source| source.into())));
    let op = function.new_op(opcode, &[result.into()], &sources);
    function[block].ops.push(op);
    result
}

impl Target {
    /// One of the modelled VLIW cores.
    pub fn vliw(machine: &Machine) -> Target {
        Target::new(fascine_isa::vliw::isa(machine), &vliw::Vliw)
    }

    /// x86-64 with the System V ABI, as on Linux. The code is position-independent.
    pub fn x86_64() -> Target {
        x86_64::target()
    }

    /// Qualcomm's Hexagon V67 without its vector extension, for programs that are linked statically.
    pub fn hexagon() -> Target {
        hexagon::target()
    }

    fn new(isa: Isa, backend: &'static dyn Backend) -> Target {
        let stepping_rows = isa.available().filter(|(_, row)| row.steps_address()).map(|(id, _)| id).collect();
        let packed_rows = crate::simd::PackedRows::of(&isa);
        Target(Arc::new(Tables {
            facts: facts::derive(&isa),
            meanings: isa.instructions.keys().map(|_| OnceLock::new()).collect(),
            patterns: Patterns::of(&isa),
            loop_rows: facts::LoopRows::of(&isa),
            transfer_rows: Default::default(),
            packed_rows,
            stepping_rows,
            isa,
            backend,
        }))
    }

    /// The name that the command's `--target` takes.
    pub fn name(&self) -> &'static str {
        self.backend().name()
    }

    /// The width of an address.
    pub fn pointer_bits(&self) -> u32 {
        self.isa().abi.pointer.bits()
    }

    #[doc(hidden)]
    pub fn isa(&self) -> &Isa {
        &self.0.isa
    }

    pub(crate) fn backend(&self) -> &'static dyn Backend {
        self.0.backend
    }

    pub(crate) fn patterns(&self) -> &Patterns {
        &self.0.patterns
    }

    pub(crate) fn packed_rows(&self) -> Option<&crate::simd::PackedRows> {
        self.0.packed_rows.as_ref()
    }

    /// The loads and stores that also step their address.
    pub(crate) fn stepping_rows(&self) -> &[InstrId] {
        &self.0.stepping_rows
    }

    pub(crate) fn loop_rows(&self) -> &facts::LoopRows {
        &self.0.loop_rows
    }

    pub(crate) fn facts(&self, row: InstrId) -> &RowFacts {
        &self.0.facts[row]
    }

    #[inline]
    pub(crate) fn meaning(&self, row: InstrId) -> &Meaning {
        self.0.meanings[row].get_or_init(|| Meaning::of_row(&self.isa()[row], self.facts(row).behaviour))
    }

    /// How an operation of any stage behaves.
    pub(crate) fn behaviour(&self, function: &Function, op: Op) -> Behaviour {
        match function[op].opcode {
            Opcode::Machine(row) => self.facts(row).behaviour,
            Opcode::Compute(operator) if operator.can_trap() => Behaviour::Partial,
            Opcode::Compute(_) | Opcode::Phi | Opcode::Copy => Behaviour::Pure,
            Opcode::Load => Behaviour::Load,
            Opcode::Store => Behaviour::Store,
            _ => Behaviour::Barrier,
        }
    }

    /// Whether a machine operation in SSA form gives the same results wherever its source values are available.
    pub(crate) fn is_function_of_sources(&self, function: &Function, op: Op) -> bool {
        let is_register = |operand: &Operand| matches!(operand, Operand::Reg(_));
        matches!(function[op].opcode, Opcode::Machine(_))
            && matches!(self.behaviour(function, op), Behaviour::Pure | Behaviour::Partial)
            && !function.results(op).iter().chain(function.sources(op)).any(is_register)
    }

    /// Whether a block jumps to the address of a label, so that none of its edges can be split or redirected.
    pub(crate) fn has_rigid_edges(&self, function: &Function, block: Block) -> bool {
        let terminator = function.terminator(block);
        function[block].table.is_none()
            && match function[terminator].opcode {
                Opcode::Machine(row) => {
                    self.isa()[row].effect == fascine_isa::Effect::Jump && !function.sources(terminator).is_empty()
                }
                opcode => opcode == Opcode::ComputedJump,
            }
    }
}

impl std::fmt::Debug for Target {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(self.name())
    }
}
