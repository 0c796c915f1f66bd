//! Makes a scenario by running the original function, and inventing each value when the run first needs it.
//!
//! Guarantees that the IR defines all that the scenario expects. A run that breaks a promise, leaves an object, or lets an
//! unspecified value steer it gives no scenario.

mod callee;
mod follow;
mod trips;
mod world;

use super::coverage::Edges;
use super::objects::Storage;
use super::recipe::{Inlet, Recipe, Request};
use super::roles::Influence;
use super::scenario::{Ending, Scenario};
use super::shadow::{Shadow, Shadowed};
use super::subject::Subject;
use crate::interpret::{Cause, Extent, Passing, Piece, Run, STACK_BOTTOM, STACK_TOP, ScatteredMemory, Stop};
use crate::ir::{Block, Constant, Opcode, Operand, Slot, SlotKind, Stage, Value};
use cranelift_entity::SecondaryMap;
use fascine_isa::{CellSet, Type};
use smallvec::SmallVec;
use trips::TripCounter;
use world::World;

/// The IR does not say what the run does from here on, or the run takes too long to find out.
#[derive(Debug)]
struct Undefined;

pub(super) struct Recording {
    pub scenario: Option<Scenario>,
    /// What was invented, in order. Of plain data only the first value at each inlet is kept.
    pub invented: Vec<Invented>,
    pub edges: Edges,
    pub calls: usize,
    pub work: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Invented {
    pub request: Request,
    pub value: Shadowed,
    /// For a pointer: the largest alignment that an access of its object promised.
    pub align: u32,
    /// For a pointer: whether the run stored to its object.
    pub is_written: bool,
}

pub(super) fn record(subject: &Subject, recipe: &Recipe, most_work: u64) -> Recording {
    let everywhere = Extent { addresses: 0..u32::MAX - 0xffff, is_writable: true };
    let mut memory = subject.original.memory(ScatteredMemory::default(), vec![everywhere]);
    let mut recorder = ScenarioRecorder::new(
        subject,
        recipe,
        subject.original.run(&mut memory, subject.original.convention()),
        most_work,
    );
    let outcome = recorder.start().and_then(|arguments| Ok((arguments, recorder.run_to_end()?)));
    let ScenarioRecorder { world, edges, work, .. } = recorder;
    let World { objects, initial, mut invented, exchanges, .. } = world;
    for each in &mut invented {
        if let Shadow::Fixed(object) = each.value.shadow {
            each.align = objects.all[object].align;
            each.is_written = objects.all[object].is_written;
        }
    }
    let calls = exchanges.len();
    let scenario = outcome.ok().map(|(arguments, ending)| Scenario {
        arguments,
        memory: initial,
        extents: objects.extents(),
        calls: exchanges,
        ending,
        work,
    });
    Recording { scenario, invented, edges, calls, work }
}

struct ScenarioRecorder<'a> {
    subject: &'a Subject<'a>,
    run: Run<'a>,
    world: World<'a>,
    of_values: SecondaryMap<Value, Shadow>,
    of_cells: [Shadow; CellSet::CAPACITY],
    /// Of the addresses of each slot.
    of_slots: SecondaryMap<Slot, Shadow>,
    /// Of the stack pointer.
    stack: Shadow,
    /// The addresses of the lists of unnamed arguments.
    lists: Vec<u128>,
    trips: TripCounter,
    edges: Edges,
    work: u64,
    most_work: u64,
}

impl<'a> ScenarioRecorder<'a> {
    fn new(subject: &'a Subject<'a>, recipe: &'a Recipe, run: Run<'a>, most_work: u64) -> ScenarioRecorder<'a> {
        let mut objects = subject.objects.clone();
        objects.add(Storage::JumpTables, subject.original.tables());
        let stack = objects.add(Storage::Stack, STACK_BOTTOM..STACK_TOP);
        let world = World {
            objects,
            recipe,
            roles: &subject.roles,
            pointer_bytes: subject.target.isa().abi.pointer.bytes(),
            incoming: run.frame.incoming,
            bytes: Default::default(),
            unseen: Vec::new(),
            initial: ScatteredMemory::default(),
            invented: Vec::new(),
            occurrences: Default::default(),
            exchanges: Vec::new(),
            reach: Default::default(),
        };
        ScenarioRecorder {
            subject,
            run,
            world,
            of_values: SecondaryMap::new(),
            of_cells: [Shadow::Plain; _],
            of_slots: SecondaryMap::with_default(stack),
            stack,
            lists: Vec::new(),
            trips: TripCounter::default(),
            edges: Edges::default(),
            work: 0,
            most_work,
        }
    }

    /// Gives the arguments.
    fn start(&mut self) -> Result<Vec<u128>, Undefined> {
        let (function, convention) = (self.subject.function(), self.subject.original.convention());
        let arguments = convention.params.iter().enumerate().map(|(index, passing)| self.argument(index, passing));
        let arguments: Vec<u128> = arguments.collect::<Result<_, _>>()?;
        self.run.start(convention, &arguments).or(Err(Undefined))?;
        for (slot, data) in function.slots.iter().filter(|(_, it)| matches!(it.kind, SlotKind::Local | SlotKind::Spill))
        {
            let start = self.run.slot(slot, 0);
            self.of_slots[slot] = self.world.objects.add(Storage::Uninitialised, start..start + data.size);
        }
        Ok(arguments)
    }

    fn argument(&mut self, index: usize, passing: &Passing) -> Result<u128, Undefined> {
        let function = self.subject.function();
        let parameters = function.results(function[function.entry()].ops[0]);
        let receiver = match passing.pieces[0] {
            _ if function.stage < Stage::Lowered => Some(parameters[index]),
            Piece::Register(own) => parameters
                .iter()
                .copied()
                .find(|it| matches!(*it, Operand::Pinned(_, reg) | Operand::Reg(reg) if reg == own)),
            Piece::Stack(_) => None,
        };
        let value = match (passing.param.by_value, passing.pieces[0]) {
            // The caller's own aggregate is already where the copy goes.
            (Some((size, _)), Piece::Stack(offset)) => {
                let start = self.world.incoming + offset;
                Shadowed { bits: start.into(), shadow: self.world.objects.add(Storage::Aggregate, start..start + size) }
            }
            _ => self
                .world
                .invent(self.request(Inlet::Parameter(index), passing.param.ty, receiver), passing.param.restrict)?,
        };
        receiver.into_iter().for_each(|receiver| self.set_shadow(receiver, value.shadow));
        Ok(value.bits)
    }

    fn run_to_end(&mut self) -> Result<Ending, Undefined> {
        let function = self.run.function();
        loop {
            self.spend(1)?;
            let (block, op) = (self.run.frame.block, self.run.advance());
            self.follow(op)?;
            let mut step = self.edges.execute(&mut self.run, op);
            let is_tail_call = matches!(step, Err(Stop::Calls { is_tail: true, .. }));
            if let Err(Stop::Calls { address, is_tail }) = step {
                let Some(answered) = self.call(op, address, is_tail)? else { return Ok(Ending::InCall) };
                step = answered;
            }
            match step {
                Ok(()) if op == function.terminator(block) => self.follow_edge(block)?,
                Ok(()) if function[op].opcode == Opcode::StackAllocate => self.note_allocation(op),
                Ok(()) if function[op].opcode == Opcode::StackRestore => {
                    self.world.objects.release_below(self.run.memory.stack_pointer);
                }
                Ok(()) => {}
                Err(Stop::Returned) => return self.ending(op, is_tail_call),
                Err(Stop::Fault(Cause::Trap)) => return Ok(Ending::Trap),
                Err(_) => return Err(Undefined),
            }
        }
    }

    /// The run has just left a block.
    fn follow_edge(&mut self, from: Block) -> Result<(), Undefined> {
        let (function, to) = (self.run.function(), self.run.frame.block);
        let (phis, edge) = (function.phis(to), function.predecessor_index(to, from));
        let incoming: SmallVec<[Shadow; 8]> =
            phis.iter().map(|&phi| self.shadow(function.sources(phi)[edge])).collect();
        phis.iter().zip(incoming).for_each(|(&phi, shadow)| self.set_shadow(function.results(phi)[0], shadow));
        self.trips.take_edge(function, &self.subject.loops, from, to)
    }

    fn spend(&mut self, work: u64) -> Result<(), Undefined> {
        if work > self.most_work - self.work {
            return Err(Undefined);
        }
        self.work += work;
        Ok(())
    }

    fn request(&self, inlet: Inlet, ty: Type, receiver: Option<Operand>) -> Request {
        let value = receiver.and_then(Operand::value);
        let fits_address = ty == self.subject.target.isa().abi.pointer;
        let role = match value.map(|value| self.subject.roles.of_value(self.run.function(), value)) {
            Some(Influence::Pointer) | None if !fits_address => Influence::Count,
            Some(role) => role,
            None => Influence::Pointer,
        };
        Request { inlet, occurrence: 0, ty, role, value }
    }

    fn shadowed(&self, operand: Operand) -> Shadowed {
        Shadowed { bits: self.run.read(operand), shadow: self.shadow(operand) }
    }

    fn shadow(&self, operand: Operand) -> Shadow {
        let isa = self.run.image.isa;
        let constant = match operand {
            Operand::Value(value) | Operand::Pinned(value, _) => match self.run.function().as_constant(value) {
                Some(constant) => constant,
                None => return self.of_values[value],
            },
            Operand::Reg(reg) if reg == isa.abi.stack_pointer => return self.stack,
            Operand::Reg(reg) => {
                let cells: SmallVec<[Shadow; 2]> =
                    isa.registers[reg].cells.iter().map(|cell| self.of_cells[cell]).collect();
                return if let [only] = cells[..] { only } else { Shadow::mixture(cells) };
            }
            Operand::Symbol(symbol, offset) => Constant::Symbol(symbol, offset),
            Operand::Slot(slot, offset) => Constant::Slot(slot, offset),
            // The slot that goes with the frame's register stands for both.
            Operand::Imm(_) | Operand::Table(_) | Operand::Frame => return Shadow::Plain,
        };
        match constant {
            Constant::Symbol(symbol, _) => self.world.objects.shadow_of(symbol),
            Constant::Slot(slot, _) => self.of_slots[slot],
            Constant::Bits(_) | Constant::Table(_) => Shadow::Plain,
        }
    }

    fn set_shadow(&mut self, result: Operand, shadow: Shadow) {
        match (result, result.value()) {
            (_, Some(value)) => self.of_values[value] = shadow,
            (Operand::Reg(reg), _) => {
                self.run.image.isa.registers[reg].cells.iter().for_each(|cell| self.of_cells[cell] = shadow)
            }
            _ => {}
        }
    }
}
