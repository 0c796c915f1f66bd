//! The scheduler, after Rau, "Iterative Modulo Scheduling" (1994). It knows only edges and resources.
//!
//! Operations are placed by height, each in the first cycle with room. One that finds none takes a cycle by force, and
//! whatever it then conflicts with goes back in the queue.

use super::bounds::{LoopDependence, Need};
use fascine_isa::{Demand, Pipeline};
use smallvec::SmallVec;

/// An attempt ends after this many placements for each operation.
const BUDGET: usize = 8;
/// An operation takes words, and shares of at most four units.
const ROUNDS_OF_EVICTION: usize = 5;

/// The modulo reservation table: what is in use in each cycle of the kernel.
pub(super) struct ReservationTable<'a> {
    pipeline: &'a Pipeline,
    capacity: Demand,
    rows: Vec<Row>,
}

#[derive(Clone, Default)]
struct Row {
    used: Demand,
    divider: i32,
}

impl<'a> ReservationTable<'a> {
    pub fn new(pipeline: &'a Pipeline, ii: i32) -> ReservationTable<'a> {
        ReservationTable { pipeline, capacity: pipeline.capacity(), rows: vec![Row::default(); ii as usize] }
    }

    fn index(&self, time: i32) -> usize {
        time.rem_euclid(self.rows.len() as i32) as usize
    }

    /// Reserves with a `count` of 1, and frees with -1.
    pub fn add(&mut self, need: &Need, time: i32, count: i32) {
        for later in 0..need.divider.max(need.lost + 1) {
            let demand = match later {
                0 => need.demand,
                _ => Demand::of_words(if later <= need.lost { self.pipeline.issue_width } else { 0 }),
            };
            let row = self.index(time + later as i32);
            let row = &mut self.rows[row];
            row.used = if count > 0 { row.used + demand } else { row.used - demand };
            row.divider += count * i32::from(later < need.divider);
        }
    }

    pub fn fits(&self, need: &Need, time: i32) -> bool {
        self.fits_row(need, self.index(time))
    }

    fn fits_row(&self, need: &Need, index: usize) -> bool {
        let row = |later: u32| &self.rows[(index + later as usize) % self.rows.len()];
        (self.rows[index].used + need.demand).fits(self.capacity)
            && (0..need.divider).all(|later| row(later).divider == 0)
            && (1..=need.lost).all(|later| row(later).used.words() == 0)
    }

    /// The first time with room, from `earliest` on.
    fn first_fit(&self, need: &Need, earliest: i32) -> Option<i32> {
        let start = self.index(earliest);
        let (before, after) = self.rows.split_at(start);
        let first = |rows: &[Row], from: usize| {
            let has_room = |(row, _): &(&Row, usize)| (row.used + need.demand).fits(self.capacity);
            let mut roomy = rows.iter().zip(from..).filter(has_room).map(|(_, index)| index);
            roomy.find(|&index| !spans_rows(need) || self.fits_row(need, index))
        };
        let index = first(after, start).or_else(|| Some(first(before, 0)? + self.rows.len()))?;
        Some(earliest + (index - start) as i32)
    }

    /// Whether an operation that is placed holds something that another lacks. Each comes with the index of its row.
    fn is_in_the_way(&self, (placed, at): (&Need, usize), (need, index): (&Need, usize)) -> bool {
        let distance =
            |from: usize, to: usize| (if to >= from { to - from } else { to + self.rows.len() - from }) as u32;
        let (after, before) = (distance(index, at), distance(at, index));
        let lacks_room = || {
            let total = self.rows[index].used + need.demand;
            match self.pipeline.units.keys().find(|&unit| total.share(unit) > self.capacity.share(unit)) {
                Some(unit) => placed.demand.share(unit) > 0,
                None => total.words() > self.capacity.words(),
            }
        };
        (after == 0 && placed.words > 0 && lacks_room())
            || (1..=need.lost).contains(&after)
            || (1..=placed.lost).contains(&before)
            || (need.divider > 0 && placed.divider > 0 && (after < need.divider || before < placed.divider))
    }
}

/// Whether an operation holds anything beyond its own cycle.
fn spans_rows(need: &Need) -> bool {
    need.lost > 0 || need.divider > 0
}

pub(super) struct Scheduler<'a> {
    needs: &'a [Need],
    pipeline: &'a Pipeline,
    ii: i32,
    /// For each operation, its neighbours and the least delay between the two.
    predecessors: Vec<SmallVec<[(usize, i32); 6]>>,
    successors: Vec<SmallVec<[(usize, i32); 6]>>,
}

impl<'a> Scheduler<'a> {
    pub fn new(needs: &'a [Need], edges: &[LoopDependence], pipeline: &'a Pipeline, ii: i32) -> Scheduler<'a> {
        let [mut predecessors, mut successors] = [(); 2].map(|()| vec![SmallVec::new(); needs.len()]);
        for edge in edges.iter().filter(|edge| edge.from != edge.to) {
            predecessors[edge.to].push((edge.from, edge.delay(ii)));
            successors[edge.from].push((edge.to, edge.delay(ii)));
        }
        Scheduler { needs, pipeline, ii, predecessors, successors }
    }

    /// The time of each operation. Each `variant` takes them in a slightly different order.
    pub fn run(&self, heights: &[i32], variant: u32) -> Option<(Vec<i32>, ReservationTable<'a>)> {
        let count = self.needs.len();
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by_cached_key(|&node| (std::cmp::Reverse(self.priority(node, heights[node], variant)), node));
        let (mut times, mut previous) = (vec![None; count], vec![-1; count]);
        // `rows` and `spanning` go by rank, so that a search for what to evict reads them in order.
        let (mut ranks, mut rows, mut near) = (vec![0; count], vec![0; count], Vec::new());
        let spanning: Vec<bool> = order.iter().map(|&node| spans_rows(&self.needs[node])).collect();
        order.iter().enumerate().for_each(|(rank, &node)| ranks[node] = rank);
        // All operations before this rank are placed.
        let (mut table, mut next) = (ReservationTable::new(self.pipeline, self.ii), 0);
        for _ in 0..=BUDGET * count {
            next += order[next..].iter().take_while(|&&node| times[node].is_some()).count();
            let Some(&node) = order.get(next) else {
                return Some((times.into_iter().flatten().collect(), table));
            };
            let need = &self.needs[node];
            let after = |&(other, delay): &(usize, i32)| times[other].map(|time: i32| time + delay);
            let earliest = self.predecessors[node].iter().filter_map(after).fold(0, i32::max);
            let free = table.first_fit(need, earliest);
            // Going back to the last try's time would undo the same operations for ever.
            let forced = earliest.max(previous[node] + 1);
            let disturbs = |time: i32| {
                self.successors[node].iter().any(|&(other, delay)| times[other].is_some_and(|at| at < time + delay))
            };
            let time = match free {
                Some(time) if variant.is_multiple_of(2) || !disturbs(time) || disturbs(forced) => time,
                _ => forced,
            };
            // Several times round: only once one unit is free does it show what else is short.
            let row = table.index(time);
            if !table.fits_row(need, row) {
                let reaches_all = spans_rows(need);
                let is_near = |&rank: &usize| rows[rank] == row || spanning[rank] || reaches_all;
                near.clear();
                near.extend((0..count).rev().filter(is_near));
                for &rank in near.iter().cycle().take(ROUNDS_OF_EVICTION * near.len()) {
                    let (other, placed) = (order[rank], &self.needs[order[rank]]);
                    if let Some(at) = times[other].take_if(|_| table.is_in_the_way((placed, rows[rank]), (need, row))) {
                        table.add(placed, at, -1);
                        next = next.min(rank);
                        if table.fits_row(need, row) {
                            break;
                        }
                    }
                }
            }
            for &(other, delay) in &self.successors[node] {
                if let Some(at) = times[other].take_if(|at| *at < time + delay) {
                    table.add(&self.needs[other], at, -1);
                    next = next.min(ranks[other]);
                }
            }
            table.add(need, time, 1);
            (times[node], previous[node], rows[ranks[node]]) = (Some(time), time, row);
        }
        None
    }

    fn priority(&self, node: usize, height: i32, variant: u32) -> (u32, i32) {
        let need = &self.needs[node];
        let is_scarce = need.unit.is_some_and(|unit| self.pipeline.units[unit].count < self.pipeline.issue_width);
        let bulk = need.words + u32::from(is_scarce) + need.divider;
        let noise = ((node as u32 + 1).wrapping_mul(variant).wrapping_mul(0x9e37_79b9) >> 28) as i32;
        match variant {
            0 | 1 => (need.lost, 4 * height + bulk.min(3) as i32),
            2 | 3 => (need.lost * 64 + bulk, height),
            _ => (need.lost, 4 * height + noise),
        }
    }

    /// Moves some operations as late as their successors allow, so that their results wait in registers for less long.
    pub fn delay(&self, times: &mut [i32], table: &mut ReservationTable, wants_delay: impl Fn(usize) -> bool) {
        let mut order: Vec<usize> = (0..times.len()).filter(|&node| wants_delay(node)).collect();
        order.sort_by_key(|&node| std::cmp::Reverse(times[node]));
        let end = times.iter().copied().max().unwrap_or(0);
        for node in order {
            let latest = self.successors[node].iter().map(|&(other, delay)| times[other] - delay).fold(end, i32::min);
            table.add(&self.needs[node], times[node], -1);
            times[node] =
                (times[node]..=latest).rfind(|&time| table.fits(&self.needs[node], time)).unwrap_or(times[node]);
            table.add(&self.needs[node], times[node], 1);
        }
    }
}
