//! Shares the functions of a module among threads.
//!
//! Threads take them from one queue, largest first, so that none starts a long job when the others are nearly done: Sui
//! et al., "Parallel construction of interprocedural memory SSA form" (2018), 3.2. Results come in the functions' own
//! order, whichever thread made them.

use crate::ir::Function;

use rayon::{ThreadPool, ThreadPoolBuilder};
use std::cmp::Reverse;
use std::sync::{Mutex, PoisonError};

/// Some threads, or only the caller's.
pub(crate) struct Workers(Option<ThreadPool>);

impl Workers {
    /// As many as `threads`, or for 0 as there are cores. One job needs none.
    pub fn new(threads: usize, jobs: usize) -> Workers {
        let start = || ThreadPoolBuilder::new().num_threads(threads).build().ok();
        Workers((threads != 1 && jobs > 1).then(start).flatten())
    }

    /// Gives what `each` makes of each item. A thread keeps one state from item to item.
    pub fn largest_first<I: Send, S, T: Send>(
        &self,
        items: impl IntoIterator<Item = I>,
        size: impl Fn(&I) -> usize,
        new_state: impl Fn() -> S + Sync,
        each: impl Fn(&mut S, I) -> T + Sync,
    ) -> Vec<T> {
        let Some(pool) = &self.0 else {
            let mut state = new_state();
            return items.into_iter().map(|item| each(&mut state, item)).collect();
        };
        let mut jobs: Vec<_> = items.into_iter().enumerate().map(|(index, item)| (size(&item), index, item)).collect();
        jobs.sort_unstable_by_key(|job| Reverse(job.0));
        let mut results: Vec<Option<T>> = jobs.iter().map(|_| None).collect();
        let queue = Mutex::new(jobs.into_iter());
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let shares = pool.broadcast(|_| {
            let mut state = new_state();
            std::iter::from_fn(next).map(|(_, index, item)| (index, each(&mut state, item))).collect::<Vec<_>>()
        });
        shares.into_iter().flatten().for_each(|(index, result)| results[index] = Some(result));
        results.into_iter().flatten().collect()
    }
}

pub(crate) fn map_in_parallel<T: Send>(
    functions: &[Function],
    threads: usize,
    each: impl Fn(&Function) -> T + Sync,
) -> Vec<T> {
    let workers = Workers::new(threads, functions.len());
    workers.largest_first(functions, |function| function.op_count(), || (), |(), function| each(function))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Barrier;

    #[test]
    fn two_threads_start_with_the_two_largest_and_results_keep_their_order() {
        let both = Barrier::new(2);
        let each = |has_started: &mut bool, size: usize| {
            let is_first = !std::mem::replace(has_started, true);
            if is_first {
                both.wait();
            }
            (size, is_first)
        };
        let results = Workers::new(2, 5).largest_first([3, 9, 1, 7, 5], |&size| size, || false, each);
        assert_eq!(results, [(3, false), (9, true), (1, false), (7, true), (5, false)]);
    }
}
