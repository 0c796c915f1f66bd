//! The directives that say where code comes from.

use super::directive::{number, string};
use super::{Assembler, Cursor, Parse};
use crate::object::SectionId;
use crate::source_map::Origin;
use fascine_isa::vliw::encoding::Operation;

/// These can stand between the operations of a bundle.
pub(super) const IN_BUNDLES: [&str; 2] = [".source", ".line"];

impl Assembler<'_> {
    pub(super) fn source_file(&mut self, cursor: &mut Cursor) -> Parse<()> {
        let name = String::from_utf8_lossy(&string(cursor)?).replace('\0', "\u{fffd}");
        let (file, is_new) = self.files.insert_full(name);
        if is_new {
            self.object.source_map.files.push(self.files[file].as_str().into());
        }
        self.come_from(Origin { file: file as u32 + 1, ..self.origin })
    }

    pub(super) fn source_line(&mut self, cursor: &mut Cursor) -> Parse<()> {
        let line = u32::try_from(number(cursor)?).map_err(|_| "a line's number has at most 32 bits")?;
        self.come_from(Origin { line, ..self.origin })
    }

    pub(super) fn declare_loop(&mut self, cursor: &mut Cursor) -> Parse<()> {
        let next = self.object.source_map.loops.len() as u64 + 1;
        if number(cursor)? != next {
            return Err(format!("loops are numbered in order, and the next is {next}"));
        }
        let within = if cursor.eat(",") { self.known_loop(cursor)? } else { 0 };
        self.object.source_map.loops.push(Origin { within, ..self.origin });
        Ok(())
    }

    pub(super) fn enter_loop(&mut self, cursor: &mut Cursor) -> Parse<()> {
        let within = self.known_loop(cursor)?;
        self.come_from(Origin { within, ..self.origin })
    }

    fn known_loop(&self, cursor: &mut Cursor) -> Parse<u32> {
        match number(cursor)? {
            known if known <= self.object.source_map.loops.len() as u64 => Ok(known as u32),
            other => Err(format!("no `.loop` before this line declares loop {other}")),
        }
    }

    fn come_from(&mut self, origin: Origin) -> Parse<()> {
        let pending: u32 = self.bundle.iter().map(Operation::words).sum();
        self.origin = origin;
        self.object.source_map.mark(self.object.sections[SectionId::Text].size + 4 * pending, origin);
        Ok(())
    }
}
