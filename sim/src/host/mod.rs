//! What a program may ask of the world outside it.
//!
//! The core's `host` instruction and the IR interpreter both call [`Host::call`], so a program behaves alike under
//! either. No answer depends on the time, the environment or the kind of computer, and no file is reached outside the
//! folders that [`Host::allow_folder`] names.

mod files;
mod float_text;
mod folders;
mod math;
mod service;
#[cfg(test)]
mod tests;

pub use service::{HOST_FUNCTION, Service, c_header};

use files::{Errno, Files};
use std::io::{self, Read, Write};
use std::path::Path;

/// A running program's memory. Each method gives `None` if the program itself could not make the access.
pub trait GuestMemory {
    fn read(&self, address: u32, len: u32) -> Option<&[u8]>;
    fn write(&mut self, address: u32, len: u32) -> Option<&mut [u8]>;
    /// Adds zeroed bytes at the end of the heap, and gives the old end.
    fn grow_heap(&mut self, bytes: u32) -> Option<u32>;
}

/// What follows a host call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reply {
    /// The program goes on, with this in `d0`.
    Value(u64),
    /// The program ends with this status.
    Exit(i32),
}

/// A host call after which the program cannot go on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum HostError {
    /// The first argument names no service.
    #[error("there is no host service {0}")]
    UnknownService(u32),
    /// An argument is outside the range that its service takes.
    #[error("a host call has the invalid {0} {1}")]
    InvalidArgument(&'static str, u32),
    /// An address and a length lie outside the program's memory, or would write to its constants.
    #[error("a host call cannot reach {1} bytes at {0:#010x}")]
    BadBuffer(u32, u32),
    /// Nothing reads the program's output any longer.
    #[error("the program's output was closed")]
    OutputClosed,
}

/// A program's arguments, standard streams and files.
///
/// By default there are no arguments, the streams are those of this process, and no file can be opened.
pub struct Host<'io> {
    /// Each argument, and a zero byte after it.
    arguments: Vec<u8>,
    files: Files<'io>,
    free_calls: u64,
    is_output_closed: bool,
}

impl Default for Host<'_> {
    fn default() -> Self {
        Host::new()
    }
}

impl<'io> Host<'io> {
    /// The default host.
    pub fn new() -> Self {
        Host { arguments: Vec::new(), files: Files::new(), free_calls: 0, is_output_closed: false }
    }

    /// Sets `argv`, which starts with the program's name.
    pub fn arguments(mut self, arguments: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        self.arguments = arguments.into_iter().flat_map(|argument| [argument.as_ref(), &[0]].concat()).collect();
        self
    }

    /// Sets the standard input.
    pub fn stdin(mut self, input: impl Read + Send + 'io) -> Self {
        self.files.set_input(Box::new(input));
        self
    }

    /// Sets the standard output.
    pub fn stdout(mut self, output: impl Write + Send + 'io) -> Self {
        self.files.set_output(files::STDOUT, Box::new(output));
        self
    }

    /// Sets the standard error stream.
    pub fn stderr(mut self, output: impl Write + Send + 'io) -> Self {
        self.files.set_output(files::STDERR, Box::new(output));
        self
    }

    /// Lets the program read and write what is under a folder. Fails if there is no such folder.
    pub fn allow_folder(mut self, folder: impl AsRef<Path>) -> io::Result<Self> {
        self.files.allow(folder.as_ref())?;
        Ok(self)
    }

    /// How many math functions and conversions between floats and text the host has done. They cost no cycles.
    pub fn free_calls(&self) -> u64 {
        self.free_calls
    }

    /// Whether the program was stopped because nothing reads its output any longer.
    pub fn is_output_closed(&self) -> bool {
        self.is_output_closed
    }

    /// Performs the [`Service`] that the first argument names. The arguments are `r0` to `r7`.
    #[doc(hidden)]
    pub fn call(&mut self, arguments: [u32; 8], memory: &mut dyn GuestMemory) -> Result<Reply, HostError> {
        let [service, a, b, c, d, e, ..] = arguments;
        let service = Service::numbered(service).ok_or(HostError::UnknownService(service))?;
        let pair = |low: usize| u64::from(arguments[low]) | u64::from(arguments[low + 1]) << 32;
        let double = |low| f64::from_bits(pair(low));
        self.free_calls += u64::from(matches!(service, Service::Math | Service::FormatFloat | Service::ParseFloat));
        Ok(Reply::Value(match service {
            Service::Exit => return Ok(Reply::Exit(a as i32)),
            Service::Arguments => give(&self.arguments, memory, a, b)?,
            Service::GrowHeap => memory.grow_heap(a).unwrap_or(0).into(),
            Service::Open => status(self.files.open(readable(memory, a, b)?, c))?,
            Service::Close => status(self.files.close(a))?,
            Service::Read => status(self.files.read(a, writable(memory, b, c)?))?,
            Service::Write => {
                status(self.files.write(a, readable(memory, b, c)?)).inspect_err(|_| self.is_output_closed = true)?
            }
            Service::Seek => status(self.files.seek(a, pair(2) as i64, d))?,
            Service::Remove => status(self.files.remove(readable(memory, a, b)?))?,
            Service::Rename => status(self.files.rename(readable(memory, a, b)?, readable(memory, c, d)?))?,
            Service::Math => math::evaluate(a, [2, 4, 6].map(double))?.to_bits(),
            Service::FormatFloat => {
                let [.., buffer, size] = arguments;
                give(float_text::format(a, double(2), d as i32, e != 0)?.as_bytes(), memory, buffer, size)?
            }
            Service::ParseFloat => float_text::parse(readable(memory, a, b)?, c != 0).to_bits(),
        }))
    }
}

fn readable(memory: &dyn GuestMemory, address: u32, len: u32) -> Result<&[u8], HostError> {
    if len == 0 { Ok(&[]) } else { memory.read(address, len).ok_or(HostError::BadBuffer(address, len)) }
}

fn writable(memory: &mut dyn GuestMemory, address: u32, len: u32) -> Result<&mut [u8], HostError> {
    if len == 0 { Ok(&mut []) } else { memory.write(address, len).ok_or(HostError::BadBuffer(address, len)) }
}

/// Copies as many of the bytes as fit in a buffer, and gives their full count.
fn give(bytes: &[u8], memory: &mut dyn GuestMemory, address: u32, size: u32) -> Result<u64, HostError> {
    let count = bytes.len().min(size as usize);
    writable(memory, address, count as u32)?.copy_from_slice(&bytes[..count]);
    Ok(bytes.len() as u64)
}

/// A file service's result, or its negated `errno`. A closed pipe ends the program, as `SIGPIPE` would.
fn status(result: Result<u64, Errno>) -> Result<u64, HostError> {
    match result {
        Err(Errno::BrokenPipe) => Err(HostError::OutputClosed),
        result => Ok(result.unwrap_or_else(|errno| (errno as u64).wrapping_neg())),
    }
}
