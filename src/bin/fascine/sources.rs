//! The source files that profiles, reports and errors quote.

use std::path::Path;
use std::{env, fs};

/// A larger file is not quoted.
const LARGEST: u64 = 64 << 20;

/// `None` if the file has gone, or is not an ordinary one.
pub fn read(file: &str) -> Option<String> {
    fs::metadata(file).ok().filter(|data| data.is_file() && data.len() <= LARGEST)?;
    crate::claims::input(Path::new(file)).ok()?;
    let bytes = fs::read(file).ok()?;
    let decoded = crate::text::decode(Path::new(file), bytes.clone());
    Some(decoded.unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into_owned()))
}

/// A path without the working folder.
pub fn short_name(file: &str) -> &str {
    let within = env::current_dir().ok().and_then(|folder| Path::new(file).strip_prefix(folder).ok());
    within.and_then(Path::to_str).unwrap_or(file)
}
