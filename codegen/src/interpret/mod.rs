//! The interpreter: runs modules together, with each function at whatever stage it has reached.
//!
//! Every call follows the target's calling convention, through registers and a stack in memory, so a portable function
//! and a bundled one can call each other. Portable operations run through `Operator::evaluate`, and machine operations
//! through the trees of their rows. What a convention leaves unspecified is filled with junk, so that a pass that relies
//! on it changes the program's behaviour. Timing is not modelled, and memory has 32-bit addresses on every target.

mod calls;
mod convention;
mod image;
mod isolated;
mod machine;
mod memory;
mod parts;
mod portable;
mod registers;
mod run;
mod scattered;
#[cfg(test)]
mod tests;
mod variadic;

pub(crate) use convention::{Convention, Passing, Piece};
pub(crate) use image::ISOLATED_SYMBOLS;
pub(crate) use isolated::Isolated;
pub(crate) use memory::{Extent, STACK_BOTTOM, STACK_TOP};
pub use memory::{Memory, Touch};
pub(crate) use run::{Run, Stop};
pub(crate) use scattered::ScatteredMemory;

use crate::ir::Module;
use crate::{Error, Target};
use image::Image;

/// A loaded program. Its memory lasts from one [`Interpreter::call`] to the next.
pub struct Interpreter<'m> {
    image: Image<'m>,
    memory: Memory,
    steps: u64,
    step_limit: u64,
    cycle_reads: u64,
    /// How many accesses have been checked against their parts, if that was asked for.
    checked_accesses: Option<u64>,
}

/// What provides the functions that no module defines. `setjmp` and `longjmp` are built in, and `()` provides no others.
pub trait Externals {
    /// Performs a call, given the contents of the argument registers. The core's `host` instruction calls `__host`.
    fn call(&mut self, name: &str, arguments: [u32; 8], memory: &mut Memory) -> Result<Reply, Cause>;
}

impl Externals for () {
    fn call(&mut self, name: &str, _: [u32; 8], _: &mut Memory) -> Result<Reply, Cause> {
        Err(Cause::Undefined(name.to_owned()))
    }
}

/// What follows a call of an external function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reply {
    /// The program goes on, with this as a 64-bit result.
    Value(u64),
    /// The program ends with this status.
    Exit(i32),
}

/// How a run ended well.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The function returned the bits of these results.
    Returned(Vec<u128>),
    /// An external function ended the program with this status.
    Exited(i32),
}

/// Where and why a program could not go on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("in function `{function}`{}: {cause}", if *.line == 0 { String::new() } else { format!(", line {}", .line) })]
#[non_exhaustive]
pub struct Fault {
    /// The function that was running.
    pub function: String,
    /// The source line of its operation, or 0.
    pub line: u32,
    /// What happened.
    pub cause: Cause,
}

/// Why a program could not go on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// It reached the limit that [`Interpreter::step_limit`] set.
    #[error("the program is still running after {0} operations")]
    StepLimit(u64),
    /// It reached a trap.
    #[error("the program reached a trap")]
    Trap,
    /// It divided an integer by zero.
    #[error("division by zero")]
    DivisionByZero,
    /// It cannot read this many bytes (the second) at an address (the first).
    #[error("cannot read {1} bytes at {0:#010x}")]
    Read(u32, u32),
    /// It cannot write this many bytes (the second) at an address (the first).
    #[error("cannot write {1} bytes at {0:#010x}")]
    Write(u32, u32),
    /// It moves this many bytes (the second) at an address (the first) that the machine needs to be aligned.
    #[error("the address {0:#010x} is not a multiple of {1}")]
    Misaligned(u32, u32),
    /// It ran out of stack.
    #[error("stack overflow")]
    StackOverflow,
    /// It called an address that is no function, or jumped to one that is no successor.
    #[error("control cannot go to {0:#010x}")]
    Destination(u32),
    /// It called `longjmp` with a buffer that no running function has passed to `setjmp`.
    #[error("`longjmp` was given a buffer that no running function has set")]
    StaleJump,
    /// A function broke the calling convention by changing this register.
    #[error("the calling convention needs {0} to be preserved")]
    Clobbered(String),
    /// It called a function that nothing provides.
    #[error("`{0}` is not defined as a function")]
    Undefined(String),
    /// [`Interpreter::call`] was given the second number of arguments for the first number of parameters.
    #[error("the number of arguments is {1}, not {0}")]
    Arguments(usize, usize),
    /// An access or a call touched the byte at an address (the first) although it lies outside its predicted parts (the
    /// second), and in some others (the third).
    #[error("the byte at {0:#010x} is outside the predicted parts {1:#x}: other operations put it within {2:#x}")]
    Mispredicted(u32, u16, u16),
    /// An external function failed, for this reason.
    #[error("{0}")]
    External(String),
}

impl<'m> Interpreter<'m> {
    /// Links modules and loads their data.
    ///
    /// Constructors and destructors do not run by themselves. As after an ELF link, their addresses lie between
    /// `__init_array_start` and `__init_array_end`, and in reverse between `__fini_array_start` and `__fini_array_end`.
    pub fn new(modules: impl IntoIterator<Item = &'m Module>, target: &'m Target) -> Result<Interpreter<'m>, Error> {
        let (image, memory) = image::load(&modules.into_iter().collect::<Vec<_>>(), target)?;
        Ok(Interpreter { image, memory, steps: 0, step_limit: u64::MAX, cycle_reads: 0, checked_accesses: None })
    }

    /// Ends the program with a fault once it has run this many operations in all.
    #[must_use]
    pub fn step_limit(self, step_limit: u64) -> Self {
        Interpreter { step_limit, ..self }
    }

    /// Has portable code fault when it touches memory outside the regions that points-to analysis predicted.
    #[must_use]
    pub fn check_regions(self) -> Self {
        Interpreter { checked_accesses: Some(0), ..self }
    }

    /// How many accesses with a predicted region have been checked so far.
    pub fn checked_accesses(&self) -> u64 {
        self.checked_accesses.unwrap_or(0)
    }

    /// Runs a global function. Arguments and results are the bits of the types that its signature has now: once it is
    /// legal, for example, an `i128` is two `i64`.
    pub fn call(&mut self, name: &str, arguments: &[u128], externals: &mut dyn Externals) -> Result<Outcome, Fault> {
        run::run(self, name, arguments, externals)
    }

    /// The address of a global symbol.
    pub fn address(&self, name: &str) -> Option<u32> {
        self.image.globals.get(name).copied()
    }

    /// The program's data and heap.
    pub fn memory(&mut self) -> &mut Memory {
        &mut self.memory
    }

    /// How often the program has read the cycle counter. The counter gives this number, which no pass changes.
    pub fn cycle_reads(&self) -> u64 {
        self.cycle_reads
    }

    /// The operations run so far.
    pub fn steps(&self) -> u64 {
        self.steps
    }
}
