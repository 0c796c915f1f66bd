//! Branches, loops, switches, and graphs with no structure at all.

use super::Generator;
use fascine::{Access, Block, Condition, Operator, Type, Value};

/// No loop starts where code already runs this often.
const MOST_REPEATS: u32 = 30;

/// A block, and the φ-functions that every edge to it must feed.
#[derive(Clone)]
struct Join {
    block: Block,
    phis: Vec<Value>,
}

impl Generator<'_> {
    pub fn blocks<const N: usize>(&mut self) -> [Block; N] {
        [(); N].map(|()| self.b.block())
    }

    fn join(&mut self, types: &[Type]) -> Join {
        let block = self.b.block();
        Join { block, phis: self.b.before_terminator(block, |b| types.iter().map(|&ty| b.phi(ty)).collect()) }
    }

    /// Prepares an edge from the current block. A value may be one of the φ-functions themselves, which makes swaps.
    fn edge(&mut self, join: &Join) -> Block {
        for &phi in &join.phis {
            let ty = self.b.type_of(phi);
            let siblings =
                join.phis.iter().filter(|&&other| self.values.contains(&other) && self.b.type_of(other) == ty);
            let siblings: Vec<Value> = siblings.copied().collect();
            let value =
                if !siblings.is_empty() && self.dice.one_in(2) { self.dice.pick(&siblings) } else { self.value(ty) };
            self.b.incoming(phi, self.b.current_block(), value);
        }
        join.block
    }

    fn enter(&mut self, join: &Join) {
        self.b.switch_to(join.block);
        self.values.extend(&join.phis);
    }

    fn jump(&mut self, join: &Join) {
        let target = self.edge(join);
        self.b.jump(target);
    }

    fn branch(&mut self, condition: Value, if_set: Block, if_clear: Block) {
        match self.dice.below(6) {
            0 => self.b.likely_branch(condition, self.dice.pick(&[0, 10, 99]), if_set, if_clear),
            1 | 2 => {
                let set = self.b.constant(Type::I1, 1);
                let opposite = self.b.compute(Operator::Xor, &[condition, set]);
                self.b.branch(opposite, if_clear, if_set);
            }
            _ => self.b.branch(condition, if_set, if_clear),
        }
    }

    /// A triangle or a diamond.
    pub fn choice(&mut self) {
        let (types, condition, [first]) = (self.types(3), self.condition(), self.blocks());
        let join = self.join(&types);
        let second = if self.dice.one_in(2) { self.edge(&join) } else { self.b.block() };
        self.branch(condition, first, second);
        for arm in [first, second].into_iter().filter(|&arm| arm != join.block) {
            self.b.switch_to(arm);
            self.scope(3, |g| g.jump(&join));
        }
        self.enter(&join);
    }

    /// An operation that faults if it runs without its branch.
    pub fn guarded_hazard(&mut self) {
        let (safe, [arm, after], skipped) = (self.condition(), self.blocks(), self.value(Type::I32));
        let (real, null) = (self.address(4, true), self.b.constant(Type::Ptr, 0));
        let pointer = self.b.compute(Operator::Select, &[safe, real, null]);
        let (divisor, before) = (self.resize(safe, Type::I32), self.b.current_block());
        self.branch(safe, arm, after);
        self.b.switch_to(arm);
        let value = match self.dice.below(3) {
            0 => self.b.compute(Operator::Div, &[skipped, divisor]),
            1 => self.b.load(Type::I32, pointer, Access::default()),
            _ => {
                self.b.store(pointer, skipped, Access::default());
                divisor
            }
        };
        self.b.jump(after);
        self.b.switch_to(after);
        let phi = self.b.phi(Type::I32);
        self.b.incoming(phi, before, skipped);
        self.b.incoming(phi, arm, value);
        self.values.push(phi);
    }

    pub fn early_return(&mut self) {
        let (chance, [leaving, staying]) = (self.below(4), self.blocks());
        let leaves = self.with_i32(Operator::Compare(Condition::Eq), chance, 3);
        self.branch(leaves, leaving, staying);
        self.b.switch_to(leaving);
        self.leave();
        self.b.switch_to(staying);
    }

    /// Runs `body` as code that repeats, unless that would be too slow.
    fn repeating(&mut self, most: u32, body: impl FnOnce(&mut Self)) {
        if self.repeats < MOST_REPEATS {
            self.repeats *= most;
            body(self);
            self.repeats /= most;
        }
    }

    /// The φ-functions stay in use after the loop, and its branch may test the old count: the lost-copy problem.
    pub fn counted_loop(&mut self) {
        self.repeating(5, |g| {
            let (types, ty) = (g.types(5), g.dice.pick(&[Type::I32, Type::I32, Type::I8, Type::I64]));
            let trips = if g.dice.one_in(2) { g.below(4) } else { g.i32(3) };
            let (header, exit_types) = (g.join(&types), g.types(1));
            let (exit, trips, before) = (g.join(&exit_types), g.resize(trips, ty), g.b.current_block());
            g.jump(&header);
            g.enter(&header);
            let count = g.b.phi(ty);
            g.b.incoming(count, before, trips);
            g.values.push(count);
            if g.dice.one_in(4) {
                let (leaves, target, [rest]) = (g.condition(), g.edge(&exit), g.blocks());
                g.branch(leaves, target, rest);
                g.b.switch_to(rest);
            }
            g.scope(8, |g| {
                let [minus_one, zero] = [-1, 0].map(|number| g.b.constant(ty, number));
                let next = g.b.compute(Operator::Add, &[count, minus_one]);
                let (condition, tested) =
                    g.dice.pick(&[(Condition::Ne, count), (Condition::Gt, next), (Condition::Ge, next)]);
                let again = g.b.compute(Operator::Compare(condition), &[tested, zero]);
                g.b.incoming(count, g.b.current_block(), next);
                let (back, out) = (g.edge(&header), g.edge(&exit));
                g.branch(again, back, out);
            });
            g.enter(&exit);
        });
    }

    /// Ends the block with a dense or a sparse switch, which often takes one of its cases.
    fn switch_among(&mut self, targets: &[Block]) {
        let (ty, count) = (self.integer_type(), self.dice.pick(&[0u32, 2, 5, 9, 20]));
        let (first, stride) = (self.number(ty.bits()), if self.dice.one_in(3) { self.number(ty.bits()) } else { 1 });
        let mut cases: Vec<(i128, Block)> = Vec::new();
        for index in 0..count {
            let case = first.wrapping_add(stride.wrapping_mul(index.into())) << (128 - ty.bits()) >> (128 - ty.bits());
            if !self.dice.one_in(6) && cases.iter().all(|known| known.0 != case) {
                cases.push((case, self.dice.pick(targets)));
            }
        }
        let index = self.below((count + 1).next_power_of_two());
        let (index, [first, stride]) =
            (self.resize(index, ty), [first, stride].map(|number| self.b.constant(ty, number)));
        let scaled = self.b.compute(Operator::Mul, &[index, stride]);
        let value = if self.dice.one_in(5) { self.value(ty) } else { self.b.compute(Operator::Add, &[scaled, first]) };
        self.b.switch(value, &cases, targets[0]);
    }

    /// Each arm goes to the end or falls into the next one.
    pub fn switch(&mut self) {
        let types = self.types(2);
        let arms: Vec<Join> = (0..self.dice.between(2, 5)).map(|_| self.join(&types)).collect();
        let targets: Vec<Block> = arms.iter().rev().map(|arm| self.edge(arm)).collect();
        self.switch_among(&targets);
        let (end, known) = (&arms[arms.len() - 1], self.values.len());
        for pair in arms.windows(2) {
            self.enter(&pair[0]);
            let next = self.dice.pick(&[&pair[1], end, end]);
            self.scope(2, |g| g.jump(next));
            self.values.truncate(known);
        }
        self.enter(end);
    }

    /// Rooms that lead to one another in any way, so most often irreducibly, until a counter runs out.
    pub fn maze(&mut self) {
        self.repeating(8, |g| {
            let (types, fuel, full) = (g.types(3), g.b.variable(Type::I32), g.i32(8));
            let rooms: Vec<Join> = (0..g.dice.between(2, 4)).map(|_| g.join(&types)).collect();
            let (exit, known) = (g.join(&types), g.values.len());
            g.b.set(fuel, full);
            g.wander(&rooms);
            for room in &rooms {
                g.enter(room);
                let (before, [inside]) = (g.b.get(fuel), g.blocks());
                let left = g.with_i32(Operator::Sub, before, 1);
                g.b.set(fuel, left);
                let (stays, out) = (g.with_i32(Operator::Compare(Condition::Ne), left, 0), g.edge(&exit));
                g.branch(stays, inside, out);
                g.b.switch_to(inside);
                g.scope(3, |g| g.wander(&rooms));
                g.values.truncate(known);
            }
            g.enter(&exit);
        });
    }

    fn wander(&mut self, rooms: &[Join]) {
        let targets: Vec<Block> = rooms.iter().map(|room| self.edge(room)).collect();
        let (condition, pair) = (self.condition(), [self.dice.pick(&targets), self.dice.pick(&targets)]);
        match self.dice.below(5) {
            0 => self.b.jump(pair[0]),
            1 => self.switch_among(&targets),
            2 => {
                let [first, second] = pair.map(|block| {
                    let symbol = self.b.module().symbol(&format!("label.{:x}", self.dice.bits()));
                    self.b.label(block, symbol);
                    self.b.address(symbol, 0)
                });
                let address = self.b.compute(Operator::Select, &[condition, first, second]);
                self.b.computed_jump(address, &pair);
            }
            _ => self.branch(condition, pair[0], pair[1]),
        }
    }
}
