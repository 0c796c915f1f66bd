//! Moves the definitions of one module into another.

use super::Symbol;
use super::module::{DataPiece, Linkage, Module, Visibility};
use crate::Error;
use cranelift_entity::EntityRef;

impl Module {
    /// Adds all of another module after what this one has, so that threads can each build a part.
    ///
    /// Symbols of one name become one symbol, local ones too. It has whatever linkage and visibility either part has
    /// set, the other's if both have. If both define a symbol, that is an error and nothing changes.
    pub fn append(&mut self, other: Module) -> Result<(), Error> {
        let is_defined_here = |name| self.symbols.find(name).is_some_and(|symbol| self.symbols[symbol].defined);
        let mut defined = other.symbols.iter().filter(|(_, data)| data.defined).map(|(it, _)| other.symbols.name(it));
        if let Some(name) = defined.find(|name| is_defined_here(name)) {
            return Err(Error::Symbol { symbol: name.to_owned(), cause: "is defined twice".to_owned() });
        }
        drop(defined);
        let mut numbers = Vec::with_capacity(other.symbols.len());
        for (symbol, theirs) in other.symbols.iter() {
            let symbol = self.symbols.intern(other.symbols.name(symbol));
            let ours = &mut self.symbols[symbol];
            if theirs.linkage != Linkage::default() {
                ours.linkage = theirs.linkage;
            }
            if theirs.visibility != Visibility::default() {
                ours.visibility = theirs.visibility;
            }
            ours.defined |= theirs.defined;
            ours.is_alias |= theirs.is_alias;
            ours.thread_local |= theirs.thread_local;
            numbers.push(symbol);
        }
        self.append_renumbered(other, &numbers);
        Ok(())
    }

    /// Takes the definitions of another module, whose symbol `n` is `numbers[n]` here.
    pub(crate) fn append_renumbered(&mut self, mut other: Module, numbers: &[Symbol]) {
        // A symbol of some third module stays foreign, for the verifier to find.
        let renumbered =
            |symbol: Symbol| numbers.get(symbol.index()).copied().unwrap_or(Symbol::from_u32(u32::MAX - 1));
        other.functions.iter_mut().for_each(|function| function.renumber_symbols(renumbered));
        for (symbol, data) in &mut other.data {
            *symbol = renumbered(*symbol);
            for (_, piece) in &mut data.pieces {
                match piece {
                    DataPiece::Bytes(_) => {}
                    DataPiece::Address(symbol, _) => *symbol = renumbered(*symbol),
                    DataPiece::Distance(to, from, _) => (*to, *from) = (renumbered(*to), renumbered(*from)),
                }
            }
        }
        self.functions.append(&mut other.functions);
        other.data.into_iter().for_each(|(symbol, data)| self.add_data(symbol, data));
        let aliases = other.aliases.into_iter();
        self.aliases.extend(aliases.map(|(alias, target, offset)| (renumbered(alias), renumbered(target), offset)));
        self.constructors.extend(other.constructors.into_iter().map(renumbered));
        self.destructors.extend(other.destructors.into_iter().map(renumbered));
    }
}
