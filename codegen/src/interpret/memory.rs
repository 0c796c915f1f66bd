//! The address space: from the bottom, addresses for code, constants, data and the heap; far above them, the stack.

use super::Cause;
use std::cell::RefCell;

pub(super) const STACK_TOP: u32 = 0x8000_0000;
const STACK_BYTES: u32 = 8 << 20;
pub(super) const STACK_BOTTOM: u32 = STACK_TOP - STACK_BYTES;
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
    pub(super) stack_pointer: u32,
    touches: Option<RefCell<Vec<Touch>>>,
}

/// One load or store of an interpreted program, for tests and benchmarks.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Touch {
    pub bytes: std::ops::Range<u32>,
    pub writes: bool,
}

impl Memory {
    /// Zeros from `start` to `end`, all writable for now.
    pub(super) fn new(start: u32, end: u32) -> Memory {
        let (low, stack) = (vec![0; (end - start) as usize], vec![0; STACK_BYTES as usize]);
        Memory { low, start, writable: start, stack, stack_pointer: STACK_TOP, touches: None }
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

    /// A little-endian number of at most 16 bytes.
    pub(super) fn load(&self, address: u32, bytes: u32) -> Result<u128, Cause> {
        let Some(read) = self.read(address, bytes) else { return Err(Cause::Read(address, bytes)) };
        self.record(address, bytes, false);
        Ok(read.iter().rev().fold(0, |value, &byte| value << 8 | u128::from(byte)))
    }

    pub(super) fn store(&mut self, address: u32, bytes: u32, value: u128) -> Result<(), Cause> {
        self.record(address, bytes, true);
        self.bytes_mut(address, bytes).map(|written| written.copy_from_slice(&value.to_le_bytes()[..bytes as usize]))
    }

    /// The two places may overlap.
    pub(super) fn copy(&mut self, to: u32, from: u32, len: u32) -> Result<(), Cause> {
        if len == 0 {
            return Ok(());
        }
        let copied = self.read(from, len).ok_or(Cause::Read(from, len))?.to_vec();
        self.bytes_mut(to, len).map(|written| written.copy_from_slice(&copied))
    }

    pub(super) fn bytes_mut(&mut self, address: u32, len: u32) -> Result<&mut [u8], Cause> {
        if len == 0 { Ok(&mut []) } else { self.write(address, len).ok_or(Cause::Write(address, len)) }
    }
}
