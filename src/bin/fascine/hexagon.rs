//! What the command does for Hexagon alone: it puts the link options of a C compiler in `lld`'s words.

use crate::diagnostic::{Failure, Result};
use fascine::hexagon::Toolchain;
use std::ffi::OsString;
use std::path::Path;

/// These ask for what every link has, or for nothing that a static program can see.
const WITHOUT_EFFECT: &[&str] = &["-static-libgcc", "-pie", "-no-pie", "-static-pie", "-rdynamic", "-pthread"];
/// These leave out the C library and its start.
const BARE: &[&str] = &["-nostdlib", "-nodefaultlibs", "-nostartfiles", "-r"];

/// Gives the linker's warnings.
pub fn link(toolchain: &Toolchain, words: Vec<OsString>, program: &Path) -> Result<String> {
    let (mut for_lld, mut is_bare, mut words) = (Vec::new(), false, words.into_iter());
    while let Some(word) = words.next() {
        let text = word.to_string_lossy();
        is_bare |= BARE.contains(&&*text);
        match &*text {
            "-shared" => {
                return Err(Failure::about(text, "Hexagon links only static programs; make a library with `ar`"));
            }
            "-Xlinker" => for_lld.extend(words.next()),
            _ if text.starts_with("-Wl,") => for_lld.extend(text.split(',').skip(1).map(OsString::from)),
            _ if WITHOUT_EFFECT.contains(&&*text) || text.starts_with("-fuse-ld=") || text.starts_with("-no") => {}
            _ => for_lld.push(word),
        }
    }
    Ok(if is_bare { toolchain.link_alone(&for_lld, program) } else { toolchain.link(&for_lld, program) }?)
}
