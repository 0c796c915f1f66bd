//! Terminators and φ-functions.

use super::{FunctionReader, Operand};
use crate::attributes::attachments;
use crate::constant::Constant;
use crate::emit::{Emit, Parts};
use crate::error::{Result, fail};
use crate::lookahead::percent;
use crate::types::Ty;
use fascine_codegen::{Block, Type};
use rustc_hash::FxHashMap;

impl FunctionReader<'_, '_> {
    pub(super) fn terminator(&mut self, read: fn(&mut Self) -> Result<()>) -> Result<Operand> {
        self.open = false;
        read(self).map(|()| Operand::void())
    }

    fn block(&mut self) -> Result<Block> {
        let offset = self.text.offset();
        let name = self.text.name(b'%')?;
        self.locals.block(name, offset, &mut self.builder)
    }

    fn target(&mut self) -> Result<Block> {
        self.text.expect_word("label")?;
        self.block()
    }

    fn next_target(&mut self) -> Result<Block> {
        self.text.expect(b',')?;
        self.target()
    }

    pub(super) fn branch(&mut self) -> Result<()> {
        if !self.text.eat_word("i1") {
            let target = self.target()?;
            return self.branch_attachments().map(|_| self.builder.jump(target));
        }
        let condition = self.scalar(Type::I1)?;
        let (if_set, if_clear) = (self.next_target()?, self.next_target()?);
        let weighted = self.branch_attachments()?;
        let hint = self.expectation.filter(|hint| hint.value == condition);
        match weighted.or(hint.map(|hint| if hint.expected == 0 { 100 - hint.percent } else { hint.percent })) {
            Some(percent) => self.builder.likely_branch(condition, percent, if_set, if_clear),
            None => self.builder.branch(condition, if_set, if_clear),
        }
        Ok(())
    }

    /// Passes on the hints of a loop that the branch closes, and gives the branch's likelihood.
    fn branch_attachments(&mut self) -> Result<Option<u8>> {
        let found = attachments(self.text)?;
        if let Some(node) = found.loop_hints {
            self.builder.hint_loop(self.lookahead.metadata.loop_hints(node));
        }
        Ok(match found.profile.and_then(|node| self.lookahead.weights.get(&node)).map(Vec::as_slice) {
            Some(&[first, second]) => {
                let [first, second] = [first, second].map(|weight| f64::from(weight) + 1.0);
                Some(percent(first / (first + second)))
            }
            _ => None,
        })
    }

    pub(super) fn switch(&mut self) -> Result<()> {
        let (ty, value) = self.scalar_operand()?;
        let default = self.next_target()?;
        let mut cases = Vec::new();
        self.text.expect(b'[')?;
        while !self.text.eat(b']') {
            let (start, case_type) = (self.text.offset(), self.ty()?);
            self.check_type(case_type, Ty::Scalar(ty))?;
            let Constant::Bits(Type::Int(_), case) = self.constants().read_scalar(ty)? else {
                fail!(at start, "a case must be an integer constant");
            };
            cases.push((case as i128, self.next_target()?));
        }
        let mut sorted: Vec<i128> = cases.iter().map(|&(case, _)| case).collect();
        sorted.sort_unstable();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            fail!("this `switch` has the case {} twice", pair[0]);
        }
        self.builder.switch(value, &cases, default);
        let weights = attachments(self.text)?.profile.and_then(|node| self.lookahead.weights.get(&node));
        if let Some(weights) = weights.filter(|weights| weights.len() == cases.len() + 1) {
            self.builder.weigh_edges(weights);
        }
        Ok(())
    }

    pub(super) fn indirect_branch(&mut self) -> Result<()> {
        let address = self.pointer()?;
        let mut targets = Vec::new();
        self.text.expect(b',')?;
        self.text.expect(b'[')?;
        while self.text.next_item(targets.len(), b']')? {
            targets.push(self.target()?);
        }
        if targets.is_empty() {
            return self.unreachable();
        }
        self.builder.computed_jump(address, &targets);
        Ok(())
    }

    pub(super) fn ret(&mut self) -> Result<()> {
        let ty = self.ty()?;
        let results = if ty == Ty::Void { Parts::new() } else { self.value(ty)? };
        let results = self.packed(&Operand { ty, parts: results })?;
        self.builder.ret(&results);
        Ok(())
    }

    pub(super) fn unreachable(&mut self) -> Result<()> {
        self.builder.trap();
        Ok(())
    }

    /// With no landing pad there is nothing to resume. Unoptimised Rust has these in dead blocks even if panics abort.
    pub(super) fn resume(&mut self) -> Result<()> {
        self.operand()?;
        self.unreachable()
    }

    pub(super) fn phi(&mut self) -> Result<Operand> {
        let ty = self.ty()?;
        let mut phis = Parts::new();
        self.types.for_each_part(ty, |part| phis.push(self.builder.phi(part)))?;
        // A constant expression is computed in the predecessor, and only once however many edges repeat it.
        let mut computed = FxHashMap::default();
        let mut more = self.text.peek() == b'[';
        while more {
            self.text.expect(b'[')?;
            let plain = matches!(self.text.peek(), b'%' | b'@')
                || self.text.at_number()
                || matches!(self.text.peek_word(), "null" | "true" | "false" | "undef" | "poison");
            let (mut values, constants) =
                if plain { (self.value(ty)?, Vec::new()) } else { (Parts::new(), self.constant_parts(ty)?) };
            self.text.expect(b',')?;
            let predecessor = self.block()?;
            self.text.expect(b']')?;
            if !plain && computed.get(&predecessor) != Some(&constants) {
                self.builder.before_terminator(predecessor, |builder| {
                    values.extend(constants.iter().map(|constant| builder.materialise(constant)))
                });
                computed.insert(predecessor, constants);
            }
            phis.iter().zip(values).for_each(|(&phi, value)| self.builder.incoming(phi, predecessor, value));
            more = self.text.eat_operand_comma();
        }
        Ok(Operand { ty, parts: phis })
    }
}
