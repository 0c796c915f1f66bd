//! Prints the allocator's time for each operation, on functions of four shapes and three sizes.

#[allow(dead_code)]
#[path = "../tests/allocator/support.rs"]
mod support;

use fascine_regalloc::{Allocator, Block, Function, VReg};
use std::time::Instant;
use support::*;

/// Five operations on a few of the variables.
fn statement(f: &mut Writer, variables: &[VReg], index: u32) {
    let variable = |step: u32| variables[(index * step) as usize % variables.len()];
    let [x, y] = f.defined();
    f.op([read(x), read(variable(1)), tied(x, 0)]);
    f.op([read(x), read(y), def(y)]);
    f.op([read(y), read(variable(3)), def(variable(7))]);
}

fn one_block(f: &mut Writer, ops: u32) {
    let variables = f.defined::<16>();
    (0..ops / 5).for_each(|index| statement(f, &variables, index));
}

fn loops_and_calls(f: &mut Writer, ops: u32) {
    let variables = f.defined::<16>();
    f.jump(&[1], 1.0);
    for block in (1..ops / 6).step_by(2) {
        (0..2).for_each(|index| statement(f, &variables, block + index));
        f.jump(&[block, block + 1], 10.0);
        f.call([]);
        f.jump(&[block + 2], 1.0);
    }
}

/// A hundred handlers, each with its own dispatch.
fn interpreter(f: &mut Writer, ops: u32) {
    let (variables, handlers) = (f.defined::<16>(), Vec::from_iter(1..=100));
    for block in 0..=100 {
        (0..ops / 500).for_each(|index| statement(f, &variables, block + index));
        if block % 10 == 5 {
            f.call([]);
        }
        f.op([read(variables[0])]);
        f.listing.end_block(blocks(&handlers), 1.0 + block as f32, true);
    }
}

fn all_live_at_once(f: &mut Writer, ops: u32) {
    let values: Vec<VReg> = (0..ops / 2).map(|_| f.defined::<1>()[0]).collect();
    f.read_each(&values);
}

fn main() {
    type Shape = fn(&mut Writer, u32);
    let shapes: [(&str, Shape); 4] = [
        ("one block", one_block),
        ("loops and calls", loops_and_calls),
        ("interpreter", interpreter),
        ("all live at once", all_live_at_once),
    ];
    let mut allocator = Allocator::default();
    for (name, shape) in shapes {
        for size in [2_000, 20_000, 200_000] {
            let mut f = Writer::default();
            shape(&mut f, size);
            f.jump(&[], 1.0);
            let ops = f.listing.ops(Block::from_u32(f.listing.block_count() as u32 - 1)).end;
            let times = (0..5).map(|_| {
                let start = Instant::now();
                allocator.allocate(&f.listing, &machine(13)).unwrap();
                start.elapsed()
            });
            println!("{name:16} {ops:7} operations {:6} ns each", times.min().unwrap().as_nanos() / ops as u128);
        }
    }
}
