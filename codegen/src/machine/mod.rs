//! What passes may know of a target: its rows, the facts and patterns that are derived from them once, and its ABI.

mod addressing;
mod c_types;
mod calls;
mod cost;
mod facts;
mod forwarding;
mod helpers;
mod meaning;
mod operands;
mod packed;
mod patterns;
mod platform;
mod tail_calls;
mod transfers;

pub(crate) use addressing::{Mode, Scale};
pub use c_types::CType;
pub(crate) use c_types::Way;
pub(crate) use calls::{ArgumentLocation, CallLayout, LegalParts, container_of, legal_signature, part_types};
pub use cost::Estimate;
pub(crate) use cost::{LIKELY_TRIPS, RegisterBudget, SHORT_LOOP, Workload, expected_trips};
pub(crate) use facts::{Behaviour, base_and_offset};
pub(crate) use forwarding::{compounds, demand_beside, forwarded, is_jump_test, lateness, read_latency};
pub(crate) use helpers::{Helper, helpers, intrinsic_row};
pub use meaning::Step;
pub(crate) use meaning::{Leaf, Meaning, Term};
pub(crate) use operands::{cells, guarded_form, immediate, row, words};
pub(crate) use packed::{PackedRows, Summing};
pub(crate) use patterns::{Pattern, Root};
pub(crate) use platform::Platform;
pub(crate) use tail_calls::{TailRows, tail_call_obstacle};

use crate::ir::{Block, Function, Op, Opcode, Operand};
use cranelift_entity::PrimaryMap;
use facts::RowFacts;
use fascine_isa::{InstrId, Isa};
use patterns::Patterns;
use std::any::Any;
use std::sync::{Arc, OnceLock};

/// A machine to compile for. Making one takes a moment; cloning it does not.
#[derive(Clone)]
pub struct Target(Arc<Tables>);

struct Tables {
    isa: Isa,
    facts: PrimaryMap<InstrId, RowFacts>,
    /// Each is made when an analysis first meets its row.
    meanings: PrimaryMap<InstrId, OnceLock<Meaning>>,
    patterns: Patterns,
    packed_rows: Option<packed::PackedRows>,
    stepping_rows: Vec<InstrId>,
    loop_rows: facts::LoopRows,
    transfer_rows: std::sync::OnceLock<PrimaryMap<fascine_isa::Class, transfers::TransferRows>>,
    platform: &'static dyn Platform,
    /// The target's rewriting, whose interface needs the editor and so belongs to a later layer.
    attachment: Box<dyn Any + Send + Sync>,
}

impl Target {
    pub(crate) fn with_tables(
        isa: Isa,
        platform: &'static dyn Platform,
        attachment: Box<dyn Any + Send + Sync>,
    ) -> Target {
        let stepping_rows = isa.available().filter(|(_, row)| row.steps_address()).map(|(id, _)| id).collect();
        let packed_rows = packed::PackedRows::of(&isa);
        Target(Arc::new(Tables {
            facts: facts::derive(&isa),
            meanings: isa.instructions.keys().map(|_| OnceLock::new()).collect(),
            patterns: Patterns::of(&isa),
            loop_rows: facts::LoopRows::of(&isa),
            transfer_rows: Default::default(),
            packed_rows,
            stepping_rows,
            isa,
            platform,
            attachment,
        }))
    }

    /// The name that the command's `--target` takes.
    pub fn name(&self) -> &'static str {
        self.platform().name()
    }

    /// The width of an address.
    pub fn pointer_bits(&self) -> u32 {
        self.isa().abi.pointer.bits()
    }

    #[doc(hidden)]
    pub fn isa(&self) -> &Isa {
        &self.0.isa
    }

    pub(crate) fn platform(&self) -> &'static dyn Platform {
        self.0.platform
    }

    pub(crate) fn attachment(&self) -> &dyn Any {
        &*self.0.attachment
    }

    pub(crate) fn patterns(&self) -> &Patterns {
        &self.0.patterns
    }

    pub(crate) fn packed_rows(&self) -> Option<&packed::PackedRows> {
        self.0.packed_rows.as_ref()
    }

    /// The loads and stores that also step their address.
    pub(crate) fn stepping_rows(&self) -> &[InstrId] {
        &self.0.stepping_rows
    }

    pub(crate) fn loop_rows(&self) -> &facts::LoopRows {
        &self.0.loop_rows
    }

    pub(crate) fn facts(&self, row: InstrId) -> &RowFacts {
        &self.0.facts[row]
    }

    #[inline]
    pub(crate) fn meaning(&self, row: InstrId) -> &Meaning {
        self.0.meanings[row].get_or_init(|| Meaning::of_row(&self.isa()[row], self.facts(row).behaviour))
    }

    /// How an operation of any stage behaves.
    pub(crate) fn behaviour(&self, function: &Function, op: Op) -> Behaviour {
        match function[op].opcode {
            Opcode::Machine(row) => self.facts(row).behaviour,
            Opcode::Compute(operator) if operator.can_trap() => Behaviour::Partial,
            Opcode::Compute(_) | Opcode::Phi | Opcode::Copy => Behaviour::Pure,
            Opcode::Load => Behaviour::Load,
            Opcode::Store => Behaviour::Store,
            _ => Behaviour::Barrier,
        }
    }

    /// Whether a machine operation in SSA form gives the same results wherever its source values are available.
    pub(crate) fn is_function_of_sources(&self, function: &Function, op: Op) -> bool {
        let is_register = |operand: &Operand| matches!(operand, Operand::Reg(_));
        matches!(function[op].opcode, Opcode::Machine(_))
            && matches!(self.behaviour(function, op), Behaviour::Pure | Behaviour::Partial)
            && !function.results(op).iter().chain(function.sources(op)).any(is_register)
    }

    /// Whether a block jumps to the address of a label, so that none of its edges can be split or redirected.
    pub(crate) fn has_rigid_edges(&self, function: &Function, block: Block) -> bool {
        let terminator = function.terminator(block);
        function[block].table.is_none()
            && match function[terminator].opcode {
                Opcode::Machine(row) => {
                    self.isa()[row].effect == fascine_isa::Effect::Jump && !function.sources(terminator).is_empty()
                }
                opcode => opcode == Opcode::ComputedJump,
            }
    }
}

impl std::fmt::Debug for Target {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(self.name())
    }
}
