//! The objects of an invented world, and where they lie: globals low, then what invented pointers point to, then the stack.

use super::shadow::{Shadow, Shadowed};
use crate::Target;
use crate::interpret::{Extent, ISOLATED_SYMBOLS, STACK_BOTTOM, STACK_TOP};
use crate::ir::{Constant, Data, Function, Operand, Symbol, Symbols};
use cranelift_entity::{PrimaryMap, entity_impl};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::ops::Range;

/// Where invented objects start: on either side of the stack, so that some addresses are negative numbers.
pub(super) const POINTEE_AREAS: [u32; 2] = [0x4000_0000, 0x9000_0000];
const MOST_POINTEES: u32 = 512;
/// The room for an object of unknown size. A pointer to one starts in the middle.
const ROOM: u32 = 1 << 20;
const ROOM_FOR_EXTERNAL: u64 = 1 << 16;
/// No machine protects memory more finely, so a pass may read all of an aligned word if the program reads some of it.
const WORD: u32 = 8;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Allocation(u32);
entity_impl!(Allocation, "object");

/// What a module says of its symbols, apart from its functions.
pub(crate) struct Surroundings<'m> {
    pub(super) symbols: &'m Symbols,
    data: FxHashMap<Symbol, &'m Data>,
    aliases: FxHashMap<Symbol, (Symbol, i64)>,
}

impl<'m> Surroundings<'m> {
    pub fn new(
        symbols: &'m Symbols,
        data: &'m [(Symbol, Data)],
        aliases: &[(Symbol, Symbol, i64)],
    ) -> Surroundings<'m> {
        Surroundings {
            symbols,
            data: data.iter().map(|(symbol, data)| (*symbol, data)).collect(),
            aliases: aliases.iter().map(|&(alias, target, offset)| (alias, (target, offset))).collect(),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Storage<'m> {
    /// Writable data of the module, or a symbol from outside it, whose size is then unknown.
    Global {
        is_sized: bool,
    },
    Constant(&'m Data),
    /// What an invented pointer points to.
    Pointee {
        is_restrict: bool,
    },
    /// A slot or a dynamic allocation.
    Uninitialised,
    /// A parameter that was passed by value.
    Aggregate,
    /// All else in the stack: arguments, saved registers, and a frame that is laid out.
    Stack,
    JumpTables,
}

#[derive(Clone)]
pub(super) struct Allocated<'m> {
    pub storage: Storage<'m>,
    /// The addresses that it may have.
    pub room: Range<u32>,
    /// Those that the run has shown it to have.
    pub touched: Option<Range<u32>>,
    /// The largest alignment that an access of it has promised.
    pub align: u32,
    pub is_written: bool,
    /// Whether a callee has been able to find its address.
    pub is_revealed: bool,
}

impl Allocated<'_> {
    pub fn is_in_stack(&self) -> bool {
        matches!(self.storage, Storage::Uninitialised | Storage::Aggregate | Storage::Stack)
    }

    fn extent(&self) -> Option<Extent> {
        let known = match self.storage {
            Storage::Global { is_sized: true } | Storage::Constant(_) => self.room.clone(),
            Storage::Global { is_sized: false } | Storage::Pointee { .. } => self.touched.clone()?,
            _ => return None,
        };
        let addresses = known.start / WORD * WORD..known.end.next_multiple_of(WORD);
        Some(Extent { addresses, is_writable: !matches!(self.storage, Storage::Constant(_)) })
    }
}

#[derive(Clone)]
pub(super) struct Objects<'m> {
    surroundings: &'m Surroundings<'m>,
    pub all: PrimaryMap<Allocation, Allocated<'m>>,
    addresses: IndexMap<Symbol, Shadowed, FxBuildHasher>,
    end_of_symbols: u32,
    pointees: u32,
}

impl<'m> Objects<'m> {
    /// Places every symbol that some version of a function can name. `None` if they do not fit.
    pub fn of(function: &Function, surroundings: &'m Surroundings<'m>, target: &Target) -> Option<Objects<'m>> {
        let (all, addresses) = Default::default();
        let mut objects = Objects { surroundings, all, addresses, end_of_symbols: ISOLATED_SYMBOLS, pointees: 0 };
        let named = function.all_ops().flat_map(|op| function.sources(op)).filter_map(|&source| match source {
            Operand::Symbol(symbol, _) => Some(symbol),
            _ => match function.as_constant(source.value()?)? {
                Constant::Symbol(symbol, _) => Some(symbol),
                _ => None,
            },
        });
        let helpers = crate::machine::helpers(target).filter_map(|(name, _)| surroundings.symbols.find(name));
        for symbol in named.chain(helpers).chain(function.labels.iter().map(|&(label, _)| label)) {
            objects.address_of(symbol)?;
        }
        Some(objects)
    }

    pub fn symbol_addresses(&self) -> Vec<(Symbol, u32)> {
        self.addresses.iter().map(|(&symbol, address)| (symbol, address.bits as u32)).collect()
    }

    pub fn symbol_at(&self, address: u32) -> Option<&'m str> {
        let (&symbol, _) = self.addresses.iter().find(|(_, known)| known.bits == address.into())?;
        Some(self.surroundings.symbols.name(symbol))
    }

    /// For a symbol that the function names.
    pub fn shadow_of(&self, symbol: Symbol) -> Shadow {
        self.addresses[&symbol].shadow
    }

    /// Places the symbol if it is new.
    pub fn address_of(&mut self, symbol: Symbol) -> Option<Shadowed> {
        if let Some(&known) = self.addresses.get(&symbol) {
            return Some(known);
        }
        let (mut object, mut offset) = (symbol, 0_i64);
        while let Some(&(target, more)) = self.surroundings.aliases.get(&object) {
            (object, offset) = (target, offset.wrapping_add(more));
        }
        let start = if object == symbol { self.place(symbol)? } else { self.address_of(object)? };
        let address = Shadowed { bits: (start.bits as u32).wrapping_add(offset as u32).into(), ..start };
        self.addresses.insert(symbol, address);
        Some(address)
    }

    fn place(&mut self, symbol: Symbol) -> Option<Shadowed> {
        const GAP: u32 = 256;
        let (storage, size, align) = match self.surroundings.data.get(&symbol) {
            Some(data) if data.writable => (Some(Storage::Global { is_sized: true }), data.size, data.align),
            Some(data) => (Some(Storage::Constant(data)), data.size, data.align),
            None if self.surroundings.symbols[symbol].defined => (None, 0, GAP),
            None => (Some(Storage::Global { is_sized: false }), ROOM_FOR_EXTERNAL, GAP),
        };
        let start = (self.end_of_symbols + GAP).checked_next_multiple_of(align.max(GAP))?;
        let end = u32::try_from(size).ok()?.checked_add(start).filter(|&end| end < POINTEE_AREAS[0] - GAP)?;
        self.end_of_symbols = end;
        let shadow = storage.map_or(Shadow::Plain, |storage| self.add(storage, start..end));
        Some(Shadowed { bits: start.into(), shadow })
    }

    /// Gives the shadow of its addresses.
    pub fn add(&mut self, storage: Storage<'m>, room: Range<u32>) -> Shadow {
        let object =
            self.all.push(Allocated { storage, room, touched: None, align: 1, is_written: false, is_revealed: false });
        if self.all[object].is_in_stack() { Shadow::Local(object) } else { Shadow::Fixed(object) }
    }

    /// Ends the dynamic allocations below a restored stack pointer. Nothing can reach them any more.
    pub fn release_below(&mut self, stack_pointer: u32) {
        for object in self.all.values_mut() {
            if matches!(object.storage, Storage::Uninitialised) && object.room.start < stack_pointer {
                (object.storage, object.room.end) = (Storage::Stack, object.room.start);
            }
        }
    }

    /// A pointer to a new object in one of the [`POINTEE_AREAS`].
    pub fn new_pointee(&mut self, area: u32, is_restrict: bool) -> Option<Shadowed> {
        let start = (self.pointees < MOST_POINTEES).then(|| area + self.pointees * ROOM)?;
        self.pointees += 1;
        let shadow = self.add(Storage::Pointee { is_restrict }, start..start + ROOM);
        Some(Shadowed { bits: (start + ROOM / 2).into(), shadow })
    }

    /// The start of each variable that the module defines and the function names.
    pub fn variables(&self) -> impl Iterator<Item = Shadowed> {
        let variables = self.all.iter().filter(|(_, it)| matches!(it.storage, Storage::Global { is_sized: true }));
        variables.map(|(object, it)| Shadowed { bits: it.room.start.into(), shadow: Shadow::Fixed(object) })
    }

    /// The object outside the stack at an address that has lost its shadow.
    pub fn at(&self, address: u32) -> Option<Allocation> {
        self.all.iter().find(|(_, it)| !it.is_in_stack() && it.room.contains(&address)).map(|(object, _)| object)
    }

    /// What is sure to exist in a run that has touched what this one has.
    pub fn extents(&self) -> Vec<Extent> {
        let stack = Extent { addresses: STACK_BOTTOM..STACK_TOP, is_writable: true };
        let mut extents: Vec<Extent> = self.all.values().filter_map(Allocated::extent).chain([stack]).collect();
        extents.sort_unstable_by_key(|extent| extent.addresses.start);
        extents
    }
}
