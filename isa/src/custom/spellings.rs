//! The trees that a program may have for what a custom instruction computes.
//!
//! Selection matches trees as they stand, and only exchanges operands. A built-in row is written the way that lowering
//! leaves its C, which a user cannot know. So a user's tree is put in lowering's normal form, and then regrouped in
//! every way, up to a limit. Guarantees that each spelling gives the same bits as the tree.

use crate::Operator::{self, *};
use crate::expr::{apply, constant, number};
use crate::{Expr, Type, truncate};

const MOST_SPELLINGS: usize = 64;
/// A longer chain of one operator keeps its grouping.
const MOST_TERMS: usize = 4;

/// A term of a chain, and whether it is subtracted.
type Term = (Expr, bool);

pub(crate) fn spellings(tree: &Expr) -> Vec<Expr> {
    let mut all = Vec::new();
    for spelling in [tree.clone()].into_iter().chain(regrouped(&normal(tree), tree)) {
        if matches!(spelling, Expr::Apply(..)) && !all.contains(&spelling) {
            all.push(spelling);
        }
    }
    all
}

fn normal(tree: &Expr) -> Expr {
    let Expr::Apply(operator, ty, operands) = tree else { return tree.clone() };
    let (mut operator, mut operands) = (*operator, Vec::from_iter(operands.iter().map(normal)));
    if let (Some(swapped), Expr::Const(..)) = (operator.swapped(), &operands[0]) {
        operator = swapped;
        operands.reverse();
    }
    match (operator, &operands[..]) {
        (Sub, [a, Expr::Const(b, _)]) => a.clone() + constant((*b as i64).wrapping_neg(), *ty),
        (Mul, [a, Expr::Const(b, _)]) if b.is_power_of_two() => apply(Shl, [a.clone(), number(b.ilog2().into())]),
        (Or, [a, b]) if possible_bits(a) & possible_bits(b) == 0 => a.clone() + b.clone(),
        _ => Expr::Apply(operator, *ty, operands),
    }
}

fn possible_bits(tree: &Expr) -> u128 {
    let bits = match (tree, tree.children()) {
        (&Expr::Const(bits, _), _) => bits.into(),
        (Expr::Apply(And, ..), [a, b]) => possible_bits(a) & possible_bits(b),
        (Expr::Apply(Or | Xor, ..), [a, b]) => possible_bits(a) | possible_bits(b),
        (Expr::Apply(Add, ..), [a, b]) => match [a, b].map(possible_bits) {
            [a, b] if a & b == 0 => a | b,
            _ => u128::MAX,
        },
        (Expr::Apply(Shl, ..), [a, Expr::Const(by, _)]) if *by < tree.ty().bits().into() => possible_bits(a) << by,
        (Expr::Apply(ShrU, ..), [a, Expr::Const(by, _)]) if *by < tree.ty().bits().into() => possible_bits(a) >> by,
        (Expr::Apply(ZeroExtend, ..), [a]) => possible_bits(a),
        _ => u128::MAX,
    };
    truncate(bits, tree.ty().bits())
}

fn regrouped(tree: &Expr, whole: &Expr) -> Vec<Expr> {
    let Expr::Apply(operator, ty, operands) = tree else { return vec![tree.clone()] };
    let chain = if *operator == Sub { Add } else { *operator };
    let mut terms = Vec::new();
    if matches!(chain, Add | Mul | And | Or | Xor | Min | Max | MinU | MaxU) {
        list_terms(tree, chain, false, &mut terms);
    }
    if (3..=MOST_TERMS).contains(&terms.len()) {
        let grouped = choices(terms.iter().map(|term| &term.0), whole).into_iter().flat_map(|chosen| {
            groupings(chain, *ty, &Vec::from_iter(chosen.into_iter().zip(terms.iter().map(|term| term.1))))
        });
        return grouped.map(|(tree, _)| tree).take(MOST_SPELLINGS).collect();
    }
    let mut all = choices(operands.iter(), whole);
    // The matcher keeps the first order of two inputs that fits, though a later use of one may need the other.
    let is_repeated = |leaf: &Expr| matches!(leaf, Expr::Input(..)) && count(whole, leaf) > 1;
    if operator.swapped() == Some(*operator) && operands.iter().any(is_repeated) {
        all.extend(all.clone().into_iter().map(|chosen| chosen.into_iter().rev().collect()));
    }
    all.into_iter().take(MOST_SPELLINGS).map(|chosen| Expr::Apply(*operator, *ty, chosen)).collect()
}

fn count(tree: &Expr, leaf: &Expr) -> usize {
    usize::from(tree == leaf) + tree.children().iter().map(|child| count(child, leaf)).sum::<usize>()
}

/// Each way to take one spelling of each tree.
fn choices<'a>(trees: impl Iterator<Item = &'a Expr>, whole: &Expr) -> Vec<Vec<Expr>> {
    trees.fold(vec![Vec::new()], |chosen, tree| {
        let next = regrouped(tree, whole);
        let longer =
            chosen.iter().flat_map(|first| next.iter().map(|last| first.iter().chain([last]).cloned().collect()));
        longer.take(MOST_SPELLINGS).collect()
    })
}

fn list_terms(tree: &Expr, chain: Operator, is_negative: bool, terms: &mut Vec<Term>) {
    match (tree, tree.children()) {
        (&Expr::Apply(operator, ..), [a, b]) if operator == chain || (operator, chain) == (Sub, Add) => {
            list_terms(a, chain, is_negative, terms);
            list_terms(b, chain, is_negative != (operator == Sub), terms);
        }
        _ => terms.push((tree.clone(), is_negative)),
    }
}

/// Every binary tree over some terms, not counting the order of operands. It is negative only if all of them are.
fn groupings(chain: Operator, ty: Type, terms: &[Term]) -> Vec<Term> {
    if terms.len() == 1 {
        return terms.to_vec();
    }
    let mut all = Vec::new();
    for subset in 1..1 << (terms.len() - 1) {
        let side = |bit| (0..).zip(terms).filter(move |(at, _)| subset >> at & 1 == bit).map(|(_, term)| term.clone());
        let [left, right] = [1, 0].map(|bit| groupings(chain, ty, &Vec::from_iter(side(bit))));
        for (a, b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
            let (a, b) = if a.1 { (b, a) } else { (a, b) };
            all.push((Expr::Apply(if a.1 == b.1 { chain } else { Sub }, ty, vec![a.0.clone(), b.0.clone()]), a.1));
        }
    }
    all
}
