//! Directives: sections, symbols' attributes and data.

use super::{Assembler, Cursor, Parse, SymbolId, Value};
use crate::object::{Binding, Field, MOST_ALIGNMENT, SectionId, SymbolKind};
use fascine_isa::{assembly::VERSION, nearest};

type Directive = for<'a> fn(&mut Assembler<'a>, &mut Cursor<'a>) -> Parse<()>;

const DIRECTIVES: [(&str, Directive); 18] = [
    (".byte", |assembler, cursor| assembler.data(cursor, 1)),
    (".half", |assembler, cursor| assembler.data(cursor, 2)),
    (".word", |assembler, cursor| assembler.data(cursor, 4)),
    (".quad", |assembler, cursor| assembler.data(cursor, 8)),
    (".ascii", |assembler, cursor| assembler.bytes(&string(cursor)?)),
    (".zero", |assembler, cursor| assembler.extend(number(cursor)?)),
    (".align", |assembler, cursor| assembler.align(number(cursor)?)),
    (".global", |assembler, cursor| assembler.bind(cursor, Binding::Global)),
    (".weak", |assembler, cursor| assembler.bind(cursor, Binding::Weak)),
    (".type", |assembler, cursor| {
        let symbol = assembler.subject(cursor)?;
        assembler.symbols[symbol].kind = match cursor.word() {
            Some("function") => SymbolKind::Function,
            Some("object") => SymbolKind::Data,
            _ => Err("a symbol's type is `function` or `object`")?,
        };
        Ok(())
    }),
    (".size", |assembler, cursor| {
        let (symbol, size) = (assembler.subject(cursor)?, assembler.needed_value(cursor)?);
        assembler.symbols.set_size(symbol, size, assembler.line);
        Ok(())
    }),
    (".set", |assembler, cursor| {
        let (symbol, value) = (assembler.subject(cursor)?, assembler.needed_value(cursor)?);
        assembler.symbols.alias(symbol, value, assembler.line)
    }),
    (".file", |assembler, cursor| {
        assembler.object.name = String::from_utf8_lossy(&string(cursor)?).into_owned();
        Ok(())
    }),
    (".source", |assembler, cursor| assembler.source_file(cursor)),
    (".line", |assembler, cursor| assembler.source_line(cursor)),
    (".loop", |assembler, cursor| assembler.declare_loop(cursor)),
    (".within", |assembler, cursor| assembler.enter_loop(cursor)),
    (".version", |_, cursor| match number(cursor)? {
        version if version == VERSION.into() => Ok(()),
        version => Err(format!("this is assembly of version {version}, and only version {VERSION} is known")),
    }),
];

pub(super) fn number(cursor: &mut Cursor) -> Parse<u64> {
    cursor.number()?.ok_or_else(|| cursor.expected("a number"))
}

pub(super) fn string(cursor: &mut Cursor) -> Parse<Vec<u8>> {
    cursor.string()?.ok_or_else(|| cursor.expected("a string"))
}

impl<'a> Assembler<'a> {
    pub(super) fn directive(&mut self, cursor: &mut Cursor<'a>) -> Parse<()> {
        let name = cursor.word().unwrap_or_default();
        if !super::source::IN_BUNDLES.contains(&name) {
            self.between_bundles("a directive")?;
        }
        if let Some((_, directive)) = DIRECTIVES.iter().find(|(known, _)| *known == name) {
            return directive(self, cursor);
        }
        self.section = SectionId::named(name).ok_or_else(|| {
            let known = DIRECTIVES.iter().map(|(name, _)| *name).chain(SectionId::ALL.map(SectionId::name));
            format!("unknown directive `{name}`; did you mean `{}`?", nearest(name, known).unwrap_or_default())
        })?;
        Ok(())
    }

    fn needed_symbol(&mut self, cursor: &mut Cursor<'a>) -> Parse<SymbolId> {
        let name = cursor.symbol()?.ok_or_else(|| cursor.expected("a symbol"))?;
        Ok(self.symbols.named(name, self.line))
    }

    fn needed_value(&mut self, cursor: &mut Cursor<'a>) -> Parse<Value> {
        self.value(cursor)?.ok_or_else(|| cursor.expected("a number or a symbol"))
    }

    /// The symbol that a directive is about, and the comma after it.
    fn subject(&mut self, cursor: &mut Cursor<'a>) -> Parse<SymbolId> {
        let symbol = self.needed_symbol(cursor)?;
        cursor.expect(",").map(|()| symbol)
    }

    fn bind(&mut self, cursor: &mut Cursor<'a>, binding: Binding) -> Parse<()> {
        let symbol = self.needed_symbol(cursor)?;
        if self.symbols[symbol].binding != Binding::Weak {
            self.symbols[symbol].binding = binding;
        }
        Ok(())
    }

    fn data(&mut self, cursor: &mut Cursor<'a>, bytes: u32) -> Parse<()> {
        loop {
            let mut value = self.needed_value(cursor)?;
            if !value.fits(8 * bytes) {
                return Err(format!("{} does not fit in {} bits", value.number, 8 * bytes));
            }
            if value.has_symbols() {
                if bytes != 4 || self.section == SectionId::Bss {
                    return Err("only a `.word` outside `.bss` can hold an address".to_owned());
                }
                self.relocate(self.here().1, Field::Word, value);
                value.number = 0;
            }
            self.bytes(&value.number.to_le_bytes()[..bytes as usize])?;
            if !cursor.eat(",") {
                return Ok(());
            }
        }
    }

    fn align(&mut self, alignment: u64) -> Parse<()> {
        if !alignment.is_power_of_two() || alignment > MOST_ALIGNMENT.into() {
            return Err(format!("an alignment is a power of two up to {MOST_ALIGNMENT}, not {alignment}"));
        }
        let section = &mut self.object.sections[self.section];
        section.alignment = section.alignment.max(alignment as u32);
        let padding = u64::from(section.size).next_multiple_of(alignment) - u64::from(section.size);
        // Code may run through its padding, so that is made of idle bundles.
        let idle = if self.section == SectionId::Text { padding / 4 } else { 0 };
        self.extend(padding - 4 * idle)?;
        if idle > 0 {
            self.end_bundle()?;
            let text = &self.object.sections[SectionId::Text].bytes;
            let word: [u8; 4] = text.get(text.len() - 4);
            self.bytes(&word.repeat(idle as usize - 1))?;
        }
        Ok(())
    }
}
