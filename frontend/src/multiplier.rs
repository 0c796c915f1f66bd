//! The function that multiplies very wide integers in a loop.
//!
//! A product in straight code grows with the square of its limbs. A module that has such products gets this function
//! once, as a local symbol, and each of them is a call.

use crate::emit::Emit;
use crate::function::add_limbs;
use fascine_codegen::Operator::{Add, Mul, MulHighU, Offset};
use fascine_codegen::{Access, Builder, Condition, Error, Linkage, Module, Signature, Symbol, Type, Value};

pub(crate) const NAME: &str = ".wide.multiply";
pub(crate) const LIMB_BYTES: u32 = 8;

/// It takes the addresses of the product, of its end and of the two factors. All have as many limbs, the lowest first.
pub(crate) fn signature() -> Signature {
    Signature::new().param(Type::Ptr).param(Type::Ptr).param(Type::Ptr).param(Type::Ptr)
}

/// The address of a limb, counted from another.
pub(crate) fn limb_at(builder: &mut Builder, base: Value, limbs: isize, word: Type) -> Value {
    let bytes = builder.constant(word, limbs as i128 * i128::from(LIMB_BYTES));
    builder.binary(Offset, base, bytes)
}

/// Goes column by column: limb `k` is the low word of the carry plus the sum of all `a[i] * b[k - i]`.
pub(crate) fn define(module: &mut Module, symbol: Symbol, word: Type) -> Result<(), Error> {
    module.set_linkage(symbol, Linkage::Local);
    let mut builder = module.define_function(symbol, signature());
    let [product, end, a, b] = [0, 1, 2, 3].map(|index| builder.parameter(index));
    let [column, term, column_end, done] = [(); 4].map(|()| builder.block());
    let [next_limb, column_top, rising, falling] = [(); 4].map(|()| builder.variable(Type::Ptr));
    let sum = [(); 3].map(|()| builder.variable(Type::I64));
    let (zero, access) = (builder.constant(Type::I64, 0), Access::aligned(LIMB_BYTES));
    builder.set(next_limb, product);
    builder.set(column_top, b);
    sum.iter().for_each(|&limb| builder.set(limb, zero));
    builder.jump(column);

    builder.switch_to(column);
    let top = builder.get(column_top);
    builder.set(rising, a);
    builder.set(falling, top);
    builder.jump(term);

    builder.switch_to(term);
    let [in_a, in_b] = [rising, falling].map(|pointer| builder.get(pointer));
    let [x, y] = [in_a, in_b].map(|address| builder.load(Type::I64, address, access));
    let [low, high] = [Mul, MulHighU].map(|half| builder.binary(half, x, y));
    let before = sum.map(|limb| builder.get(limb));
    let after = add_limbs(&mut builder, Add, &before, &[low, high, zero]);
    sum.iter().zip(&after).for_each(|(&limb, &value)| builder.set(limb, value));
    for (pointer, address, step) in [(rising, in_a, 1), (falling, in_b, -1)] {
        let stepped = limb_at(&mut builder, address, step, word);
        builder.set(pointer, stepped);
    }
    let is_last = builder.compare(Condition::Eq, in_b, b);
    builder.branch(is_last, column_end, term);

    builder.switch_to(column_end);
    let place = builder.get(next_limb);
    builder.store(place, after[0], access);
    sum.iter().zip([after[1], after[2], zero]).for_each(|(&limb, value)| builder.set(limb, value));
    let [place, top] = [place, top].map(|address| limb_at(&mut builder, address, 1, word));
    builder.set(next_limb, place);
    builder.set(column_top, top);
    let is_last = builder.compare(Condition::Eq, place, end);
    builder.branch(is_last, done, column);

    builder.switch_to(done);
    builder.ret(&[]);
    builder.finish()
}
