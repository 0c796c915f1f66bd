//! The C library on Hexagon, where Linux stands in for the host.

use super::{MEMBERS, Member};

/// Where a program starts.
pub const ENTRY: &str = "__entry";
/// The member that does the host's services.
pub const HOST_MEMBER: &str = "linux";
/// What C cannot say.
pub const ASSEMBLY: &str = include_str!("../../runtime/library/hexagon/assembly.s");

/// Clang lists the constructors of this target under their old name.
pub const LINKER_SCRIPT: &str = "OVERWRITE_SECTIONS {
    .init_array : { KEEP(*(SORT_BY_INIT_PRIORITY(.init_array.*) SORT_BY_INIT_PRIORITY(.ctors.*))) KEEP(*(.init_array .ctors)) }
    .fini_array : { KEEP(*(SORT_BY_INIT_PRIORITY(.fini_array.*) SORT_BY_INIT_PRIORITY(.dtors.*))) KEEP(*(.fini_array .dtors)) }
}";

const OWN: &[Member] = include!("../../runtime/generated/hexagon/members.in");

/// Hexagon's own members, and the modelled core's that mean the same there.
pub fn members() -> impl Iterator<Item = &'static Member> {
    let is_shared = |member: &&Member| member.name != "host_math" && OWN.iter().all(|own| own.name != member.name);
    OWN.iter().chain(MEMBERS.iter().filter(is_shared))
}
