//! Sorts a loop's accesses into arrays, within which subscripts are numbers that can be compared.
//!
//! Accesses of one width belong to one array if they move by the same step and start a known distance apart. That is a
//! number of bytes, as in `a[row * width + x + 1]`, or for a step that is no number a count of steps, as in a column.

use crate::Target;
use crate::analysis::{Evolution, Induction, Linear, SumReader, Unknown, bytes_touched};
use crate::ir::{Access, Block, Function, Op, Opcode, Value};
use fascine_isa::Type;

/// Steps and subscripts stay below this, so that no two of them name the same address by wrapping.
const FARTHEST: u64 = 1 << 24;
/// How many definitions before the loop are followed to see that two addresses are a known distance apart.
const DEEPEST: u32 = 6;

/// A load or a store.
pub(super) struct Reference {
    pub op: Op,
    pub block: Block,
    pub writes: bool,
    pub ty: Type,
    pub bytes: i64,
    pub access: Access,
    /// Its expanded address, if that moves in step with the loop.
    pub address: Option<Evolution>,
    /// The number of the array that it touches one element of.
    pub array: Option<usize>,
}

pub(super) struct Array {
    pub number: usize,
    pub ty: Type,
    pub bytes: i64,
    /// What holds for all of its references. Narrow elements are held in registers with the extension given here.
    pub access: Access,
    /// What an iteration adds to a subscript.
    pub step: i64,
    pub loads: usize,
    pub stores: usize,
    /// The address of subscript 0, as the loop computes it and expanded.
    origin: Evolution,
    expanded: Evolution,
}

pub(super) struct Arrays {
    pub all: Vec<Array>,
    /// In the order of the loop's blocks.
    pub references: Vec<Reference>,
}

impl Arrays {
    pub fn of(function: &Function, target: &Target, induction: &Induction) -> Arrays {
        let mut arrays = Arrays { all: Vec::new(), references: Vec::new() };
        for &block in &induction.blocks {
            for &op in &function[block].ops {
                let Some(mut reference) = Reference::of(function, target, block, op) else { continue };
                if function[induction.header].hints.tested_by != Some(reference.access.region.test.into()) {
                    reference.access.region.test = 0;
                }
                if let Some(origin) = induction.address(function, target, op) {
                    let [start, step] = [&origin.start, &origin.step].map(|sum| expanded(function, target, sum));
                    let moves = step.as_number().is_none_or(|step| (1..FARTHEST).contains(&step.unsigned_abs()));
                    reference.address = moves.then_some(Evolution { start, step });
                    reference.array = arrays.join(&reference, origin);
                }
                arrays.references.push(reference);
            }
        }
        arrays
    }

    fn join(&mut self, reference: &Reference, origin: Evolution) -> Option<usize> {
        let &Reference { ty, bytes, access, address: Some(ref address), .. } = reference else { return None };
        let holds = |array: &Array| array.has_shape_of(reference) && array.subscript(reference).is_some();
        let number = self.all.iter().position(holds).unwrap_or(self.all.len());
        if number == self.all.len() {
            let (step, expanded) = (address.step.as_number().unwrap_or(1), address.clone());
            self.all.push(Array { number, ty, bytes, access, step, loads: 0, stores: 0, origin, expanded });
        }
        let array = &mut self.all[number];
        array.access = if array.loads == 0 { access.merged(array.access) } else { array.access.merged(access) };
        *(if reference.writes { &mut array.stores } else { &mut array.loads }) += 1;
        Some(number)
    }
}

impl Reference {
    pub fn of(function: &Function, target: &Target, block: Block, op: Op) -> Option<Reference> {
        let (writes, value) = match function[op].opcode {
            Opcode::Load => (false, function.result(op)),
            Opcode::Store => (true, function.source(op, 1)),
            _ => return None,
        };
        let (ty, bytes) = (function.ty(value), bytes_touched(function, target, op)?.into());
        Some(Reference { op, block, writes, ty, bytes, access: function[op].access, address: None, array: None })
    }
}

impl Array {
    pub fn has_shape_of(&self, reference: &Reference) -> bool {
        (self.ty, self.bytes) == (reference.ty, reference.bytes)
    }

    /// Where a reference of any width starts.
    pub fn subscript(&self, reference: &Reference) -> Option<i64> {
        self.subscript_at(&reference.address.as_ref().filter(|address| address.step == self.expanded.step)?.start)
    }

    /// The subscript that an expanded address has in the first iteration.
    pub fn subscript_at(&self, address: &Linear) -> Option<i64> {
        let Evolution { start, step } = &self.expanded;
        let subscript = match step.terms.first() {
            None => address.distance_from(start)?,
            Some(&(product, factor)) => {
                let gap = address.clone().plus(-1, start);
                let steps =
                    gap.terms.iter().find(|term| term.0 == product).map_or(0, |term| term.1).checked_div(factor)?;
                (gap == step.scaled(steps)).then_some(steps)?
            }
        };
        (subscript.unsigned_abs() < FARTHEST).then_some(subscript)
    }

    /// The address of an element in the first iteration.
    pub fn first_address(&self, subscript: i64) -> Linear {
        let start = self.origin.start.clone();
        if self.counts_bytes() { start.offset(subscript) } else { start.plus(subscript, &self.origin.step) }
    }

    /// The paper's *definitely different*, of an element and some bytes. A step that is no number may be zero.
    pub fn is_clear_of(&self, element: i64, subscript: i64, bytes: i64) -> bool {
        self.counts_bytes() && (element + self.bytes <= subscript || subscript + bytes <= element)
    }

    fn counts_bytes(&self) -> bool {
        self.expanded.step.terms.is_empty()
    }
}

/// A sum of values from before the loop, in terms of what those were computed from. It serves only for comparing.
pub(super) fn expanded(function: &Function, target: &Target, sum: &Linear) -> Linear {
    let expand = |unknown| match unknown {
        Unknown::Value(value) => expanded_value(function, target, value, sum.bits, DEEPEST),
        _ => Linear::unknown(unknown, sum.bits),
    };
    let total =
        sum.terms.iter().try_fold(Linear::number(sum.constant, sum.bits), |total, &((first, second), factor)| {
            let term = second.map_or_else(|| Some(expand(first)), |second| expand(first).times(&expand(second)))?;
            Some(total.plus(factor, &term))
        });
    total.unwrap_or_else(|| sum.clone())
}

fn expanded_value(function: &Function, target: &Target, value: Value, bits: u32, depth: u32) -> Linear {
    let reader =
        SumReader { function, target, known: |value, bits| expanded_value(function, target, value, bits, depth - 1) };
    let definition = function.definition(value).filter(|&op| depth > 0 && function.results(op).len() == 1);
    definition.and_then(|op| reader.result(op, 0)).unwrap_or_else(|| Linear::unknown(Unknown::Value(value), bits))
}
