//! What a front end asks for, and promises, about one loop.

/// The hints for one loop. The default leaves every choice to Fascine and promises nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoopHints {
    /// How many copies of the body to make. 1 forbids unrolling.
    pub unroll: Option<u32>,
    /// Whether software pipelining is forbidden.
    pub no_pipeline: bool,
    /// The initiation interval to pipeline at, if the loop allows it.
    pub interval: Option<u32>,
    /// Whether packing iterations into SIMD operations is forbidden.
    pub no_simd: bool,
    /// A promise: once entered, the body runs at least this often.
    pub least_trips: Option<u32>,
    /// A promise: it runs at most this often.
    pub most_trips: Option<u32>,
    /// A promise: the number of times that it runs is a multiple of this.
    pub trips_multiple: Option<u32>,
    /// The overlap test that the loop stands behind. What it found holds across the iterations of no other loop.
    pub(crate) tested_by: Option<u32>,
    /// Whether the function's budget for growth has gone to other loops.
    pub(crate) is_rationed: bool,
}

impl LoopHints {
    /// The requests without the promises, for a loop whose count has changed.
    pub(crate) fn requests(self) -> LoopHints {
        LoopHints { least_trips: None, most_trips: None, trips_multiple: None, ..self }
    }

    /// The hints that are numbers, with their names in IR text.
    pub(crate) fn numbers(&mut self) -> [(&'static str, &mut Option<u32>); 6] {
        [
            ("unroll", &mut self.unroll),
            ("interval", &mut self.interval),
            ("least_trips", &mut self.least_trips),
            ("most_trips", &mut self.most_trips),
            ("trips_multiple", &mut self.trips_multiple),
            ("tested_by", &mut self.tested_by),
        ]
    }
}
