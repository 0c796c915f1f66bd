//! How a value travels to and from a call: as its parts, except that a vector fills whole registers on x86-64 and
//! on Hexagon.

use super::{FunctionReader, Operand};
use crate::attributes::Passing;
use crate::emit::{Emit, Parts};
use crate::error::Result;
use crate::types::{Kind, Ty, Types};
use fascine_codegen::{Param, Signature, Type, Value};
use smallvec::SmallVec;

/// One argument or result of the builder's.
#[derive(Clone, Copy)]
enum Piece {
    Part(Type),
    /// A number of lanes, their type, and what holds them.
    Lanes(usize, Type, Type),
}

type Pieces = SmallVec<[Piece; 4]>;

/// What holds some lanes. Up to eight bytes travel as a double does.
fn container(lanes: usize, lane: Type) -> Type {
    if lanes * lane.bits() as usize <= 64 { Type::F64 } else { Type::I128 }
}

impl Types<'_> {
    fn pieces(&mut self, ty: Ty) -> Result<Pieces> {
        let mut pieces = Pieces::new();
        self.for_each_part(ty, |part| pieces.push(Piece::Part(part)))?;
        let is_hexagon = self.target.architecture() == "hexagon";
        if (self.target.pointer_bits != 64 && !is_hexagon) || pieces.len() < 2 {
            return Ok(pieces);
        }
        match (self.kind(ty), pieces[0]) {
            (Some(Kind::Vector(..)), Piece::Part(lane)) if is_hexagon => {
                let bits = pieces.len() * lane.bits() as usize;
                let is_packed = matches!(lane, Type::Int(8 | 16 | 32)) && bits >= 32 && bits.is_power_of_two();
                let holder = if bits == 32 { Type::I32 } else { Type::I64 };
                let packed = || {
                    pieces
                        .chunks(64 / lane.bits() as usize)
                        .map(|lanes| Piece::Lanes(lanes.len(), lane, holder))
                        .collect()
                };
                Ok(if is_packed { packed() } else { pieces })
            }
            (Some(Kind::Vector(..)), Piece::Part(lane))
                if lane != Type::Ptr && [8, 16, 32, 64].contains(&lane.bits()) =>
            {
                Ok(pieces
                    .chunks(128 / lane.bits() as usize)
                    .map(|lanes| Piece::Lanes(lanes.len(), lane, container(lanes.len(), lane)))
                    .collect())
            }
            // Finding the parts has bounded the depth.
            (Some(Kind::Struct { .. } | Kind::Array(..)), _) => {
                pieces.clear();
                for index in 0..self.member_count(ty).unwrap_or(0) {
                    let member = self.member(ty, index)?.ty;
                    pieces.extend(self.pieces(member)?);
                }
                Ok(pieces)
            }
            _ => Ok(pieces),
        }
    }
}

/// Adds a parameter or a result to a signature, by `add`.
pub(super) fn add_parts(
    signature: &mut Signature,
    add: fn(Signature, Param) -> Signature,
    types: &mut Types,
    ty: Ty,
    passing: Passing,
) -> Result<()> {
    for piece in types.pieces(ty)? {
        let param = match piece {
            Piece::Part(part) => passing.param(part),
            Piece::Lanes(_, _, Type::I128) => Param::vector(),
            Piece::Lanes(_, _, holder) => holder.into(),
        };
        *signature = add(std::mem::take(signature), param);
    }
    Ok(())
}

impl FunctionReader<'_, '_> {
    /// The values that travel for an operand.
    pub(super) fn packed(&mut self, operand: &Operand) -> Result<Parts> {
        let (mut values, mut rest) = (Parts::new(), &operand.parts[..]);
        for piece in self.types.pieces(operand.ty)? {
            let parts;
            (parts, rest) = rest.split_at(if let Piece::Lanes(lanes, ..) = piece { lanes } else { 1 });
            match piece {
                Piece::Part(_) => values.push(parts[0]),
                Piece::Lanes(_, _, holder) => values.extend(self.builder.repack(parts, 1, holder)),
            }
        }
        Ok(values)
    }

    /// The reverse of [`FunctionReader::packed`]. `next` gives each value that has travelled.
    pub(super) fn unpacked(&mut self, ty: Ty, mut next: impl FnMut(&mut Self) -> Value) -> Result<Operand> {
        let mut parts = Parts::new();
        for piece in self.types.pieces(ty)? {
            let value = next(self);
            match piece {
                Piece::Part(_) => parts.push(value),
                Piece::Lanes(lanes, lane, _) => parts.extend(self.builder.repack(&[value], lanes, lane)),
            }
        }
        Ok(Operand { ty, parts })
    }
}
