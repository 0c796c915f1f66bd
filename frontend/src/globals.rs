//! The symbols that global names and block addresses stand for. A name may be used before its declaration.

use crate::error::{Result, fail};
use crate::lexer::{Name, unescape};
use fascine_codegen::{Module, Symbol};
use rustc_hash::FxHashMap;
use std::fmt;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Global<'t> {
    Named(Name<'t>),
    /// A function and one of its blocks.
    Label(Name<'t>, Name<'t>),
    /// The function of [`crate::multiplier`].
    Multiplier,
}

impl fmt::Display for Global<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Global::Named(name) => write!(f, "@{name}"),
            Global::Label(function, block) => write!(f, "blockaddress(@{function}, %{block})"),
            Global::Multiplier => write!(f, "@{}", crate::multiplier::NAME),
        }
    }
}

#[derive(Default)]
struct Entry {
    /// Made on first use, so that a declaration that nothing uses leaves no trace.
    symbol: Option<Symbol>,
    first_use: usize,
    declared: bool,
}

#[derive(Default)]
pub(crate) struct Globals<'t>(FxHashMap<Global<'t>, Entry>);

impl<'t> Globals<'t> {
    /// The symbol of a global that is used at an offset of the text.
    pub fn symbol(&mut self, module: &mut Module, global: Global<'t>, offset: usize) -> Result<Symbol> {
        let entry = self.0.entry(global).or_default();
        if let Some(symbol) = entry.symbol {
            return Ok(symbol);
        }
        let symbol = match global {
            Global::Named(Name::Text(text)) => {
                let bytes = unescape(text);
                // A leading 1 asks that the name be taken as it is, as all are here.
                match std::str::from_utf8(bytes.strip_prefix(b"\x01").unwrap_or(&bytes)) {
                    Ok(name) if !name.is_empty() && !name.contains('\0') => module.symbol(name),
                    _ => fail!(at offset, "the name `{global}` is empty, holds a zero or is not UTF-8"),
                }
            }
            Global::Named(Name::Number(number)) => module.symbol(&format!(".unnamed.{number}")),
            Global::Label(function, block) => module.symbol(&format!(".label.{function}.{block}")),
            Global::Multiplier => module.symbol(crate::multiplier::NAME),
        };
        (entry.symbol, entry.first_use) = (Some(symbol), offset);
        Ok(symbol)
    }

    pub fn is_mentioned(&self, global: Global<'t>) -> bool {
        self.0.contains_key(&global)
    }

    /// Records a declaration or a definition, and gives whether it is the first.
    pub fn declare(&mut self, global: Global<'t>) -> bool {
        !std::mem::replace(&mut self.0.entry(global).or_default().declared, true)
    }

    /// Takes note of what a later piece of the text uses and declares, unless both declare one global.
    pub fn absorb(&mut self, later: Globals<'t>) -> Option<()> {
        later.0.into_iter().try_for_each(|(global, entry)| match entry.declared {
            true => self.declare(global).then_some(()),
            false => Some(_ = self.0.entry(global).or_default()),
        })
    }

    pub fn check_all_declared(&self) -> Result<()> {
        match self.0.iter().filter(|(_, entry)| !entry.declared).min_by_key(|(_, entry)| entry.first_use) {
            Some((global, entry)) => fail!(at entry.first_use, "`{global}` is not declared"),
            None => Ok(()),
        }
    }
}
