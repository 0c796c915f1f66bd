//! The address space: from the bottom, addresses for code, constants, data and the heap; far above them, the stack.

use super::Cause;
use super::scattered::ScatteredMemory;
use std::cell::RefCell;
use std::ops::Range;

pub(crate) const STACK_TOP: u32 = 0x8000_0000;
const STACK_BYTES: u32 = 8 << 20;
pub(crate) const STACK_BOTTOM: u32 = STACK_TOP - STACK_BYTES;
/// Where the heap must end.
pub(super) const HEAP_LIMIT: u32 = 0x6000_0000;

/// An interpreted program's memory. Each method gives `None` if the program itself could not make the access.
pub struct Memory {
    /// The constants, data and heap, from address `start` on.
    low: Vec<u8>,
    start: u32,
    /// Where the constants end.
    writable: u32,
    stack: Vec<u8>,
    /// Nothing below this may be touched, since an interrupt could overwrite it.
    pub(crate) stack_pointer: u32,
    touches: Option<RefCell<Vec<Touch>>>,
    /// For an isolated function: all but its jump tables. `stack` is then empty.
    pub(crate) scattered: ScatteredMemory,
    /// What exists of that. Sorted and disjoint.
    extents: Vec<Extent>,
}

/// Addresses that an isolated function may touch.
#[derive(Clone, Debug)]
pub(crate) struct Extent {
    pub addresses: Range<u32>,
    pub is_writable: bool,
}

/// One load or store of an interpreted program, for tests and benchmarks.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Touch {
    pub bytes: Range<u32>,
    pub writes: bool,
}

impl Memory {
    /// Zeros from `start` to `end`, all writable for now.
    pub(super) fn new(start: u32, end: u32) -> Memory {
        Memory { stack: vec![0; STACK_BYTES as usize], ..Memory::without_stack(start, end) }
    }

    pub(super) fn without_stack(start: u32, end: u32) -> Memory {
        Memory {
            low: vec![0; (end - start) as usize],
            start,
            writable: start,
            stack: Vec::new(),
            stack_pointer: STACK_TOP,
            touches: None,
            scattered: ScatteredMemory::default(),
            extents: Vec::new(),
        }
    }

    pub(super) fn with_scattered(&self, scattered: ScatteredMemory, extents: Vec<Extent>) -> Memory {
        Memory { low: self.low.clone(), stack: Vec::new(), touches: None, scattered, extents, ..*self }
    }

    /// Where the constants, the data and the heap are.
    pub(super) fn loaded(&self) -> Range<u32> {
        self.start..self.start + self.low.len() as u32
    }

    pub(super) fn protect_below(&mut self, address: u32) {
        self.writable = address;
    }

    /// The `len` bytes at an address.
    pub fn read(&self, address: u32, len: u32) -> Option<&[u8]> {
        let (area, start) =
            if address >= self.stack_pointer { (&self.stack, STACK_BOTTOM) } else { (&self.low, self.start) };
        area.get(address.checked_sub(start)? as usize..)?.get(..len as usize)
    }

    /// The `len` bytes at an address, to change.
    pub fn write(&mut self, address: u32, len: u32) -> Option<&mut [u8]> {
        let (area, start) = match address {
            _ if address >= self.stack_pointer => (&mut self.stack, STACK_BOTTOM),
            _ if address >= self.writable => (&mut self.low, self.start),
            _ => return None,
        };
        area.get_mut(address.checked_sub(start)? as usize..)?.get_mut(..len as usize)
    }

    /// Adds zeroed bytes at the end of the heap, and gives the old end.
    pub fn grow_heap(&mut self, bytes: u32) -> Option<u32> {
        let end = self.start + self.low.len() as u32;
        end.checked_add(bytes).filter(|&grown| grown <= HEAP_LIMIT)?;
        self.low.try_reserve(bytes as usize).ok()?;
        self.low.resize(self.low.len() + bytes as usize, 0);
        Some(end)
    }

    /// The loads and stores since the last call. The first call starts the record.
    #[doc(hidden)]
    pub fn take_touches(&mut self) -> Vec<Touch> {
        self.touches.get_or_insert_default().take()
    }

    fn record(&self, address: u32, bytes: u32, writes: bool) {
        if let Some(touches) = &self.touches {
            touches.borrow_mut().push(Touch { bytes: address..address.saturating_add(bytes), writes });
        }
    }

    fn is_scattered(&self, address: u32, len: u32, writes: bool) -> bool {
        let index = self.extents.partition_point(|extent| extent.addresses.end <= address);
        let holds = |extent: &Extent| {
            let Range { start, end } = extent.addresses;
            start <= address && len <= end - address && (extent.is_writable || !writes)
        };
        !(STACK_BOTTOM..self.stack_pointer).contains(&address) && self.extents.get(index).is_some_and(holds)
    }

    /// A little-endian number of at most 16 bytes.
    pub(crate) fn load(&self, address: u32, bytes: u32) -> Result<u128, Cause> {
        let value = match self.read(address, bytes) {
            Some(read) => read.iter().rev().fold(0, |value, &byte| value << 8 | u128::from(byte)),
            None if self.is_scattered(address, bytes, false) => self.scattered.load(address, bytes),
            None => return Err(Cause::Read(address, bytes)),
        };
        self.record(address, bytes, false);
        Ok(value)
    }

    pub(crate) fn store(&mut self, address: u32, bytes: u32, value: u128) -> Result<(), Cause> {
        self.record(address, bytes, true);
        self.put(address, &value.to_le_bytes()[..bytes as usize])
    }

    /// The two places may overlap.
    pub(crate) fn copy(&mut self, to: u32, from: u32, len: u32) -> Result<(), Cause> {
        let copied = match self.read(from, len) {
            _ if len == 0 => return Ok(()),
            Some(read) => read.to_vec(),
            None if self.is_scattered(from, len, false) => {
                (from..from + len).map(|at| self.scattered.byte(at)).collect()
            }
            None => return Err(Cause::Read(from, len)),
        };
        self.put(to, &copied)
    }

    pub(crate) fn fill(&mut self, address: u32, len: u32, byte: u8) -> Result<(), Cause> {
        if let Some(written) = self.write(address, len) {
            written.fill(byte);
        } else if self.is_scattered(address, len, true) {
            (address..address + len).for_each(|at| self.scattered.store(at, 1, byte.into()));
        } else if len > 0 {
            return Err(Cause::Write(address, len));
        }
        Ok(())
    }

    pub(super) fn put(&mut self, address: u32, bytes: &[u8]) -> Result<(), Cause> {
        let len = bytes.len() as u32;
        if let Some(written) = self.write(address, len) {
            written.copy_from_slice(bytes);
        } else if self.is_scattered(address, len, true) {
            for (index, chunk) in (0..).zip(bytes.chunks(16)) {
                let value = chunk.iter().rev().fold(0, |value, &byte| value << 8 | u128::from(byte));
                self.scattered.store(address + 16 * index, chunk.len() as u32, value);
            }
        } else if len > 0 {
            return Err(Cause::Write(address, len));
        }
        Ok(())
    }
}
