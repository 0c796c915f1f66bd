//! A function's values and blocks by name. One that is used before its definition gets a placeholder.

use super::Operand;
use crate::emit::Parts;
use crate::error::{Result, fail};
use crate::lexer::Name;
use crate::types::{Ty, Types};
use fascine_codegen::{Block, Builder, Value};
use rustc_hash::FxHashMap;

/// Numbers below this index a vector. Numbering may have gaps, so a larger one must not size it.
const DENSE_NUMBERS: u32 = 1 << 20;

#[derive(Clone, Copy, Default)]
enum Local {
    #[default]
    Unseen,
    Block(Block),
    /// A type, and the start and end of the parts in [`Locals::parts`].
    Value(Ty, u32, u32),
}

#[derive(Clone, Copy, Default)]
struct Entry {
    local: Local,
    defined: bool,
}

#[derive(Default)]
struct Table<'t> {
    numbered: Vec<Entry>,
    named: FxHashMap<Name<'t>, Entry>,
}

impl<'t> Table<'t> {
    #[inline]
    fn entry(&mut self, name: Name<'t>) -> &mut Entry {
        match name {
            Name::Number(number @ ..DENSE_NUMBERS) => {
                if number as usize >= self.numbered.len() {
                    self.numbered.resize(number as usize + 64, Entry::default());
                }
                &mut self.numbered[number as usize]
            }
            _ => self.named.entry(name).or_default(),
        }
    }
}

#[derive(Default)]
pub(crate) struct Locals<'t> {
    table: Table<'t>,
    parts: Vec<Value>,
    /// Each name that was used before its definition, and the offset of that use.
    forward: Vec<(Name<'t>, usize)>,
    /// The name of the next definition that is written without one.
    next_number: u32,
}

impl<'t> Locals<'t> {
    /// Checks that all that was used is defined, and forgets everything.
    pub(super) fn finish(&mut self) -> Result<()> {
        for (name, offset) in self.forward.drain(..) {
            if !self.table.entry(name).defined {
                fail!(at offset, "`%{name}` is not defined");
            }
        }
        self.table.numbered.clear();
        // Clearing a map costs as much as the largest function so far needed.
        self.table.named.clear();
        self.table.named.shrink_to(1024);
        self.parts.clear();
        self.next_number = 0;
        Ok(())
    }

    /// The parts of a value that is used at an offset of the text.
    #[inline]
    pub(super) fn value(
        &mut self,
        name: Name<'t>,
        ty: Ty,
        offset: usize,
        types: &mut Types,
        builder: &mut Builder,
    ) -> Result<&[Value]> {
        let entry = self.table.entry(name);
        match entry.local {
            Local::Value(known, start, end) if known == ty => Ok(&self.parts[start as usize..end as usize]),
            Local::Unseen => {
                let start = self.parts.len();
                types.for_each_part(ty, |part| self.parts.push(builder.placeholder(part)))?;
                entry.local = Local::Value(ty, start as u32, self.parts.len() as u32);
                self.forward.push((name, offset));
                Ok(&self.parts[start..])
            }
            Local::Value(known, ..) => {
                fail!(at offset, "`%{name}` has the type `{}`, not `{}`", types.describe(known), types.describe(ty))
            }
            Local::Block(_) => fail!(at offset, "`%{name}` is a block, not a value"),
        }
    }

    pub(super) fn define_value(
        &mut self,
        name: Option<Name<'t>>,
        Operand { ty, parts }: &Operand,
        types: &Types,
        builder: &mut Builder,
    ) -> Result<()> {
        let (name, earlier) = self.define(name)?;
        match earlier {
            Local::Unseen => {}
            Local::Value(used, start, _) if used == *ty => {
                let placeholders = Parts::from_slice(&self.parts[start as usize..][..parts.len()]);
                placeholders.iter().zip(parts).for_each(|(&placeholder, &part)| builder.bind(placeholder, part));
            }
            Local::Value(used, ..) => {
                fail!("`%{name}` has the type `{}`, but was used as `{}`", types.describe(*ty), types.describe(used))
            }
            Local::Block(_) => fail!("`%{name}` is a value, but was used as a block"),
        }
        let start = self.parts.len() as u32;
        self.parts.extend(parts.iter().copied());
        self.table.entry(name).local = Local::Value(*ty, start, self.parts.len() as u32);
        Ok(())
    }

    /// The block that is named at an offset of the text.
    #[inline]
    pub(super) fn block(&mut self, name: Name<'t>, offset: usize, builder: &mut Builder) -> Result<Block> {
        let entry = self.table.entry(name);
        match entry.local {
            Local::Block(block) => Ok(block),
            Local::Unseen => {
                let block = builder.block();
                entry.local = Local::Block(block);
                self.forward.push((name, offset));
                Ok(block)
            }
            Local::Value(..) => fail!(at offset, "`%{name}` is a value, not a block"),
        }
    }

    /// Defines a block, which is `fresh` unless its name has been used.
    pub(super) fn define_block(&mut self, name: Option<Name<'t>>, fresh: impl FnOnce() -> Block) -> Result<Block> {
        let (name, earlier) = self.define(name)?;
        let block = match earlier {
            Local::Block(block) => block,
            Local::Unseen => fresh(),
            Local::Value(..) => fail!("`%{name}` is a block, but was used as a value"),
        };
        self.table.entry(name).local = Local::Block(block);
        Ok(block)
    }

    pub(super) fn find_block(&mut self, name: Name<'t>) -> Option<Block> {
        if let Local::Block(block) = self.table.entry(name).local { Some(block) } else { None }
    }

    /// Marks a name as defined. Gives it, and what its uses so far have taken it for.
    #[inline]
    fn define(&mut self, name: Option<Name<'t>>) -> Result<(Name<'t>, Local)> {
        let name = name.unwrap_or(Name::Number(self.next_number));
        if let Name::Number(number) = name {
            self.next_number = number.saturating_add(1);
        }
        let entry = self.table.entry(name);
        if std::mem::replace(&mut entry.defined, true) {
            fail!("`%{name}` is defined twice");
        }
        Ok((name, entry.local))
    }
}
