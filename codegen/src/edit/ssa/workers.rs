//! The threads that construct one function. With one, no call here reaches the thread pool.

use rayon::prelude::*;
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct FunctionThreads(usize);

impl FunctionThreads {
    pub const ALONE: FunctionThreads = FunctionThreads(1);

    /// The threads of the pool that the caller runs in, if it runs in one.
    pub fn of_this_pool() -> FunctionThreads {
        rayon::current_thread_index().map_or(FunctionThreads::ALONE, |_| FunctionThreads(rayon::current_num_threads()))
    }

    pub fn are_several(self) -> bool {
        self.0 > 1
    }

    pub fn join<A: Send, B: Send>(self, a: impl FnOnce() -> A + Send, b: impl FnOnce() -> B + Send) -> (A, B) {
        if self.are_several() { rayon::join(a, b) } else { (a(), b()) }
    }

    /// Cuts `0..count` into some pieces for each thread, and gives their results in order.
    pub fn map<T: Send>(self, count: usize, pieces_each: usize, each: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
        if !self.are_several() {
            return vec![each(0..count)];
        }
        let size = count.div_ceil(self.0 * pieces_each).max(1);
        (0..count).into_par_iter().step_by(size).map(|start| each(start..count.min(start + size))).collect()
    }

    pub fn for_each<T: Send>(self, items: &mut [T], each: impl Fn(usize, &mut T) + Sync) {
        if self.are_several() {
            items.par_iter_mut().enumerate().for_each(|(index, item)| each(index, item));
        } else {
            items.iter_mut().enumerate().for_each(|(index, item)| each(index, item));
        }
    }
}
