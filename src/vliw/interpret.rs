//! Runs a program's IR with the core's C library and host, so that it behaves as it does in the simulator.

use super::{Error, Host, Toolchain, library};
use crate::{Module, Options, Target};
use fascine_codegen::interpret::{Cause, Externals, Fault, Interpreter, Memory, Outcome, Reply};
use fascine_sim::host::{self, GuestMemory, HOST_FUNCTION};
use fascine_sim::runtime::{MEMBERS, Member};

/// How a run in the interpreter went.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Interpreted {
    /// The exit status.
    pub outcome: Result<i32, Fault>,
    /// How many operations ran.
    pub operations: u64,
    /// Whether the program read the cycle counter, which in the interpreter counts only such reads.
    pub read_cycles: bool,
    /// How many accesses [`Toolchain::check_regions`] compared with a prediction.
    pub checked_accesses: u64,
}

impl Toolchain {
    /// Runs modules at any stage, one of which defines `main`, for at most `max_operations`.
    ///
    /// The C library is compiled with `library_options`, or with none, runs as portable IR.
    pub fn interpret(
        &self,
        modules: &[Module],
        library_options: Option<&Options>,
        host: &mut Host,
        max_operations: Option<u64>,
    ) -> Result<Interpreted, Error> {
        interpret(&self.target, MEMBERS.iter().collect(), modules, library_options, host, max_operations)
    }

    /// The same for portable modules, with a fault if an access or a call touches memory outside the region that the
    /// pass `points-to` predicted for it.
    pub fn check_regions(
        &self,
        modules: &[Module],
        host: &mut Host,
        max_operations: Option<u64>,
    ) -> Result<Interpreted, Error> {
        let library = library::modules(&self.target, MEMBERS.iter().collect(), modules, None)?;
        let interpreter = Interpreter::new(modules.iter().chain(&library), &self.target).map_err(Error::Load)?;
        Ok(run(interpreter.check_regions(), host, max_operations))
    }
}

pub(crate) fn interpret(
    target: &Target,
    members: Vec<&Member>,
    modules: &[Module],
    library_options: Option<&Options>,
    host: &mut Host,
    max_operations: Option<u64>,
) -> Result<Interpreted, Error> {
    let library = library::modules(target, members, modules, library_options)?;
    let interpreter = Interpreter::new(modules.iter().chain(&library), target).map_err(Error::Load)?;
    Ok(run(interpreter, host, max_operations))
}

fn run(interpreter: Interpreter, host: &mut Host, max_operations: Option<u64>) -> Interpreted {
    let mut interpreter = interpreter.step_limit(max_operations.unwrap_or(u64::MAX));
    let outcome = interpreter.call(library::ENTRY, &[], &mut Services(host)).map(|outcome| match outcome {
        Outcome::Exited(status) => status,
        _ => 0,
    });
    let (operations, checked_accesses) = (interpreter.steps(), interpreter.checked_accesses());
    Interpreted { outcome, operations, read_cycles: interpreter.cycle_reads() > 0, checked_accesses }
}

struct Services<'a, 'io>(&'a mut Host<'io>);

impl Externals for Services<'_, '_> {
    fn call(&mut self, name: &str, arguments: [u32; 8], memory: &mut Memory) -> Result<Reply, Cause> {
        if name != HOST_FUNCTION {
            return Err(Cause::Undefined(name.to_owned()));
        }
        match self.0.call(arguments, &mut Guest(memory)) {
            Ok(host::Reply::Value(value)) => Ok(Reply::Value(value)),
            Ok(host::Reply::Exit(status)) => Ok(Reply::Exit(status)),
            Err(error) => Err(Cause::External(error.to_string())),
        }
    }
}

struct Guest<'a>(&'a mut Memory);

impl GuestMemory for Guest<'_> {
    fn read(&self, address: u32, len: u32) -> Option<&[u8]> {
        self.0.read(address, len)
    }

    fn write(&mut self, address: u32, len: u32) -> Option<&mut [u8]> {
        self.0.write(address, len)
    }

    fn grow_heap(&mut self, bytes: u32) -> Option<u32> {
        self.0.grow_heap(bytes)
    }
}
