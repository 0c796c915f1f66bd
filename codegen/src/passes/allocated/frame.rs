//! Lays out the frame, and has the target add its prologue and epilogues.

use crate::edit::{Context, Level, Sites};
use crate::ir::{Function, PassResult};

pub(crate) fn build_frame(function: &mut Function, context: &mut Context) -> PassResult {
    let target = context.target;
    let narrowest = if context.level >= Level::O2 { Sites::narrowest(function, target) } else { None };
    let sites = narrowest.unwrap_or_else(|| Sites::whole_function(function, target));
    target.backend().build_frame(function, target, &sites)
}
