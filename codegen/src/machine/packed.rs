//! The rows as packing sees them: packed ones as recipes to match, and scalar ones by the operator at their root.

use fascine_isa::{Effect, Expr, InstrId, Isa, Operator, Type, Unit};
use rustc_hash::FxHashMap;

/// A row whose result has lanes.
pub(crate) struct Lanewise {
    pub row: InstrId,
    /// Of a lane.
    pub bits: u32,
    /// The tree of each lane, lowest first.
    pub lanes: Vec<Expr>,
}

/// A row that adds up one term for each lane of its inputs.
pub(crate) struct Summing {
    pub row: InstrId,
    pub ty: Type,
    /// Whether its first input is a term too.
    pub accumulates: bool,
    /// The halves of its result that add up to the sum, where that is a pair and the sum a word.
    pub halves: &'static [Operator],
    /// Each other term, and whether it is subtracted.
    pub terms: Vec<(Expr, bool)>,
}

pub(crate) struct PackedRows {
    pub lanewise: Vec<Lanewise>,
    /// Those with most terms first.
    pub summing: Vec<Summing>,
    /// Whether some have the lanes of a pair.
    pub fills_pairs: bool,
    pub memory_unit: Unit,
    /// By the operator at the root, the largest tree first.
    pub scalar: FxHashMap<(Operator, Type), Vec<InstrId>>,
}

impl PackedRows {
    /// `None` for a machine without packed rows.
    pub fn of(isa: &Isa) -> Option<PackedRows> {
        let memory_unit = isa.available().find(|(_, row)| row.load().is_some())?.1.unit;
        let mut rows = PackedRows {
            lanewise: Vec::new(),
            summing: Vec::new(),
            fills_pairs: false,
            memory_unit,
            scalar: FxHashMap::default(),
        };
        for (id, row) in
            isa.available().filter(|(_, row)| row.guard.is_none() && row.effect == Effect::None && !row.is_custom)
        {
            let [output] = &row.outputs[..] else { continue };
            match (&output.value, output.value.as_pack()) {
                (&Expr::Apply(operator, ty, _), _) if !row.is_packed() => {
                    rows.scalar.entry((operator, ty)).or_default().push(id)
                }
                (_, Some(lanes)) => {
                    rows.fills_pairs |= output.value.ty() == Type::I64;
                    let bits = output.value.ty().bits() / lanes.len() as u32;
                    rows.lanewise.push(Lanewise { row: id, bits, lanes: lanes.into_iter().cloned().collect() })
                }
                (Expr::Apply(Operator::Compose, _, sums), None) => {
                    let mut terms = Vec::new();
                    sums.iter().for_each(|sum| list_terms(sum, false, &mut terms));
                    let halves = &[Operator::Truncate, Operator::HighHalf];
                    rows.summing.push(Summing { row: id, ty: Type::I32, accumulates: false, halves, terms });
                }
                (sum @ Expr::Apply(..), None) => {
                    let mut terms = Vec::new();
                    list_terms(sum, false, &mut terms);
                    terms.drain(..usize::from(row.accumulates()));
                    let (accumulates, halves) = (row.accumulates(), &[Operator::Truncate]);
                    let word = |(term, negated): &(Expr, bool)| match term {
                        Expr::Apply(Operator::SignExtend, _, word) if !accumulates => Some((word[0].clone(), *negated)),
                        _ => None,
                    };
                    if let Some(terms) = terms.iter().map(word).collect() {
                        rows.summing.push(Summing { row: id, ty: Type::I32, accumulates, halves, terms });
                    }
                    rows.summing.push(Summing { row: id, ty: sum.ty(), accumulates, halves: &[], terms });
                }
                _ => {}
            }
        }
        rows.summing.sort_by_key(|summing| std::cmp::Reverse(summing.terms.len()));
        let largest_first = |id: &InstrId| std::cmp::Reverse(size(&isa[*id].outputs[0].value));
        rows.scalar.values_mut().for_each(|list| list.sort_by_cached_key(largest_first));
        (!rows.lanewise.is_empty()).then_some(rows)
    }
}

fn size(tree: &Expr) -> usize {
    1 + tree.children().iter().map(size).sum::<usize>()
}

fn list_terms(tree: &Expr, negated: bool, terms: &mut Vec<(Expr, bool)>) {
    match tree {
        Expr::Apply(operator @ (Operator::Add | Operator::Sub), _, operands) => {
            list_terms(&operands[0], negated, terms);
            list_terms(&operands[1], negated != (*operator == Operator::Sub), terms);
        }
        _ => terms.push((tree.clone(), negated)),
    }
}
