//! The parameters of one modelled core.

/// One member of the modelled family of VLIW cores.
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
        }
    }
}

impl Machine {
    /// The names of the built-in machines.
    pub const BUILT_IN: &[&str] = &["v1", "v2", "v4", "v8", "lx"];

    /// The built-in machine with a name.
    pub fn built_in(name: &str) -> Option<Machine> {
        let sized = |issue_width, mul, mem| Machine {
            issue_width,
            units: Units { alu: issue_width, mul, mem, branch: 1 },
            ..Machine::default()
        };
        Some(match name {
            "v1" => sized(1, 1, 1),
            "v2" => sized(2, 1, 1),
            "v4" => Machine::default(),
            "v8" => sized(8, 4, 4),
            "lx" => {
                Machine { predication: Predication::Select, hardware_loops: 0, interlocks: false, ..sized(4, 2, 1) }
            }
            _ => return None,
        })
    }
}
