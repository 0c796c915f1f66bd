//! What profiling a run gives. `docs/profiling.md` says how each figure is counted.

use crate::SourceLine;
use std::fmt;

/// Where the cycles of a run went. The lists hold only what ran, the costliest first.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Profile {
    /// The whole run.
    pub total: Tally,
    /// Each function, without those that it calls.
    pub functions: Vec<FunctionProfile>,
    /// The loops of the code that was compiled with source lines.
    pub loops: Vec<LoopProfile>,
    /// The lines of that code.
    pub lines: Vec<LineProfile>,
}

/// The counts for some code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// All of them, with those in the last two fields and the stalls.
    pub cycles: u64,
    /// The bundles that were issued.
    pub bundles: u64,
    /// Those that a guard nullified are among them; `nop` is not.
    pub operations: u64,
    pub(crate) stalls: [u64; Stall::ALL.len()],
    /// Cycles that were lost after taken jumps, calls and returns.
    pub branch_cycles: u64,
    /// Cycles that issued only `nop`.
    pub idle_cycles: u64,
}

/// What an interlock held a bundle back for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stall {
    /// The result of a load.
    Load,
    /// That of an integer multiplication.
    Multiply,
    /// That of a floating-point operation.
    Float,
    /// That of a division, or the divider itself.
    Divide,
    /// Any other result.
    #[default]
    Other,
    /// A slower write to a register that the bundle writes too.
    Overwrite,
}

/// How busy the units of one kind were.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnitUse {
    /// As in a machine file.
    pub name: &'static str,
    /// How many the machine has.
    pub count: u32,
    /// The operations that were issued to them.
    pub uses: u64,
}

/// One function.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FunctionProfile {
    /// Its symbol.
    pub name: String,
    /// How many functions of the same name the program has before it. Each file can have a local one.
    pub namesakes: usize,
    /// The line of its first operation.
    pub at: Option<SourceLine>,
    /// How often it was called.
    pub calls: u64,
    /// Its own code.
    pub tally: Tally,
    /// Each of its bundles in order, run or not, if its symbol has a size.
    pub bundles: Vec<Tally>,
}

/// One loop of the machine code. A loop of the source can become several, or none.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoopProfile {
    /// The function that holds it.
    pub function: String,
    /// The line that closes it, which is that of its `for` or `while`.
    pub at: Option<SourceLine>,
    /// One for an outermost loop.
    pub depth: u32,
    /// Whether no loop ran inside it.
    pub is_innermost: bool,
    /// How often its body ran. After unrolling or pipelining, a round does several of the source's iterations.
    pub rounds: u64,
    /// With the loops inside it, and without the functions that it calls.
    pub tally: Tally,
}

/// One source line, wherever it was inlined.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LineProfile {
    /// The line.
    pub at: SourceLine,
    /// The operations of a bundle share its cycles equally, but a stall belongs to the one that waited.
    pub cycles: u64,
    /// The stalls among those cycles.
    pub stalls: u64,
    /// The operations that were issued for it.
    pub operations: u64,
}

impl Tally {
    /// The cycles of stalls with one cause.
    pub fn stalls(&self, cause: Stall) -> u64 {
        self.stalls[cause as usize]
    }

    /// The cycles of all stalls.
    pub fn stalled(&self) -> u64 {
        self.stalls.iter().sum()
    }

    /// The cycles that issued some operation.
    pub fn working_cycles(&self) -> u64 {
        self.cycles - self.stalled() - self.branch_cycles - self.idle_cycles
    }

    /// Adds the counts of other code.
    pub fn add(&mut self, other: &Tally) {
        self.cycles += other.cycles;
        self.bundles += other.bundles;
        self.operations += other.operations;
        self.stalls.iter_mut().zip(other.stalls).for_each(|(sum, more)| *sum += more);
        self.branch_cycles += other.branch_cycles;
        self.idle_cycles += other.idle_cycles;
    }
}

impl Stall {
    /// Every cause.
    pub const ALL: [Stall; 6] =
        [Stall::Load, Stall::Multiply, Stall::Float, Stall::Divide, Stall::Other, Stall::Overwrite];
}

impl fmt::Display for Stall {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Stall::Load => "a load",
            Stall::Multiply => "a multiplication",
            Stall::Float => "a float operation",
            Stall::Divide => "the divider",
            Stall::Other => "another result",
            Stall::Overwrite => "an earlier write",
        })
    }
}

impl UnitUse {
    /// The part, from 0 to 1, of what the units could have done in some cycles.
    pub fn busy(&self, cycles: u64) -> f64 {
        self.uses as f64 / (f64::from(self.count) * cycles as f64).max(1.0)
    }
}
