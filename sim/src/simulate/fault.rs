//! The ways in which a program can go wrong.

use super::block::MOST_TRANSLATED;
use super::memory::STACK_BYTES;
use crate::host::HostError;
use std::fmt;

const STACK_MIB: u32 = STACK_BYTES >> 20;

/// What stopped a program, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct Fault {
    /// The function that holds the bundle, if a symbol says so.
    pub function: Option<String>,
    /// The address of the bundle.
    pub address: u32,
    /// The rule that was broken.
    pub cause: Cause,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    #[error("illegal bundle: {0}")]
    IllegalBundle(String),
    #[error("early read: {register} is read {} before it is ready", counted(*.by, "cycle"))]
    EarlyRead { register: String, by: u32 },
    #[error("early write: {register} is written {} too soon to follow a pending write", counted(*.by, "cycle"))]
    EarlyWrite { register: String, by: u32 },
    #[error("the divider is needed {} before it is free", counted(*.by, "cycle"))]
    BusyDivider { by: u32 },
    #[error("{register} is still pending for {} after a call or return", counted(*.by, "cycle"))]
    PendingAcrossCall { register: String, by: u32 },
    #[error("wild access: a load of {} from {address:#010x}", counted(*.bytes, "byte"))]
    WildLoad { address: u32, bytes: u32 },
    #[error("wild access: a store of {} to {address:#010x}", counted(*.bytes, "byte"))]
    WildStore { address: u32, bytes: u32 },
    #[error("a store to read-only memory at {0:#010x}")]
    ReadOnly(u32),
    #[error("wild jump: there is no code at {0:#010x}")]
    WildJump(u32),
    #[error("stack overflow: the stack pointer, {0:#010x}, is outside the stack of {STACK_MIB} MiB")]
    StackOverflow(u32),
    #[error("division by zero")]
    DivisionByZero,
    #[error("trap")]
    Trap,
    #[error("the program has not ended after the limit of {0} cycles")]
    MaxCycles(u64),
    #[error("the program reaches more code than the simulator translates, which is {MOST_TRANSLATED} words")]
    TooMuchCode,
    #[error("the program's guards are {expected}, but this machine's are {found}: compile it again")]
    OtherMachine { expected: &'static str, found: &'static str },
    #[error("cannot write the trace: {0}")]
    Trace(String),
    #[error("the program is for a machine that adds `{0}`, and this one does not add the same: compile it again")]
    OtherInstruction(String),
    #[error(transparent)]
    Host(#[from] HostError),
}

fn counted(count: u32, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(function) = &self.function {
            write!(f, "in `{function}` ")?;
        }
        write!(f, "at {:#010x}: {}", self.address, self.cause)
    }
}
