//! The bytes of a section or an object file, in which runs of zeros take no room.
//!
//! Guarantees that memory grows with what is not zero, whatever the length, and that only [`SparseBytes::to_vec`]
//! spells the runs out.

use object::write::elf::SinglePhaseWriter;
use object::write::{GrowableBuffer, WritableBuffer};
use std::collections::BTreeMap;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;

/// Small, so that scattered words cost little more than the text that describes them.
const PAGE: usize = 256;
const BUFFER: usize = 1 << 16;
/// A shorter run would not free a block of the disk.
const SHORTEST_HOLE: u64 = 4096;

#[derive(Clone, Debug, Default)]
pub struct SparseBytes {
    len: u64,
    /// By their offsets. One that is absent holds zeros, and so does the last beyond `len`.
    pages: BTreeMap<u64, Box<[u8; PAGE]>>,
}

/// Cuts some bytes at the bounds of pages. Gives each page's offset, where its part starts in it, and that part.
fn by_page(offset: u64, len: usize) -> impl Iterator<Item = (u64, usize, Range<usize>)> {
    let mut done = 0;
    std::iter::from_fn(move || {
        let at = offset + done as u64;
        let within = (at % PAGE as u64) as usize;
        let part = done..len.min(done + PAGE - within);
        done = part.end;
        (!part.is_empty()).then_some((at - within as u64, within, part))
    })
}

fn is_zero(bytes: &[u8]) -> bool {
    *bytes == [0; PAGE][..bytes.len()]
}

impl SparseBytes {
    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Adds zeros until there are `len` bytes.
    pub fn pad_to(&mut self, len: u64) {
        self.len = self.len.max(len);
    }

    pub fn push(&mut self, bytes: &[u8]) {
        self.put(self.len, bytes);
    }

    pub fn append(&mut self, other: &SparseBytes) {
        let start = self.len;
        other.parts().for_each(|(offset, bytes)| self.put(start + offset, bytes));
        self.pad_to(start + other.len);
    }

    /// Replaces the bytes at an offset, and grows to hold them.
    pub fn put(&mut self, offset: u64, bytes: &[u8]) {
        self.pad_to(offset + bytes.len() as u64);
        for (page, within, part) in by_page(offset, bytes.len()) {
            let part = &bytes[part];
            if !is_zero(part) || self.pages.contains_key(&page) {
                let page = self.pages.entry(page).or_insert_with(|| Box::new([0; PAGE]));
                page[within..][..part.len()].copy_from_slice(part);
            }
        }
    }

    /// The bytes from an offset on, with zeros for any beyond the end.
    pub fn get<const N: usize>(&self, offset: u64) -> [u8; N] {
        let mut bytes = [0; N];
        for (page, within, part) in by_page(offset, N) {
            if let Some(page) = self.pages.get(&page) {
                bytes[part.clone()].copy_from_slice(&page[within..][..part.len()]);
            }
        }
        bytes
    }

    /// The offset of the first byte of a range that is not zero.
    pub fn first_nonzero(&self, range: Range<u64>) -> Option<u64> {
        let pages = self.pages.range(range.start - range.start % PAGE as u64..range.end);
        let mut bytes = pages.flat_map(|(&offset, page)| (offset..).zip(page.iter()));
        bytes.find(|&(offset, &byte)| byte != 0 && range.contains(&offset)).map(|(offset, _)| offset)
    }

    /// Each stretch that is not all zeros, with its offset, in rising order.
    pub fn parts(&self) -> impl Iterator<Item = (u64, &[u8])> {
        let pages = self.pages.iter().filter(|(_, page)| !is_zero(&page[..]));
        pages.map(|(&offset, page)| (offset, &page[..(self.len - offset).min(PAGE as u64) as usize]))
    }

    /// Copies into memory that holds zeros already, and leaves the runs of it untouched.
    pub fn copy_over_zeros(&self, memory: &mut [u8]) {
        self.parts().for_each(|(offset, bytes)| memory[offset as usize..][..bytes.len()].copy_from_slice(bytes));
    }

    pub fn to_vec(&self) -> Vec<u8> {
        let mut bytes = vec![0; self.len as usize];
        self.copy_over_zeros(&mut bytes);
        bytes
    }

    pub fn read_from(mut reader: impl Read) -> io::Result<SparseBytes> {
        let (mut bytes, mut buffer) = (SparseBytes::default(), Vec::with_capacity(BUFFER));
        while reader.by_ref().take(BUFFER as u64).read_to_end(&mut buffer)? > 0 {
            bytes.push(&buffer);
            buffer.clear();
        }
        Ok(bytes)
    }

    /// Adds these bytes to an ELF file under way.
    pub fn write_to_elf(&self, writer: &mut SinglePhaseWriter) {
        let start = writer.offset();
        for (offset, bytes) in self.parts() {
            writer.pad_until(start + offset);
            writer.write(bytes);
        }
        writer.pad_until(start + self.len);
    }

    /// Writes every byte.
    pub fn write_to(&self, out: impl Write) -> io::Result<()> {
        self.write_with(out, write_zeros)
    }

    /// Fills an empty file, and leaves a hole in it for each long run.
    pub fn write_with_holes(&self, file: impl Write + Seek) -> io::Result<()> {
        self.write_with(file, |file, count| match count {
            ..SHORTEST_HOLE => write_zeros(file, count),
            // Only a write makes a file longer.
            _ => file.seek(SeekFrom::Current(count as i64 - 1)).and_then(|_| write_zeros(file, 1)),
        })
    }

    fn write_with<W: Write>(&self, out: W, zeros: impl Fn(&mut BufWriter<W>, u64) -> io::Result<()>) -> io::Result<()> {
        let (mut out, mut end) = (BufWriter::with_capacity(BUFFER, out), 0);
        for (offset, bytes) in self.parts() {
            zeros(&mut out, offset - end)?;
            out.write_all(bytes)?;
            end = offset + bytes.len() as u64;
        }
        zeros(&mut out, self.len - end)?;
        out.flush()
    }
}

fn write_zeros<W: Write>(out: &mut BufWriter<W>, count: u64) -> io::Result<()> {
    (0..count).step_by(PAGE).try_for_each(|done| out.write_all(&[0; PAGE][..(count - done).min(PAGE as u64) as usize]))
}

impl From<&[u8]> for SparseBytes {
    fn from(bytes: &[u8]) -> SparseBytes {
        let mut sparse = SparseBytes::default();
        sparse.push(bytes);
        sparse
    }
}

impl PartialEq for SparseBytes {
    fn eq(&self, other: &SparseBytes) -> bool {
        self.len == other.len && self.parts().eq(other.parts())
    }
}

impl Eq for SparseBytes {}

impl WritableBuffer for SparseBytes {
    fn reserve(&mut self, _: u64) -> Result<(), ()> {
        Ok(())
    }

    fn write_bytes(&mut self, bytes: &[u8]) {
        self.push(bytes);
    }

    fn write_zeros(&mut self, count: u64) {
        self.len += count;
    }
}

impl GrowableBuffer for SparseBytes {
    fn as_writable(&mut self) -> &mut dyn WritableBuffer {
        self
    }
}
