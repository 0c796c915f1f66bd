//! Turns the transfers of each gap, which happen at once, into a sequence of edits.
//!
//! Stores go first, then moves between registers, then loads. That order is safe because a value has one slot for life
//! and shares it with none that is live beside it: no gap reads a slot that it writes, or copies one slot to another.

use crate::cfg::Cfg;
use crate::occupancy::Occupancy;
use crate::point::{self, Segment};
use crate::resolve::{Gap, Location, Transfer};
use crate::slots::Slots;
use crate::{Allocation, Edit, Environment, Move, Op, PlacedEdit, Side, Slot, SplitEdge, sequentialize};
use cranelift_entity::EntityRef;
use fascine_isa::{CellSet, Reg};
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Holder {
    Reg(Reg),
    Scratch(Slot),
}

type Edits = SmallVec<[Edit; 8]>;

pub struct Sequencer<'a> {
    pub environment: &'a Environment<'a>,
    pub cfg: &'a Cfg,
    pub occupancy: &'a Occupancy,
    pub recipes: &'a [Option<Op>],
    pub slots: &'a mut Slots,
    /// The cells that must not be borrowed to break a cycle.
    pub off_limits: CellSet,
}

impl Sequencer<'_> {
    pub fn run(&mut self, transfers: &[Transfer], allocation: &mut Allocation) {
        for transfers in transfers.chunk_by(|first, second| first.gap == second.gap) {
            let edits = self.sequence(transfers);
            match transfers[0].gap {
                Gap::Edge(from, to) => allocation.split_edges.push(SplitEdge { from, to, edits: edits.into_vec() }),
                Gap::Before(point) => {
                    let next = point::op_at(point);
                    let is_first = point == self.cfg.blocks[self.cfg.block_at(point)].points.start;
                    let follows = point == point::enter(next) && !is_first;
                    let (op, side) =
                        if follows { (point::op_at(point - 1), Side::After) } else { (next, Side::Before) };
                    allocation.edits.extend(edits.into_iter().map(|edit| PlacedEdit { op, side, edit }));
                }
            }
        }
    }

    fn sequence(&mut self, transfers: &[Transfer]) -> Edits {
        let (mut edits, mut loads) = (Edits::new(), Edits::new());
        let mut moves: SmallVec<[Move<Reg>; 8]> = SmallVec::new();
        for &Transfer { to, from, value, .. } in transfers {
            match (to, from) {
                (Location::Reg(to), Location::Reg(from)) => moves.push(Move { to, from }),
                (Location::Home, Location::Reg(from)) => edits.push(Edit::Spill { to: self.slots.of(value), from }),
                (Location::Reg(to), Location::Home) => loads.push(match self.recipes[value.index()] {
                    Some(op) => Edit::Rematerialise { to, vreg: value, op },
                    None => Edit::Reload { to, from: self.slots.of(value) },
                }),
                (Location::Home, Location::Home) => {}
            }
        }
        match moves[..] {
            [] => {}
            [Move { to, from }] => edits.push(Edit::Move { to, from }),
            _ => self.order_moves(transfers[0].gap, &moves, &mut edits),
        }
        edits.extend(loads);
        edits
    }

    fn order_moves(&mut self, gap: Gap, moves: &[Move<Reg>], edits: &mut Edits) {
        let registers = self.environment.registers;
        let ends = || moves.iter().flat_map(|copy| [copy.to, copy.from]);
        let involved: CellSet = ends().map(|reg| registers[reg].cells).collect();
        // Locations must be equal or apart, so pairs move by halves if any half is also moved on its own.
        let singles: CellSet =
            ends().filter(|&reg| registers[reg].halves.is_none()).map(|reg| registers[reg].cells).collect();
        let by_halves = ends().any(|reg| registers[reg].halves.is_some() && registers[reg].cells.overlaps(singles));
        let mut copies: SmallVec<[Move<Holder>; 8]> = SmallVec::new();
        for &Move { to, from } in moves {
            let mut add = |to, from| copies.push(Move { to: Holder::Reg(to), from: Holder::Reg(from) });
            match (registers[to].halves, registers[from].halves) {
                (Some(to), Some(from)) if by_halves => (0..2).for_each(|half| add(to[half], from[half])),
                _ => add(to, from),
            }
        }
        let arrival = match gap {
            Gap::Before(point) => point,
            Gap::Edge(_, to) => self.cfg.blocks[to].points.start,
        };
        let spare = |saved: Holder| {
            let Holder::Reg(saved) = saved else { return saved };
            let class = registers[saved].class;
            let is_spare = |cells: CellSet| {
                !cells.overlaps(involved | self.off_limits)
                    && self.occupancy.is_free_in(cells, Segment::new(arrival, arrival + 1))
            };
            let reg = registers[class].members.iter().copied().find(|&reg| is_spare(registers[reg].cells));
            reg.map_or_else(|| Holder::Scratch(self.slots.scratch(registers, class)), Holder::Reg)
        };
        let sequence = sequentialize(copies, spare).expect("a register holds one value at a time");
        edits.extend(sequence.into_iter().map(|copy| match (copy.to, copy.from) {
            (Holder::Reg(to), Holder::Reg(from)) => Edit::Move { to, from },
            (Holder::Scratch(to), Holder::Reg(from)) => Edit::Spill { to, from },
            (Holder::Reg(to), Holder::Scratch(from)) => Edit::Reload { to, from },
            (Holder::Scratch(_), Holder::Scratch(_)) => unreachable!("only registers are saved"),
        }));
    }
}
