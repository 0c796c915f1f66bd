//! A file's symbols, and what can be settled only at its end: aliases, sizes and jumps to `.L` labels.

use super::{Parse, Value};
use crate::object::{Binding, Field, Object, SectionId, Symbol};
use rustc_hash::FxHashMap;
use std::{borrow::Cow, ops};

#[derive(Clone, Copy)]
pub(super) struct SymbolId(pub usize);

/// The error has its line.
type Settle<T> = Result<T, (usize, String)>;

#[derive(Default)]
pub(super) struct Symbols<'a> {
    entries: Vec<Entry>,
    by_name: FxHashMap<Cow<'a, str>, SymbolId>,
    sizes: Vec<(SymbolId, Value, usize)>,
}

struct Entry {
    symbol: Symbol,
    /// The symbol and offset that `.set` gave, until the place is known.
    alias: Option<(SymbolId, u32)>,
    /// Where it is defined, or else first named.
    line: usize,
}

impl<'a> Symbols<'a> {
    pub fn named(&mut self, name: Cow<'a, str>, line: usize) -> SymbolId {
        *self.by_name.entry(name).or_insert_with_key(|name| {
            let symbol = Symbol { name: name.to_string(), ..Symbol::default() };
            self.entries.push(Entry { symbol, alias: None, line });
            SymbolId(self.entries.len() - 1)
        })
    }

    pub fn anonymous(&mut self, place: (SectionId, u32), line: usize) -> SymbolId {
        let symbol = Symbol { name: format!(".L$here{}", self.entries.len()), place: Some(place), ..Symbol::default() };
        self.entries.push(Entry { symbol, alias: None, line });
        SymbolId(self.entries.len() - 1)
    }

    pub fn define(&mut self, id: SymbolId, place: (SectionId, u32), line: usize) -> Parse<()> {
        self.undefined(id, line)?.symbol.place = Some(place);
        Ok(())
    }

    pub fn alias(&mut self, id: SymbolId, value: Value, line: usize) -> Parse<()> {
        let other = value.plus.filter(|_| value.minus.is_none() && value.fits(32));
        let other = other.ok_or("`.set` takes another symbol, with an offset or none")?;
        self.undefined(id, line)?.alias = Some((other, value.number as u32));
        Ok(())
    }

    pub fn set_size(&mut self, id: SymbolId, size: Value, line: usize) {
        self.sizes.push((id, size, line));
    }

    fn undefined(&mut self, id: SymbolId, line: usize) -> Parse<&mut Entry> {
        let entry = &mut self.entries[id.0];
        if entry.symbol.place.is_some() || entry.alias.is_some() {
            return Err(format!("`{}` is already defined on line {}", entry.symbol.name, entry.line));
        }
        entry.line = line;
        Ok(entry)
    }

    /// Gives the object its symbols. Its relocations still hold the ids of this table.
    pub fn finish(mut self, mut object: Object) -> Settle<Object> {
        self.place_aliases()?;
        self.measure()?;
        self.resolve_jumps(&mut object)?;
        let mut is_used = vec![false; self.entries.len()];
        for relocation in SectionId::ALL.iter().flat_map(|&id| &object.sections[id].relocations) {
            is_used[relocation.symbol] = true;
        }
        let mut kept = Vec::new();
        for (id, Entry { mut symbol, line, .. }) in self.entries.into_iter().enumerate() {
            if !is_used[id] && (symbol.place.is_none() || symbol.is_temporary()) {
                continue;
            } else if symbol.place.is_none() && symbol.is_temporary() {
                return Err((line, format!("the label `{}` is not defined", symbol.name)));
            } else if symbol.place.is_none() && symbol.binding == Binding::Local {
                symbol.binding = Binding::Global;
            }
            kept.push((id, symbol));
        }
        kept.sort_by_key(|(_, symbol)| symbol.binding != Binding::Local);
        let mut renumbered = vec![0; is_used.len()];
        for (id, symbol) in kept {
            renumbered[id] = object.symbols.len();
            object.symbols.push(symbol);
        }
        for id in SectionId::ALL {
            for relocation in &mut object.sections[id].relocations {
                relocation.symbol = renumbered[relocation.symbol];
            }
        }
        Ok(object)
    }

    fn place_aliases(&mut self) -> Settle<()> {
        let mut chain = Vec::new();
        for first in 0..self.entries.len() {
            // Taking each link as it is followed ends a cycle at a symbol with no place.
            let mut last = first;
            while let Some((SymbolId(other), offset)) = self.entries[last].alias.take() {
                chain.push((last, offset));
                last = other;
            }
            while let Some((alias, offset)) = chain.pop() {
                let other = &self.entries[last].symbol;
                let (section, start) = other.place.ok_or_else(|| {
                    (self.entries[alias].line, format!("`.set` needs `{}` to have a place in this file", other.name))
                })?;
                self.entries[alias].symbol.place = Some((section, start.wrapping_add(offset)));
                last = alias;
            }
        }
        Ok(())
    }

    fn measure(&mut self) -> Settle<()> {
        for (id, size, line) in std::mem::take(&mut self.sizes) {
            let distance = match [size.plus, size.minus].map(|symbol| symbol.map(|symbol| self[symbol].place)) {
                [None, None] => Some(0),
                [Some(Some(end)), Some(Some(start))] if end.0 == start.0 => {
                    Some(i128::from(end.1) - i128::from(start.1))
                }
                _ => None,
            };
            let size = distance.and_then(|distance| u32::try_from(distance + size.number).ok());
            self[id].size =
                size.ok_or_else(|| (line, "a size is a number, or a distance within a section".to_owned()))?;
        }
        Ok(())
    }

    fn resolve_jumps(&self, object: &mut Object) -> Settle<()> {
        let text = &mut object.sections[SectionId::Text];
        for relocation in std::mem::take(&mut text.relocations) {
            let Entry { symbol, line, .. } = &self.entries[relocation.symbol];
            match (relocation.field, symbol.place) {
                (Field::Target { .. }, Some((SectionId::Text, offset))) if symbol.is_temporary() => {
                    let refusal = || (*line, format!("a jump to `{}` is too far away or misaligned", symbol.name));
                    relocation.apply(text, 0, offset).ok_or_else(refusal)?
                }
                _ => text.relocations.push(relocation),
            }
        }
        Ok(())
    }
}

impl ops::Index<SymbolId> for Symbols<'_> {
    type Output = Symbol;

    fn index(&self, id: SymbolId) -> &Symbol {
        &self.entries[id.0].symbol
    }
}

impl ops::IndexMut<SymbolId> for Symbols<'_> {
    fn index_mut(&mut self, id: SymbolId) -> &mut Symbol {
        &mut self.entries[id.0].symbol
    }
}
