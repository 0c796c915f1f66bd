//! The cost model.

/// A loop with a known count up to this is better made straight code than given tests, peeled iterations or a kernel.
pub(crate) const SHORT_LOOP: u64 = 16;
