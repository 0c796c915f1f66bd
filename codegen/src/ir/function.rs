//! A function: its values, operations, blocks and frame.
//!
//! Between passes these hold, and the verifier checks them: every block is reachable and ends in its one terminator;
//! no operand is an alias; and until [`Stage::LaidOut`] the layout is the one that [`Function::order_blocks`] gives.
//! Operations and values that a pass drops stay in their tables, unreferenced.

use super::access::Access;
use super::hints::LoopHints;
use super::location::Location;
use super::operation::{OpData, Opcode, Operand};
use super::signature::Signature;
use super::{Block, CallSignature, Op, Slot, Symbol, Table, Value};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use fascine_isa::{Isa, Type, truncate};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

/// How far down the pipeline a function is. Each stage adds to the rules of those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Stage {
    /// Portable operations on values of any type, in SSA form.
    Portable,
    /// Every value has a type that a register class holds, so addresses are integers. Signatures are rewritten to match.
    Legal,
    /// The calling convention is explicit: `Entry`, `Call` and `Return` have only pinned operands, besides the callee.
    /// The operations listed as "until lowering" are gone.
    Lowered,
    /// Machine operations in SSA form, with no constant values. Types now only choose register classes.
    Selected,
    /// Out of SSA form: values are virtual registers, with any number of definitions. Tied operands are one value,
    /// there are no φ-functions, and a copy has one source.
    Virtual,
    /// Registers have replaced values. The function does not yet save any for its caller.
    Allocated,
    /// The frame is explicit: there are no slots, and the only operations that are not instructions are `Entry` and
    /// `Jump`.
    Framed,
    /// The layout is final: a `Jump`, and a branch that is not taken, go to the next block.
    LaidOut,
    /// Operations are grouped in bundles.
    Bundled,
}

impl Stage {
    /// The type of an address. Only the portable stage can do without `isa`.
    pub fn address_type(self, isa: Option<&Isa>) -> Type {
        isa.filter(|_| self > Stage::Portable).map_or(Type::Ptr, |isa| isa.abi.pointer)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Function {
    pub symbol: Symbol,
    pub signature: Signature,
    pub stage: Stage,
    /// Where it is defined, if that is in a named file.
    pub line: Location,
    /// The source files that its locations name.
    pub files: Vec<std::sync::Arc<str>>,
    pub blocks: PrimaryMap<Block, BlockData>,
    /// The blocks that are in use, the entry first.
    pub layout: Vec<Block>,
    pub slots: PrimaryMap<Slot, SlotData>,
    /// From lowering on: the bytes at the stack pointer that hold the stack arguments and results of calls.
    pub outgoing_bytes: u32,
    pub tables: PrimaryMap<Table, Vec<Block>>,
    /// The symbols that name blocks. One whose block was unreachable has none.
    pub labels: Vec<(Symbol, Option<Block>)>,
    /// In the kernel of a pipelined loop: the cycle, counted from the start of its block, in which an operation is to
    /// issue. Operations that share a cycle touch no memory that another of them writes.
    pub planned_cycles: SecondaryMap<Op, Option<u16>>,
    /// On a portable call: the parts that it may write, of those that its access says it may touch.
    pub written: SecondaryMap<Op, super::region::Parts>,
    /// Only while a history is being kept.
    pub notes: Option<Box<super::notes::Notes>>,
    /// For an edge into a wide join, where its start was last seen among the predecessors.
    pub(super) edge_places: FxHashMap<(Block, Block), usize>,
    values: PrimaryMap<Value, ValueData>,
    constants: IndexMap<(Type, Constant), Value, FxBuildHasher>,
    ops: PrimaryMap<Op, OpData>,
    operands: Vec<Operand>,
    /// For an operation with many sources, how far it can grow in `operands` without moving.
    room_ends: FxHashMap<Op, usize>,
    call_signatures: IndexSet<Signature, FxBuildHasher>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct BlockData {
    pub ops: Vec<Op>,
    /// In the order that the terminator gives meaning to. A block may appear more than once.
    pub successors: SmallVec<[Block; 2]>,
    /// Each once, in the order of the sources of the block's φ-functions.
    pub predecessors: SmallVec<[Block; 2]>,
    /// The table that the block's computed jump takes its address from. Without one, the address is a label's.
    pub table: Option<Table>,
    pub weights: super::EdgeWeights,
    /// On the header of an innermost loop. It is only a comment, and the text form leaves it out.
    pub report: Option<Box<super::loop_report::LoopReport>>,
    /// For the loop that the block is the header of.
    pub hints: LoopHints,
}

#[derive(Clone, Copy, Debug)]
struct ValueData {
    ty: Type,
    origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// Nothing defines the value yet.
    Pending,
    /// The definition; out of SSA form, one of them.
    Op(Op),
    /// An index into the constants. They are in no block, and can be used anywhere.
    Constant(u32),
    /// The value has been replaced, and operands that name it are about to be rewritten.
    Alias(Value),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Constant {
    /// An integer, an address or the bits of a float; zero above the type's width.
    Bits(u128),
    Symbol(Symbol, i32),
    Slot(Slot, i32),
    Table(Table),
}

impl Constant {
    /// The address some bytes further on from a symbol or a slot.
    pub fn moved(self, bytes: i32) -> Option<Constant> {
        match self {
            Constant::Symbol(symbol, offset) => Some(Constant::Symbol(symbol, offset.checked_add(bytes)?)),
            Constant::Slot(slot, offset) => Some(Constant::Slot(slot, offset.checked_add(bytes)?)),
            Constant::Bits(_) | Constant::Table(_) => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SlotData {
    pub kind: SlotKind,
    pub size: u32,
    pub align: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SlotKind {
    Local,
    /// A local slot that no pointer reaches.
    Spill,
    /// The stack arguments and results of this function, which start at its caller's stack pointer.
    Incoming,
    /// Those of its calls, which start at the stack pointer wherever that is. Selection names the register instead.
    Outgoing,
}

impl Function {
    /// A portable function with no blocks.
    pub fn new(symbol: Symbol, signature: Signature) -> Function {
        Function {
            symbol,
            signature,
            stage: Stage::Portable,
            line: Location::UNKNOWN,
            files: Vec::new(),
            blocks: PrimaryMap::new(),
            layout: Vec::new(),
            slots: PrimaryMap::new(),
            outgoing_bytes: 0,
            tables: PrimaryMap::new(),
            labels: Vec::new(),
            planned_cycles: SecondaryMap::new(),
            written: SecondaryMap::new(),
            notes: None,
            edge_places: FxHashMap::default(),
            values: PrimaryMap::new(),
            constants: IndexMap::default(),
            ops: PrimaryMap::new(),
            operands: Vec::new(),
            room_ends: FxHashMap::default(),
            call_signatures: IndexSet::default(),
        }
    }

    pub fn entry(&self) -> Block {
        self.layout[0]
    }

    /// An empty block. It joins the layout when blocks are next ordered.
    pub fn new_block(&mut self) -> Block {
        self.blocks.push(BlockData::default())
    }

    pub fn value_count(&self) -> usize {
        self.values.len()
    }

    pub fn op_count(&self) -> usize {
        self.ops.len()
    }

    #[inline]
    pub fn new_value(&mut self, ty: Type) -> Value {
        self.values.push(ValueData { ty, origin: Origin::Pending })
    }

    pub fn ty(&self, value: Value) -> Type {
        self.values[value].ty
    }

    /// Changes the type of a value that is not a constant.
    pub fn retype(&mut self, value: Value, ty: Type) {
        self.values[value].ty = ty;
    }

    pub fn origin(&self, value: Value) -> Origin {
        self.values[value].origin
    }

    /// The operation that defines a value.
    #[inline]
    pub fn definition(&self, value: Value) -> Option<Op> {
        match self.origin(value) {
            Origin::Op(op) => Some(op),
            _ => None,
        }
    }

    /// The one value that stands for a constant.
    pub fn constant(&mut self, ty: Type, constant: Constant) -> Value {
        let origin = Origin::Constant(self.constants.len() as u32);
        *self.constants.entry((ty, constant)).or_insert_with(|| self.values.push(ValueData { ty, origin }))
    }

    /// The constant with the low bits of `bits`.
    pub fn number(&mut self, ty: Type, bits: i128) -> Value {
        self.constant(ty, Constant::Bits(truncate(bits as u128, ty.bits())))
    }

    #[inline]
    pub fn as_constant(&self, value: Value) -> Option<Constant> {
        let Origin::Constant(index) = self.origin(value) else { return None };
        self.constants.get_index(index as usize).map(|(&(_, constant), _)| constant)
    }

    #[inline]
    pub fn as_number(&self, value: Value) -> Option<u128> {
        match self.as_constant(value)? {
            Constant::Bits(bits) => Some(bits),
            _ => None,
        }
    }

    /// Makes `old` an alias of `new`. The pass must end with [`Function::resolve_aliases`].
    pub fn replace(&mut self, old: Value, new: Value) {
        let new = self.resolve(new);
        debug_assert_ne!(old, new);
        self.note(|notes, _| notes.inherit(old.into(), new.into()));
        self.values[old].origin = Origin::Alias(new);
    }

    /// The value at the end of a chain of aliases.
    #[inline]
    pub fn resolve(&mut self, mut value: Value) -> Value {
        while let Origin::Alias(next) = self.origin(value) {
            // Halving the path keeps long chains from costing their length each time.
            if let shortcut @ Origin::Alias(_) = self.origin(next) {
                self.values[value].origin = shortcut;
            }
            value = next;
        }
        value
    }

    pub fn resolve_sources(&mut self, op: Op) {
        let data = self.ops[op];
        for index in (data.start + data.results) as usize..(data.start + data.results + data.sources) as usize {
            if let Some(value) = self.operands[index].value()
                && let Origin::Alias(_) = self.origin(value)
            {
                let value = self.resolve(value);
                self.operands[index].value_mut().into_iter().for_each(|operand| *operand = value);
            }
        }
    }

    pub fn resolve_aliases(&mut self) {
        self.for_each_op(|function, _, op| function.resolve_sources(op));
    }

    /// Creates an operation, in no block yet, as the definition of the values among `results`.
    pub fn new_op(&mut self, opcode: Opcode, results: &[Operand], sources: &[Operand]) -> Op {
        let (line, access) = (Location::UNKNOWN, Access::default());
        let data = OpData {
            opcode,
            start: self.operands.len() as u32,
            results: results.len() as u32,
            sources: sources.len() as u32,
            line,
            access,
            returns_twice: false,
            reassociates: false,
            joins_bundle: false,
        };
        let op = self.ops.push(data);
        // There are too few for a call of `memcpy` to pay.
        self.operands.extend(results.iter().chain(sources).copied());
        results.iter().filter_map(|result| result.value()).for_each(|value| self.values[value].origin = Origin::Op(op));
        op
    }

    /// Creates an operation that does what another does, for other results.
    pub fn duplicate(&mut self, op: Op, results: &[Operand]) -> Op {
        let (original, sources) = (self.ops[op], SmallVec::<[Operand; 4]>::from_slice(self.sources(op)));
        let copy = self.new_op(original.opcode, results, &sources);
        self.note(|notes, function| {
            function.results(op).iter().zip(results).for_each(|(&old, &new)| notes.inherit(old, new));
        });
        let data = &mut self.ops[copy];
        (data.line, data.access, data.reassociates) = (original.line, original.access, original.reassociates);
        copy
    }

    /// Gives an operation another opcode and other operands. It keeps its place, line and access.
    pub fn rewrite(&mut self, op: Op, opcode: Opcode, results: &[Operand], sources: &[Operand]) {
        let data = &mut self.ops[op];
        if results.len() + sources.len() <= (data.results + data.sources) as usize {
            let (for_results, rest) = self.operands[data.start as usize..].split_at_mut(results.len());
            for_results.copy_from_slice(results);
            rest[..sources.len()].copy_from_slice(sources);
        } else {
            data.start = self.operands.len() as u32;
            self.operands.extend_from_slice(results);
            self.operands.extend_from_slice(sources);
        }
        (data.opcode, data.results, data.sources) = (opcode, results.len() as u32, sources.len() as u32);
        for value in results.iter().filter_map(|result| result.value()) {
            self.values[value].origin = Origin::Op(op);
        }
    }

    /// Replaces one result, and records `op` as its definition.
    pub fn set_result(&mut self, op: Op, index: usize, result: Operand) {
        self.note(|notes, function| notes.inherit(function.results(op)[index], result));
        self.operands_mut(op).0[index] = result;
        if let Some(value) = result.value() {
            self.values[value].origin = Origin::Op(op);
        }
    }

    /// Takes constant time on average: an operation that has to move with many sources gets room for as many again.
    pub fn push_source(&mut self, op: Op, source: Operand) {
        const MANY: u32 = 16;
        let data = &mut self.ops[op];
        let range = data.start as usize..(data.start + data.results + data.sources) as usize;
        data.sources += 1;
        if range.end == self.operands.len() {
            self.operands.push(source);
        } else if self.room_ends.get(&op).is_some_and(|&end| range.end < end) {
            self.operands[range.end] = source;
        } else {
            data.start = self.operands.len() as u32;
            self.operands.extend_from_within(range);
            self.operands.push(source);
            if data.sources > MANY {
                self.operands.extend(std::iter::repeat_n(Operand::Imm(0), data.sources as usize));
                self.room_ends.insert(op, self.operands.len());
            }
        }
    }

    /// Removes a source, and moves the last one into its place.
    pub fn swap_remove_source(&mut self, op: Op, index: usize) {
        let sources = self.sources_mut(op);
        sources.swap(index, sources.len() - 1);
        self.ops[op].sources -= 1;
    }

    #[inline]
    pub fn results(&self, op: Op) -> &[Operand] {
        let data = &self.ops[op];
        &self.operands[data.start as usize..][..data.results as usize]
    }

    #[inline]
    pub fn sources(&self, op: Op) -> &[Operand] {
        let data = &self.ops[op];
        &self.operands[(data.start + data.results) as usize..][..data.sources as usize]
    }

    #[inline]
    pub fn sources_mut(&mut self, op: Op) -> &mut [Operand] {
        self.operands_mut(op).1
    }

    /// The results and the sources. In SSA form, change a result with [`Function::set_result`] instead.
    #[inline]
    pub fn operands_mut(&mut self, op: Op) -> (&mut [Operand], &mut [Operand]) {
        let data = &self.ops[op];
        self.operands[data.start as usize..][..(data.results + data.sources) as usize]
            .split_at_mut(data.results as usize)
    }

    /// The operands of all operations, dropped ones included, in no particular order.
    pub fn all_operands_mut(&mut self) -> &mut [Operand] {
        &mut self.operands
    }

    #[inline]
    pub fn result_values(&self, op: Op) -> impl Iterator<Item = Value> {
        self.results(op).iter().filter_map(|result| result.value())
    }

    #[inline]
    pub fn source_values(&self, op: Op) -> impl Iterator<Item = Value> {
        self.sources(op).iter().filter_map(|source| source.value())
    }

    /// The first result, of an operation that is known to have a value there.
    #[inline]
    pub fn result(&self, op: Op) -> Value {
        self.results(op)[0].value().expect("the result is a value")
    }

    /// A source that is known to be a value.
    #[inline]
    pub fn source(&self, op: Op, index: usize) -> Value {
        self.sources(op)[index].value().expect("the source is a value")
    }

    /// Gives each symbol its number in another module. No two may get the same.
    pub fn renumber_symbols(&mut self, renumbered: impl Fn(Symbol) -> Symbol) {
        self.symbol = renumbered(self.symbol);
        self.labels.iter_mut().for_each(|(label, _)| *label = renumbered(*label));
        let constants = self.constants.drain(..).map(|(key, value)| match key {
            (ty, Constant::Symbol(symbol, offset)) => ((ty, Constant::Symbol(renumbered(symbol), offset)), value),
            _ => (key, value),
        });
        self.constants = constants.collect();
        if self.stage > Stage::Portable {
            for operand in &mut self.operands {
                if let Operand::Symbol(symbol, _) = operand {
                    *symbol = renumbered(*symbol);
                }
            }
        }
    }

    pub fn intern_signature(&mut self, signature: &Signature) -> CallSignature {
        let known = self.call_signatures.get_index_of(signature);
        CallSignature::new(known.unwrap_or_else(|| self.call_signatures.insert_full(signature.clone()).0))
    }

    #[inline]
    pub fn terminator(&self, block: Block) -> Op {
        *self[block].ops.last().expect("every block has a terminator")
    }

    /// Whether a block is part of a pipelined kernel, whose operations no pass may move.
    pub fn is_planned(&self, block: Block) -> bool {
        self[block].ops.last().is_some_and(|&last| self.planned_cycles[last].is_some())
    }

    pub fn phis(&self, block: Block) -> &[Op] {
        let ops = &self[block].ops;
        &ops[..ops.iter().take_while(|&&op| self[op].opcode == Opcode::Phi).count()]
    }

    /// Every operation, in layout order.
    pub fn all_ops(&self) -> impl Iterator<Item = Op> {
        self.layout.iter().flat_map(|&block| &self[block].ops).copied()
    }

    /// Visits every operation in layout order. `visit` may change operations, but not the lists of them.
    pub fn for_each_op(&mut self, mut visit: impl FnMut(&mut Function, Block, Op)) {
        for position in 0..self.layout.len() {
            let block = self.layout[position];
            for index in 0..self[block].ops.len() {
                visit(self, block, self[block].ops[index]);
            }
        }
    }

    /// Drops the operations for which `keep`, called in layout order, is false.
    pub fn retain_ops(&mut self, mut keep: impl FnMut(&mut Function, Block, Op) -> bool) {
        for position in 0..self.layout.len() {
            let block = self.layout[position];
            let mut ops = std::mem::take(&mut self[block].ops);
            ops.retain(|&op| keep(self, block, op));
            self[block].ops = ops;
        }
    }
}

macro_rules! index_by {
    ($($key:ty => $field:ident: $data:ty),*) => {$(
        impl std::ops::Index<$key> for Function {
            type Output = $data;

            #[inline]
            fn index(&self, key: $key) -> &$data {
                &self.$field[key]
            }
        }

        impl std::ops::IndexMut<$key> for Function {
            #[inline]
            fn index_mut(&mut self, key: $key) -> &mut $data {
                &mut self.$field[key]
            }
        }
    )*};
}
index_by!(Op => ops: OpData, Block => blocks: BlockData);

impl std::ops::Index<CallSignature> for Function {
    type Output = Signature;

    fn index(&self, signature: CallSignature) -> &Signature {
        &self.call_signatures[signature.index()]
    }
}
