//! x86-64 with the System V ABI.

mod atomics;
mod carriers;
mod classify;
mod convention;
mod emit;
mod extended;
mod frame;
mod prepare;
mod variadic;

use crate::edit::editor::Editor;
use crate::edit::{Backend, Context, Sites, Unnamed};
use crate::ir::{Failure, Function, Module, Op, Operand, PassResult, Signature, Value};
use crate::machine::{CType, CallLayout, Platform, Way};
use crate::{Error, Target};
use fascine_isa::{Effect, InstrId, Instruction, Isa, SparseBytes};
use rustc_hash::FxHashMap;
use std::sync::LazyLock;

struct X86 {
    recipes: emit::Recipes,
    push: InstrId,
    pop: InstrId,
    /// Adds an immediate to a 64-bit register.
    lea: InstrId,
    by_name: FxHashMap<String, InstrId>,
}

impl X86 {
    fn named(&self, name: &str) -> InstrId {
        self.by_name[name]
    }
}

/// There is one x86-64 machine, so its tables are made once.
pub(super) fn target() -> Target {
    static TARGET: LazyLock<Target> = LazyLock::new(|| {
        let (isa, encodings) = fascine_isa::x86_64::tables();
        // Only rows that selection never chooses are looked up later.
        let is_placed_by_hand = |row: &Instruction| row.effect != Effect::None || row.name.starts_with("x87.");
        let by_name =
            isa.available().filter(|(_, row)| is_placed_by_hand(row)).map(|(id, row)| (row.name.clone(), id)).collect();
        let named = |name| isa.available().find(|(_, row)| row.name == name).expect("the table has the row").0;
        let recipes = emit::Recipes::new(&isa, &encodings);
        let backend = X86 { recipes, by_name, push: named("push"), pop: named("pop"), lea: named("lea.64") };
        Target::new(isa, Box::leak(Box::new(backend)))
    });
    TARGET.clone()
}

impl Platform for X86 {
    fn name(&self) -> &'static str {
        "x86-64"
    }

    fn classify(&self, params: &[CType], result: Option<&CType>) -> (Vec<Way>, Option<Way>) {
        classify::classify(params, result)
    }

    fn call_layout(&self, signature: &Signature, isa: &Isa) -> Result<CallLayout, Failure> {
        convention::call_layout(signature, isa)
    }

    fn extends_results(&self) -> bool {
        false
    }
}

impl Backend for X86 {
    fn prepare(&self, function: &mut Function, context: &Context) -> PassResult {
        prepare::prepare(function, context, self)
    }

    fn lower_atomic(&self, editor: &mut Editor, op: Op) {
        atomics::lower(editor, op, self);
    }

    fn probe_stack(&self, editor: &mut Editor, bottom: Value) {
        editor.instruction(self.named("probe"), &[], &[Operand::Pinned(bottom, frame::PROBED)]);
    }

    fn start_list(&self, editor: &mut Editor, list: Value, unnamed: Unnamed) {
        variadic::start_list(editor, list, unnamed);
    }

    fn use_list(&self, editor: &mut Editor, op: Op) {
        variadic::use_list(editor, op);
    }

    fn build_frame(&self, function: &mut Function, target: &Target, sites: &Sites) -> PassResult {
        carriers::insert_moves(function, target.isa(), self);
        frame::build(function, target, sites, self)
    }

    fn assembly(&self, module: &Module, _: &Target, threads: usize) -> Result<String, Error> {
        emit::assembly(module, &self.recipes, threads)
    }

    fn object(&self, module: &Module, threads: usize) -> Result<SparseBytes, Error> {
        emit::object(module, &self.recipes, threads)
    }
}
