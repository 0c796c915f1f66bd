//! The assembler, the linker and the emulator, none of which is Fascine's own.

use super::Error;
use std::path::PathBuf;
use std::process::{Command, Stdio};

pub(super) struct Tool {
    names: &'static [&'static str],
    variable: &'static str,
    package: &'static str,
}

pub(super) const ASSEMBLER: Tool = Tool { names: &["llvm-mc"], variable: "FASCINE_LLVM_MC", package: "llvm" };
pub(super) const LINKER: Tool = Tool { names: &["ld.lld"], variable: "FASCINE_LLD", package: "lld" };
pub(super) const EMULATOR: Tool =
    Tool { names: &["qemu-hexagon", "qemu-hexagon-static"], variable: "FASCINE_QEMU", package: "qemu-user" };

impl Tool {
    pub fn find(&self) -> Result<PathBuf, Error> {
        let Tool { names, variable, package } = *self;
        let found = names.iter().find_map(|name| crate::tools::find(variable, name)).filter(|it| is_present(it));
        found.ok_or(Error::NoTool { name: names[0], package, variable })
    }
}

/// A variable may hold a bare name, which is looked for on the search path.
fn is_present(program: &std::path::Path) -> bool {
    let on_the_path = || crate::tools::search(program.to_str()?, &std::env::var_os("PATH")?);
    program.is_file() || on_the_path().is_some()
}

/// Runs a tool, and gives its warnings.
pub(super) fn finish(command: &mut Command) -> Result<String, Error> {
    let program = PathBuf::from(command.get_program());
    let output = command.stdin(Stdio::null()).output().map_err(|cause| Error::Start(program.clone(), cause))?;
    let messages = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    if output.status.success() { Ok(messages) } else { Err(Error::Refused(program, messages)) }
}
