//! If-conversion on SSA form: Dupont de Dinechin, "Using the SSA-Form in a Code Generator", sections 2.4, 3.1 and 3.2.
//!
//! Needs machine SSA without dead code. The steps are those that the paper lists:
//!
//! 1. What both arms of a branch do has been hoisted or sunk, by the pass `factor-arms`.
//! 2. A [`region`] is chosen: the body of an innermost loop, or else what follows a branch, innermost first.
//! 3. A [`hyperblock`] is built beside it. Blocks get predicates, and φ-functions become selects ([`logic`]). An
//!    operation gets a guard only if it has no harmless way to run without one ([`Treatment`](crate::analysis::Treatment)).
//! 4. The hyperblock takes the region's place if it is expected to be faster ([`cost`]). If not, it is dropped, and the
//!    function is as it was.
//! 5. The pass `absorb-selects` will make guards of the selects.
//!
//! ```text
//!       branch %c, then, join
//! then: %x = add %a, 1               =>      %x = add %a, 1
//!       store %p, %x                         store.if %p, %x, %c
//! join: %y = phi %a, %x                      %y = select %c, %x, %a
//! ```
//!
//! A core that predicts branches converts only small triangles and diamonds.

mod cost;
mod hyperblock;
mod logic;
mod region;

use crate::Target;
use crate::edit::{Context, Technique, TechniqueCounts, merge_blocks, remove_dead_code};
use crate::ir::{Block, Function, Operand, PassResult, Slot};
use cranelift_entity::EntityRef;
use hyperblock::Hyperblock;
use region::{AcyclicRegion, Survey};

/// A wider join ends a long chain of tests, in which trying every region takes many times the usual time.
const MOST_PREDECESSORS: usize = 1000;

pub(crate) fn if_convert(function: &mut Function, context: &mut Context) -> PassResult {
    if function.layout.len() == 1 {
        return Ok(());
    }
    let mut converter = Converter {
        target: context.target,
        survey: Survey::of(function, context.target, context.safety()),
        scratch: None,
        changed: false,
        techniques: &mut context.statistics.techniques,
    };
    if !context.isa.traits.predicts_branches {
        converter.convert_loops(function);
    }
    converter.convert_branches(function);
    let Converter { changed, scratch, .. } = converter;
    if changed {
        tidy(function);
        // Constants that became immediates of selects, and the conditions of empty regions.
        remove_dead_code(function, context)?;
    }
    if let Some(scratch) = scratch {
        drop_if_unused(function, scratch);
    }
    context.has_changed = changed;
    Ok(())
}

fn tidy(function: &mut Function) {
    function.order_blocks();
    function.resolve_aliases();
    merge_blocks(function);
}

/// The scratch slot is the last one. Every hyperblock that wanted it may have been dropped.
fn drop_if_unused(function: &mut Function, scratch: Slot) {
    let names_it = |source: &Operand| matches!(*source, Operand::Slot(slot, _) if slot == scratch);
    if !function.all_ops().any(|op| function.sources(op).iter().any(names_it)) {
        function.slots = function.slots.values().take(scratch.index()).copied().collect();
    }
}

struct Converter<'a> {
    target: &'a Target,
    survey: Survey<'a>,
    /// Where accesses go that are not meant to happen.
    scratch: Option<Slot>,
    changed: bool,
    techniques: &'a mut TechniqueCounts,
}

impl Converter<'_> {
    fn convert_loops(&mut self, function: &mut Function) {
        for id in self.survey.loops.all.keys() {
            if let Some(region) = self.survey.loop_body(function, id) {
                self.convert(function, &region);
            }
        }
        if self.changed {
            tidy(function);
            self.survey = Survey::of(function, self.target, self.survey.safety);
        }
    }

    fn convert_branches(&mut self, function: &mut Function) {
        for head in self.survey.loops.order.clone().into_iter().rev() {
            // Each round removes a branch.
            while self.survey.regions(function, head).iter().any(|region| self.convert(function, region)) {
                self.absorb_join(function, head);
            }
        }
    }

    fn convert(&mut self, function: &mut Function, region: &AcyclicRegion) -> bool {
        if region.exits().iter().any(|exit| function[exit.0].predecessors.len() > MOST_PREDECESSORS) {
            return false;
        }
        let hyperblock = Hyperblock::build(function, self.target, self.survey.safety, region, &mut self.scratch);
        let Some(hyperblock) = hyperblock.filter(|built| cost::pays(function, self.target, region, built)) else {
            return false;
        };
        self.techniques.count(if region.is_loop { Technique::ConvertedLoop } else { Technique::ConvertedBranch });
        self.techniques.add(&hyperblock.techniques);
        hyperblock.replace(function, region);
        self.survey.note_branch(function, region.head());
        self.changed = true;
        true
    }

    /// A long join waits for [`tidy`]: absorbing a chain from its end would copy it again and again.
    fn absorb_join(&mut self, function: &mut Function, head: Block) {
        if let [join] = function[head].successors[..]
            && function[join].predecessors.len() == 1
            && function[join].ops.len() <= self.survey.limits.ops
            && !self.survey.labelled.contains(join)
        {
            function.absorb_successor(head);
            self.survey.first_share[head] = self.survey.first_share[join];
        }
    }
}
