//! Memory that has contents at every address but holds only what was written, for a function that runs by itself.

use rustc_hash::FxHashMap;
use std::ops::Range;

const LINE: u32 = 64;

/// A byte that was never written is a hash of its address, so two runs agree on it in whatever widths they read it.
#[derive(Clone, Default)]
pub(crate) struct ScatteredMemory {
    lines: FxHashMap<u32, [u8; LINE as usize]>,
}

impl ScatteredMemory {
    pub fn byte(&self, address: u32) -> u8 {
        self.load(address, 1) as u8
    }

    /// A little-endian number of at most 16 bytes.
    pub fn load(&self, address: u32, bytes: u32) -> u128 {
        let mut contents = [0; 16];
        for (part, addresses) in parts_by_line(address, bytes) {
            let wanted = &mut contents[part];
            match self.lines.get(&(addresses.start / LINE)) {
                Some(line) => wanted.copy_from_slice(&line[(addresses.start % LINE) as usize..][..wanted.len()]),
                None => wanted.iter_mut().zip(addresses).for_each(|(byte, address)| *byte = unwritten(address)),
            }
        }
        u128::from_le_bytes(contents)
    }

    pub fn store(&mut self, address: u32, bytes: u32, value: u128) {
        for (part, addresses) in parts_by_line(address, bytes) {
            let number = addresses.start / LINE;
            let fresh = || std::array::from_fn(|offset| unwritten(number * LINE + offset as u32));
            let line = self.lines.entry(number).or_insert_with(fresh);
            line[(addresses.start % LINE) as usize..][..part.len()].copy_from_slice(&value.to_le_bytes()[part]);
        }
    }

    /// The addresses at which two memories differ, in no order, and some of them twice.
    pub fn differences<'a>(&'a self, other: &'a ScatteredMemory) -> impl Iterator<Item = u32> {
        let lines = self.lines.keys().chain(other.lines.keys());
        let unequal = lines.filter(|&number| self.lines.get(number) != other.lines.get(number));
        let addresses = unequal.flat_map(|&number| number * LINE..=number * LINE + (LINE - 1));
        addresses.filter(|&address| self.byte(address) != other.byte(address))
    }
}

/// An access lies in one line or in two. Gives the bytes of its value and the addresses, for each.
fn parts_by_line(address: u32, bytes: u32) -> impl Iterator<Item = (Range<usize>, Range<u32>)> {
    let first = bytes.min(LINE - address % LINE);
    let parts = [0..first, first..bytes].into_iter().filter(|part| !part.is_empty());
    parts.map(move |part| (part.start as usize..part.end as usize, address + part.start..address + part.end))
}

fn unwritten(address: u32) -> u8 {
    let mixed = address.wrapping_mul(0x9e37_79b9);
    ((mixed ^ mixed >> 15).wrapping_mul(0x85eb_ca6b) >> 24) as u8
}
