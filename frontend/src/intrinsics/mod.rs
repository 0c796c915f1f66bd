//! The intrinsics: one table from a name to an expansion in portable operations.

mod float;
pub(crate) mod integer;
mod memory;

use crate::emit::{Emit, Parts};
use crate::error::Result;
use crate::function::{Arguments, Expectation, FunctionReader};
use crate::lookahead::percent;
use crate::types::Ty;
use fascine_codegen::{Builder, Operator, Type, Value};
use smallvec::smallvec;

/// Computes one lane from that lane of each argument and the type of the result. `None` refuses the arguments.
type Lane = fn(&mut Builder, &[Value], Type) -> Option<Value>;
/// The same for an intrinsic with two results, given the type of the second.
type LanePair = fn(&mut Builder, &[Value], Type) -> Option<[Value; 2]>;
type Whole = fn(&mut FunctionReader, Ty, &Arguments) -> Result<Option<Parts>>;

#[derive(Clone, Copy)]
pub(crate) enum Intrinsic<'t> {
    /// A hint. Its arguments are not even read, and any result is zero.
    Ignored,
    /// An operator on this many arguments. Any that follow only permit poison.
    Operator(Operator, usize),
    /// The C library's function of this name, on this many floats.
    Library(&'t str, usize),
    Lanes(Lane),
    Pairs(LanePair),
    /// Combines a vector's lanes in order, after any starting value, by the named intrinsic or else the operator.
    Reduce(&'t str),
    Whole(Whole),
}

/// The intrinsic that a name without its `llvm.` stands for. The name may end in the types that it is used at.
pub(crate) fn find(mut name: &str) -> Option<Intrinsic<'_>> {
    // No stem has more than four words, and a structure's name among the types may have any number.
    name = name.match_indices('.').nth(3).map_or(name, |(end, _)| &name[..end]);
    loop {
        if let Some(intrinsic) = by_stem(name) {
            return Some(intrinsic);
        }
        let (stem, last) = name.rsplit_once('.')?;
        let is_type = last.contains(|character: char| character.is_ascii_digit());
        if !is_type && !stem.contains(|character: char| character.is_ascii_digit()) {
            return None;
        }
        name = stem;
    }
}

fn by_stem(stem: &str) -> Option<Intrinsic<'_>> {
    use Intrinsic::{Ignored, Lanes, Library, Pairs, Reduce, Whole};
    use Operator::*;
    let unary = |operator| Intrinsic::Operator(operator, 1);
    let binary = |operator| Intrinsic::Operator(operator, 2);
    Some(match stem {
        "lifetime.start"
        | "lifetime.end"
        | "dbg.value"
        | "dbg.declare"
        | "dbg.label"
        | "dbg.assign"
        | "dbg.addr"
        | "assume"
        | "experimental.noalias.scope.decl"
        | "invariant.start"
        | "invariant.end"
        | "prefetch"
        | "donothing"
        | "sideeffect"
        | "fake.use"
        | "pseudoprobe"
        | "var.annotation"
        | "is.constant"
        | "va_end" => Ignored,
        "threadlocal.address"
        | "launder.invariant.group"
        | "strip.invariant.group"
        | "ssa.copy"
        | "annotation"
        | "ptr.annotation"
        | "arithmetic.fence" => Lanes(|_, arguments, _| arguments.first().copied()),
        "expect" | "expect.with.probability" => Whole(expect),
        "trap" | "debugtrap" | "ubsantrap" => Whole(trap),
        "readcyclecounter" => Lanes(|builder, _, _| Some(builder.cycles())),

        "smin" => binary(Min),
        "smax" => binary(Max),
        "umin" => binary(MinU),
        "umax" => binary(MaxU),
        "sadd.sat" => binary(AddSat),
        "uadd.sat" => binary(AddSatU),
        "ssub.sat" => binary(SubSat),
        "usub.sat" => binary(SubSatU),
        "abs" => unary(Abs),
        "ctlz" => unary(LeadingZeros),
        "cttz" => unary(TrailingZeros),
        "ctpop" => unary(CountOnes),
        "bswap" => unary(ByteSwap),
        "bitreverse" => Lanes(integer::reverse_bits),
        "fshl" => Lanes(integer::funnel_shift::<true>),
        "fshr" => Lanes(integer::funnel_shift::<false>),
        "sshl.sat" => Lanes(integer::saturating_shift::<true>),
        "ushl.sat" => Lanes(integer::saturating_shift::<false>),
        "scmp" => Lanes(integer::three_way::<true>),
        "ucmp" => Lanes(integer::three_way::<false>),
        "sadd.with.overflow" => Pairs(integer::checked_add::<true>),
        "uadd.with.overflow" => Pairs(integer::checked_add::<false>),
        "ssub.with.overflow" => Pairs(integer::checked_subtract::<true>),
        "usub.with.overflow" => Pairs(integer::checked_subtract::<false>),
        "smul.with.overflow" => Pairs(integer::checked_multiply::<true>),
        "umul.with.overflow" => Pairs(integer::checked_multiply::<false>),

        "fabs" => unary(FAbs),
        "sqrt" => unary(FSqrt),
        "fmuladd" => Lanes(float::multiply_add),
        "copysign" => Lanes(float::copy_sign),
        "canonicalize" => Lanes(float::canonicalise),
        "minnum" | "minimumnum" => Lanes(float::extreme::<true, false>),
        "maxnum" | "maximumnum" => Lanes(float::extreme::<false, false>),
        "minimum" => Lanes(float::extreme::<true, true>),
        "maximum" => Lanes(float::extreme::<false, true>),
        "fptosi.sat" => Lanes(float::saturating_to_int::<true>),
        "fptoui.sat" => Lanes(float::saturating_to_int::<false>),
        "is.fpclass" => Lanes(float::is_class),
        "lround" | "llround" => Lanes(|builder, arguments, ty| float::to_long("llround", builder, arguments, ty)),
        "lrint" | "llrint" => Lanes(|builder, arguments, ty| float::to_long("llrint", builder, arguments, ty)),
        "powi" => Lanes(float::integer_power),
        "ldexp" => Lanes(float::scale),
        "frexp" => Pairs(|builder, arguments, _| float::split("frexp", Type::I32, builder, arguments)),
        "modf" => Pairs(|builder, arguments, ty| float::split("modf", ty, builder, arguments)),
        "sincos" => Pairs(float::sine_and_cosine),
        "sin" | "cos" | "tan" | "asin" | "acos" | "atan" | "sinh" | "cosh" | "tanh" | "exp" | "exp2" | "exp10"
        | "log" | "log2" | "log10" | "floor" | "ceil" | "trunc" | "rint" | "nearbyint" | "round" | "roundeven" => {
            Library(stem, 1)
        }
        "pow" | "atan2" => Library(stem, 2),
        "fma" => Library(stem, 3),

        "memcpy" | "memcpy.inline" => Whole(|reader, _, arguments| memory::block(reader, arguments, Builder::memcpy)),
        "memmove" => Whole(|reader, _, arguments| memory::block(reader, arguments, Builder::memmove)),
        "memset" | "memset.inline" => Whole(|reader, _, arguments| memory::block(reader, arguments, Builder::memset)),
        "va_start" => Whole(memory::va_start),
        "va_copy" => Whole(memory::va_copy),
        "stacksave" => Lanes(|builder, _, _| Some(builder.stack_save())),
        "stackrestore" => Whole(memory::stack_restore),
        "load.relative" => Lanes(memory::load_relative),
        "ptrmask" => Lanes(memory::mask_pointer),
        "objectsize" => Lanes(memory::unknown_size),
        "masked.load" | "masked.gather" => Whole(memory::masked_load),
        "masked.store" | "masked.scatter" => Whole(memory::masked_store),

        "vector.reduce.fmin" => Reduce("minnum"),
        "vector.reduce.fmax" => Reduce("maxnum"),
        "vector.reduce.fminimum" => Reduce("minimum"),
        "vector.reduce.fmaximum" => Reduce("maximum"),
        _ => match stem.strip_prefix("vector.reduce.")? {
            step @ ("add" | "mul" | "and" | "or" | "xor" | "fadd" | "fmul" | "smin" | "smax" | "umin" | "umax") => {
                Reduce(step)
            }
            _ => return None,
        },
    })
}

impl Intrinsic<'_> {
    pub fn is_ignored(self) -> bool {
        matches!(self, Intrinsic::Ignored)
    }

    /// The parts of the result, or `None` if the arguments are not this intrinsic's.
    pub fn expand(self, reader: &mut FunctionReader, ty: Ty, arguments: &Arguments) -> Result<Option<Parts>> {
        for (argument, _) in arguments {
            reader.types.lanes(argument.ty)?;
        }
        // A scalar argument among vectors serves every lane.
        let lane_of = |lane: usize| -> Option<Parts> {
            let part = |parts: &Parts| parts.get(if parts.len() == 1 { 0 } else { lane }).copied();
            arguments.iter().map(|(argument, _)| part(&argument.parts)).collect()
        };
        Ok(match self {
            Intrinsic::Whole(expand) => expand(reader, ty, arguments)?,
            Intrinsic::Pairs(expand) => {
                let second = reader.types.member(ty, 1)?.ty;
                let (lanes, second) = reader.types.lanes(second)?;
                let pairs = (0..lanes).map(|lane| expand(&mut reader.builder, &lane_of(lane)?, second));
                let pairs: Option<Vec<_>> = pairs.collect();
                pairs.map(|pairs| (0..2).flat_map(|result| pairs.iter().map(move |pair| pair[result])).collect())
            }
            Intrinsic::Reduce(step) => {
                let ty = reader.types.scalar(ty)?;
                let step = by_stem(step).or(crate::operators::binary(step).map(|step| Intrinsic::Operator(step, 2)));
                let mut lanes = arguments.iter().flat_map(|(argument, _)| &argument.parts).copied();
                let combine = |sum, lane| step?.lane(&mut reader.builder, &[sum, lane], ty);
                lanes.next().and_then(|first| lanes.try_fold(first, combine)).map(|result| smallvec![result])
            }
            _ => {
                let (lanes, ty) = reader.types.lanes(ty)?;
                (0..lanes).map(|lane| self.lane(&mut reader.builder, &lane_of(lane)?, ty)).collect()
            }
        })
    }

    fn lane(self, builder: &mut Builder, arguments: &[Value], ty: Type) -> Option<Value> {
        match self {
            Intrinsic::Operator(operator, count) => Some(builder.compute(operator, arguments.get(..count)?)),
            Intrinsic::Library(name, count) => {
                let floats = ty.is_float() && arguments.iter().all(|&argument| builder.type_of(argument) == ty);
                (floats && arguments.len() == count).then(|| builder.call_math(name, ty, arguments))
            }
            Intrinsic::Lanes(expand) => expand(builder, arguments, ty),
            _ => None,
        }
    }
}

/// The arguments, if they are `N` scalars.
fn scalars<const N: usize>(arguments: &Arguments) -> Option<[Value; N]> {
    let scalar = |(argument, _): &(crate::function::Operand, _)| (argument.parts.len() == 1).then(|| argument.parts[0]);
    arguments.iter().map(scalar).collect::<Option<Parts>>()?[..].try_into().ok()
}

fn expect(reader: &mut FunctionReader, _: Ty, arguments: &Arguments) -> Result<Option<Parts>> {
    let (value, expected, probability) = match (scalars(arguments), scalars(arguments)) {
        (Some([value, expected]), _) => (value, expected, Some(1.0)),
        (_, Some([value, expected, probability])) => (value, expected, reader.builder.as_float(probability)),
        _ => return Ok(None),
    };
    let hint = reader.builder.as_integer(expected).zip(probability);
    reader.expectation =
        hint.map(|(expected, probability)| Expectation { value, expected, percent: percent(probability) });
    Ok(Some(smallvec![value]))
}

/// A trap ends the builder's block, so the rest of LLVM's goes into one that nothing reaches.
fn trap(reader: &mut FunctionReader, _: Ty, _: &Arguments) -> Result<Option<Parts>> {
    reader.builder.trap();
    let rest = reader.builder.block();
    reader.builder.switch_to(rest);
    Ok(Some(Parts::new()))
}
