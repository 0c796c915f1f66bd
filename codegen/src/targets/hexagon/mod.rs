//! Qualcomm's Hexagon V67, with its ABI for ELF. `docs/hexagon.md` describes it.

mod assembly;
mod convention;
mod frame;
mod helpers;
mod packet;
mod threads;

use super::words;
use crate::edit::editor::Editor;
use crate::edit::{Backend, Context, Sites, Unnamed, refuse_extended_floats};
use crate::ir::{Failure, Function, Module, Op, PassResult, Signature, Value};
use crate::machine::{CType, CallLayout, Helper, Platform, Way};
use crate::{Error, Target};
use fascine_isa::{InstrId, Isa};
use std::sync::LazyLock;

struct Hexagon {
    frames: frame::FrameRows,
    threads: threads::ThreadRows,
}

/// There is one Hexagon machine, so its tables are made once.
pub(super) fn target() -> Target {
    static TARGET: LazyLock<Target> = LazyLock::new(|| {
        let isa = fascine_isa::hexagon::isa();
        let backend = Hexagon { frames: frame::FrameRows::of(&isa), threads: threads::ThreadRows::of(&isa) };
        Target::new(isa, Box::leak(Box::new(backend)))
    });
    TARGET.clone()
}

fn row_named(isa: &Isa, name: &str) -> InstrId {
    isa.available().find(|(_, row)| row.name == name).expect("the table has the row").0
}

impl Platform for Hexagon {
    fn name(&self) -> &'static str {
        "hexagon"
    }

    fn helpers(&self) -> &'static [Helper] {
        helpers::HELPERS
    }

    fn classify(&self, params: &[CType], result: Option<&CType>) -> (Vec<Way>, Option<Way>) {
        convention::classify(params, result)
    }

    fn call_layout(&self, signature: &Signature, _: &Isa) -> Result<CallLayout, Failure> {
        convention::call_layout(signature)
    }
}

impl Backend for Hexagon {
    fn prepare(&self, function: &mut Function, context: &Context) -> PassResult {
        refuse_extended_floats(function)?;
        threads::prepare(function, context.symbols, &self.threads)
    }

    fn lower_atomic(&self, editor: &mut Editor, op: Op) {
        threads::lower(editor, op, &self.threads);
    }

    fn start_list(&self, editor: &mut Editor, list: Value, unnamed: Unnamed) {
        words::start_list(editor, list, unnamed);
    }

    fn use_list(&self, editor: &mut Editor, op: Op) {
        words::use_list(editor, op);
    }

    fn build_frame(&self, function: &mut Function, target: &Target, sites: &Sites) -> PassResult {
        frame::build(function, target, sites, &self.frames)
    }

    fn assembly(&self, module: &Module, target: &Target, _: usize) -> Result<String, Error> {
        assembly::module_text(module, target.isa())
    }
}
