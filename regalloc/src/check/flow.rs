//! Follows every use back, through the edits, to the definitions that reach it.
//!
//! A use makes a *claim* for each cell of its register: that this part of its value is in that place. Going backwards,
//! a copy into the place moves the claim to the copy's source, and anything else that writes the place leaves the claim
//! with no place. A definition of the value settles the claim, rightly only if it writes that place. A claim that
//! reaches the entry has met no definition, so it holds whatever the place. Each claim crosses each edge once.

use super::Violation;
use crate::{Allocation, Block, Edit, Function, Op, Side, Slot, VReg};
use cranelift_entity::EntityRef;
use fascine_isa::{Reg, Registers};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::collections::BTreeSet;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Cell(u8),
    /// The part of a slot that holds the cell with this rank in a register.
    Slot(Slot, u8),
    Lost,
}

#[derive(Clone, Copy)]
struct Claim {
    vreg: VReg,
    /// The rank, among the cells of the value's register, of the part that is meant.
    part: u8,
    place: Place,
    used: Op,
}

pub fn check(function: &impl Function, registers: &Registers, allocation: &Allocation) -> Result<(), Violation> {
    let blocks = || (0..function.block_count()).map(Block::new);
    let mut predecessors = vec![Vec::new(); function.block_count()];
    for block in blocks() {
        function.successors(block).iter().for_each(|successor| predecessors[successor.index()].push(block));
    }
    let mut walk = Walk { function, registers, allocation, open: Open::default() };
    let mut at_exit: Vec<Vec<Claim>> = vec![Vec::new(); function.block_count()];
    let mut seen = FxHashSet::default();
    let mut visited = vec![false; function.block_count()];
    let mut worklist: BTreeSet<Block> = blocks().collect();
    let mut sweep = Block::new(function.block_count());
    // Whole backward sweeps let the claims of many back edges travel together.
    while let Some(&block) = worklist.range(..sweep).next_back().or(worklist.last()) {
        worklist.remove(&block);
        sweep = block;
        let is_first_visit = !std::mem::replace(&mut visited[block.index()], true);
        let at_entry = walk.through_block(block, &std::mem::take(&mut at_exit[block.index()]), is_first_visit)?;
        for &from in &predecessors[block.index()] {
            let edge = allocation.split_edges.binary_search_by_key(&(from, block), |edge| (edge.from, edge.to));
            let edited = edge.ok().map(|edge| walk.through_edits(&allocation.split_edges[edge].edits, &at_entry));
            for &claim in edited.as_ref().unwrap_or(&at_entry) {
                if seen.insert((from, claim.vreg, claim.part, claim.place)) {
                    at_exit[from.index()].push(claim);
                    worklist.insert(from);
                }
            }
        }
    }
    Ok(())
}

/// The claims in hand. The indices may list claims that are settled.
#[derive(Default)]
struct Open {
    claims: Vec<Option<Claim>>,
    by_place: FxHashMap<Place, SmallVec<[u32; 2]>>,
    by_vreg: FxHashMap<VReg, SmallVec<[u32; 2]>>,
}

impl Open {
    fn add(&mut self, claim: Claim) {
        let index = self.claims.len() as u32;
        self.claims.push(Some(claim));
        self.by_place.entry(claim.place).or_default().push(index);
        self.by_vreg.entry(claim.vreg).or_default().push(index);
    }

    /// Removes the claims on a place, and returns each once.
    fn take_at(&mut self, place: Place) -> SmallVec<[Claim; 2]> {
        let indices = self.by_place.remove(&place).unwrap_or_default();
        let mut claims: SmallVec<[Claim; 2]> = indices.iter().filter_map(|&i| self.claims[i as usize].take()).collect();
        claims.sort_by_key(|claim| (claim.vreg, claim.part));
        claims.dedup_by_key(|claim| (claim.vreg, claim.part));
        claims
    }

    fn take_all(&mut self) -> Vec<Claim> {
        let Open { claims, .. } = std::mem::take(self);
        let mut seen = FxHashSet::default();
        claims.into_iter().flatten().filter(|claim| seen.insert((claim.vreg, claim.part, claim.place))).collect()
    }

    fn lose(&mut self, place: Place) {
        self.take_at(place).into_iter().for_each(|claim| self.add(Claim { place: Place::Lost, ..claim }));
    }
}

struct Walk<'a, F> {
    function: &'a F,
    registers: &'a Registers,
    allocation: &'a Allocation,
    open: Open,
}

impl<F: Function> Walk<'_, F> {
    fn places(&self, reg: Reg) -> impl Iterator<Item = Place> + use<F> {
        self.registers[reg].cells.iter().map(|cell| Place::Cell(cell as u8))
    }

    /// Takes claims from a block's exit to its entry. The block's own uses join them on the first visit.
    fn through_block(&mut self, block: Block, claims: &[Claim], is_first_visit: bool) -> Result<Vec<Claim>, Violation> {
        claims.iter().for_each(|&claim| self.open.add(claim));
        let allocation = self.allocation;
        for op in self.function.ops(block).rev().map(Op::new) {
            allocation.edits_at(op, Side::After).rev().for_each(|edit| self.undo_edit(edit));
            self.undo_writes(op)?;
            for (operand, &reg) in self.function.operands(op).iter().zip(allocation.registers(op)) {
                if is_first_visit && operand.role.is_use() {
                    for (place, part) in self.places(reg).zip(0..) {
                        self.open.add(Claim { vreg: operand.vreg, part, place, used: op });
                    }
                }
            }
            allocation.edits_at(op, Side::Before).rev().for_each(|edit| self.undo_edit(edit));
        }
        Ok(self.open.take_all())
    }

    fn through_edits(&mut self, edits: &[Edit], claims: &[Claim]) -> Vec<Claim> {
        claims.iter().for_each(|&claim| self.open.add(claim));
        edits.iter().rev().for_each(|&edit| self.undo_edit(edit));
        self.open.take_all()
    }

    fn undo_writes(&mut self, op: Op) -> Result<(), Violation> {
        let is_dropped = self.allocation.is_dropped(op);
        let mut written = self.function.clobbers(op);
        for (operand, &reg) in self.function.operands(op).iter().zip(self.allocation.registers(op)) {
            if operand.role.is_use() {
                continue;
            }
            for index in self.open.by_vreg.remove(&operand.vreg).unwrap_or_default() {
                if let Some(claim) = self.open.claims[index as usize].take()
                    && (is_dropped || self.places(reg).nth(claim.part as usize) != Some(claim.place))
                {
                    return Err(Violation::WrongValue { vreg: claim.vreg, defined: op, used: claim.used });
                }
            }
            if !is_dropped {
                written |= self.registers[reg].cells;
            }
        }
        written.iter().for_each(|cell| self.open.lose(Place::Cell(cell as u8)));
        Ok(())
    }

    fn undo_edit(&mut self, edit: Edit) {
        // A store ruins all of its slot, and no register has more parts than a pair.
        let parts = |slot| (0..2).map(move |part| Place::Slot(slot, part));
        let (targets, sources): (SmallVec<[Place; 2]>, SmallVec<[Place; 2]>) = match edit {
            Edit::Move { to, from } => (self.places(to).collect(), self.places(from).collect()),
            Edit::Spill { to, from } => (parts(to).collect(), self.places(from).collect()),
            Edit::Reload { to, from } => (self.places(to).collect(), parts(from).collect()),
            Edit::Rematerialise { to, .. } => (self.places(to).collect(), SmallVec::new()),
        };
        let taken: SmallVec<[_; 2]> = targets.iter().map(|&place| self.open.take_at(place)).collect();
        for (rank, claims) in taken.into_iter().enumerate() {
            for claim in claims {
                let is_intact = match edit {
                    Edit::Rematerialise { vreg, .. } if (vreg, rank) == (claim.vreg, claim.part as usize) => continue,
                    Edit::Reload { from, .. } => self.fits(claim.vreg, targets.len(), from),
                    _ => true,
                };
                let place = sources.get(rank).copied().filter(|_| is_intact).unwrap_or(Place::Lost);
                self.open.add(Claim { place, ..claim });
            }
        }
    }

    /// Whether a slot is large enough for so many cells of a value.
    fn fits(&self, vreg: VReg, cells: usize, slot: Slot) -> bool {
        let class = &self.registers[self.function.class(vreg)];
        let all_cells = class.members.first().map_or(1, |&reg| self.registers[reg].cells.len());
        self.allocation.slot_sizes[slot] as usize * all_cells >= class.ty.bytes() as usize * cells
    }
}
