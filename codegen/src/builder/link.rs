//! Joins modules into one, as a linker would join their objects, and hides what nothing else names.

use crate::ir::{Linkage, Module, Symbol, SymbolData, Symbols, Visibility};
use crate::verify::verify_module;
use crate::{Error, Target};
use cranelift_entity::SecondaryMap;

impl Module {
    /// One module that does what several do when they are linked in this order. Each has a name for messages.
    ///
    /// A global definition takes the place of weak ones, and otherwise the first weak one counts. Two global ones are an
    /// error. A local symbol whose name is taken gets a suffix, as in `name.42`.
    pub fn link(modules: Vec<(&str, Module)>, target: &Target) -> Result<Module, Error> {
        modules.iter().try_for_each(|(_, module)| verify_module(module, target.isa()))?;
        let mut whole = Module::new();
        // Lowering calls these by name, and must not find a local function.
        crate::machine::helpers(target).for_each(|(name, _)| _ = whole.symbols.intern(name));
        let owners = choose_definitions(&modules, &mut whole.symbols)?;
        for (index, (_, mut module)) in modules.into_iter().enumerate() {
            module.set_aside(|name| whole.symbols.find(name).is_some_and(|shared| owners[shared] != Some(index)));
            let number = |(symbol, data): (Symbol, SymbolData)| match data.linkage {
                Linkage::Local => add_local(module.symbols.name(symbol), data, &mut whole.symbols),
                _ => whole.symbols.intern(module.symbols.name(symbol)),
            };
            let (numbers, destructors) = (Vec::from_iter(module.symbols.iter().map(number)), module.destructors.len());
            whole.append_renumbered(module, &numbers);
            // A later file's run first.
            whole.destructors.rotate_right(destructors);
        }
        Ok(whole)
    }

    /// Makes local each definition that no code outside the module names. The more are local, the more
    /// [`Level::O3`](crate::Level::O3) knows of their callers and their contents.
    pub fn internalize(&mut self, is_named_outside: impl Fn(&str) -> bool) {
        let is_hidden = |&symbol: &Symbol| self.symbols[symbol].defined && !is_named_outside(self.symbols.name(symbol));
        for symbol in self.symbols.iter().map(|(symbol, _)| symbol).filter(is_hidden).collect::<Vec<_>>() {
            (self.symbols[symbol].linkage, self.symbols[symbol].visibility) = (Linkage::Local, Visibility::Default);
        }
    }

    /// Gives a local name to each weak definition that has lost. It stays, since an alias may lead to it.
    fn set_aside(&mut self, has_lost: impl Fn(&str) -> bool) {
        let mut renamed: SecondaryMap<Symbol, Option<Symbol>> = SecondaryMap::new();
        let weak = self.symbols.iter().filter(|(_, data)| data.defined && data.linkage == Linkage::Weak);
        for (symbol, data) in weak.collect::<Vec<_>>() {
            let name = self.symbols.name(symbol).to_owned();
            if has_lost(&name) {
                renamed[symbol] = Some(add_local(&name, data, &mut self.symbols));
            }
        }
        let functions = self.functions.iter_mut().map(|function| &mut function.symbol);
        let aliases = self.aliases.iter_mut().flat_map(|(alias, target, _)| [alias, target]);
        for symbol in functions.chain(self.data.iter_mut().map(|(symbol, _)| symbol)).chain(aliases) {
            *symbol = renamed[*symbol].unwrap_or(*symbol);
        }
    }
}

/// Enters the symbols that are not local, and gives the index of the module whose definition counts for each.
fn choose_definitions(
    modules: &[(&str, Module)],
    whole: &mut Symbols,
) -> Result<SecondaryMap<Symbol, Option<usize>>, Error> {
    // The module that defines each, or failing that, the first that names it.
    let mut owners: SecondaryMap<Symbol, Option<usize>> = SecondaryMap::new();
    for (index, (file, module)) in modules.iter().enumerate() {
        for (symbol, new) in module.symbols.iter().filter(|(_, data)| data.linkage != Linkage::Local) {
            let name = module.symbols.name(symbol);
            let shared = whole.intern(name);
            let Some(owner) = owners[shared] else {
                (whole[shared], owners[shared]) = (new, Some(index));
                continue;
            };
            let (old, other) = (whole[shared], modules[owner].0);
            let refuse = |cause| Err(Error::Symbol { symbol: name.to_owned(), cause });
            let [old_rank, new_rank] = [old, new].map(|data| (data.defined, data.linkage == Linkage::Global));
            if [old_rank, new_rank] == [(true, true); 2] {
                return refuse(format!("is defined in both {other} and {file}"));
            } else if old.thread_local != new.thread_local {
                return refuse(format!("is thread-local in only one of {other} and {file}"));
            } else if new_rank > old_rank {
                (whole[shared], owners[shared]) = (new, Some(index));
            }
            whole[shared].visibility = std::cmp::max_by_key(old.visibility, new.visibility, |&each| each as u8);
        }
    }
    Ok(owners)
}

/// A new local symbol, with a name or one like it.
fn add_local(name: &str, data: SymbolData, symbols: &mut Symbols) -> Symbol {
    // Counting from the size of the table finds a free suffix at once, however many files have the name.
    let suffixed = (symbols.len()..).map(|number| format!("{name}.{number}"));
    let free = std::iter::once(name.to_owned()).chain(suffixed).find(|name| symbols.find(name).is_none());
    let symbol = symbols.intern(&free.expect("there are more numbers than symbols"));
    let visibility = if data.linkage == Linkage::Local { data.visibility } else { Visibility::Default };
    symbols[symbol] = SymbolData { linkage: Linkage::Local, visibility, ..data };
    symbol
}
