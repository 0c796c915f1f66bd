//! The builder's blocks, φ-functions and terminators.

use super::Builder;
use crate::ir::{Block, EdgeWeights, LoopHints, Op, Opcode, Operand, Symbol, Value};
use cranelift_entity::EntityRef;
use fascine_isa::{Condition, Operator, Type, sign_extend};

impl Builder<'_> {
    /// A new, empty block.
    pub fn block(&mut self) -> Block {
        self.terminators.push(None);
        self.function.new_block()
    }

    /// The block that operations go into. Nothing may branch to the first one, the entry.
    pub fn current_block(&self) -> Block {
        self.current
    }

    /// Has operations go at the end of another block.
    pub fn switch_to(&mut self, block: Block) {
        self.current = self.checked_block(block);
    }

    /// Runs `build` with its operations going at the end of `block`, but before any terminator that it has.
    pub fn before_terminator<R>(&mut self, block: Block, build: impl FnOnce(&mut Self) -> R) -> R {
        let resumed = (self.current, self.before_terminator);
        (self.current, self.before_terminator) = (self.checked_block(block), true);
        let built = build(self);
        (self.current, self.before_terminator) = resumed;
        built
    }

    /// Defines a symbol as the address of a block, for [`Builder::computed_jump`].
    pub fn label(&mut self, block: Block, symbol: Symbol) {
        let block = self.checked_block(block);
        self.function.labels.push((symbol, Some(block)));
    }

    /// A φ-function at the start of the current block. Each predecessor needs its [`Builder::incoming`].
    pub fn phi(&mut self, ty: Type) -> Value {
        let op = self.create(Opcode::Phi, &[ty], &[]);
        self.phis.push((self.current, op));
        self.function.result(op)
    }

    /// Says what a φ-function is when control comes from `predecessor`. Saying the same again is allowed.
    pub fn incoming(&mut self, phi: Value, predecessor: Block, value: Value) {
        let (phi, predecessor, value) = (self.checked(phi), self.checked_block(predecessor), self.checked(value));
        match self.function.definition(phi).filter(|&op| self.function[op].opcode == Opcode::Phi) {
            Some(op) => self.incoming.push((op, predecessor, value)),
            None => _ = self.misuse(format!("{phi} is not a phi")),
        }
    }

    /// Ends the block with a jump.
    pub fn jump(&mut self, target: Block) {
        self.terminate(Opcode::Jump, &[], [target]);
    }

    /// Ends the block with a branch on an `i1`.
    pub fn branch(&mut self, condition: Value, if_set: Block, if_clear: Block) {
        self.terminate(Opcode::Branch, &[condition], [if_set, if_clear]);
    }

    /// Like [`Builder::branch`], for a condition that is expected to be set `percent` times in a hundred.
    pub fn likely_branch(&mut self, condition: Value, percent: u8, if_set: Block, if_clear: Block) {
        self.branch(condition, if_set, if_clear);
        self.function[self.current].weights = EdgeWeights::likely(percent.min(100));
    }

    /// Says how often the terminator that has just ended the block takes each of its edges, as numbers in proportion.
    /// Those of a switch are its default and then its cases.
    pub fn weigh_edges(&mut self, weights: &[u32]) {
        self.function[self.current].weights = EdgeWeights(weights.into());
    }

    /// Gives hints for the loop that the current block's terminator goes back to the start of.
    pub fn hint_loop(&mut self, hints: LoopHints) {
        self.loop_hints.push((self.current, hints));
    }

    /// Ends the block with a choice by an integer. A case gives the low bits of its value, and no two give the same.
    pub fn switch(&mut self, value: Value, cases: &[(i128, Block)], default: Block) {
        let ty = self.type_of(value);
        let value = if ty.bits() > 64 { self.case_number(value, ty, cases) } else { value };
        let targets = [default].into_iter().chain(cases.iter().map(|&(_, target)| target));
        let op = self.terminate(Opcode::Switch, &[value], targets);
        for (number, &(case, _)) in cases.iter().enumerate() {
            let case = if ty.bits() > 64 { number as i64 } else { sign_extend(case as u128, ty.bits()) as i64 };
            self.function.push_source(op, Operand::Imm(case));
        }
    }

    /// Ends the block with a jump to an address, which is the label of one of `targets`.
    pub fn computed_jump(&mut self, address: Value, targets: &[Block]) {
        self.terminate(Opcode::ComputedJump, &[address], targets.iter().copied());
    }

    /// Ends the block by returning the function's results.
    pub fn ret(&mut self, results: &[Value]) {
        self.terminate(Opcode::Return, results, []);
    }

    /// Ends the block by stopping the program, as at a place that should never be reached.
    pub fn trap(&mut self) {
        self.terminate(Opcode::Trap, &[], []);
    }

    /// Which case a value too wide for a switch is, or -1.
    fn case_number(&mut self, value: Value, ty: Type, cases: &[(i128, Block)]) -> Value {
        let mut chosen = self.constant(Type::I32, -1);
        for (number, &(case, _)) in cases.iter().enumerate() {
            let (case, number) = (self.constant(ty, case), self.constant(Type::I32, number as i128));
            let equal = self.compute(Operator::Compare(Condition::Eq), &[value, case]);
            chosen = self.compute(Operator::Select, &[equal, number, chosen]);
        }
        chosen
    }

    fn terminate(&mut self, opcode: Opcode, sources: &[Value], targets: impl IntoIterator<Item = Block>) -> Op {
        let op = self.create(opcode, &[], sources);
        self.function[self.current].successors = targets.into_iter().map(|target| self.checked_block(target)).collect();
        if self.terminators[self.current.index()].replace(op).is_some() {
            self.misuse(format!("block {} has two terminators", self.current));
        }
        op
    }

    fn checked_block(&mut self, block: Block) -> Block {
        if self.function.blocks.is_valid(block) {
            return block;
        }
        self.misuse(format!("{block} is a block of another function"));
        self.current
    }
}
