//! Addressing modes: the inputs of a row that make up an address.

use fascine_isa::{Expr, Input, Instruction, Operator};

/// The inputs of a tree that is `base + (index << scale) + offset`, with any of the three left out.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Mode {
    pub base: Option<usize>,
    pub index: Option<(usize, Scale)>,
    pub offset: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Scale {
    Fixed(u64),
    Input(usize),
}

impl Mode {
    pub fn of(row: &Instruction, tree: &Expr) -> Option<Mode> {
        let mut mode = Mode::default();
        mode.add_term(row, tree).then_some(mode)
    }

    fn add_term(&mut self, row: &Instruction, term: &Expr) -> bool {
        let is_immediate = |index: u8| matches!(row.inputs[usize::from(index)], Input::Immediate(_));
        let (index, scale) = match (term, term.children()) {
            (Expr::Apply(Operator::Add, ..), terms) => return terms.iter().all(|term| self.add_term(row, term)),
            (&Expr::Input(offset, _), _) if is_immediate(offset) => {
                return self.offset.replace(offset.into()).is_none();
            }
            (&Expr::Input(base, _), _) if self.base.is_none() => return self.base.replace(base.into()).is_none(),
            (&Expr::Input(index, _), _) => (index, Scale::Fixed(0)),
            (Expr::Apply(Operator::Shl, ..), &[Expr::Input(index, _), Expr::Const(scale, _)]) => {
                (index, Scale::Fixed(scale))
            }
            (Expr::Apply(Operator::Shl, ..), &[Expr::Input(index, _), Expr::Input(scale, _)])
                if is_immediate(scale) =>
            {
                (index, Scale::Input(scale.into()))
            }
            _ => return false,
        };
        !is_immediate(index) && self.index.replace((index.into(), scale)).is_none()
    }
}
