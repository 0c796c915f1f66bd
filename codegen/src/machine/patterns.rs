//! The rows of a machine, filed by the root of their trees, the largest tree first.

use super::addressing::{Mode, Scale};
use fascine_isa::{Condition, Effect, Expr, Input, InstrId, Instruction, Isa, Operator, Type};
use rustc_hash::{FxHashMap, FxHashSet};

/// What an operation must be for a row to stand for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Root {
    Compute { operator: Operator, bits: u8 },
    Load { bytes: u8, signed: bool },
    Store { bytes: u8 },
    Constant,
    Move,
    Cycles,
    Branch,
    Jump,
    Call,
    Return,
    Trap,
    Nothing,
}

impl Root {
    pub fn compute(operator: Operator, ty: Type) -> Root {
        Root::Compute { operator, bits: ty.bits() as u8 }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pattern {
    pub row: InstrId,
    /// The output whose tree is matched. The others are left unused.
    pub output: usize,
    /// Set if one of the row's other spellings is matched instead.
    pub spelling: Option<u8>,
    /// The form of its address, or of its result if that is a sum with an offset.
    pub mode: Option<Mode>,
    /// Whether it computes with what it loads. Such patterns come first.
    pub folds_load: bool,
    /// Whether its tree names an input twice, which must then be one value.
    pub repeats_input: bool,
    /// How much of a function it covers, which is how much it saves.
    pub size: usize,
}

impl Pattern {
    fn new(id: InstrId, row: &Instruction, output: usize, size: usize) -> Pattern {
        let is_load = |node: &Expr| matches!(node, Expr::Load { .. });
        let tree = row.outputs.get(output).map(|output| &output.value);
        let (mode, folds_load) = match (&row.effect, tree, tree.and_then(|tree| tree.find(&is_load))) {
            (Effect::Store { address, value, .. }, ..) => (Mode::of(row, address), value.find(&is_load).is_some()),
            (_, Some(tree), Some(load)) => (Mode::of(row, &load.children()[0]), !is_load(tree)),
            (_, Some(tree @ Expr::Apply(Operator::Add, ..)), None) => {
                let is_general = |mode: &Mode| {
                    mode.base.and(mode.offset).is_some() && !matches!(mode.index, Some((_, Scale::Fixed(_))))
                };
                (Mode::of(row, tree).filter(is_general), false)
            }
            _ => (None, false),
        };
        // An offset can be zero, so a mode without an index matches any address, and must come later.
        let size = size + 4 * usize::from(mode.is_some_and(|mode| mode.index.is_some()));
        Pattern {
            row: id,
            output,
            spelling: None,
            mode,
            folds_load,
            repeats_input: tree.is_some_and(|tree| repeats_input(tree, &mut 0)),
            size,
        }
    }
}

#[derive(Default)]
pub(crate) struct Patterns {
    by_root: FxHashMap<Root, Vec<Pattern>>,
    /// Each operator that a row applies to registers alone, with the type of its result and of its last operand.
    operators: FxHashSet<(Operator, Type, Type)>,
    /// The extension and the product's type of each widening multiplication.
    widening: Vec<(Operator, Type)>,
    /// Whether a row gives bits 31 to 62 of a long product.
    doubles_high_product: bool,
    /// Those of the `operators` that no row has, and that take a few rows on predicates. The type is the last operand's.
    stand_ins: Vec<(Operator, Type)>,
    /// The comparisons whose opposites are better instructions.
    awkward: Vec<(Condition, Type)>,
    /// The comparisons with an immediate.
    bounds: Vec<(Condition, Type)>,
}

impl Patterns {
    pub fn of(isa: &Isa) -> Patterns {
        let mut patterns = Patterns::default();
        isa.available().filter(|(_, row)| is_selectable(isa, row)).for_each(|(id, row)| patterns.add(isa, id, row));
        // A guarded move is a select with a tie, and so the second choice.
        let is_move =
            |row: &Instruction| matches!(row.outputs[..], [fascine_isa::Output { value: Expr::Input(..), .. }]);
        let lacks_select =
            |row: &Instruction| !patterns.has(Operator::Select, row.outputs[0].value.ty(), row.outputs[0].value.ty());
        let guarded_moves = isa
            .available()
            .filter(|(_, row)| row.guard.is_some_and(|guard| is_move(&isa[guard.plain])) && lacks_select(row));
        guarded_moves.collect::<Vec<_>>().into_iter().for_each(|(id, row)| patterns.add(isa, id, row));
        for &(a, class) in &isa.registers.homes {
            for &(b, _) in isa.registers.homes.iter().filter(|&&(_, other)| other == class) {
                let free = [Operator::Bitcast, Operator::Truncate]
                    .into_iter()
                    .filter(|operator| a != Type::I1 && operator.accepts(a, &[b]));
                patterns.operators.extend(free.map(|operator| (operator, a, b)));
            }
        }
        if isa.flags.is_none() {
            patterns.add_stand_ins(isa);
        }
        patterns.by_root.values_mut().for_each(|list| {
            list.sort_by_key(|pattern| {
                std::cmp::Reverse((pattern.folds_load, pattern.size, pattern.spelling.is_some()))
            })
        });
        patterns
    }

    /// Whether the selector can always match an operator, given the types of its result and of its last operand.
    pub fn has(&self, operator: Operator, ty: Type, last: Type) -> bool {
        self.operators.contains(&(operator, ty, last))
    }

    pub fn has_widening_multiply(&self, extension: Operator, ty: Type) -> bool {
        self.widening.contains(&(extension, ty))
    }

    pub fn doubles_high_product(&self) -> bool {
        self.doubles_high_product
    }

    pub fn is_stand_in(&self, operator: Operator, last: Type) -> bool {
        self.stand_ins.contains(&(operator, last))
    }

    pub fn prefers_some_senses(&self) -> bool {
        !self.awkward.is_empty()
    }

    pub fn prefers_opposite(&self, condition: Condition, ty: Type) -> bool {
        self.awkward.contains(&(condition, ty))
    }

    pub fn has_bound(&self, condition: Condition, ty: Type) -> bool {
        self.bounds.contains(&(condition, ty))
    }

    /// Reads the comparisons that the machine has, and adds those that it can negate.
    fn add_stand_ins(&mut self, isa: &Isa) {
        for (_, row) in isa.available().filter(|(_, row)| is_selectable(isa, row)) {
            let Some(tree @ &Expr::Apply(Operator::Compare(condition), ..)) = row.outputs.first().map(|it| &it.value)
            else {
                continue;
            };
            let [Expr::Input(_, ty), ref second @ Expr::Input(..)] = *tree.children() else { continue };
            if !is_register(row, second) {
                self.bounds.push((condition, ty));
                continue;
            }
            for condition in [condition, condition.swapped()] {
                let opposite = Operator::Compare(condition.negated());
                if !self.has(opposite, Type::I1, ty) {
                    self.stand_ins.push((opposite, ty));
                    self.awkward.push((condition.negated(), ty));
                } else if row.packing.jump_test.as_ref().is_some_and(|test| !test.compounds) {
                    self.awkward.push((condition, ty));
                }
            }
        }
        if self.prefers_some_senses() && !self.has(Operator::Select, Type::I1, Type::I1) {
            self.stand_ins.push((Operator::Select, Type::I1));
        }
        self.operators.extend(self.stand_ins.iter().map(|&(operator, last)| (operator, Type::I1, last)));
    }

    fn add(&mut self, isa: &Isa, id: InstrId, row: &Instruction) {
        let (root, trees) = match &row.effect {
            _ if row.is_custom => return self.add_custom(id, row),
            Effect::None if row.outputs.is_empty() => (Root::Nothing, vec![]),
            Effect::None => return (0..row.outputs.len()).for_each(|output| self.add_output(isa, id, output)),
            _ if !row.outputs.is_empty() => return,
            Effect::Store { address, value, bytes } => (Root::Store { bytes: *bytes }, vec![address, value]),
            Effect::Branch(condition) => (Root::Branch, vec![condition]),
            Effect::Jump => (Root::Jump, vec![]),
            Effect::Call => (Root::Call, vec![]),
            Effect::Return => (Root::Return, vec![]),
            Effect::Trap => (Root::Trap, vec![]),
            Effect::Host | Effect::Loop(_) | Effect::Barrier => return,
        };
        let size = trees.into_iter().map(|tree| size(row, tree)).sum();
        self.by_root.entry(root).or_default().push(Pattern::new(id, row, 0, size));
    }

    /// Of two trees of one size, a custom row's is tried first.
    fn add_custom(&mut self, id: InstrId, row: &Instruction) {
        for (index, tree) in (0..).zip(&row.spellings) {
            let Expr::Apply(operator, ty, ref operands) = *tree else { continue };
            let (spelling, repeats_input) = (Some(index), repeats_input(tree, &mut 0));
            let pattern = Pattern { spelling, mode: None, repeats_input, ..Pattern::new(id, row, 0, size(row, tree)) };
            for operator in [Some(operator), operator.swapped().filter(|&it| it != operator)].into_iter().flatten() {
                self.by_root.entry(Root::compute(operator, ty)).or_default().push(pattern);
                if !repeats_input && operands.iter().all(|operand| is_register(row, operand)) {
                    self.operators.insert((operator, ty, operands[operands.len() - 1].ty()));
                }
            }
        }
    }

    fn add_output(&mut self, isa: &Isa, id: InstrId, output: usize) {
        let (row, tree) = (&isa[id], &isa[id].outputs[output].value);
        let mut file =
            |root| self.by_root.entry(root).or_default().push(Pattern::new(id, row, output, size(row, tree)));
        match *tree {
            Expr::Load { dismissible: true, .. } => {}
            Expr::Load { bytes, signed, .. } => file(Root::Load { bytes, signed }),
            Expr::Input(..) if is_register(row, tree) => file(Root::Move),
            Expr::Input(..) | Expr::Const(..) => file(Root::Constant),
            Expr::Cycles => file(Root::Cycles),
            Expr::Apply(operator, ty, ref operands) => {
                let spellings = [Some(operator), operator.swapped().filter(|&swapped| swapped != operator)];
                spellings.into_iter().flatten().for_each(|operator| file(Root::compute(operator, ty)));
                let last = operands[operands.len() - 1].ty();
                if operator == Operator::Select && operands[1..].iter().all(|arm| is_register(row, arm)) {
                    let alike = isa
                        .registers
                        .homes
                        .iter()
                        .filter(|&&(other, class)| class == row.outputs[output].class && other.bits() == ty.bits());
                    self.operators.extend(alike.map(|&(ty, _)| (operator, ty, ty)));
                } else if operands.iter().all(|operand| is_register(row, operand)) {
                    self.operators.extend(spellings.into_iter().flatten().map(|operator| (operator, ty, last)));
                } else if Mode::of(row, tree).is_some_and(|mode| matches!(mode.index, Some((_, Scale::Input(_)))))
                    && operator == Operator::Add
                {
                    self.operators.insert((operator, ty, ty));
                } else if let (Operator::Mul, [Expr::Apply(extension, ..), Expr::Apply(..)]) = (operator, &operands[..])
                {
                    self.widening.push((*extension, ty));
                } else if let (Operator::Truncate, [Expr::Apply(Operator::Mul, ..), Expr::Const(31, _)]) =
                    (operator, operands[0].children())
                {
                    self.doubles_high_product = true;
                }
            }
        }
    }
}

impl std::ops::Index<Root> for Patterns {
    type Output = [Pattern];

    #[inline]
    fn index(&self, root: Root) -> &[Pattern] {
        self.by_root.get(&root).map_or(&[], Vec::as_slice)
    }
}

/// Packed rows are for the `simd` pass, those that touch a status bit for intrinsics, and those that name the stack
/// pointer or the flags for later passes. Those on 80-bit floats are placed before selection.
fn is_selectable(isa: &Isa, row: &Instruction) -> bool {
    let flags = isa.registers.class_of(Type::Flags);
    let inputs = (0..row.inputs.len()).filter_map(|input| row.input_class(input));
    let names_flags = inputs.chain(row.outputs.iter().map(|output| output.class)).any(|class| Some(class) == flags);
    let is_extended = row.outputs.iter().any(|output| output.value.find(&|node| node.ty() == Type::F80).is_some());
    let names_stack = row.inputs.contains(&Input::Dedicated(isa.abi.stack_pointer))
        || row.outputs.iter().any(|output| output.naming == fascine_isa::Naming::Dedicated(isa.abi.stack_pointer));
    row.guard.is_none()
        && !row.is_packed()
        && !row.steps_address()
        && !isa.touches_status(row)
        && !names_flags
        && !names_stack
        && !is_extended
}

fn repeats_input(tree: &Expr, seen: &mut u32) -> bool {
    match tree {
        Expr::Input(index, _) => std::mem::replace(seen, *seen | 1 << index) >> index & 1 != 0,
        _ => tree.children().iter().any(|child| repeats_input(child, seen)),
    }
}

fn is_register(row: &Instruction, tree: &Expr) -> bool {
    matches!(*tree, Expr::Input(index, _) if !matches!(row.inputs[usize::from(index)], Input::Immediate(_)))
}

/// An operator counts for more than a constant, and a constant that needs no field for more than an immediate. An
/// immediate that the instruction makes a constant of counts for least.
fn size(row: &Instruction, tree: &Expr) -> usize {
    match tree {
        _ if is_register(row, tree) => 0,
        Expr::Input(..) => 2,
        Expr::Const(..) => 3,
        _ => {
            let varies = |node: &Expr| is_register(row, node) || matches!(node, Expr::Load { .. });
            let is_solved = |child: &Expr| matches!(child, Expr::Apply(..)) && child.find(&varies).is_none();
            4 + tree.children().iter().map(|child| if is_solved(child) { 1 } else { size(row, child) }).sum::<usize>()
        }
    }
}
