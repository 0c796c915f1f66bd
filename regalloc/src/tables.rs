//! Two containers that keep their memory from one function to the next.

/// Items grouped by a small key, each group in order of arrival.
pub struct Groups<T> {
    arrivals: Vec<(u32, T)>,
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Groups<T> {
    fn default() -> Self {
        Groups { arrivals: Vec::new(), starts: Vec::new(), items: Vec::new() }
    }
}

impl<T: Copy> Groups<T> {
    pub fn clear(&mut self) {
        self.arrivals.clear();
    }

    pub fn push(&mut self, key: u32, item: T) {
        self.arrivals.push((key, item));
    }

    /// Sorts what has arrived, whose keys are below `keys`.
    pub fn finish(&mut self, keys: usize) {
        refill(&mut self.starts, keys + 2, 0);
        for &(key, _) in &self.arrivals {
            self.starts[key as usize + 2] += 1;
        }
        for key in 2..keys + 2 {
            self.starts[key] += self.starts[key - 1];
        }
        self.items.clear();
        self.items.extend(self.arrivals.iter().map(|&(_, item)| item));
        for &(key, item) in &self.arrivals {
            let next = &mut self.starts[key as usize + 1];
            self.items[*next as usize] = item;
            *next += 1;
        }
    }

    pub fn all(&self) -> &[T] {
        &self.items
    }

    pub fn get(&self, key: u32) -> &[T] {
        &self.items[self.starts[key as usize] as usize..self.starts[key as usize + 1] as usize]
    }
}

/// Disjoint sets of the numbers below some count.
#[derive(Default)]
pub struct UnionFind {
    parents: Vec<u32>,
}

impl UnionFind {
    pub fn reset(&mut self, count: usize) {
        self.parents.clear();
        self.parents.extend(0..count as u32);
    }

    pub fn find(&mut self, mut member: u32) -> u32 {
        while self.parents[member as usize] != member {
            let grandparent = self.parents[self.parents[member as usize] as usize];
            self.parents[member as usize] = grandparent;
            member = grandparent;
        }
        member
    }

    /// Merges two sets and returns the leader of the result.
    pub fn unite(&mut self, first: u32, second: u32) -> u32 {
        let (first, second) = (self.find(first), self.find(second));
        self.parents[first.max(second) as usize] = first.min(second);
        first.min(second)
    }
}

pub fn refill<T: Clone>(table: &mut Vec<T>, len: usize, value: T) {
    table.clear();
    table.resize(len, value);
}
