//! A file of 32-bit registers that also go in aligned pairs, with predicates beside them, as both DSP cores have.

use crate::{CellSet, Class, ClassInfo, Reg, RegInfo, Registers, Type};

pub const GENERAL: Class = Class::numbered(0);
pub const PAIR: Class = Class::numbered(1);
pub const PREDICATE: Class = Class::numbered(2);

pub const fn general(number: u32) -> Reg {
    Reg::numbered(number)
}

/// The general registers, their pairs, the predicates, and one special register, in that order. `classes` starts with
/// the three above.
pub(crate) fn file(generals: u32, predicates: u32, special: (&str, Class), classes: &[ClassInfo]) -> Registers {
    let cell = |number: u32| CellSet::single(number as usize);
    let single = |name, class, number| RegInfo { name, class, cells: cell(number), halves: None };
    let words = (0..generals).map(|n| single(format!("r{n}"), GENERAL, n));
    let pairs = (0..generals).step_by(2).map(|n| RegInfo {
        name: format!("d{n}"),
        class: PAIR,
        cells: cell(n) | cell(n + 1),
        halves: Some([general(n), general(n + 1)]),
    });
    let truths = (0..predicates).map(|n| single(format!("p{n}"), PREDICATE, generals + n));
    let special = single(special.0.to_owned(), special.1, generals + predicates);
    Registers {
        all: words.chain(pairs).chain(truths).chain([special]).collect(),
        classes: classes.iter().cloned().collect(),
        homes: vec![
            (Type::I1, PREDICATE),
            (Type::I32, GENERAL),
            (Type::I64, PAIR),
            (Type::F32, GENERAL),
            (Type::F64, PAIR),
        ],
    }
}
