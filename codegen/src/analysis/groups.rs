//! A list for each key, all in one vector.

use cranelift_entity::EntityRef;
use std::marker::PhantomData;

pub(crate) struct Groups<K, T> {
    starts: Vec<u32>,
    items: Vec<T>,
    key: PhantomData<K>,
}

impl<K: EntityRef, T: Copy> Groups<K, T> {
    /// Sorts items by their keys, which are below `keys`, in linear time. Those of one key keep their order.
    pub fn new(keys: usize, pairs: &[(K, T)]) -> Groups<K, T> {
        let mut starts = vec![0; keys + 1];
        pairs.iter().for_each(|(key, _)| starts[key.index()] += 1);
        for index in 1..=keys {
            starts[index] += starts[index - 1];
        }
        let mut items = pairs.first().map_or(Vec::new(), |&(_, filler)| vec![filler; pairs.len()]);
        for &(key, item) in pairs.iter().rev() {
            starts[key.index()] -= 1;
            items[starts[key.index()] as usize] = item;
        }
        Groups { starts, items, key: PhantomData }
    }
}

impl<K: EntityRef, T> std::ops::Index<K> for Groups<K, T> {
    type Output = [T];

    #[inline]
    fn index(&self, key: K) -> &[T] {
        &self.items[self.starts[key.index()] as usize..self.starts[key.index() + 1] as usize]
    }
}
