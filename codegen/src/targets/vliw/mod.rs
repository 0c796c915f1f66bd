//! The modelled core.

mod assembly;
mod classify;
mod convention;
mod frame;
mod source_map;

use super::words;
use crate::edit::editor::Editor;
use crate::edit::{Backend, Sites, Unnamed};
use crate::ir::{Failure, Function, Module, Op, PassResult, Signature, Value};
use crate::machine::{CType, CallLayout, Platform, Way};
use crate::{Error, Target};
use fascine_isa::Isa;

pub(super) struct Vliw;

impl Platform for Vliw {
    fn name(&self) -> &'static str {
        "vliw"
    }

    fn classify(&self, params: &[CType], result: Option<&CType>) -> (Vec<Way>, Option<Way>) {
        classify::classify(params, result)
    }

    fn call_layout(&self, signature: &Signature, isa: &Isa) -> Result<CallLayout, Failure> {
        convention::call_layout(signature, isa)
    }

    fn has_plain_convention(&self) -> bool {
        true
    }
}

impl Backend for Vliw {
    fn lower_atomic(&self, editor: &mut Editor, op: Op) {
        editor.expand_atomic(op);
    }

    fn start_list(&self, editor: &mut Editor, list: Value, unnamed: Unnamed) {
        words::start_list(editor, list, unnamed);
    }

    fn use_list(&self, editor: &mut Editor, op: Op) {
        words::use_list(editor, op);
    }

    fn build_frame(&self, function: &mut Function, target: &Target, sites: &Sites) -> PassResult {
        frame::build(function, target, sites)
    }

    fn assembly(&self, module: &Module, target: &Target, _: usize) -> Result<String, Error> {
        assembly::module_text(module, target.isa())
    }
}
