//! The numbers of the host's services. Linked programs hold them, so a new one goes at the end.

use super::{files, float_text, math};

/// The function through which a program reaches the host: `i64 (i32 service, i32 × 7)`.
pub const HOST_FUNCTION: &str = "__host";

/// What a host call asks for, with its arguments from `r1` on.
///
/// A path is an address and a length. A file service that fails gives the negated `errno`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Service {
    /// `status`.
    Exit,
    /// `buffer, size`: copies the arguments, each ended by a zero byte, and gives the size that they need.
    Arguments,
    /// `bytes`: gives the old end of the heap, or zero if there is no room.
    GrowHeap,
    /// `path, mode`: gives a descriptor. The standard streams are 0, 1 and 2.
    Open,
    /// `descriptor`.
    Close,
    /// `descriptor, buffer, size`: gives the bytes read, which are none only at the end.
    Read,
    /// `descriptor, buffer, size`: writes it all, and gives `size`.
    Write,
    /// `descriptor, 64-bit offset, origin`: gives the new position. The origins are start, here and end.
    Seek,
    /// `path`.
    Remove,
    /// `old path, new path`.
    Rename,
    /// `function`, then three doubles: gives a double.
    Math,
    /// `conversion, double, precision, alternative form, buffer, size`: as `printf` writes a finite magnitude with
    /// `%a`, `%e`, `%f` or `%g`. Gives the length. A negative precision means none.
    FormatFloat,
    /// `text, length, whether to round to single precision`: gives the double for an unsigned decimal or hexadecimal
    /// numeral.
    ParseFloat,
}

impl Service {
    const ALL: [Service; 13] = {
        use Service::*;
        [Exit, Arguments, GrowHeap, Open, Close, Read, Write, Seek, Remove, Rename, Math, FormatFloat, ParseFloat]
    };

    pub(super) fn numbered(number: u32) -> Option<Service> {
        Service::ALL.get(number as usize).copied()
    }
}

/// The numbers that the C library shares with the host, as a C header.
pub fn c_header() -> String {
    let services = Service::ALL.iter().map(|&service| (format!("Host{service:?}"), service as u32));
    let functions = math::FUNCTIONS.iter().zip(0..).map(|((name, _), number)| (format!("Math_{name}"), number));
    let others = [
        ("OpenRead", files::READ),
        ("OpenWrite", files::WRITE),
        ("OpenAppend", files::APPEND),
        ("OpenCreate", files::CREATE),
        ("OpenTruncate", files::TRUNCATE),
        ("OpenExclusive", files::EXCLUSIVE),
        ("MostPrecision", float_text::MOST_PRECISION),
    ];
    let all = services.chain(functions).chain(others.map(|(name, value)| (name.to_owned(), value)));
    all.map(|(name, value)| format!("enum {{ {name} = {value} }};\n")).collect()
}
