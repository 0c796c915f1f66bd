//! A program's descriptors, and what it does to files in the [`Folders`] that it may reach.

use super::folders::Folders;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;

const STDIN: usize = 0;
pub(super) const STDOUT: usize = 1;
pub(super) const STDERR: usize = 2;
const MOST_DESCRIPTORS: usize = 256;

// The bits of the mode in which a file is opened.
pub(super) const READ: u32 = 1;
pub(super) const WRITE: u32 = 2;
pub(super) const APPEND: u32 = 4;
pub(super) const CREATE: u32 = 8;
pub(super) const TRUNCATE: u32 = 16;
pub(super) const EXCLUSIVE: u32 = 32;

/// A value of the C library's `errno`, whatever numbers this computer uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Errno {
    NotFound = 2,
    Io = 5,
    BadDescriptor = 9,
    Denied = 13,
    Exists = 17,
    NotFolder = 20,
    IsFolder = 21,
    Invalid = 22,
    TooManyFiles = 24,
    NoSpace = 28,
    CannotSeek = 29,
    BrokenPipe = 32,
}

impl From<io::Error> for Errno {
    fn from(error: io::Error) -> Errno {
        match error.kind() {
            ErrorKind::NotFound => Errno::NotFound,
            ErrorKind::PermissionDenied => Errno::Denied,
            ErrorKind::AlreadyExists => Errno::Exists,
            ErrorKind::NotADirectory => Errno::NotFolder,
            ErrorKind::IsADirectory => Errno::IsFolder,
            ErrorKind::InvalidInput => Errno::Invalid,
            ErrorKind::StorageFull => Errno::NoSpace,
            ErrorKind::NotSeekable => Errno::CannotSeek,
            ErrorKind::BrokenPipe => Errno::BrokenPipe,
            _ => Errno::Io,
        }
    }
}

enum Descriptor<'io> {
    Closed,
    Input(Box<dyn Read + Send + 'io>),
    Output(Box<dyn Write + Send + 'io>),
    File(File),
}

pub(super) struct Files<'io> {
    descriptors: Vec<Descriptor<'io>>,
    folders: Folders,
}

impl<'io> Files<'io> {
    pub fn new() -> Self {
        let descriptors = vec![
            Descriptor::Input(Box::new(io::stdin())),
            Descriptor::Output(Box::new(io::stdout())),
            Descriptor::Output(Box::new(io::stderr())),
        ];
        Files { descriptors, folders: Folders::default() }
    }

    pub fn set_input(&mut self, input: Box<dyn Read + Send + 'io>) {
        self.descriptors[STDIN] = Descriptor::Input(input);
    }

    pub fn set_output(&mut self, descriptor: usize, output: Box<dyn Write + Send + 'io>) {
        self.descriptors[descriptor] = Descriptor::Output(output);
    }

    pub fn allow(&mut self, folder: &Path) -> io::Result<()> {
        self.folders.allow(folder)
    }

    pub fn open(&mut self, path: &[u8], mode: u32) -> Result<u64, Errno> {
        let path = self.folders.file(path)?;
        let free = self.descriptors.iter().position(|descriptor| matches!(descriptor, Descriptor::Closed));
        let number = free.unwrap_or(self.descriptors.len());
        if number == MOST_DESCRIPTORS {
            return Err(Errno::TooManyFiles);
        }
        let has = |bit| mode & bit != 0;
        let mut options = File::options();
        options.read(has(READ)).write(has(WRITE)).append(has(APPEND));
        options.create(has(CREATE)).truncate(has(TRUNCATE)).create_new(has(EXCLUSIVE));
        let file = Descriptor::File(options.open(path)?);
        match free {
            Some(number) => self.descriptors[number] = file,
            None => self.descriptors.push(file),
        }
        Ok(number as u64)
    }

    pub fn close(&mut self, descriptor: u32) -> Result<u64, Errno> {
        *self.descriptor(descriptor)? = Descriptor::Closed;
        Ok(0)
    }

    pub fn read(&mut self, descriptor: u32, buffer: &mut [u8]) -> Result<u64, Errno> {
        Ok(match self.descriptor(descriptor)? {
            Descriptor::Input(input) => input.read(buffer)?,
            Descriptor::File(file) => file.read(buffer)?,
            _ => return Err(Errno::BadDescriptor),
        } as u64)
    }

    pub fn write(&mut self, descriptor: u32, bytes: &[u8]) -> Result<u64, Errno> {
        let output: &mut dyn Write = match self.descriptor(descriptor)? {
            Descriptor::Output(output) => output,
            Descriptor::File(file) => file,
            _ => return Err(Errno::BadDescriptor),
        };
        output.write_all(bytes)?;
        output.flush()?;
        Ok(bytes.len() as u64)
    }

    pub fn seek(&mut self, descriptor: u32, offset: i64, origin: u32) -> Result<u64, Errno> {
        let Descriptor::File(file) = self.descriptor(descriptor)? else { return Err(Errno::CannotSeek) };
        Ok(file.seek(match origin {
            0 => SeekFrom::Start(offset.try_into().or(Err(Errno::Invalid))?),
            1 => SeekFrom::Current(offset),
            2 => SeekFrom::End(offset),
            _ => return Err(Errno::Invalid),
        })?)
    }

    pub fn remove(&self, path: &[u8]) -> Result<u64, Errno> {
        fs::remove_file(self.folders.entry(path)?)?;
        Ok(0)
    }

    pub fn rename(&self, old: &[u8], new: &[u8]) -> Result<u64, Errno> {
        fs::rename(self.folders.entry(old)?, self.folders.entry(new)?)?;
        Ok(0)
    }

    fn descriptor(&mut self, number: u32) -> Result<&mut Descriptor<'io>, Errno> {
        let descriptor = self.descriptors.get_mut(number as usize);
        descriptor.filter(|descriptor| !matches!(descriptor, Descriptor::Closed)).ok_or(Errno::BadDescriptor)
    }
}
