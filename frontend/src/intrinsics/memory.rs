//! Intrinsics on memory, pointers, the stack and variadic arguments.

use super::scalars;
use crate::emit::{Emit, Parts};
use crate::error::Result;
use crate::function::{Arguments, FunctionReader, Operand};
use crate::types::Ty;
use fascine_codegen::{Access, Builder, Operator, Type, Value};

/// `memcpy`, `memmove` or `memset`.
pub fn block<'r>(
    reader: &mut FunctionReader<'r, '_>,
    arguments: &Arguments,
    operation: fn(&mut Builder<'r>, Value, Value, Value, Access),
) -> Result<Option<Parts>> {
    Ok(scalars(arguments).map(|[to, source, size, volatile]| {
        let pointers = arguments.iter().filter(|(argument, _)| argument.ty == Ty::PTR);
        let access = Access::aligned(pointers.map(|(_, passing)| passing.align.unwrap_or(1)).min().unwrap_or(1));
        let access = if reader.builder.as_integer(volatile) == Some(0) { access } else { access.volatile() };
        operation(&mut reader.builder, to, source, size, access);
        Parts::new()
    }))
}

pub fn va_start(reader: &mut FunctionReader, _: Ty, arguments: &Arguments) -> Result<Option<Parts>> {
    reader.types.target.check_va_list()?;
    Ok(scalars(arguments).map(|[list]| reader.builder.va_start(list)).map(|()| Parts::new()))
}

pub fn va_copy(reader: &mut FunctionReader, _: Ty, arguments: &Arguments) -> Result<Option<Parts>> {
    Ok(scalars(arguments).map(|[to, from]| reader.builder.va_copy(to, from)).map(|()| Parts::new()))
}

pub fn stack_restore(reader: &mut FunctionReader, _: Ty, arguments: &Arguments) -> Result<Option<Parts>> {
    Ok(scalars(arguments).map(|[mark]| reader.builder.stack_restore(mark)).map(|()| Parts::new()))
}

/// An entry of a table of 32-bit distances from the table's start.
pub fn load_relative(builder: &mut Builder, arguments: &[Value], _: Type) -> Option<Value> {
    let &[table, offset] = arguments else { return None };
    let entry = builder.binary(Operator::Offset, table, offset);
    let distance = builder.load(Type::I32, entry, Access::aligned(4));
    Some(builder.binary(Operator::Offset, table, distance))
}

pub fn mask_pointer(builder: &mut Builder, arguments: &[Value], _: Type) -> Option<Value> {
    let &[pointer, mask] = arguments else { return None };
    let ty = builder.type_of(mask);
    let address = builder.convert(Operator::PtrToInt, ty, pointer);
    let masked = builder.binary(Operator::And, address, mask);
    Some(builder.convert(Operator::IntToPtr, Type::Ptr, masked))
}

/// The answer for an object whose size is not known: zero as a lower bound, and all ones as an upper.
pub fn unknown_size(builder: &mut Builder, arguments: &[Value], ty: Type) -> Option<Value> {
    let lower_bound = builder.as_integer(*arguments.get(1)?)? != 0;
    Some(builder.constant(ty, if lower_bound { 0 } else { -1 }))
}

/// The address of each lane of a masked access. A lane that is off gets a spare slot, so that nothing branches.
fn lane_addresses(reader: &mut FunctionReader, vector: Ty, place: &Operand, mask: &Operand) -> Result<Option<Parts>> {
    let (layout, parts) = (reader.types.layout(vector)?, reader.types.parts(vector)?);
    let contiguous = place.ty == Ty::PTR;
    if layout.packs_bits || mask.parts.len() != parts.len() || !contiguous && place.parts.len() != parts.len() {
        return Ok(None);
    }
    let (word, builder) = (reader.types.target.word(), &mut reader.builder);
    let spare = builder.stack_slot(16, 8);
    let address = |(lane, &(offset, _))| {
        let address = if contiguous {
            let offset = builder.constant(word, i128::from(offset));
            builder.binary(Operator::Offset, place.parts[0], offset)
        } else {
            place.parts[lane]
        };
        builder.select(mask.parts[lane], address, spare)
    };
    Ok(Some(parts.iter().enumerate().map(address).collect()))
}

/// Before LLVM 22 an alignment follows the address.
pub fn masked_load(reader: &mut FunctionReader, _: Ty, arguments: &Arguments) -> Result<Option<Parts>> {
    let [(place, _), .., (mask, _), (otherwise, _)] = &arguments[..] else { return Ok(None) };
    let Some(addresses) = lane_addresses(reader, otherwise.ty, place, mask)? else { return Ok(None) };
    let builder = &mut reader.builder;
    let load = |(lane, address): (usize, Value)| {
        let ty = builder.type_of(otherwise.parts[lane]);
        let loaded = builder.load(ty, address, Access::default());
        builder.select(mask.parts[lane], loaded, otherwise.parts[lane])
    };
    Ok(Some(addresses.into_iter().enumerate().map(load).collect()))
}

pub fn masked_store(reader: &mut FunctionReader, _: Ty, arguments: &Arguments) -> Result<Option<Parts>> {
    let [(vector, _), (place, _), .., (mask, _)] = &arguments[..] else { return Ok(None) };
    let Some(addresses) = lane_addresses(reader, vector.ty, place, mask)? else { return Ok(None) };
    for (address, &lane) in addresses.into_iter().zip(&vector.parts) {
        reader.builder.store(address, lane, Access::default());
    }
    Ok(Some(Parts::new()))
}
