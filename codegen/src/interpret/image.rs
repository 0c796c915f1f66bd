//! Links modules: gives every symbol its address, and fills memory with the data.
//!
//! Code is not in memory. Each function, label, block of a jump table and undefined symbol gets an address of its own
//! below all data, which can be called or jumped to but not read.

use super::convention::Convention;
use super::memory::{HEAP_LIMIT, Memory};
use super::variadic::SAVE_AREA_BYTES;
use crate::ir::{
    Block, CallSignature, Data, DataPiece, Function, Linkage, Module, Opcode, Signature, Slot, SlotKind, Stage, Symbol,
    Symbols, Table,
};
use crate::{Error, Target, verify};
use cranelift_entity::SecondaryMap;
use fascine_isa::{Isa, Type};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::hash_map::Entry;

const CODE_START: u32 = 0x1_0000;
const WORD: u32 = 4;
/// An isolated function's jump tables, and the blocks that they name, lie below this.
pub(crate) const ISOLATED_SYMBOLS: u32 = 0x0400_0000;

pub(crate) struct Image<'m> {
    pub isa: &'m Isa,
    pub routines: Vec<Routine<'m>>,
    /// The address of each symbol of each module.
    pub addresses: Vec<SecondaryMap<Symbol, u32>>,
    pub globals: FxHashMap<&'m str, u32>,
    /// Where a 64-bit result travels.
    pub reply: Convention,
    /// Whether unnamed arguments can be in registers.
    pub saves_registers: bool,
    /// The addresses of thread-local variables. There is one thread.
    pub thread_locals: FxHashSet<u32>,
    code: FxHashMap<u32, Code<'m>>,
}

/// What an address of code stands for.
#[derive(Clone, Copy)]
pub(crate) enum Code<'m> {
    Routine(usize),
    /// A block of a routine.
    Block(usize, Block),
    External(&'m str),
}

/// A function, with what the passes have not yet decided for it.
pub(crate) struct Routine<'m> {
    pub function: &'m Function,
    pub name: &'m str,
    pub module: usize,
    pub tables: SecondaryMap<Table, u32>,
    pub convention: Convention,
    /// Until lowering, the convention of each call.
    pub calls: FxHashMap<CallSignature, Convention>,
    /// Until the frame is laid out, the offset of each local slot in an area of `slot_bytes`. Any saved
    /// argument registers come first.
    pub slots: SecondaryMap<Slot, u32>,
    pub slot_bytes: u32,
    pub slot_align: u32,
    pub outgoing_bytes: u32,
}

impl<'m> Routine<'m> {
    fn new(function: &'m Function, module: usize, name: &'m str, target: &Target) -> Result<Routine<'m>, Error> {
        let isa = target.isa();
        let convention = |signature| {
            let cause = "a variadic function cannot have more results than registers hold";
            let refusal =
                || Error::Function { function: name.to_owned(), file: None, line: 0, cause: cause.to_owned() };
            Convention::of(signature, target).ok_or_else(refusal)
        };
        let mut calls = FxHashMap::default();
        for op in function.all_ops().filter(|_| function.stage < Stage::Lowered) {
            if let Opcode::Call(signature) = function[op].opcode
                && let Entry::Vacant(entry) = calls.entry(signature)
            {
                entry.insert(convention(&function[signature])?);
            }
        }
        let outgoing_bytes = calls.values().map(|call| call.stack_bytes).fold(function.outgoing_bytes, u32::max);
        let convention = convention(&function.signature)?;
        let saved_bytes = if convention.spare.is_empty() { 0 } else { SAVE_AREA_BYTES };
        let (mut slots, mut slot_bytes, mut slot_align) = (SecondaryMap::new(), saved_bytes, isa.abi.stack_alignment);
        for (slot, data) in
            function.slots.iter().filter(|(_, data)| matches!(data.kind, SlotKind::Local | SlotKind::Spill))
        {
            slots[slot] = slot_bytes.next_multiple_of(data.align);
            (slot_bytes, slot_align) = (slots[slot] + data.size.max(1), slot_align.max(data.align));
        }
        let tables = SecondaryMap::new();
        let outgoing_bytes = outgoing_bytes.next_multiple_of(isa.abi.stack_alignment);
        Ok(Routine { function, name, module, tables, convention, calls, slots, slot_bytes, slot_align, outgoing_bytes })
    }
}

impl<'m> Image<'m> {
    fn empty(modules: usize, target: &'m Target) -> Image<'m> {
        let reply = Signature::new().variadic().result(Type::I64);
        let reply = Convention::of(&reply, target).expect("registers hold 64 bits");
        Image {
            isa: target.isa(),
            routines: Vec::new(),
            addresses: vec![SecondaryMap::new(); modules],
            globals: FxHashMap::default(),
            saves_registers: !reply.spare.is_empty(),
            reply,
            thread_locals: FxHashSet::default(),
            code: FxHashMap::default(),
        }
    }

    pub fn code_at(&self, address: u32) -> Option<Code<'m>> {
        self.code.get(&address).copied()
    }

    fn add_code(&mut self, code: Code<'m>) -> u32 {
        let address = CODE_START + WORD * self.code.len() as u32;
        self.code.insert(address, code);
        address
    }
}

/// The image of one function, to which every symbol but its labels is external.
pub(super) fn isolate<'m>(
    function: &'m Function,
    symbols: &'m Symbols,
    addresses: &[(Symbol, u32)],
    target: &'m Target,
) -> Result<(Image<'m>, Memory), Error> {
    let (mut image, word) = (Image::empty(1, target), target.isa().abi.pointer.bytes());
    let mut routine = Routine::new(function, 0, symbols.name(function.symbol), target)?;
    let entries = function.tables.values().map(Vec::len).sum::<usize>() as u32;
    let start = (CODE_START + WORD * entries).next_multiple_of(16);
    let (mut memory, mut end) = (Memory::without_stack(start, start + word * entries), start);
    for (table, blocks) in &function.tables {
        routine.tables[table] = end;
        for &block in blocks {
            memory.store(end, word, image.add_code(Code::Block(0, block)).into()).expect("the tables have room");
            end += word;
        }
    }
    memory.protect_below(end);
    image.routines.push(routine);
    for &(symbol, address) in addresses {
        image.addresses[0][symbol] = address;
        if symbols[symbol].thread_local {
            image.thread_locals.insert(address);
        } else {
            image.code.insert(address, Code::External(symbols.name(symbol)));
        }
    }
    for &(label, block) in &function.labels {
        image.code.insert(image.addresses[0][label], Code::Block(0, block.unwrap_or(function.entry())));
    }
    Ok((image, memory))
}

pub(super) fn load<'m>(modules: &[&'m Module], target: &'m Target) -> Result<(Image<'m>, Memory), Error> {
    let isa = target.isa();
    for module in modules {
        verify::verify_module(module, isa)?;
    }
    let image = Image::empty(modules.len(), target);
    // Room for whatever code addresses will be needed.
    let tables = modules.iter().flat_map(|module| &module.functions).flat_map(|function| function.tables.values());
    let code = modules.iter().map(|module| module.symbols.len()).sum::<usize>() + tables.map(Vec::len).sum::<usize>();
    // Memory starts and ends on a boundary, so that an aligned word around any byte can be read.
    let start = (CODE_START + WORD * code as u32).next_multiple_of(16);
    let mut linker = Linker {
        modules,
        target,
        word: isa.abi.pointer.bytes(),
        image,
        end: start.into(),
        objects: Vec::new(),
        words: Vec::new(),
    };
    linker.place_code()?;
    let hooks = linker.place_hooks();
    linker.place_data(false)?;
    let writable = linker.end as u32;
    linker.place_data(true)?;
    linker.place_aliases();
    linker.resolve(&hooks)?;
    let mut memory = Memory::new(start, linker.end.next_multiple_of(16) as u32);
    linker.fill(&mut memory).expect("verified contents lie within their objects");
    memory.protect_below(writable);
    Ok((linker.image, memory))
}

struct Linker<'l, 'm> {
    modules: &'l [&'m Module],
    target: &'m Target,
    /// The bytes in an address.
    word: u32,
    image: Image<'m>,
    /// The end of what has been placed.
    end: u64,
    /// Each data object, with its address and its module.
    objects: Vec<(u32, usize, &'m Data)>,
    /// The entries of jump tables and of the lists of constructors and destructors, with their addresses.
    words: Vec<(u32, Word)>,
}

enum Word {
    Address(u32),
    /// A symbol of a module.
    Symbol(usize, Symbol),
}

impl<'m> Linker<'_, 'm> {
    fn place(&mut self, size: u64, align: u32) -> u32 {
        let address = self.end.next_multiple_of(align.into());
        self.end = address + size;
        address as u32
    }

    fn place_word(&mut self, word: Word) {
        let address = self.place(self.word.into(), self.word);
        self.words.push((address, word));
    }

    fn place_code(&mut self) -> Result<(), Error> {
        for (index, module) in self.modules.iter().enumerate() {
            for function in &module.functions {
                let number = self.image.routines.len();
                let mut routine = Routine::new(function, index, module.symbols.name(function.symbol), self.target)?;
                self.image.addresses[index][function.symbol] = self.image.add_code(Code::Routine(number));
                for &(symbol, block) in &function.labels {
                    let code = Code::Block(number, block.unwrap_or(function.entry()));
                    self.image.addresses[index][symbol] = self.image.add_code(code);
                }
                for (table, blocks) in &function.tables {
                    routine.tables[table] = self.place(0, self.word);
                    for &block in blocks {
                        let address = self.image.add_code(Code::Block(number, block));
                        self.place_word(Word::Address(address));
                    }
                }
                self.image.routines.push(routine);
            }
        }
        Ok(())
    }

    /// Gives the symbols that bound the two lists.
    fn place_hooks(&mut self) -> [(&'static str, u32); 4] {
        let start = self.place(0, self.word);
        for (index, module) in self.modules.iter().enumerate() {
            module.constructors.iter().for_each(|&symbol| self.place_word(Word::Symbol(index, symbol)));
        }
        let middle = self.place(0, self.word);
        for (index, module) in self.modules.iter().enumerate() {
            module.destructors.iter().rev().for_each(|&symbol| self.place_word(Word::Symbol(index, symbol)));
        }
        let end = self.place(0, self.word);
        [
            ("__init_array_start", start),
            ("__init_array_end", middle),
            ("__fini_array_start", middle),
            ("__fini_array_end", end),
        ]
    }

    fn place_data(&mut self, writable: bool) -> Result<(), Error> {
        for (index, module) in self.modules.iter().enumerate() {
            for (symbol, data) in module.data.iter().filter(|(_, data)| data.writable == writable) {
                let address = self.place(data.size.max(1), data.align);
                if self.end > HEAP_LIMIT.into() {
                    return Err(symbol_error(module.symbols.name(*symbol), "does not fit in the interpreter's memory"));
                }
                self.image.addresses[index][*symbol] = address;
                self.objects.push((address, index, data));
            }
        }
        Ok(())
    }

    fn place_aliases(&mut self) {
        for (module, addresses) in self.modules.iter().zip(&mut self.image.addresses) {
            let mut unplaced: FxHashMap<_, _> = module.aliases.iter().map(|alias| (alias.0, alias)).collect();
            for &(alias, ..) in &module.aliases {
                let chain: Vec<_> =
                    std::iter::successors(unplaced.remove(&alias), |link| unplaced.remove(&link.1)).collect();
                for &&(alias, target, offset) in chain.iter().rev() {
                    addresses[alias] = addresses[target].wrapping_add(offset as u32);
                }
            }
        }
    }

    /// Chooses the definition of each name, and points every symbol that is not local at it.
    fn resolve(&mut self, hooks: &[(&'static str, u32)]) -> Result<(), Error> {
        let image = &mut self.image;
        for linkage in [Linkage::Global, Linkage::Weak] {
            for (module, addresses) in self.modules.iter().zip(&image.addresses) {
                for (symbol, _) in module.symbols.iter().filter(|(_, data)| data.defined && data.linkage == linkage) {
                    let name = module.symbols.name(symbol);
                    if linkage == Linkage::Global && image.globals.contains_key(name) {
                        return Err(symbol_error(name, "is defined in two modules"));
                    }
                    image.globals.entry(name).or_insert(addresses[symbol]);
                }
            }
        }
        hooks.iter().for_each(|&(name, address)| _ = image.globals.entry(name).or_insert(address));
        let mut externals = FxHashMap::default();
        for (index, module) in self.modules.iter().enumerate() {
            for (symbol, data) in
                module.symbols.iter().filter(|(_, data)| !data.defined || data.linkage != Linkage::Local)
            {
                let name = module.symbols.name(symbol);
                image.addresses[index][symbol] = match image.globals.get(name) {
                    Some(&address) if data.linkage != Linkage::Local => address,
                    _ if data.linkage == Linkage::Weak => 0,
                    _ => *externals.entry(name).or_insert_with(|| image.add_code(Code::External(name))),
                };
            }
            let thread_locals = module.symbols.iter().filter(|(_, data)| data.thread_local);
            image.thread_locals.extend(thread_locals.map(|(symbol, _)| image.addresses[index][symbol]));
        }
        Ok(())
    }

    fn fill(&self, memory: &mut Memory) -> Result<(), super::Cause> {
        for &(address, ref word) in &self.words {
            let value = match *word {
                Word::Address(value) => value,
                Word::Symbol(module, symbol) => self.image.addresses[module][symbol],
            };
            memory.store(address, self.word, value.into())?;
        }
        for &(start, module, data) in &self.objects {
            let address_of = |symbol: Symbol| u128::from(self.image.addresses[module][symbol]);
            for (offset, piece) in &data.pieces {
                let address = start + *offset as u32;
                let (base, addend) = match *piece {
                    DataPiece::Bytes(ref bytes) => {
                        memory.put(address, bytes)?;
                        continue;
                    }
                    DataPiece::Address(symbol, addend) => (address_of(symbol), addend),
                    DataPiece::Distance(to, from, addend) => (address_of(to).wrapping_sub(address_of(from)), addend),
                };
                memory.store(address, piece.size(self.word) as u32, base.wrapping_add(addend as u128))?;
            }
        }
        Ok(())
    }
}

fn symbol_error(name: &str, cause: &str) -> Error {
    Error::Symbol { symbol: name.to_owned(), cause: cause.to_owned() }
}
