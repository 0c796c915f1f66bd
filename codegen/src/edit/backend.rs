//! The rewriting that each target writes by hand, because no row can say it.

use super::context::Context;
use super::editor::Editor;
use super::shrink_wrap::Sites;
use crate::ir::{Failure, Function, Module, Op, PassResult, Value};
use crate::machine::Platform;
use crate::{Error, Target};
use fascine_isa::{Isa, Reg, SparseBytes, Type};

pub(crate) trait Backend: Platform {
    /// Rewrites what only this target needs rewritten, in a portable function whose pointers have become integers.
    fn prepare(&self, function: &mut Function, _: &Context) -> PassResult {
        refuse_extended_floats(function)
    }

    /// Replaces an `Atomic`, a `CompareSwap` or a `Fence` of any type.
    fn lower_atomic(&self, editor: &mut Editor, op: Op);

    /// Emits what must happen before the stack pointer moves down to an address.
    fn probe_stack(&self, _: &mut Editor, _bottom: Value) {}

    /// Points the `va_list` at an address to the function's first unnamed argument.
    fn start_list(&self, editor: &mut Editor, list: Value, unnamed: Unnamed);

    /// Replaces a `VaCopy`, or a `VaArg` of any type.
    fn use_list(&self, editor: &mut Editor, op: Op);

    /// Takes an allocated function to [`Stage::Framed`](crate::ir::Stage::Framed).
    fn build_frame(&self, function: &mut Function, target: &Target, sites: &Sites) -> PassResult;

    /// The text of a module whose functions are all bundled.
    fn assembly(&self, module: &Module, target: &Target, threads: usize) -> Result<String, Error>;

    /// The object file of such a module, if the target writes one without an assembler.
    fn object(&self, _module: &Module, _threads: usize) -> Result<SparseBytes, Error> {
        Err(Error::Target { target: self.name(), cause: "makes objects only by way of its assembler".to_owned() })
    }
}

pub(crate) fn refuse_extended_floats(function: &Function) -> PassResult {
    let is_extended = |op: &Op| {
        function.result_values(*op).chain(function.source_values(*op)).any(|value| function.ty(value) == Type::F80)
    };
    let refusal = |op: Op| Failure::RefusedAt(function[op].line, "this target has no 80-bit floats".to_owned());
    function.all_ops().find(is_extended).map_or(Ok(()), |op| Err(refusal(op)))
}

impl Target {
    pub(crate) fn new(isa: Isa, backend: &'static dyn Backend) -> Target {
        Target::with_tables(isa, backend, Box::new(backend))
    }

    pub(crate) fn backend(&self) -> &'static dyn Backend {
        *self.attachment().downcast_ref().expect("every target is made with one")
    }
}

/// Where a function finds its unnamed arguments.
#[derive(Clone, Copy)]
pub(crate) struct Unnamed<'a> {
    pub stack: Value,
    pub save_area: Value,
    /// What the save area holds.
    pub spare: &'a [(Reg, u32)],
}
