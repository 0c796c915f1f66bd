//! Turns naming constraints into mentions, reservations and temporaries, so that no later step knows of roles.
//!
//! - A dedicated operand reserves its register at one point, and the value is copied out to it or in from it.
//! - A tied definition is an early write, to whose register the tied use is copied out.
//! - An early write of a value that the operation also reads goes through a temporary.
//!
//! Each such copy vanishes if the value gets the register that the operand's [`Wish`] names.

use crate::cfg::Cfg;
use crate::interval::{Access, Intervals, Mention};
use crate::occupancy::Occupancy;
use crate::point;
use crate::tables::{Groups, refill};
use crate::{CopyKind, Error, Function, Op, Operand, Role, VReg};
use cranelift_entity::EntityRef;
use fascine_isa::{CellSet, Class, Reg, Registers};
use smallvec::SmallVec;

/// Clobbering more cells than this makes an operation a call, as far as splitting is concerned.
const CALL_CLOBBERS: usize = 3;
/// The cost of a mention that is a copy in any case, relative to one that would gain a load or a store.
const COPY_COST: f32 = 0.75;

/// The register that would save a copy at an operand. The numbers are those of other operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wish {
    None,
    Dedicated(Reg),
    Same(u32),
    HalfOf { pair: u32, half: u8 },
    PairWith { operand: u32, half: u8 },
    PairOf([u32; 2]),
}

#[derive(Default)]
pub struct Constraints {
    /// For each value, in order.
    pub mentions: Groups<Mention>,
    /// For each operand.
    pub wishes: Vec<Wish>,
    /// For each operation, the number of its first operand; then the number of operands.
    pub first_operands: Vec<u32>,
    /// Operands that have no register of their own, each with the operand whose register it names.
    pub aliases: Vec<(u32, u32)>,
    /// For each value, the operation that can be repeated to get it.
    pub recipes: Vec<Option<Op>>,
    /// For each operation, how many calls precede it.
    pub calls_before: Vec<u32>,
    /// The cells that some operand is dedicated to.
    pub dedicated: CellSet,
    /// The cells that some operation clobbers or is bound to write.
    pub written: CellSet,
}

/// One operation under translation.
struct Site<'a> {
    op: Op,
    operands: &'a [Operand],
    /// The number of the first operand.
    first: u32,
    frequency: f32,
}

impl Site<'_> {
    fn impossible<T>(&self, cause: &'static str) -> Result<T, Error> {
        Err(Error::Impossible { op: self.op, cause })
    }

    fn mention(&self, index: usize, access: Access) -> Mention {
        let cost = if access.is_direct() { self.frequency } else { COPY_COST * self.frequency };
        Mention::new(self.op, self.first + index as u32, access, cost)
    }

    /// The register that an operand must name, if only one will do.
    fn dedication(&self, index: usize) -> Option<Reg> {
        match self.operands[index].role {
            Role::DedicatedUse(reg) | Role::DedicatedDef(reg) => Some(reg),
            Role::TiedDef(used) => self.dedication(used as usize),
            _ => None,
        }
    }
}

/// A use and the definition tied to it, as indices among an operation's operands.
type Ties = SmallVec<[(usize, usize); 2]>;

impl Constraints {
    pub fn build(
        &mut self,
        function: &impl Function,
        registers: &Registers,
        cfg: &Cfg,
        occupancy: &mut Occupancy,
        intervals: &mut Intervals,
    ) -> Result<(), Error> {
        self.mentions.clear();
        self.wishes.clear();
        self.first_operands.clear();
        self.aliases.clear();
        self.calls_before.clear();
        (self.dedicated, self.written) = (CellSet::EMPTY, CellSet::EMPTY);
        let all_cells: CellSet = registers.all.values().map(|info| info.cells).collect();
        let mut calls = 0;
        for op in (0..cfg.op_count()).map(Op::new) {
            let (operands, first) = (function.operands(op), self.wishes.len() as u32);
            let site = Site { op, operands, first, frequency: cfg.frequency_at(point::enter(op)) };
            self.first_operands.push(first);
            self.wishes.resize(self.wishes.len() + operands.len(), Wish::None);
            let ties = validate(function, registers, &site)?;
            if let Some(kind) = function.copy_kind(op) {
                self.wish_for_copy(&site, kind)?;
            }
            let (read, written) = self.dedicate(function, registers, &site)?;
            let written = written | (function.clobbers(op) & all_cells);
            occupancy.reserve(cfg, read, point::read(op));
            occupancy.reserve(cfg, written, point::write(op));
            self.written |= written;
            self.calls_before.push(calls);
            calls += u32::from(written.len() > CALL_CLOBBERS);
            self.translate_uses(&site, &ties);
            self.translate_definitions(function, registers, &site, &ties, intervals)?;
        }
        self.first_operands.push(self.wishes.len() as u32);
        self.calls_before.push(calls);
        self.mentions.finish(function.vreg_count());
        refill(&mut self.recipes, function.vreg_count(), None);
        for value in (0..function.vreg_count()).map(VReg::new).filter(|&value| function.is_rematerialisable(value)) {
            self.recipes[value.index()] = self.recipe(function, registers, cfg, value);
        }
        Ok(())
    }

    fn wish(&mut self, site: &Site, index: usize, wish: Wish) {
        self.wishes[site.first as usize + index] = wish;
    }

    fn wish_for_copy(&mut self, site: &Site, kind: CopyKind) -> Result<(), Error> {
        let numbers = |uses: bool| -> SmallVec<[u32; 2]> {
            let numbered = site.operands.iter().zip(site.first..);
            numbered.filter(|(operand, _)| operand.role.is_use() == uses).map(|(_, number)| number).collect()
        };
        let mut wish = |operand: u32, wish| self.wishes[operand as usize] = wish;
        match (kind, &numbers(false)[..], &numbers(true)[..]) {
            (CopyKind::Whole, &[to], &[from]) => {
                wish(to, Wish::Same(from));
                wish(from, Wish::Same(to));
            }
            (CopyKind::Low | CopyKind::High, &[operand], &[pair]) => {
                let half = u8::from(kind == CopyKind::High);
                wish(operand, Wish::HalfOf { pair, half });
                wish(pair, Wish::PairWith { operand, half });
            }
            (CopyKind::Pair, &[pair], &[low, high]) => {
                wish(pair, Wish::PairOf([low, high]));
                wish(low, Wish::HalfOf { pair, half: 0 });
                wish(high, Wish::HalfOf { pair, half: 1 });
            }
            _ => return site.impossible("its operands are not those of its kind of copy"),
        }
        Ok(())
    }

    /// Notes the dedicated operands, and returns the cells that they read and those that they write.
    fn dedicate(
        &mut self,
        function: &impl Function,
        registers: &Registers,
        site: &Site,
    ) -> Result<(CellSet, CellSet), Error> {
        let (mut read, mut written) = (CellSet::EMPTY, CellSet::EMPTY);
        for (index, operand) in site.operands.iter().enumerate() {
            let Some(reg) = site.dedication(index) else { continue };
            let cells = registers[reg].cells;
            if cells.len() != width(registers, function.class(operand.vreg)) {
                return site.impossible("a dedicated register is not as wide as its value");
            }
            let side = if operand.role.is_use() { &mut read } else { &mut written };
            if side.overlaps(cells) && !site.operands[..index].contains(operand) {
                return site.impossible("two values are dedicated to overlapping registers");
            }
            *side |= cells;
            self.dedicated |= cells;
            self.wish(site, index, Wish::Dedicated(reg));
        }
        Ok((read, written))
    }

    fn translate_uses(&mut self, site: &Site, ties: &Ties) {
        let uses = || site.operands.iter().enumerate().filter(|(_, operand)| operand.role.is_use());
        let is_tied = |index| ties.iter().any(|&(used, _)| used == index);
        // Copies come first, to keep each value's mentions in order.
        for (index, operand) in uses().filter(|&(index, operand)| operand.role != Role::Use || is_tied(index)) {
            self.mentions.push(operand.vreg.as_u32(), site.mention(index, Access::CopyOut));
        }
        for (index, operand) in uses().filter(|(_, operand)| operand.role == Role::Use) {
            let own_tie = ties.iter().find(|&&(used, _)| used == index);
            let tie = own_tie.or_else(|| ties.iter().find(|&&(used, _)| site.operands[used] == *operand));
            let twin = || site.operands[..index].iter().position(|earlier| earlier == operand);
            match tie.map(|&(_, defined)| defined).or_else(twin) {
                Some(owner) => self.aliases.push((site.first + index as u32, site.first + owner as u32)),
                None => self.mentions.push(operand.vreg.as_u32(), site.mention(index, Access::Read)),
            }
        }
    }

    fn translate_definitions(
        &mut self,
        function: &impl Function,
        registers: &Registers,
        site: &Site,
        ties: &Ties,
        intervals: &mut Intervals,
    ) -> Result<(), Error> {
        for (index, &Operand { vreg, role }) in site.operands.iter().enumerate() {
            let access = match role {
                Role::Use | Role::DedicatedUse(_) => continue,
                Role::Def => Access::Write,
                _ if site.dedication(index).is_some() => Access::CopyIn,
                _ => {
                    let mut class = function.class(vreg);
                    if let Role::TiedDef(used) = role {
                        let other = function.class(site.operands[used as usize].vreg);
                        let Some(narrower) = narrower(registers, class, other) else {
                            return site.impossible("neither class of a tie contains the other");
                        };
                        class = narrower;
                        self.wish(site, index, Wish::Same(site.first + u32::from(used)));
                        self.wish(site, used as usize, Wish::Same(site.first + index as u32));
                    }
                    let is_tied = |operand: &Operand| ties.iter().any(|&(used, _)| site.operands[used] == *operand);
                    let reads = |operand: &Operand| operand.vreg == vreg && operand.role.is_use() && !is_tied(operand);
                    if class == function.class(vreg) && !site.operands.iter().any(reads) {
                        Access::EarlyWrite
                    } else {
                        intervals.add_temporary(vreg, class, site.mention(index, Access::EarlyWrite));
                        Access::CopyIn
                    }
                }
            };
            self.mentions.push(vreg.as_u32(), site.mention(index, access));
        }
        Ok(())
    }

    fn recipe(&self, function: &impl Function, registers: &Registers, cfg: &Cfg, value: VReg) -> Option<Op> {
        let mentions = self.mentions.get(value.as_u32());
        let mut definitions = mentions.iter().filter(|mention| mention.access.defines());
        let (Some(definition), None) = (definitions.next(), definitions.next()) else { return None };
        let op = definition.op();
        // The operation can write only to its own class.
        let in_class = |mention: &Mention| match self.wishes[mention.operand as usize] {
            Wish::Dedicated(reg) => registers[function.class(value)].members.contains(&reg),
            _ => true,
        };
        let repeatable = function.operands(op) == [Operand { vreg: value, role: Role::Def }]
            && function.clobbers(op).is_empty()
            && cfg.blocks[cfg.block_at(definition.at)].terminator() != op;
        (repeatable && mentions.iter().all(in_class)).then_some(op)
    }
}

/// Checks that the operands make sense, and returns the ties whose register is not dedicated.
fn validate(function: &impl Function, registers: &Registers, site: &Site) -> Result<Ties, Error> {
    let mut ties = Ties::new();
    for (index, operand) in site.operands.iter().enumerate() {
        if operand.vreg.index() >= function.vreg_count() || !registers.classes.is_valid(function.class(operand.vreg)) {
            return site.impossible("an operand's value or class does not exist");
        }
        let earlier = &site.operands[..index];
        if !operand.role.is_use() && earlier.iter().any(|other| other.vreg == operand.vreg && !other.role.is_use()) {
            return site.impossible("it defines a value twice");
        }
        match operand.role {
            Role::DedicatedUse(reg) | Role::DedicatedDef(reg) if !registers.all.is_valid(reg) => {
                return site.impossible("a dedicated register does not exist");
            }
            Role::TiedDef(_) if earlier.iter().any(|other| other.role == operand.role) => {
                return site.impossible("two definitions are tied to one use");
            }
            Role::TiedDef(used) => match site.operands.get(used as usize).map(|used| used.role) {
                Some(Role::Use) => ties.push((used as usize, index)),
                Some(Role::DedicatedUse(reg)) if registers.all.is_valid(reg) => {}
                _ => return site.impossible("a definition is tied to something other than a use"),
            },
            _ => {}
        }
    }
    Ok(ties)
}

/// The number of cells in a member of a class.
pub fn width(registers: &Registers, class: Class) -> usize {
    registers[class].members.first().map_or(0, |&reg| registers[reg].cells.len())
}

/// The one of two classes whose members all belong to the other.
fn narrower(registers: &Registers, first: Class, second: Class) -> Option<Class> {
    let is_within = |inner: Class, outer: Class| {
        inner == outer || registers[inner].members.iter().all(|reg| registers[outer].members.contains(reg))
    };
    is_within(first, second).then_some(first).or_else(|| is_within(second, first).then_some(second))
}
