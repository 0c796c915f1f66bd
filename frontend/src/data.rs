//! Initialisers: constants as bytes and relocations.

use crate::constant::{Constant, Sink, signed};
use crate::error::{Result, fail};
use crate::types::{Ty, Types};
use fascine_codegen::{Data, Operator, Symbol, Type};

pub(crate) struct Initialiser {
    pub data: Data,
    pub word: Type,
}

impl Sink for Initialiser {
    fn scalar(&mut self, offset: u64, constant: Constant) -> Result<()> {
        let ty = constant.ty().resolved(self.word);
        if let Constant::Bits(_, bits) = constant {
            self.data.put_bytes(offset, &bits.to_le_bytes()[..ty.bytes() as usize]);
            return Ok(());
        }
        match Sum::of(&constant, ty.bits(), self.word) {
            Some(Sum { plus: Some(symbol), minus: None, addend }) if ty == self.word => {
                self.data.put_address(offset, symbol, signed(addend.into(), ty.bits()) as i64)
            }
            Some(Sum { plus: Some(to), minus: Some(from), addend }) if ty == Type::I32 => {
                self.data.put_distance(offset, to, from, (addend as i32).into())
            }
            _ => fail!("an initialiser that is neither an address nor a 32-bit distance is not supported"),
        }
        Ok(())
    }

    fn bytes(&mut self, offset: u64, bytes: &[u8]) {
        self.data.put_bytes(offset, bytes);
    }

    fn zero(&mut self, _: &mut Types, _: Ty) -> Result<()> {
        Ok(())
    }
}

/// What a relocation can say: `plus - minus + addend`.
#[derive(Clone, Copy)]
struct Sum {
    plus: Option<Symbol>,
    minus: Option<Symbol>,
    addend: i64,
}

impl Sum {
    /// The sum that has the same low `bits` bits as a constant.
    fn of(constant: &Constant, bits: u32, word: Type) -> Option<Sum> {
        use Operator::{Add, IntToPtr, Offset, PtrToInt, SignExtend, Sub, Truncate, ZeroExtend};
        let of = |operand| Sum::of(operand, bits, word);
        match constant {
            // What an extension puts above a narrower value is not a sum.
            _ if constant.ty().resolved(word).bits() < bits => None,
            &Constant::Bits(_, bits) => Some(Sum { plus: None, minus: None, addend: bits as i64 }),
            &Constant::Address(symbol, addend) => Some(Sum { plus: Some(symbol), minus: None, addend }),
            Constant::Computed(operator, _, operands) => match (operator, &operands[..]) {
                (PtrToInt | IntToPtr | Truncate | ZeroExtend | SignExtend, [a]) => of(a),
                (Add | Offset, [a, b]) => of(a)?.add(of(b)?),
                (Sub, [a, b]) => {
                    let Sum { plus, minus, addend } = of(b)?;
                    of(a)?.add(Sum { plus: minus, minus: plus, addend: addend.wrapping_neg() })
                }
                _ => None,
            },
        }
    }

    fn add(self, other: Sum) -> Option<Sum> {
        let fits = self.plus.and(other.plus).is_none() && self.minus.and(other.minus).is_none();
        let addend = self.addend.wrapping_add(other.addend);
        fits.then_some(Sum { plus: self.plus.or(other.plus), minus: self.minus.or(other.minus), addend })
    }
}
