//! How often a block is expected to leave by each of its edges.

use smallvec::SmallVec;

/// One number for each successor, in proportion to how often it is taken, or none if nothing is known.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct EdgeWeights(pub SmallVec<[u32; 2]>);

impl EdgeWeights {
    /// For a branch that goes to its first successor so many times in a hundred.
    pub fn likely(percent: u8) -> EdgeWeights {
        EdgeWeights([percent.into(), (100 - percent).into()].into())
    }

    /// Divides counts that are too large by one number.
    pub fn of_counts(counts: &[u64]) -> EdgeWeights {
        let divisor = counts.iter().max().map_or(1, |most| (most >> u32::BITS) + 1);
        EdgeWeights(counts.iter().map(|count| (count / divisor) as u32).collect())
    }

    /// The inverse of [`EdgeWeights::likely`].
    pub fn likelihood(&self) -> Option<u8> {
        let [first, second] = self.0[..] else { return None };
        (first.checked_add(second) == Some(100)).then_some(first as u8)
    }

    /// Each edge's weight over the mean, if so many edges have weights.
    pub fn relative(&self, edges: usize) -> Option<impl Fn(usize) -> f32> {
        let total: u64 = self.0.iter().copied().map(u64::from).sum();
        (self.0.len() == edges && total > 0)
            .then_some(move |edge: usize| self.0[edge] as f32 * edges as f32 / total as f32)
    }
}
