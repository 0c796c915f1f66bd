//! Parts the nodes of a graph into an inside and an outside, for the greatest gain.
//!
//! A node gains its bias if it is inside, and a link costs its weight if it has one end on each side. That is a
//! minimum cut. It is approximated in near-linear time by merging nodes along the links, heaviest first, so a cut falls
//! on a heavy link only if both of its sides have more than that to gain.

use crate::tables::{UnionFind, refill};

#[derive(Clone, Copy)]
pub struct Link {
    pub ends: [u32; 2],
    pub weight: f32,
}

#[derive(Default)]
pub struct Cut {
    /// The answer, for each node.
    pub inside: Vec<bool>,
    /// Nodes that were merged, and so are on the same side.
    pub clusters: UnionFind,
    /// For each cluster, its bias less what its cut links have used up.
    balances: Vec<f32>,
}

impl Cut {
    /// Returns the gain. `links` come heaviest first. A bias of minus infinity keeps a node outside.
    pub fn solve(&mut self, biases: &[f32], links: impl Iterator<Item = Link> + Clone) -> f32 {
        self.clusters.reset(biases.len());
        self.balances.clear();
        self.balances.extend(biases);
        for link in links.clone() {
            let (first, second) =
                (self.clusters.find(link.ends[0]) as usize, self.clusters.find(link.ends[1]) as usize);
            if first == second {
                continue;
            }
            let (high, low) =
                if self.balances[first] > self.balances[second] { (first, second) } else { (second, first) };
            if self.balances[high] > link.weight && self.balances[low] < -link.weight {
                self.balances[high] -= link.weight;
                self.balances[low] += link.weight;
            } else {
                let leader = self.clusters.unite(first as u32, second as u32);
                self.balances[leader as usize] = self.balances[first] + self.balances[second];
            }
        }
        refill(&mut self.inside, biases.len(), false);
        let mut gain = 0.0;
        for (node, bias) in biases.iter().enumerate() {
            self.inside[node] = self.balances[self.clusters.find(node as u32) as usize] > 0.0;
            gain += if self.inside[node] { *bias } else { 0.0 };
        }
        let is_cut = |link: &Link| self.inside[link.ends[0] as usize] != self.inside[link.ends[1] as usize];
        gain - links.filter(is_cut).map(|link| link.weight).sum::<f32>()
    }
}
