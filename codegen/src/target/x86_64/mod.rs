//! x86-64 with the System V ABI.

mod convention;
mod emit;
mod frame;
mod variadic;

use super::{Backend, Target};
use crate::Error;
use crate::finish::shrink_wrap::Sites;
use crate::ir::{Function, Module, Op, Signature, Value};
use crate::lower::{CallLayout, Editor, Unnamed};
use crate::pipeline::{Failure, Outcome};
use fascine_isa::{InstrId, Isa};
use std::sync::LazyLock;

struct X86 {
    recipes: emit::Recipes,
    push: InstrId,
    pop: InstrId,
    /// Adds an immediate to a 64-bit register.
    lea: InstrId,
}

/// There is one x86-64 machine, so its tables are made once.
pub(super) fn target() -> Target {
    static TARGET: LazyLock<Target> = LazyLock::new(|| {
        let (isa, encodings) = fascine_isa::x86_64::tables();
        let named = |name| isa.available().find(|(_, row)| row.name == name).expect("the table has the row").0;
        let recipes = emit::Recipes::new(&isa, &encodings);
        let backend = X86 { recipes, push: named("push"), pop: named("pop"), lea: named("lea.64") };
        Target::new(isa, Box::leak(Box::new(backend)))
    });
    TARGET.clone()
}

impl Backend for X86 {
    fn name(&self) -> &'static str {
        "x86-64"
    }

    fn call_layout(&self, signature: &Signature, isa: &Isa) -> Result<CallLayout, Failure> {
        convention::call_layout(signature, isa)
    }

    fn extends_results(&self) -> bool {
        false
    }

    fn start_list(&self, editor: &mut Editor, list: Value, unnamed: Unnamed) {
        variadic::start_list(editor, list, unnamed);
    }

    fn use_list(&self, editor: &mut Editor, op: Op) {
        variadic::use_list(editor, op);
    }

    fn build_frame(&self, function: &mut Function, target: &Target, sites: &Sites) -> Outcome {
        frame::build(function, target, sites, self)
    }

    fn assembly(&self, module: &Module, _: &Target, threads: usize) -> Result<String, Error> {
        emit::assembly(module, &self.recipes, threads)
    }

    fn object(&self, module: &Module, threads: usize) -> Result<Vec<u8>, Error> {
        emit::object(module, &self.recipes, threads)
    }
}
