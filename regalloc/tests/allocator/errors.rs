//! Functions that have no allocation.

use crate::support::*;
use fascine_isa::vliw::registers::{GENERAL, PAIR, PREDICATE};
use fascine_regalloc::{Allocator, Block, CopyKind, Error, Op, Operand, VReg};

/// Why an operation on three general values, a pair and a predicate cannot be allocated two registers.
fn cause<const N: usize>(copy: Option<CopyKind>, operands: fn([VReg; 5]) -> [Operand; N]) -> &'static str {
    let mut f = Writer::default();
    let vregs = [GENERAL, GENERAL, GENERAL, PAIR, PREDICATE].map(|class| f.listing.add_vreg(class));
    f.listing.add_op(operands(vregs), cells(0..0), copy);
    f.jump(&[], 1.0);
    match f.allocate(&machine(2)) {
        Err(Error::Impossible { op, cause }) if op == Op::from_u32(0) => cause,
        other => panic!("{other:?}"),
    }
}

#[test]
fn impossible_operands_are_named() {
    for (actual, expected) in [
        (cause(None, |[a, b, c, ..]| [def(a), def(b), def(c)]), "more registers"),
        (cause(None, |[a, b, c, ..]| [read(a), read(b), early(c)]), "more registers"),
        (cause(None, |[a, _, _, wide, _]| [read(a), read(wide)]), "more registers"),
        (cause(None, |[a, b, ..]| [read_in(a, 0), read_in(b, 0)]), "overlapping"),
        (cause(None, |[a, b, ..]| [def_in(a, 0), def_in(b, 0)]), "overlapping"),
        (cause(None, |[.., wide, _]| [read_in(wide, 0)]), "as wide"),
        (cause(None, |[a, ..]| [read_in(a, 999)]), "does not exist"),
        (cause(None, |_| [read(VReg::from_u32(99))]), "does not exist"),
        (cause(None, |[a, ..]| [def(a), def(a)]), "twice"),
        (cause(None, |[a, ..]| [tied(a, 0)]), "other than a use"),
        (cause(None, |[a, ..]| [tied(a, 7)]), "other than a use"),
        (cause(None, |[a, b, c, ..]| [read(a), tied(b, 0), tied(c, 0)]), "one use"),
        (cause(None, |[a, .., flag]| [read(a), tied(flag, 0)]), "neither class"),
        (cause(Some(CopyKind::Pair), |[a, b, ..]| [read(a), def(b)]), "kind of copy"),
    ] {
        assert!(actual.contains(expected), "{actual:?} does not mention {expected:?}");
    }
}

#[test]
fn malformed_blocks_are_named() {
    let writers: [fn(&mut Writer); 4] = [
        |f| f.jump(&[0], 1.0),
        |f| f.jump(&[2], 1.0),
        |f| f.jump(&[], f32::NAN),
        |f| _ = f.listing.end_block([], 1.0, false),
    ];
    for write_second_block in writers {
        let mut f = Writer::default();
        f.jump(&[1], 1.0);
        write_second_block(&mut f);
        let result = f.allocate(&machine(8));
        assert!(
            matches!(result, Err(Error::MalformedBlock { block, .. }) if block == Block::from_u32(1)),
            "{result:?}"
        );
    }
}

#[test]
fn rigid_edges_cannot_join_results_in_different_registers() {
    let mut f = Writer::default();
    let [x] = f.vregs(GENERAL);
    f.jump(&[1, 2], 1.0);
    for number in [0, 1] {
        f.op([def_in(x, number)]);
        f.listing.end_block(blocks(&[3]), 0.5, true);
    }
    f.op([read(x)]);
    f.jump(&[], 1.0);
    assert!(matches!(f.allocate(&machine(8)), Err(Error::Impossible { cause, .. }) if cause.contains("rigid")));
}

#[test]
fn an_allocator_survives_an_error_and_extreme_frequencies() {
    let mut f = Writer::default();
    let [x, y] = f.defined();
    f.jump(&[1], 0.0);
    f.op([read(x), read(y)]);
    f.call([]);
    f.jump(&[1], f32::INFINITY);
    let mut allocator = Allocator::default();
    assert!(allocator.allocate(&f.listing, &machine(1)).is_err());
    assert_eq!(allocator.allocate(&f.listing, &machine(2)), Ok(f.allocate(&machine(2)).unwrap()));
}

#[test]
fn a_function_without_blocks_has_an_empty_allocation() {
    assert_eq!(Writer::default().allocate(&machine(8)).unwrap().operand_registers, []);
}
