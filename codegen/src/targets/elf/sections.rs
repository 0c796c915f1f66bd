//! The sections of an object, and which data goes in which.

use crate::ir::{Data, DataPiece};
use object::elf;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Section {
    Text,
    ReadOnly,
    /// Holds addresses, so it is read-only once the loader has filled them in.
    Relocated,
    Data,
    Zeroed,
    ThreadData,
    ThreadZeroed,
    Constructors,
    Destructors,
    Unwind,
    DebugInfo,
    DebugForms,
    DebugLines,
}

/// What an object and assembly say of a section.
pub(crate) struct Header {
    pub name: &'static str,
    pub flags: elf::SectionFlags,
    pub ty: elf::SectionType,
    /// The flags and the type as the `.section` directive takes them.
    pub attributes: &'static str,
}

impl Section {
    pub const ALL: [Section; 13] = {
        use Section::*;
        [
            Text,
            ReadOnly,
            Relocated,
            Data,
            Zeroed,
            ThreadData,
            ThreadZeroed,
            Constructors,
            Destructors,
            Unwind,
            DebugInfo,
            DebugForms,
            DebugLines,
        ]
    };

    pub fn of(data: &Data) -> Section {
        let has_addresses = || data.pieces.iter().any(|(_, piece)| matches!(piece, DataPiece::Address(..)));
        match (data.thread_local, data.writable, data.pieces.is_empty()) {
            (true, _, true) => Section::ThreadZeroed,
            (true, _, false) => Section::ThreadData,
            (false, true, true) => Section::Zeroed,
            (false, true, false) => Section::Data,
            (false, false, _) if has_addresses() => Section::Relocated,
            (false, false, _) => Section::ReadOnly,
        }
    }

    #[rustfmt::skip]
    pub fn header(self) -> Header {
        use elf::*;
        let (read, write, none) = (SHF_ALLOC, SHF_ALLOC | SHF_WRITE, SectionFlags(0));
        let (name, flags, ty, attributes) = match self {
            Section::Text         => (".text",        read | SHF_EXECINSTR, SHT_PROGBITS,      "\"ax\", @progbits"),
            Section::ReadOnly     => (".rodata",      read,                 SHT_PROGBITS,      "\"a\", @progbits"),
            Section::Relocated    => (".data.rel.ro", write,                SHT_PROGBITS,      "\"aw\", @progbits"),
            Section::Data         => (".data",        write,                SHT_PROGBITS,      "\"aw\", @progbits"),
            Section::Zeroed       => (".bss",         write,                SHT_NOBITS,        "\"aw\", @nobits"),
            Section::ThreadData   => (".tdata",       write | SHF_TLS,      SHT_PROGBITS,      "\"awT\", @progbits"),
            Section::ThreadZeroed => (".tbss",        write | SHF_TLS,      SHT_NOBITS,        "\"awT\", @nobits"),
            Section::Constructors => (".init_array",  write,                SHT_INIT_ARRAY,    "\"aw\", @init_array"),
            Section::Destructors  => (".fini_array",  write,                SHT_FINI_ARRAY,    "\"aw\", @fini_array"),
            Section::Unwind       => (".eh_frame",    read,                 SHT_X86_64_UNWIND, "\"a\", @unwind"),
            Section::DebugInfo    => (".debug_info",  none,                 SHT_PROGBITS,      "\"\", @progbits"),
            Section::DebugForms   => (".debug_abbrev", none,                 SHT_PROGBITS,      "\"\", @progbits"),
            Section::DebugLines   => (".debug_line",  none,                 SHT_PROGBITS,      "\"\", @progbits"),
        };
        Header { name, flags, ty, attributes }
    }

    pub fn has_bytes(self) -> bool {
        !matches!(self, Section::Zeroed | Section::ThreadZeroed)
    }

    pub fn is_thread_local(self) -> bool {
        matches!(self, Section::ThreadData | Section::ThreadZeroed)
    }
}
