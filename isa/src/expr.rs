//! Semantic combinators: the expression tree that says what a result of an instruction is.
//!
//! The functions here build well-typed trees; `+`, `-`, `*`, `&`, `|`, `^` and `!` build the operators of those names.

use crate::{Condition, Operator, Type, truncate};
use std::{fmt, ops};

/// A value, in terms of an instruction's inputs.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    /// The input at an index.
    Input(u8, Type),
    /// A constant, zero above its type's width.
    Const(u64, Type),
    /// An operator and its result's type. Only the chosen arm of a `Select` is evaluated.
    Apply(Operator, Type, Vec<Expr>),
    /// Little-endian memory, extended to `ty` (or, for an `i1`, its lowest bit). A dismissible load gives zero where
    /// another would fault.
    Load { ty: Type, bytes: u8, signed: bool, dismissible: bool, address: Box<Expr> },
    /// The cycles since the program started, as an `i64`.
    Cycles,
}

impl Expr {
    pub fn ty(&self) -> Type {
        match *self {
            Expr::Input(_, ty) | Expr::Const(_, ty) | Expr::Apply(_, ty, _) | Expr::Load { ty, .. } => ty,
            Expr::Cycles => Type::I64,
        }
    }

    pub fn children(&self) -> &[Expr] {
        match self {
            Expr::Apply(_, _, operands) => operands,
            Expr::Load { address, .. } => std::slice::from_ref(address),
            Expr::Input(..) | Expr::Const(..) | Expr::Cycles => &[],
        }
    }

    /// The first node, parents before children, that passes `test`.
    pub fn find(&self, test: &impl Fn(&Expr) -> bool) -> Option<&Expr> {
        if test(self) { Some(self) } else { self.children().iter().find_map(|child| child.find(test)) }
    }

    /// The value, or `None` if it traps or if `world` cannot supply what it needs.
    pub fn evaluate(&self, world: &mut impl World) -> Option<u128> {
        match self {
            Expr::Input(index, ty) => Some(truncate(world.input(usize::from(*index))?, ty.bits())),
            Expr::Const(value, _) => Some((*value).into()),
            Expr::Apply(Operator::Select, _, operands) => {
                let chosen = if operands[0].evaluate(world)? != 0 { 1 } else { 2 };
                operands[chosen].evaluate(world)
            }
            Expr::Apply(operator, ty, operands) => {
                let mut values = [0; 3];
                for (value, operand) in values.iter_mut().zip(operands) {
                    *value = operand.evaluate(world)?;
                }
                operator.evaluate(*ty, operands.last()?.ty(), values)
            }
            Expr::Load { ty, bytes, signed, dismissible, address } => {
                let address = address.evaluate(world)? as u64;
                let value = world.load(address, *bytes, *dismissible)?;
                let value = if *signed { crate::sign_extend(value, u32::from(*bytes) * 8) as u128 } else { value };
                Some(truncate(value, ty.bits()))
            }
            Expr::Cycles => world.cycles().map(u128::from),
        }
    }
}

/// What a tree's leaves read. A closure from input index to value is a world without memory.
pub trait World {
    fn input(&mut self, index: usize) -> Option<u128>;

    fn load(&mut self, _address: u64, _bytes: u8, _dismissible: bool) -> Option<u128> {
        None
    }

    fn cycles(&mut self) -> Option<u64> {
        None
    }
}

impl<F: FnMut(usize) -> Option<u128>> World for F {
    fn input(&mut self, index: usize) -> Option<u128> {
        self(index)
    }
}

pub fn constant(value: i64, ty: Type) -> Expr {
    Expr::Const(truncate(value as u128, ty.bits()) as u64, ty)
}

/// A constant word.
pub fn number(value: i64) -> Expr {
    constant(value, Type::I32)
}

/// A signed value, kept between two bounds.
pub fn clamp(value: Expr, [least, greatest]: [i64; 2]) -> Expr {
    let ty = value.ty();
    apply(Operator::Min, [apply(Operator::Max, [value, constant(least, ty)]), constant(greatest, ty)])
}

/// An operator whose operands decide its type.
pub fn apply<const N: usize>(operator: Operator, operands: [Expr; N]) -> Expr {
    let types = operands.each_ref().map(Expr::ty);
    let ty = operator.implied_type(&types).expect("conversions are built with `convert`");
    debug_assert!(operator.accepts(ty, &types), "{operator} of {types:?}");
    Expr::Apply(operator, ty, operands.into())
}

pub fn convert(operator: Operator, ty: Type, operand: Expr) -> Expr {
    debug_assert!(operator.accepts(ty, &[operand.ty()]), "{operator} of {operand} to {ty}");
    Expr::Apply(operator, ty, vec![operand])
}

pub fn compare(condition: Condition, a: Expr, b: Expr) -> Expr {
    apply(Operator::Compare(condition), [a, b])
}

pub fn select(condition: Expr, a: Expr, b: Expr) -> Expr {
    apply(Operator::Select, [condition, a, b])
}

macro_rules! infix {
    ($($trait:ident $method:ident $operator:ident),*) => {$(
        impl ops::$trait for Expr {
            type Output = Expr;

            fn $method(self, other: Expr) -> Expr {
                apply(Operator::$operator, [self, other])
            }
        }
    )*};
}
infix!(Add add Add, Sub sub Sub, Mul mul Mul, BitAnd bitand And, BitOr bitor Or, BitXor bitxor Xor);

impl ops::Not for Expr {
    type Output = Expr;

    fn not(self) -> Expr {
        let ones = constant(-1, self.ty());
        self ^ ones
    }
}

/// Inputs print as `a`, `b`, `c` and so on.
impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Expr::Input(index, _) => return write!(f, "{}", char::from(b'a' + index)),
            Expr::Const(value, Type::I1) => return write!(f, "{value}"),
            Expr::Const(value, ty) => return write!(f, "{}", crate::sign_extend((*value).into(), ty.bits())),
            Expr::Cycles => return f.write_str("cycles"),
            Expr::Apply(operator, ty, operands) if operator.implied_type(&[operands[0].ty(); 2]).is_none() => {
                write!(f, "{operator}.{ty}")?
            }
            Expr::Apply(operator, ..) => write!(f, "{operator}")?,
            Expr::Load { bytes, signed, dismissible, .. } => {
                let name = if *dismissible { "tryload" } else { "load" };
                write!(f, "{name}.{}{}", if *signed { 's' } else { 'u' }, bytes * 8)?
            }
        }
        for (index, child) in self.children().iter().enumerate() {
            write!(f, "{}{child}", if index == 0 { "(" } else { ", " })?;
        }
        f.write_str(")")
    }
}
