//! Finds packed nodes for scalar ones, from the uses towards the definitions.
//!
//! For the nodes that are to be the lanes of a word, each row that matches them asks for further words in turn, and the
//! lightest answer is kept. Gathering scalars is one such row, so there is always an answer. Only neighbouring stores
//! and the terms of a sum start a search. Recursion is as deep as the graph, whose size is capped.

use super::graph::{INSTRUCTION, NodeKind, Nodes, ValueGraph, ValueNode};
use super::matcher::{Bindings, LaneBinding, LaneMatcher, Pack};
use super::plan::PackedCode;
use crate::ir::Location;
use crate::machine::Summing;
use cranelift_entity::SecondaryMap;
use fascine_isa::Operator::*;
use fascine_isa::lanes::WORD_BITS;
use fascine_isa::{Condition, InstrId, Type};
use rustc_hash::FxHashMap;

/// The search stops looking at new packs after this many.
const MOST_PACKS: usize = 1024;

/// A node, and whether it is subtracted.
type SignedTerm = (ValueNode, bool);

pub(super) struct PackSearch<'g, 'a> {
    pub graph: &'g mut ValueGraph<'a>,
    uses: SecondaryMap<ValueNode, u32>,
    scalars: FxHashMap<ValueNode, ValueNode>,
    /// `None` also while a pack is being worked on, which ends cycles.
    packs: FxHashMap<Pack, Option<ValueNode>>,
}

impl<'g, 'a> PackSearch<'g, 'a> {
    pub fn new(graph: &'g mut ValueGraph<'a>, original: &PackedCode) -> PackSearch<'g, 'a> {
        PackSearch { uses: original.uses(graph), graph, scalars: FxHashMap::default(), packs: FxHashMap::default() }
    }

    /// A node with the same value, and with packed sums in it where they pay.
    pub fn scalar(&mut self, node: ValueNode) -> ValueNode {
        if let Some(&known) = self.scalars.get(&node) {
            return known;
        }
        let better = self.is_sum(node).then(|| self.packed_sum(node)).flatten().unwrap_or_else(|| self.rebuilt(node));
        self.scalars.insert(node, better);
        better
    }

    /// A word or a pair with these lanes.
    pub fn pack(&mut self, mut pack: Pack) -> Option<ValueNode> {
        pack.lanes = pack.lanes.map(|lane| lane.map(|node| self.graph.low_bits(node, pack.bits)));
        if self.packs.contains_key(&pack) || self.packs.len() >= MOST_PACKS {
            return self.packs.get(&pack).copied().flatten();
        }
        self.packs.insert(pack, None);
        let word = self.loaded(pack).or_else(|| {
            let lanes: Nodes = pack.lanes().iter().copied().collect::<Option<_>>()?;
            let whole = (pack.ty() == Type::I32).then(|| self.whole(&lanes, pack.bits)).flatten();
            whole.or_else(|| self.computed(&lanes, pack))
        });
        self.packs.insert(pack, word);
        word
    }

    fn rebuilt(&mut self, node: ValueNode) -> ValueNode {
        let mut operands = self.graph[node].operands.clone();
        if self.graph.as_load(node).is_none() {
            for operand in &mut operands {
                let is_inner = self.is_sum(node) && self.is_inner_sum(*operand);
                *operand = if is_inner { self.rebuilt(*operand) } else { self.scalar(*operand) };
            }
        }
        self.graph.rebuilt(node, &operands)
    }

    /// The load of lanes that are neighbours in memory. It reads no byte that the original code did not.
    fn loaded(&mut self, pack: Pack) -> Option<ValueNode> {
        let (index, some) =
            (0..).zip(pack.lanes).find_map(|(index, lane)| Some((index, self.graph.as_load(lane?)?)))?;
        let place = |node: ValueNode| self.graph.memory.find(&self.graph.as_load(node)?);
        let is_in_place = |(at, lane): (i64, &Option<ValueNode>)| {
            lane.is_none_or(|node| {
                place(node).is_some() && place(node) == self.graph.memory.neighbour(&some, at - index)
            })
        };
        if u32::from(some.site.bytes) * 8 != pack.bits || !(0..).zip(pack.lanes()).all(is_in_place) {
            return None;
        }
        let first = self.graph.memory.neighbour(&some, -index)?;
        let whole = self.graph.wide_load(first, pack.lanes().len() as u8);
        let is_half = pack.ty() == Type::I32 && matches!(pack.lanes(), [_, _, None, None]);
        whole.or_else(|| is_half.then(|| self.graph.wide_load(first, 2))?)
    }

    /// A constant, or the word that the lanes were taken from.
    fn whole(&mut self, lanes: &[ValueNode], bits: u32) -> Option<ValueNode> {
        let mut upper = (1..).map(|index| index * i64::from(bits)).zip(&lanes[1..]);
        let shifted = |node| self.graph.with_number(Shr, node).or(self.graph.with_number(ShrU, node));
        if upper.all(|(shift, &lane)| shifted(lane) == Some((lanes[0], shift))) {
            return Some(self.scalar(lanes[0]));
        }
        let mut numbers = lanes.iter().rev().map(|&lane| self.graph.as_number(lane));
        let word = numbers.try_fold(0, |word, number| Some(word << bits | number? & ((1 << bits) - 1)))?;
        Some(self.graph.number(Type::I32, word))
    }

    fn computed(&mut self, lanes: &[ValueNode], pack: Pack) -> Option<ValueNode> {
        let (isa, rows, line) = (self.graph.isa, self.graph.rows, self.graph[lanes[0]].line);
        let are_loads = lanes.iter().all(|&lane| self.graph.as_load(lane).is_some());
        let mut best = self.bitwise(lanes, pack).or_else(|| match pack.ty() {
            Type::I32 => self.chosen(lanes, pack.bits),
            _ => self.by_words(lanes, pack.bits),
        });
        for recipe in rows.lanewise.iter().filter(|it| (it.bits, it.lanes.len()) == (pack.bits, lanes.len())) {
            // A row that only moves lanes about matches anything, and helps only on the way from memory or to it.
            if !are_loads && recipe.lanes[0].as_lane().is_some_and(|(_, lane)| lane.bits <= pack.bits) {
                continue;
            }
            let attempt = |mut matcher: LaneMatcher| {
                let all = recipe.lanes.iter().zip(lanes).all(|(tree, &lane)| matcher.matches(tree, lane, pack.bits));
                all.then_some(matcher.bindings)
            };
            let matcher = || LaneMatcher::new(self.graph, &isa[recipe.row]);
            if let Some(bindings) = attempt(matcher()).or_else(|| attempt(matcher().without_shift()?)) {
                let word = self.apply(recipe.row, bindings, line);
                best = best.into_iter().chain(word).min_by_key(|&word| self.graph[word].weight);
            }
        }
        best
    }

    fn by_words(&mut self, lanes: &[ValueNode], bits: u32) -> Option<ValueNode> {
        let words = lanes.chunks(lanes.len() / 2).map(|half| self.pack(Pack::of(bits, half.iter().copied())));
        let words: Nodes = words.collect::<Option<_>>()?;
        Some(self.graph.compute(Compose, Type::I64, &words))
    }

    /// A bitwise operator on words is packed already.
    fn bitwise(&mut self, lanes: &[ValueNode], pack: Pack) -> Option<ValueNode> {
        let NodeKind::Compute(operator @ (And | Or | Xor)) = self.graph[lanes[0]].kind else { return None };
        let mut side = |index: usize| {
            let operands = lanes.iter().map(|&lane| Some(self.graph.operands_of(operator, lane)?[index]));
            self.pack(Pack::of(pack.bits, operands.collect::<Option<Nodes>>()?.into_iter()))
        };
        let sides = [side(0)?, side(1)?];
        Some(self.graph.compute(operator, pack.ty(), &sides))
    }

    /// Selects, as a mask from their comparisons and bitwise operators.
    fn chosen(&mut self, lanes: &[ValueNode], bits: u32) -> Option<ValueNode> {
        let parts = lanes.iter().map(|&lane| self.mask_and_arms(lane)).collect::<Option<Vec<_>>>()?;
        let mut word = |index: usize| self.pack(Pack::of(bits, parts.iter().map(|part| part[index])));
        let (mask, set, clear) = (word(0)?, word(1)?, word(2)?);
        let numbers = [set, clear].map(|arm| self.graph.as_number(arm));
        let mut apply = |operator, a, b| self.graph.compute(operator, Type::I32, &[a, b]);
        Some(match numbers {
            [Some(-1), Some(0)] => mask,
            [Some(-1), _] => apply(Or, mask, clear),
            [_, Some(0)] => apply(And, mask, set),
            _ => {
                let difference = apply(Xor, set, clear);
                let change = apply(And, difference, mask);
                apply(Xor, clear, change)
            }
        })
    }

    /// A select's condition as all ones or zeros, by a test for less or equal, and its arms for those two cases.
    fn mask_and_arms(&mut self, select: ValueNode) -> Option<[ValueNode; 3]> {
        use Condition::*;
        let &[test, mut set, mut clear] = self.graph.operands_of(Select, select)? else { return None };
        let (NodeKind::Compute(Compare(mut condition)), &[mut a, mut b]) =
            (self.graph[test].kind, &self.graph[test].operands[..])
        else {
            return None;
        };
        if matches!(condition, Ne | Le | Ge | LeU | GeU) {
            (condition, set, clear) = (condition.negated(), clear, set);
        }
        if matches!(condition, Gt | GtU) {
            (condition, a, b) = (condition.swapped(), b, a);
        }
        let test = self.graph.compute(Compare(condition), Type::I1, &[a, b]);
        let [ones, zeros] = [-1, 0].map(|number| self.graph.number(Type::I32, number));
        Some([self.graph.compute(Select, Type::I32, &[test, ones, zeros]), set, clear])
    }

    fn apply(&mut self, row: InstrId, bindings: Bindings, line: Location) -> Option<ValueNode> {
        let operands = bindings[..self.graph.isa[row].inputs.len()].iter().map(|&binding| match binding? {
            LaneBinding::Whole(node) => Some(self.scalar(node)),
            LaneBinding::Lanes(pack) => self.pack(pack),
            LaneBinding::Immediate(number) => Some(self.graph.number(Type::I32, number)),
        });
        let operands: Nodes = operands.collect::<Option<_>>()?;
        self.graph.line = line;
        Some(self.graph.row(row, &operands))
    }

    fn is_sum(&self, node: ValueNode) -> bool {
        matches!(self.graph[node].kind, NodeKind::Compute(Add | Sub))
    }

    fn is_inner_sum(&self, node: ValueNode) -> bool {
        self.is_sum(node) && self.uses[node] == 1
    }

    /// The terms of a sum, those that load from neighbouring places next to each other.
    fn terms(&self, sum: ValueNode) -> Vec<SignedTerm> {
        let (mut terms, mut pending) = (Vec::new(), vec![(sum, false)]);
        while let Some((node, negated)) = pending.pop() {
            match (self.graph[node].kind, &self.graph[node].operands[..]) {
                (NodeKind::Compute(operator), &[a, b]) if node == sum || self.is_inner_sum(node) => {
                    pending.extend([(b, negated != (operator == Sub)), (a, negated)])
                }
                _ => terms.push((node, negated)),
            }
        }
        terms.sort_by_key(|&(term, _)| self.graph[term].first_place);
        terms
    }

    /// Re-associates a sum into its odd terms, followed by a chain of rows that each add several.
    fn packed_sum(&mut self, sum: ValueNode) -> Option<ValueNode> {
        let (terms, ty, rows) = (self.terms(sum), self.graph[sum].ty, self.graph.rows);
        let recipes =
            |accumulates| rows.summing.iter().filter(move |row| (row.ty, row.accumulates) == (ty, accumulates));
        let (mut groups, mut partial, mut odd, mut rest) = (Vec::new(), Vec::new(), Vec::new(), &terms[..]);
        while let [first, ..] = rest {
            let projected = recipes(false).filter(|recipe| !recipe.halves.is_empty());
            let sums = recipes(true).chain(projected);
            let sums = sums.filter_map(|recipe| Some((self.group(recipe, rest.get(..recipe.terms.len())?)?, recipe)));
            let best = sums.min_by_key(|&((_, _, saving), _)| std::cmp::Reverse(saving));
            let taken;
            (taken, rest) = rest.split_at(best.map_or(1, |((_, count, _), _)| count));
            match best {
                Some(((node, ..), recipe)) if recipe.accumulates => groups.push((node, taken)),
                Some(((node, ..), _)) => partial.push(node),
                None => odd.push(*first),
            }
        }
        if groups.is_empty() && partial.is_empty() {
            return None;
        }
        odd.sort_by_key(|&(_, negated)| negated);
        let mut total = None;
        for (term, negated) in odd {
            let term = self.scalar(term);
            total = Some(match total {
                None if !negated => term,
                _ => {
                    let so_far = total.unwrap_or_else(|| self.graph.number(ty, 0));
                    self.graph.compute(if negated { Sub } else { Add }, ty, &[so_far, term])
                }
            });
        }
        total = total.into_iter().chain(partial).reduce(|a, b| self.graph.compute(Add, ty, &[a, b]));
        if let (None, Some(&(_, first_group))) = (total, groups.first()) {
            let starts = recipes(false).filter(|recipe| recipe.terms.len() == first_group.len());
            let starts = starts.filter_map(|recipe| self.group(recipe, first_group));
            total = starts.min_by_key(|&(_, _, saving)| std::cmp::Reverse(saving)).map(|(node, ..)| node);
            groups.drain(..usize::from(total.is_some()));
        }
        for (group, _) in groups {
            let mut operands = self.graph[group].operands.clone();
            operands[0] = total.unwrap_or(operands[0]);
            total = Some(self.graph.rebuilt(group, &operands));
        }
        total
    }

    /// The row that adds up the terms, in their order or backwards, from zero. Gives their number and what it saves too.
    fn group(&mut self, recipe: &Summing, terms: &[SignedTerm]) -> Option<(ValueNode, usize, u32)> {
        let (row, zero) = (&self.graph.isa[recipe.row], self.graph.number(recipe.ty, 0));
        let orders = [false, true].map(|backwards| {
            let mut matcher = LaneMatcher::new(self.graph, row);
            matcher.bindings[0] = recipe.accumulates.then_some(LaneBinding::Whole(zero));
            let all_match = recipe.terms.iter().enumerate().all(|(index, (tree, subtracts))| {
                let (term, negated) = terms[if backwards { terms.len() - 1 - index } else { index }];
                negated == *subtracts && matcher.matches(tree, term, recipe.ty.bits().max(WORD_BITS))
            });
            let bindings = all_match.then_some(matcher.bindings)?;
            self.apply(recipe.row, bindings, self.graph[terms[0].0].line)
        });
        let node = orders.into_iter().flatten().min_by_key(|&node| self.graph[node].weight)?;
        let halves: Nodes = recipe.halves.iter().map(|&half| self.graph.compute(half, recipe.ty, &[node])).collect();
        let weight = self.graph[node].weight + INSTRUCTION * halves.len() as u32;
        let node = halves.into_iter().reduce(|a, b| self.graph.compute(Add, recipe.ty, &[a, b])).unwrap_or(node);
        let alone = |&(term, _): &SignedTerm| {
            let is_fused = self.graph[term].kind == NodeKind::Compute(Mul);
            self.graph[term].weight + if is_fused { 0 } else { INSTRUCTION }
        };
        let saving = terms.iter().map(alone).sum::<u32>().checked_sub(weight)?;
        (saving >= INSTRUCTION).then_some((node, terms.len(), saving))
    }
}
