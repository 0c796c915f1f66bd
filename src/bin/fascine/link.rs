//! `fascine link`, and the last step of `fascine cc`.

use crate::arguments::Link;
use crate::diagnostic::Result;
use crate::input::{self, Input};
use crate::output::{refuse_to_overwrite, write};
use crate::session::Session;
use crate::{native, vliw};
use std::path::Path;

pub fn link(request: &Link, mut session: Session) -> Result<u8> {
    refuse_to_overwrite(&request.output, &request.files)?;
    write_program(input::read_all(&request.files, &session)?, &request.output, &mut session)?;
    session.write_statistics(&[]).map(|()| 0)
}

pub fn write_program(inputs: Vec<Input>, output: &Path, session: &mut Session) -> Result<()> {
    let inputs = crate::whole::join(inputs, session)?;
    match session.vliw {
        Some(_) => write(output, &vliw::program(inputs, session)?.to_elf()),
        None => native::link(native::objects(inputs, session)?, session)?.save(output),
    }
}
