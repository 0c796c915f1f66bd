//! A module: the symbols, functions and data of one object file.

use super::Symbol;
use super::function::Function;
use crate::Error;
use cranelift_entity::EntityRef;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

/// This many zeros in a row are left out of a piece of data, and so take no room in text or in assembly.
const LONG_RUN: usize = 256;

/// The functions and data that become one object file.
#[derive(Clone, Debug, Default)]
pub struct Module {
    pub(crate) symbols: Symbols,
    pub(crate) functions: Vec<Function>,
    pub(crate) data: Vec<(Symbol, Data)>,
    /// Each alias, with the symbol and offset that it stands for.
    pub(crate) aliases: Vec<(Symbol, Symbol, i64)>,
    /// In running order.
    pub(crate) constructors: Vec<Symbol>,
    /// In running order.
    pub(crate) destructors: Vec<Symbol>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Symbols(IndexMap<Box<str>, SymbolData, FxBuildHasher>);

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SymbolData {
    pub linkage: Linkage,
    pub visibility: Visibility,
    pub defined: bool,
    /// That of the data object that this module gives it, or 0.
    pub align: u32,
    /// Whether it is another name for part of some object.
    pub is_alias: bool,
    /// It names a variable that each thread has for itself, here or in another module.
    pub thread_local: bool,
    /// The bytes of the data object that this module gives it, as far as they fit.
    pub size: u32,
}

impl SymbolData {
    /// How many bytes at the symbol are sure to be there. Another module's definition may replace a weak one.
    pub fn sure_size(self) -> u32 {
        if self.linkage == Linkage::Weak { 0 } else { self.size }
    }

    /// Whether the symbol is sure to end up in the same executable or shared library as this module.
    pub fn is_near(self) -> bool {
        let may_be_absent = self.linkage == Linkage::Weak && !self.defined;
        self.linkage == Linkage::Local || (self.visibility != Visibility::Default && !may_be_absent)
    }
}

/// Which other modules see a symbol.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Linkage {
    /// All of them. If this module does not define it, another must.
    #[default]
    Global,
    /// None.
    Local,
    /// All of them, but a global definition takes its place; if there is no definition at all, its address is zero.
    Weak,
}

/// How far a symbol that is not local is seen, beyond the executable or shared library that it is linked into.
///
/// Each promises more than those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Visibility {
    /// Everywhere, and at run time a definition elsewhere may take its place.
    #[default]
    Default,
    /// Everywhere, and the module is for an executable that defines it. Such a module does not link into a shared
    /// library.
    Executable,
    /// Everywhere, but uses within its own executable or library always reach the definition there.
    Protected,
    /// Not at all.
    Hidden,
}

/// The contents of a data object.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Data {
    pub(crate) size: u64,
    pub(crate) align: u32,
    pub(crate) writable: bool,
    pub(crate) thread_local: bool,
    /// What is not zero, by offset.
    pub(crate) pieces: Vec<(u64, DataPiece)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum DataPiece {
    Bytes(Vec<u8>),
    /// A pointer: a symbol plus an offset.
    Address(Symbol, i64),
    /// Four bytes: the first symbol less the second, plus an offset.
    Distance(Symbol, Symbol, i64),
}

impl DataPiece {
    pub fn size(&self, pointer_bytes: u32) -> u64 {
        match self {
            DataPiece::Bytes(bytes) => bytes.len() as u64,
            DataPiece::Address(..) => pointer_bytes.into(),
            DataPiece::Distance(..) => 4,
        }
    }
}

impl Data {
    /// `size` writable bytes of zero, at a multiple of `align`. What is put in them must come in rising order.
    pub fn zeroed(size: u64, align: u32) -> Data {
        Data { size, align: align.max(1), writable: true, thread_local: false, pieces: Vec::new() }
    }

    /// The same object, at a multiple of `align` instead.
    #[must_use]
    pub fn aligned(self, align: u32) -> Data {
        Data { align, ..self }
    }

    /// The same object, which the program cannot change.
    #[must_use]
    pub fn read_only(self) -> Data {
        Data { writable: false, ..self }
    }

    /// The same object, once for each thread.
    #[must_use]
    pub fn thread_local(self) -> Data {
        Data { thread_local: true, ..self }
    }

    /// Puts bytes at an offset.
    pub fn put_bytes(&mut self, offset: u64, bytes: &[u8]) {
        match self.pieces.last_mut() {
            Some((start, DataPiece::Bytes(run))) if start.checked_add(run.len() as u64) == Some(offset) => {
                run.extend(bytes)
            }
            _ if bytes.iter().all(|&byte| byte == 0) => {}
            _ => self.pieces.push((offset, DataPiece::Bytes(bytes.to_vec()))),
        }
    }

    /// Puts a pointer to `addend` bytes past a symbol at an offset.
    pub fn put_address(&mut self, offset: u64, symbol: Symbol, addend: i64) {
        self.pieces.push((offset, DataPiece::Address(symbol, addend)));
    }

    /// Puts `to - from + addend`, as 32 bits, at an offset.
    pub fn put_distance(&mut self, offset: u64, to: Symbol, from: Symbol, addend: i64) {
        self.pieces.push((offset, DataPiece::Distance(to, from, addend)));
    }

    /// Leaves out each long run of zeros, and each piece that is nothing else.
    fn drop_zeros(&mut self) {
        for (offset, piece) in std::mem::take(&mut self.pieces) {
            let DataPiece::Bytes(bytes) = piece else {
                self.pieces.push((offset, piece));
                continue;
            };
            let mut keep = |start: usize, part: Vec<u8>| {
                if part.iter().any(|&byte| byte != 0) {
                    self.pieces.push((offset.saturating_add(start as u64), DataPiece::Bytes(part)));
                }
            };
            let (mut start, mut end) = (0, 0);
            for run in bytes.chunk_by(|&a, &b| (a == 0) == (b == 0)) {
                if run[0] == 0 && run.len() >= LONG_RUN {
                    keep(start, bytes[start..end].to_vec());
                    start = end + run.len();
                }
                end += run.len();
            }
            keep(start, if start == 0 { bytes } else { bytes[start..].to_vec() });
        }
    }
}

impl Symbols {
    pub fn intern(&mut self, name: &str) -> Symbol {
        let known = self.0.get_index_of(name);
        Symbol::new(known.unwrap_or_else(|| self.0.insert_full(name.into(), SymbolData::default()).0))
    }

    pub fn find(&self, name: &str) -> Option<Symbol> {
        self.0.get_index_of(name).map(Symbol::new)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn name(&self, symbol: Symbol) -> &str {
        self.0.get_index(symbol.index()).map_or("(a symbol of another module)", |(name, _)| name)
    }

    pub fn iter(&self) -> impl Iterator<Item = (Symbol, SymbolData)> {
        self.0.values().enumerate().map(|(index, &data)| (Symbol::new(index), data))
    }

    /// Records that a symbol has its one definition.
    pub fn define(&mut self, symbol: Symbol) -> Result<(), Error> {
        let cause = match self.0.get_index_mut(symbol.index()) {
            None => "cannot be defined here",
            Some((_, data)) if data.defined => "is defined twice",
            Some((_, data)) => {
                data.defined = true;
                return Ok(());
            }
        };
        Err(Error::Symbol { symbol: self.name(symbol).to_owned(), cause: cause.to_owned() })
    }
}

impl std::ops::Index<Symbol> for Symbols {
    type Output = SymbolData;

    fn index(&self, symbol: Symbol) -> &SymbolData {
        &self.0[symbol.index()]
    }
}

impl std::ops::IndexMut<Symbol> for Symbols {
    fn index_mut(&mut self, symbol: Symbol) -> &mut SymbolData {
        &mut self.0[symbol.index()]
    }
}

impl Module {
    /// An empty module.
    pub fn new() -> Module {
        Module::default()
    }

    /// The symbol with a name, which is the same each time. It is global until [`Module::set_linkage`] says otherwise.
    pub fn symbol(&mut self, name: &str) -> Symbol {
        self.symbols.intern(name)
    }

    /// The name of each symbol that is not local, and whether this module defines it.
    pub fn globals(&self) -> impl Iterator<Item = (&str, bool)> {
        let globals = self.symbols.0.iter().filter(|(_, data)| data.linkage != Linkage::Local);
        globals.map(|(name, data)| (&**name, data.defined))
    }

    /// Says which other modules see a symbol.
    pub fn set_linkage(&mut self, symbol: Symbol, linkage: Linkage) {
        if let Some((_, data)) = self.symbols.0.get_index_mut(symbol.index()) {
            data.linkage = linkage;
        }
    }

    /// Says how far a symbol is seen. Any but the default lets code reach it without a table of addresses.
    pub fn set_visibility(&mut self, symbol: Symbol, visibility: Visibility) {
        if let Some((_, data)) = self.symbols.0.get_index_mut(symbol.index()) {
            data.visibility = visibility;
        }
    }

    /// Says that a symbol which another module defines, or an alias, names a variable that each thread has for itself.
    pub fn set_thread_local(&mut self, symbol: Symbol) {
        if let Some((_, data)) = self.symbols.0.get_index_mut(symbol.index()) {
            data.thread_local = true;
        }
    }

    /// Defines a symbol as a data object.
    pub fn define_data(&mut self, symbol: Symbol, data: Data) -> Result<(), Error> {
        self.symbols.define(symbol)?;
        self.add_data(symbol, data);
        Ok(())
    }

    pub(crate) fn add_data(&mut self, symbol: Symbol, mut data: Data) {
        self.symbols.0[symbol.index()].align = data.align;
        data.thread_local |= self.symbols[symbol].thread_local;
        if data.thread_local {
            self.set_thread_local(symbol);
        }
        self.symbols.0[symbol.index()].size = data.size.try_into().unwrap_or(u32::MAX);
        data.drop_zeros();
        self.data.push((symbol, data));
    }

    /// Defines a symbol as another name for the address `offset` bytes past `target`, which this module must define.
    pub fn define_alias(&mut self, symbol: Symbol, target: Symbol, offset: i64) -> Result<(), Error> {
        self.symbols.define(symbol)?;
        self.add_alias((symbol, target, offset));
        Ok(())
    }

    pub(crate) fn add_alias(&mut self, alias: (Symbol, Symbol, i64)) {
        self.symbols[alias.0].is_alias = true;
        self.aliases.push(alias);
    }

    /// The name and the number of operations of each function, for benchmarks.
    #[doc(hidden)]
    pub fn function_sizes(&self) -> impl Iterator<Item = (&str, usize)> {
        self.functions.iter().map(|function| (self.symbols.name(function.symbol), function.op_count()))
    }

    /// Has a function run before `main`, after those already added.
    pub fn add_constructor(&mut self, function: Symbol) {
        self.constructors.push(function);
    }

    /// Has a function run at exit, after those already added.
    pub fn add_destructor(&mut self, function: Symbol) {
        self.destructors.push(function);
    }
}
