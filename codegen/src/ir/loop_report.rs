//! What became of each innermost loop, and why it is no faster.

use std::fmt;

/// One innermost loop. An *iteration* is one run of its body, as unrolling and packing have left it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoopReport {
    /// The name of the function that holds it.
    pub function: String,
    /// The first source line of its body, or 0.
    pub line: u32,
    /// The fewest cycles for an iteration that the core's resources allow.
    pub res_mii: u32,
    /// The fewest that the values and the memory carried from one iteration to the next allow.
    pub rec_mii: u32,
    /// The resource, or the operations on the recurrence, behind the larger bound.
    pub bound_by: String,
    /// The kernel, or why there is none.
    pub kernel: Result<KernelReport, &'static str>,
}

/// The steady state of a pipelined loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KernelReport {
    /// The cycles that the emitted kernel takes for one round.
    pub cycles: u32,
    /// The iterations that start in one round.
    pub copies: u32,
    /// The iterations that are under way at once.
    pub stages: u32,
}

impl KernelReport {
    /// The initiation interval: the cycles for an iteration, rounded up.
    pub fn ii(&self) -> u32 {
        self.cycles.div_ceil(self.copies)
    }
}

impl fmt::Display for LoopReport {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.kernel {
            Ok(kernel) => {
                let plural = if kernel.stages == 1 { "" } else { "s" };
                write!(f, "II {}, {} stage{plural}", kernel.ii(), kernel.stages)?;
                if kernel.copies > 1 {
                    write!(f, ", {} iterations in {} cycles", kernel.copies, kernel.cycles)?;
                }
            }
            Err(reason) => write!(f, "not pipelined: {reason}")?,
        }
        write!(f, "; resources {}, recurrence {}; bound by {}", self.res_mii, self.rec_mii, self.bound_by)
    }
}
