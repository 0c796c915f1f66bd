//! A program's memory: its image and heap in the lower half of the addresses, and its stack in the upper half.

use crate::host::GuestMemory;
use crate::object::{IMAGE_LIMIT, Program, SectionId};

pub(super) const STACK_TOP: u32 = 0xc000_0000;
pub(super) const STACK_BYTES: u32 = 8 << 20;

/// An address's top bit chooses its region, so that finding it takes no branch.
pub(super) struct Memory([Region; 2]);

struct Region {
    start: u32,
    first_writable: u32,
    bytes: Vec<u8>,
}

impl Memory {
    pub fn new(program: &Program) -> Memory {
        let sections = &program.image.sections;
        let start = sections[SectionId::Text].address;
        let mut bytes = vec![0; (sections[SectionId::Bss].end() - start) as usize];
        for section in SectionId::ALL.map(|id| &sections[id]) {
            section.bytes.copy_over_zeros(&mut bytes[(section.address - start) as usize..]);
        }
        let stack = Region { start: STACK_TOP - STACK_BYTES, first_writable: 0, bytes: vec![0; STACK_BYTES as usize] };
        Memory([Region { start, first_writable: sections[SectionId::Data].address, bytes }, stack])
    }
}

impl GuestMemory for Memory {
    #[inline(always)]
    fn read(&self, address: u32, len: u32) -> Option<&[u8]> {
        let region = &self.0[(address >> 31) as usize];
        region.bytes.get(address.wrapping_sub(region.start) as usize..)?.get(..len as usize)
    }

    #[inline(always)]
    fn write(&mut self, address: u32, len: u32) -> Option<&mut [u8]> {
        let region = &mut self.0[(address >> 31) as usize];
        let bytes = region.bytes.get_mut(address.wrapping_sub(region.start) as usize..)?.get_mut(..len as usize);
        bytes.filter(|_| address >= region.first_writable)
    }

    fn grow_heap(&mut self, bytes: u32) -> Option<u32> {
        let image = &mut self.0[0];
        let end = image.start + image.bytes.len() as u32;
        end.checked_add(bytes).filter(|&end| end <= IMAGE_LIMIT)?;
        image.bytes.try_reserve(bytes as usize).ok()?;
        image.bytes.resize(image.bytes.len() + bytes as usize, 0);
        Some(end)
    }
}
