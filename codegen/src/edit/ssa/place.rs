//! Places φ-functions: in the iterated join set of a variable's writes, where the variable is live.

use super::variables::{Mention, SlotVariable, Variables};
use super::workers::FunctionThreads;
use crate::analysis::{Frontiers, Groups, JoinCounts, JoinSets};
use crate::ir::{Block, Function, Opcode, Operand};
use cranelift_entity::SecondaryMap;
use cranelift_entity::packed_option::PackedOption;

/// Variables differ much in their cost, so a thread that finishes early needs further pieces to take.
const PIECES_EACH: usize = 4;

/// The blocks that need a φ-function for each variable, sorted. `None` if the variables are live over more than
/// `most_edges` edges in all.
pub(super) fn find_places(
    function: &Function,
    variables: &Variables,
    frontiers: &Frontiers,
    workers: FunctionThreads,
    counts: &mut JoinCounts,
    most_edges: usize,
) -> Option<Groups<SlotVariable, Block>> {
    // A variable that every block writes before it reads is live into none.
    let mut order: Vec<SlotVariable> =
        variables.types.keys().filter(|&each| !variables.readers[each].is_empty()).collect();
    // A subset comes before the sets that can reuse its joins.
    order.sort_by_key(|&variable| variables.writers[variable].len());
    let pieces = workers.map(order.len(), PIECES_EACH, |range| {
        let (mut life, mut joins, mut places) = (Life::default(), JoinSets::new(frontiers), Vec::new());
        for &variable in &order[range] {
            life.trace(function, variables, variable);
            if life.edges > most_edges {
                break;
            }
            let is_live = |block| life.live_in[block] == variable.into();
            let start = places.len();
            let found = joins.pruned(&variables.writers[variable], &life.blocks, is_live);
            places.extend(found.iter().map(|&block| (variable, block)));
            places[start..].sort_unstable();
        }
        (places, joins.counts, life.edges)
    });
    if pieces.iter().map(|piece| piece.2).sum::<usize>() > most_edges {
        return None;
    }
    pieces.iter().for_each(|piece| counts.add(&piece.1));
    Some(Groups::new(variables.types.len(), &pieces.into_iter().flat_map(|piece| piece.0).collect::<Vec<_>>()))
}

/// For each block, the variable traced last that it writes, and that is live into it.
#[derive(Default)]
struct Life {
    written: SecondaryMap<Block, PackedOption<SlotVariable>>,
    live_in: SecondaryMap<Block, PackedOption<SlotVariable>>,
    /// The blocks that the last variable is live into.
    blocks: Vec<Block>,
    /// How many edges all the traces have followed.
    edges: usize,
    pending: Vec<Block>,
}

impl Life {
    /// Walks back from the reads to the writes.
    fn trace(&mut self, function: &Function, variables: &Variables, variable: SlotVariable) {
        let this = variable.into();
        self.blocks.clear();
        variables.writers[variable].iter().for_each(|&block| self.written[block] = this);
        self.pending.extend(&variables.readers[variable]);
        while let Some(block) = self.pending.pop() {
            if std::mem::replace(&mut self.live_in[block], this) != this {
                self.blocks.push(block);
                self.edges += function[block].predecessors.len();
                self.pending.extend(function[block].predecessors.iter().filter(|&&from| self.written[from] != this));
            }
        }
    }
}

/// Makes the φ-functions of each block. They are not in it yet, and renaming gives them their sources.
pub(super) fn make_phis(
    function: &mut Function,
    variables: &Variables,
    places: &Groups<SlotVariable, Block>,
) -> Groups<Block, Mention> {
    let (mut phis, mut sources) = (Vec::new(), Vec::new());
    for (variable, &ty) in &variables.types {
        for &block in &places[variable] {
            sources.resize(function[block].predecessors.len(), Operand::Imm(0));
            let value = function.new_value(ty);
            let op = function.new_op(Opcode::Phi, &[value.into()], &sources);
            phis.push((block, Mention { op, variable, value, writes: true }));
        }
    }
    Groups::new(function.blocks.len(), &phis)
}
