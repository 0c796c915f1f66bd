//! Refuses a module whose data the target cannot hold, from the sizes alone.
//!
//! Needs a verified module.

use super::elf::sections::Section;
use crate::ir::Module;
use crate::{Error, Target};

/// Where addresses are 32 bits wide, the stack and the heap need some too.
const LARGEST_NARROW_OBJECT: u64 = 1 << 30;
/// Code reaches data by a signed distance of 32 bits.
const LARGEST_SECTION: u64 = i32::MAX as u64;

pub(crate) fn check_data_sizes(module: &Module, target: &Target) -> Result<(), Error> {
    let mut ends = [0_u64; Section::ALL.len()];
    for (symbol, data) in &module.data {
        let end = &mut ends[Section::of(data) as usize];
        let cause = if target.pointer_bits() <= 32 && data.size > LARGEST_NARROW_OBJECT {
            format!("has {} bytes, and the limit is {LARGEST_NARROW_OBJECT}", data.size)
        } else if *end + u64::from(data.align) + data.size > LARGEST_SECTION {
            format!("has {} bytes, and all of a module's data must fit in 2 GiB", data.size)
        } else {
            *end = end.next_multiple_of(data.align.into()) + data.size.max(1);
            continue;
        };
        return Err(Error::Symbol { symbol: module.symbols.name(*symbol).to_owned(), cause });
    }
    Ok(())
}
