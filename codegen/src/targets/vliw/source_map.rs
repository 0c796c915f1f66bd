//! Writes the directives that tell a profile the source line and the loop of each operation.
//!
//! A function with no source file gets none. An operation that has no line takes that of the code before it.

use crate::analysis::Loops;
use crate::ir::{Block, Function, Location, Op};
use cranelift_entity::EntityRef;
use fascine_isa::assembly::write_quoted;
use std::fmt::{self, Write};

/// What the assembler has been told so far.
#[derive(Default)]
pub(super) struct SourceMap {
    file: String,
    line: u32,
    within: usize,
    /// Those of the present function.
    loops: Option<Loops>,
    declared_loops: usize,
}

impl SourceMap {
    pub fn function(&mut self, text: &mut String, function: &Function) -> fmt::Result {
        self.loops = (!function.files.is_empty()).then(|| Loops::of_any_layout(function));
        if let Some(loops) = self.loops.take() {
            self.declared_loops += loops.all.len();
            // Counting down from the last number puts outer loops first, as the assembler wants.
            for (id, data) in loops.all.iter().rev() {
                self.location(text, function, loops.location(function, id))?;
                write!(text, "\t.loop {}", self.declared_loops - id.index())?;
                data.parent.map_or(Ok(()), |outer| write!(text, ", {}", self.declared_loops - outer.index()))?;
                text.push('\n');
            }
            self.loops = Some(loops);
        }
        if function.line.file().is_none() && std::mem::take(&mut self.line) != 0 {
            text.push_str("\t.line 0\n");
        }
        self.location(text, function, function.line)
    }

    pub fn block(&mut self, text: &mut String, function: &Function, block: Block) -> fmt::Result {
        let around = self.loops.as_ref().and_then(|loops| loops.around(block));
        let within = around.map_or(0, |id| self.declared_loops - id.index());
        if std::mem::replace(&mut self.within, within) != within {
            writeln!(text, "\t.within {within}")?;
        }
        // Another block's line would be the wrong one to inherit. The prologue keeps that of the function.
        let first = function[block].ops.iter().find(|&&op| function[op].line.file().is_some());
        first.filter(|_| block != function.entry()).map_or(Ok(()), |&op| self.operation(text, function, op))
    }

    pub fn operation(&mut self, text: &mut String, function: &Function, op: Op) -> fmt::Result {
        self.location(text, function, function[op].line)
    }

    fn location(&mut self, text: &mut String, function: &Function, location: Location) -> fmt::Result {
        let Some(file) = function.file_name(location) else { return Ok(()) };
        if file != self.file {
            file.clone_into(&mut self.file);
            text.push_str("\t.source ");
            write_quoted(text, file.as_bytes())?;
            text.push('\n');
        }
        if std::mem::replace(&mut self.line, location.number()) != location.number() {
            writeln!(text, "\t.line {}", self.line)?;
        }
        Ok(())
    }
}
