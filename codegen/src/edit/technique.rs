//! The separate things that a pass can do to a function, and how often each was done.
//!
//! A test that passes says nothing of a technique that its programs never call for, so the random tests demand a count
//! for each.

macro_rules! techniques {
    ($($pass:literal { $($technique:ident: $name:literal,)* })*) => {
        #[derive(Clone, Copy)]
        pub(crate) enum Technique {
            $($($technique,)*)*
        }

        /// The pass and the name of each technique, in order.
        const NAMES: &[(&str, &str)] = &[$($(($pass, $name),)*)*];
    };
}

techniques! {
    "overlap-test" {
        TestedOverlap: "two versions of a loop",
        TestedTripCount: "a limit on the trip count",
    }
    "simd" {
        GroupedIterations: "groups of iterations",
        GroupedReduction: "a reduction across a group",
        GroupRemainder: "left-over iterations",
        AlignmentTest: "a test of alignment",
        PackedIteration: "within one iteration",
        PackedStraightCode: "straight code",
    }
    "scalar-replace" {
        ReplacedLoads: "loads",
        PeeledFirstIterations: "peeling the first iterations",
        RemovedStores: "stores",
    }
    "reduce-strength" {
        ReducedAddress: "addresses",
        ReducedProduct: "products",
        CircularIndex: "an index that wraps",
        CircularCounter: "a counter under a mask",
    }
    "if-convert" {
        ConvertedLoop: "a loop's body",
        ConvertedBranch: "what follows a branch",
        UnguardedOperation: "operations that run on every path",
        UnguardedLoad: "dismissible loads",
        GuardedOperation: "guards",
        RedirectedAccess: "accesses sent to a scratch slot",
        DivisionByOne: "divisions by one",
    }
    "unroll" {
        UnrolledBody: "copies of the body",
        UnrollRemainder: "left-over iterations",
        SplitAccumulator: "split accumulators",
    }
    "hardware-loops" {
        CountDown: "counting down",
    }
    "close-loops" {
        CountedByHardware: "a counted loop",
        FreeBackEdge: "a free back edge for a kernel",
    }
    "post-increment" {
        StepByNumber: "by a number",
        StepByRegister: "by a register",
    }
    "speculate" {
        SpeculatedOperation: "harmless operations",
        SpeculatedLoad: "dismissible loads",
    }
    "pipeline" {
        CountedKernel: "a kernel that counts whole rounds",
        TestedKernel: "a kernel that tests each iteration",
        KernelCopies: "several copies of the kernel",
        RelaxedOffset: "relaxed offsets",
        RenamedMove: "renamed moves",
        LoadAhead: "loads that run ahead of the test",
    }
}

#[derive(Clone, Debug)]
pub(crate) struct TechniqueCounts([u64; NAMES.len()]);

impl Default for TechniqueCounts {
    fn default() -> TechniqueCounts {
        TechniqueCounts([0; NAMES.len()])
    }
}

impl TechniqueCounts {
    pub fn count(&mut self, technique: Technique) {
        self.0[technique as usize] += 1;
    }

    pub fn count_if(&mut self, is_used: bool, technique: Technique) {
        self.0[technique as usize] += u64::from(is_used);
    }

    pub fn add(&mut self, other: &TechniqueCounts) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, count)| *sum += count);
    }

    /// Each pass and technique, with its count.
    pub fn named(&self) -> impl Iterator<Item = (&'static str, &'static str, u64)> {
        NAMES.iter().zip(self.0).map(|(&(pass, technique), count)| (pass, technique, count))
    }
}
