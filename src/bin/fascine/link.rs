//! `fascine link`, and the last step of `fascine cc`.

use crate::arguments::Link;
use crate::diagnostic::Result;
use crate::input::{self, Input};
use crate::output::write_sparse;
use crate::session::Session;
use crate::toolchain::Linker;
use crate::{claims, native, vliw};
use std::path::Path;

pub fn link(request: &Link, mut session: Session) -> Result<u8> {
    claims::output(&request.output)?;
    write_program(input::read_all(&request.files, &session)?, &request.output, &mut session)?;
    session.write_statistics(&[]).map(|()| 0)
}

pub fn write_program(inputs: Vec<Input>, output: &Path, session: &mut Session) -> Result<()> {
    let inputs = crate::whole::join(inputs, session)?;
    match session.tools.linker() {
        Linker::BuiltIn(_) => write_sparse(output, &vliw::program(inputs, session)?.to_sparse_elf()),
        Linker::External(_) => native::build(inputs, session)?.save(output),
    }
}
