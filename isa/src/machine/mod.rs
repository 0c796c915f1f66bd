//! The parameters of one modelled core.

mod file;
mod instructions;
mod keys;

use crate::custom::Custom;
use std::fmt;

/// One member of the modelled family of VLIW cores. Every machine that these functions give is a valid one.
///
/// ```
/// # use fascine_isa::Machine;
/// let mut machine = Machine::built_in("v2")?;
/// machine.set("latency.load=5")?;
/// assert_eq!(machine, Machine::from_toml("base = 'v2'\nlatency.load = 5")?);
/// # Ok::<(), fascine_isa::MachineError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Machine {
    #[doc(hidden)]
    pub issue_width: u32,
    #[doc(hidden)]
    pub units: Units,
    #[doc(hidden)]
    pub latency: Latencies,
    #[doc(hidden)]
    pub registers: u32,
    #[doc(hidden)]
    pub predication: Predication,
    #[doc(hidden)]
    pub interlocks: bool,
    #[doc(hidden)]
    pub hardware_loops: u32,
    #[doc(hidden)]
    pub dismissible_loads: bool,
    #[doc(hidden)]
    pub instructions: Vec<Custom>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Units {
    pub alu: u32,
    pub mul: u32,
    pub mem: u32,
    pub branch: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Latencies {
    pub alu: u32,
    pub mul: u32,
    pub load: u32,
    pub float: u32,
    pub divide: u32,
    pub taken_branch: u32,
}

/// The four classes of "Using the SSA-Form in a Code Generator", section 2.4.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Predication {
    /// Only a select instruction, on a predicate.
    Select,
    /// A select, and a predicate can guard most instructions.
    Full,
    /// Only a move that a general register guards.
    Cmov,
    /// A general register can guard most instructions.
    Conditional,
}

impl Default for Machine {
    /// `v4`.
    fn default() -> Machine {
        Machine {
            issue_width: 4,
            units: Units { alu: 4, mul: 2, mem: 2, branch: 1 },
            latency: Latencies { alu: 1, mul: 2, load: 3, float: 4, divide: 16, taken_branch: 1 },
            registers: 64,
            predication: Predication::Full,
            interlocks: true,
            hardware_loops: 2,
            dismissible_loads: true,
            instructions: Vec::new(),
        }
    }
}

impl Machine {
    /// The names of the built-in machines.
    pub const BUILT_IN: &[&str] = &["v1", "v2", "v4", "v8", "lx"];

    /// The built-in machine with a name. The error suggests the nearest valid one.
    pub fn built_in(name: &str) -> Result<Machine, MachineError> {
        let sized = |issue_width, mul, mem| Machine {
            issue_width,
            units: Units { alu: issue_width, mul, mem, branch: 1 },
            ..Machine::default()
        };
        Ok(match name {
            "v1" => sized(1, 1, 1),
            "v2" => sized(2, 1, 1),
            "v4" => Machine::default(),
            "v8" => sized(8, 4, 4),
            "lx" => {
                Machine { predication: Predication::Select, hardware_loops: 0, interlocks: false, ..sized(4, 2, 1) }
            }
            _ => return Err(MachineError::unknown("machine", name, Self::BUILT_IN.iter().copied())),
        })
    }

    /// The first of this machine's own instructions whose words mean something else on another machine, or nothing.
    #[doc(hidden)]
    pub fn instruction_lacking_in(&self, other: &Machine) -> Option<&str> {
        let mut theirs = other.instructions.iter();
        let lacking = self.instructions.iter().find(|ours| !theirs.next().is_some_and(|it| it.is_encoded_like(ours)));
        lacking.map(|custom| &*custom.name)
    }
}

/// Why a machine's name, file or setting was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct MachineError {
    /// The line in the machine file, counted from one.
    pub line: Option<usize>,
    /// The cause.
    pub message: String,
}

impl MachineError {
    fn new(message: String) -> MachineError {
        MachineError { line: None, message }
    }

    fn unknown<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str>) -> MachineError {
        let suggestion = nearest(name, known).map(|nearest| format!("; did you mean `{nearest}`?"));
        MachineError::new(format!("unknown {what} `{name}`{}", suggestion.unwrap_or_default()))
    }
}

impl fmt::Display for MachineError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        f.write_str(&self.message)
    }
}

/// The known name that a mistyped one most likely stands for; of equally likely ones, the first.
pub fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    // A name that holds the whole of it comes first, so that `load` finds `latency.load`.
    known.min_by_key(|known| (!known.contains(name), strsim::osa_distance(name, known)))
}
