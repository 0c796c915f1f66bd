//! What a printer of bundled functions has to give a label.

use crate::ir::{Block, Function, Opcode, Operand, Symbol, Table};
use cranelift_entity::EntitySet;

pub(super) struct Labels {
    /// The blocks that control reaches other than by running into them.
    pub targets: EntitySet<Block>,
    /// Sorted.
    symbols: Vec<(Block, Symbol)>,
}

impl Labels {
    pub fn of(function: &Function) -> Labels {
        let mut targets = EntitySet::new();
        for &block in &function.layout {
            let data = &function[block];
            match data.table {
                Some(_) => targets.extend(data.successors.iter().copied()),
                None if function[function.terminator(block)].opcode == Opcode::Jump => {}
                None => targets.extend(data.successors.first().copied()),
            }
        }
        // The address of a block that cannot be reached is only ever compared, so any will do.
        let mut symbols: Vec<_> =
            function.labels.iter().map(|&(symbol, block)| (block.unwrap_or(function.entry()), symbol)).collect();
        symbols.sort_unstable();
        Labels { targets, symbols }
    }

    /// The symbols that stand for a block's address.
    pub fn symbols_at(&self, block: Block) -> impl Iterator<Item = Symbol> {
        let from_here = &self.symbols[self.symbols.partition_point(|&(labelled, _)| labelled < block)..];
        from_here.iter().take_while(move |label| label.0 == block).map(|label| label.1)
    }
}

/// The jump tables that an operand names, and whether each still has its jump. One whose jump was folded away can still
/// be loaded from, but its blocks may be gone.
pub(super) fn named_tables(function: &Function) -> Vec<(Table, bool)> {
    let (mut in_use, mut named) = (EntitySet::new(), EntitySet::new());
    in_use.extend(function.layout.iter().filter_map(|&block| function[block].table));
    for operand in function.all_ops().flat_map(|op| function.sources(op)) {
        if let &Operand::Table(table) = operand {
            named.insert(table);
        }
    }
    function.tables.keys().filter(|&table| named.contains(table)).map(|table| (table, in_use.contains(table))).collect()
}
