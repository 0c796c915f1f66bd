//! What a simulated program prints, kept to compare one run with another.

use std::io::{self, Write};

/// A program that prints without end must not fill the host's memory.
const MOST_BYTES: usize = 64 << 20;

#[derive(Default)]
pub struct Kept {
    pub bytes: Vec<u8>,
    is_full: bool,
}

impl Kept {
    /// Fails if the program printed too much, and was stopped for it.
    pub fn check(&self) -> Result<(), String> {
        let refusal = || format!("the program prints more than {} MiB, the most that is compared", MOST_BYTES >> 20);
        if self.is_full { Err(refusal()) } else { Ok(()) }
    }
}

impl Write for Kept {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.is_full |= self.bytes.len() + bytes.len() > MOST_BYTES;
        if self.is_full { Err(io::ErrorKind::BrokenPipe.into()) } else { self.bytes.write(bytes) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
