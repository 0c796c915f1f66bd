//! What runs have reached of one version of a function.

use crate::analysis::{Loop, Loops};
use crate::interpret::{Run, Stop};
use crate::ir::{Block, Function, Op, Opcode};
use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet, FxHasher};
use std::hash::{Hash, Hasher};

/// How often one run took each edge.
#[derive(Default)]
pub(super) struct Edges(FxHashMap<(Block, Block), u32>);

impl Edges {
    /// Has a run execute the operation that it has advanced to.
    #[inline]
    pub fn execute(&mut self, run: &mut Run, op: Op) -> Result<(), Stop> {
        let from = run.frame.block;
        run.execute(op)?;
        if op == run.function().terminator(from) {
            *self.0.entry((from, run.frame.block)).or_default() += 1;
        }
        Ok(())
    }

    /// Those that it took often enough for iterations to affect each other at several distances.
    pub fn repeated(&self) -> impl Iterator<Item = (Block, Block)> {
        self.0.iter().filter(|&(_, &count)| count >= 4).map(|(&edge, _)| edge)
    }
}

#[derive(Default)]
pub(super) struct Coverage {
    /// Each edge with a class of counts in which a run has taken it.
    seen: FxHashSet<(Block, Block, u32)>,
    entered: EntitySet<Block>,
    has_run: bool,
}

impl Coverage {
    /// Whether the run did anything new. The first few counts differ, as do a loop's boundary cases; later only powers of two.
    pub fn add(&mut self, edges: &Edges) -> bool {
        let known = self.seen.len();
        for (&(from, to), &count) in &edges.0 {
            self.seen.insert((from, to, if count <= 4 { count } else { 4 + count.min(16).ilog2() }));
            self.entered.insert(to);
        }
        !std::mem::replace(&mut self.has_run, true) || self.seen.len() > known
    }

    pub fn has_entered(&self, block: Block) -> bool {
        self.entered.contains(block)
    }
}

/// A hash of all that a run of a function depends on, and one for the code of each loop, by its header.
pub(super) struct Fingerprints {
    pub whole: u64,
    pub loops: Vec<(Block, u64)>,
}

impl Fingerprints {
    pub fn of(function: &Function) -> Fingerprints {
        let loops = Loops::of_any_layout(function);
        let mut whole = FxHasher::default();
        function.stage.hash(&mut whole);
        let mut of_loops: SecondaryMap<Loop, u64> = SecondaryMap::new();
        for &block in &function.layout {
            let mut code = FxHasher::default();
            for &op in &function[block].ops {
                (function[op].opcode, function.results(op), function.sources(op)).hash(&mut code);
                (function[op].access.narrow, function[op].access.signed).hash(&mut code);
                function.source_values(op).for_each(|source| function.as_constant(source).hash(&mut code));
                if let Opcode::Call(signature) = function[op].opcode {
                    function[signature].hash(&mut code);
                }
            }
            let data = &function[block];
            (block, code.finish(), &data.successors, &data.predecessors).hash(&mut whole);
            data.table.map(|table| &function.tables[table]).hash(&mut whole);
            // A sum, since the order of a loop's blocks changes nothing.
            loops.around(block).into_iter().for_each(|id| of_loops[id] = of_loops[id].wrapping_add(code.finish()));
        }
        Fingerprints {
            whole: whole.finish(),
            loops: loops.all.iter().map(|(id, it)| (it.header, of_loops[id])).collect(),
        }
    }

    /// The headers of the loops that an earlier version did not have as they are now.
    pub fn loops_changed_since(&self, earlier: &Fingerprints) -> Vec<Block> {
        let known: FxHashSet<u64> = earlier.loops.iter().map(|&(_, code)| code).collect();
        self.loops.iter().filter(|(_, code)| !known.contains(code)).map(|&(header, _)| header).collect()
    }
}
