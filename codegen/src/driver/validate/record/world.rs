//! The memory of a recorded run. It invents what is read, and holds each access to what the IR promises of it.

use super::{Invented, Undefined};
use crate::driver::validate::objects::{Allocation, Objects, Storage};
use crate::driver::validate::recipe::{Inlet, Pick, Recipe, Request};
use crate::driver::validate::roles::{Influence, Roles};
use crate::driver::validate::scenario::{Exchange, Whereabouts};
use crate::driver::validate::shadow::{Shadow, Shadowed};
use crate::interpret::{Memory, ScatteredMemory};
use crate::ir::{Access, Data, DataPiece, Parts, Region};
use fascine_isa::truncate;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::ops::Range;

pub(super) struct World<'a> {
    pub objects: Objects<'a>,
    pub recipe: &'a Recipe,
    pub roles: &'a Roles,
    pub pointer_bytes: u32,
    /// Where the caller's part of the stack starts.
    pub incoming: u32,
    pub bytes: FxHashMap<(Allocation, u32), ByteHistory>,
    /// What has been stored since a callee last looked at it.
    pub unseen: Vec<(Allocation, u32)>,
    /// What the run would have had to find at its start.
    pub initial: ScatteredMemory,
    pub invented: Vec<Invented>,
    pub occurrences: FxHashMap<Inlet, u32>,
    pub exchanges: Vec<Exchange>,
    /// Of the last call.
    pub reach: CalleeReach,
}

/// What a callee may do, of all that it can find.
#[derive(Clone, Copy, Default)]
pub(super) struct CalleeReach {
    pub touched: Parts,
    pub written: Parts,
    pub spares_frame: bool,
}

#[derive(Default)]
pub(super) struct ByteHistory {
    /// Nothing until it has been given contents.
    pub shadow: Option<Shadow>,
    /// How many calls there had been when it was last touched.
    calls: usize,
    pub is_unseen: bool,
    /// Those that all its accesses allow it to be in.
    pub parts: Parts,
    /// Each with whether it wrote.
    regions: SmallVec<[(Region, bool); 2]>,
}

pub(super) fn is_within(parts: Parts, others: Parts) -> bool {
    parts.bits() & !others.bits() == 0
}

impl World<'_> {
    /// The object that an access reaches and its bytes there, if the IR allows it.
    pub fn locate(
        &mut self,
        address: Shadowed,
        bytes: u32,
        access: Access,
    ) -> Result<(Allocation, Range<u32>), Undefined> {
        let start = u32::try_from(address.bits).or(Err(Undefined))?;
        let object = match address.shadow {
            Shadow::Fixed(object) | Shadow::Local(object) => object,
            Shadow::Plain => self.objects.at(start).ok_or(Undefined)?,
            Shadow::Unspecified => return Err(Undefined),
        };
        let allocated = &mut self.objects.all[object];
        let align = 1_u32.checked_shl(access.align_log2.into()).ok_or(Undefined)?;
        let align = if access.atomic.is_some() { align.max(bytes) } else { align };
        allocated.align = allocated.align.max(align);
        let end = start.checked_add(bytes).ok_or(Undefined)?;
        let is_allowed = allocated.room.start <= start && end <= allocated.room.end && start.is_multiple_of(align);
        if is_allowed { Ok((object, start..end)) } else { Err(Undefined) }
    }

    /// Gives the bytes contents if they need any. `request` is for the value that they make up, if they are one.
    pub fn load(
        &mut self,
        memory: &mut Memory,
        address: Shadowed,
        bytes: u32,
        access: Access,
        request: Option<Request>,
    ) -> Result<Shadow, Undefined> {
        let (object, range) = self.locate(address, bytes, access)?;
        let histories = || range.clone().filter_map(|at| self.bytes.get(&(object, at)));
        let is_fresh = histories().all(|byte| byte.shadow.is_none());
        let is_untouched_since_call = histories().all(|byte| byte.calls < self.exchanges.len());
        let has_contents = |at: u32| match self.objects.all[object].storage {
            Storage::Uninitialised => false,
            Storage::Stack => at >= self.incoming,
            _ => true,
        };
        let unknown = if has_contents(range.start) { Shadow::Plain } else { Shadow::Unspecified };
        self.touch(object, range.clone(), access.region, false)?;

        let callee_could_write = is_untouched_since_call && self.callee_may_write(object, range.clone());
        match (self.objects.all[object].storage, request) {
            (Storage::Constant(data), _) => self.copy_constant(memory, object, data, range.clone())?,
            (Storage::Stack | Storage::JumpTables, _) | (_, None) => {}
            (storage, Some(request)) => {
                let is_result = is_fresh && matches!(storage, Storage::Uninitialised);
                if callee_could_write && (is_result || self.recipe.is_overwritten(request.inlet, self.exchanges.len()))
                {
                    let bits = self.put_invented(memory, object, range.clone(), request)?;
                    let place = self.whereabouts(object, range.start);
                    self.exchanges.last_mut().expect("there was a call").writes.push((place, bytes, bits));
                } else if is_fresh && !is_result {
                    let bits = self.put_invented(memory, object, range.clone(), request)?;
                    self.initial.store(range.start, bytes, bits);
                }
            }
        }
        let mut shadow_at = |at| *self.bytes.entry((object, at)).or_default().shadow.get_or_insert(unknown);
        let shadows: SmallVec<[Shadow; 16]> = range.map(&mut shadow_at).collect();
        let is_one_address = bytes == self.pointer_bytes && shadows.iter().all(|&shadow| shadow == shadows[0]);
        Ok(if is_one_address { shadows[0] } else { Shadow::mixture(shadows) })
    }

    pub fn store(&mut self, address: Shadowed, bytes: u32, access: Access, shadow: Shadow) -> Result<(), Undefined> {
        let (object, range) = self.locate(address, bytes, access)?;
        if matches!(self.objects.all[object].storage, Storage::Constant(_) | Storage::JumpTables) {
            return Err(Undefined);
        }
        self.objects.all[object].is_written = true;
        self.touch(object, range.clone(), access.region, true)?;
        for at in range {
            let byte = self.bytes.entry((object, at)).or_default();
            byte.shadow = Some(shadow);
            if !std::mem::replace(&mut byte.is_unseen, true) {
                self.unseen.push((object, at));
            }
        }
        Ok(())
    }

    /// Reads a block of bytes, and gives the shadow of each.
    pub fn load_block(
        &mut self,
        memory: &mut Memory,
        address: Shadowed,
        bytes: u32,
        access: Access,
    ) -> Result<Vec<Shadow>, Undefined> {
        let (object, range) = self.locate(address, bytes, access)?;
        self.load(memory, address, bytes, access, None)?;
        Ok(range.map(|at| self.bytes[&(object, at)].shadow.unwrap_or_default()).collect())
    }

    /// Two accesses whose regions say that they never meet must not.
    fn touch(&mut self, object: Allocation, range: Range<u32>, region: Region, writes: bool) -> Result<(), Undefined> {
        let touched = self.objects.all[object].touched.get_or_insert(range.clone());
        *touched = touched.start.min(range.start)..touched.end.max(range.end);
        for at in range {
            let byte = self.bytes.entry((object, at)).or_default();
            byte.calls = self.exchanges.len();
            byte.parts = Parts::from_bits(byte.parts.bits() & region.parts.bits());
            if byte.parts.bits() == 0 || !byte.regions.iter().all(|&(earlier, wrote)| earlier.may_reach(region, wrote))
            {
                return Err(Undefined);
            }
            if !byte.regions.contains(&(region, writes)) {
                byte.regions.push((region, writes));
            }
        }
        Ok(())
    }

    pub fn is_visible_to_callee(&self, object: Allocation) -> bool {
        let allocated = &self.objects.all[object];
        match allocated.storage {
            Storage::Global { .. } | Storage::Pointee { is_restrict: false } => true,
            Storage::Pointee { is_restrict: true } => allocated.is_revealed,
            Storage::Uninitialised | Storage::Aggregate => allocated.is_revealed && !self.reach.spares_frame,
            Storage::Constant(_) | Storage::Stack | Storage::JumpTables => false,
        }
    }

    fn callee_may_write(&self, object: Allocation, mut range: Range<u32>) -> bool {
        !self.exchanges.is_empty()
            && self.is_visible_to_callee(object)
            && range.all(|at| is_within(self.bytes[&(object, at)].parts, self.reach.written))
    }

    pub fn whereabouts(&self, object: Allocation, address: u32) -> Whereabouts {
        let allocated = &self.objects.all[object];
        if allocated.is_in_stack() {
            Whereabouts::InLocal { object, offset: address - allocated.room.start }
        } else {
            Whereabouts::Fixed(address)
        }
    }

    fn put_invented(
        &mut self,
        memory: &mut Memory,
        object: Allocation,
        range: Range<u32>,
        request: Request,
    ) -> Result<u128, Undefined> {
        let value = self.invent(request, false)?;
        memory.scattered.store(range.start, range.len() as u32, value.bits);
        range.for_each(|at| self.bytes.entry((object, at)).or_default().shadow = Some(value.shadow));
        Ok(value.bits)
    }

    /// Counts the request's occurrence itself.
    pub fn invent(&mut self, mut request: Request, is_restrict: bool) -> Result<Shadowed, Undefined> {
        let occurrences = self.occurrences.entry(request.inlet).or_default();
        request.occurrence = std::mem::replace(occurrences, *occurrences + 1);
        let pick = self.recipe.pick(&request, self.roles.compared_with(request.value));
        let mut shared = self.invented.iter().filter(|known| match known.value.shadow {
            Shadow::Fixed(object) => {
                !matches!(self.objects.all[object].storage, Storage::Pointee { is_restrict: true })
            }
            _ => false,
        });
        let (other, offset) = match pick {
            Pick::Number(number) => (Some(Shadowed { bits: number as u128, shadow: Shadow::Plain }), 0),
            _ if is_restrict => (None, if let Pick::Apart(offset) = pick { offset } else { 0 }),
            Pick::Apart(offset) => (None, offset),
            Pick::Near(inlet, offset) => (shared.find(|known| known.request.inlet == inlet).map(|it| it.value), offset),
            Pick::AfterLast(offset) => (shared.next_back().map(|known| known.value), offset),
            Pick::Variable(index) => (self.objects.variables().nth(index % self.objects.variables().count().max(1)), 0),
        };
        let start =
            other.or_else(|| self.objects.new_pointee(self.recipe.pointee_area, is_restrict)).ok_or(Undefined)?;
        let value =
            Shadowed { bits: truncate(start.bits.wrapping_add_signed(offset.into()), request.ty.bits()), ..start };
        if request.role != Influence::Data || request.occurrence == 0 {
            self.invented.push(Invented { request, value, align: 1, is_written: false });
        }
        Ok(value)
    }

    /// Constants keep their true contents, since some are tables of addresses.
    fn copy_constant(
        &mut self,
        memory: &mut Memory,
        object: Allocation,
        data: &Data,
        range: Range<u32>,
    ) -> Result<(), Undefined> {
        let start = self.objects.all[object].room.start;
        for at in range {
            if self.bytes[&(object, at)].shadow.is_some() {
                continue;
            }
            let offset = u64::from(at - start);
            let piece = data.pieces[..data.pieces.partition_point(|&(from, _)| from <= offset)].last();
            let piece = piece.map(|(from, piece)| (offset - from, piece));
            let mut address = |symbol| self.objects.address_of(symbol).ok_or(Undefined);
            let (bits, shadow) = match piece.filter(|(index, piece)| *index < piece.size(self.pointer_bytes)) {
                None => (0, Shadow::Plain),
                Some((index, DataPiece::Bytes(bytes))) => (bytes[index as usize].into(), Shadow::Plain),
                Some((index, &DataPiece::Address(symbol, addend))) => {
                    let target = address(symbol)?;
                    (target.bits.wrapping_add_signed(addend.into()) >> (8 * index), target.shadow)
                }
                Some((index, &DataPiece::Distance(to, from, addend))) => {
                    let distance = address(to)?.bits.wrapping_sub(address(from)?.bits);
                    (distance.wrapping_add_signed(addend.into()) >> (8 * index), Shadow::Plain)
                }
            };
            memory.scattered.store(at, 1, bits);
            self.initial.store(at, 1, bits);
            self.bytes.entry((object, at)).or_default().shadow = Some(shadow);
        }
        Ok(())
    }
}
