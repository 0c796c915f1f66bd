//! LLVM's types: their syntax, their layout in memory, and the scalar parts that a value of each splits into.
//!
//! Layouts are found on first use, since a named structure may mention later ones. A type that Fascine has no values
//! of, such as `half`, still has a layout, so it is an error only where a value of it is needed.

use crate::error::{Result, deeper, fail};
use crate::lexer::{Lexer, Name};
use crate::target::Target;
use fascine_codegen::Type;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The most parts that one value may have.
const MAX_PARTS: u64 = 4096;

/// The widest integer.
const MAX_BITS: u32 = 4096;

/// A type. All pointers are one type, whatever the text says that they point to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Ty {
    Void,
    Scalar(Type),
    /// An index into [`Types`].
    Other(u32),
}

impl Ty {
    pub const PTR: Ty = Ty::Scalar(Type::Ptr);
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind<'t> {
    /// An integer of more than 128 bits. Its parts are 64-bit limbs, lowest first, and the last has the bits left over.
    Wide(u32),
    Array(u64, Ty),
    Vector(u64, Ty),
    Struct {
        fields: Arc<[Ty]>,
        packed: bool,
    },
    /// `named` counts the parameters of a variadic function.
    Function {
        result: Ty,
        named: Option<usize>,
    },
    /// A named structure with no body, or none so far.
    Opaque(Name<'t>),
    /// How it is written and, if it has a layout, its letter in the data layout and its width.
    Unsupported(&'t str, Option<(u8, u64)>),
}

#[derive(Clone, Copy)]
pub(crate) struct Layout {
    /// The distance between two elements of an array.
    pub size: u64,
    pub align: u32,
    pub parts: u64,
    /// Whether it holds a vector whose lanes are not whole bytes, so that some parts have no address.
    pub packs_bits: bool,
}

/// A scalar in a value: where it is in memory, and its type.
pub(crate) type Part = (u64, Type);

/// A field or an element.
#[derive(Clone, Copy)]
pub(crate) struct Member {
    pub ty: Ty,
    pub offset: u64,
    pub first_part: u64,
}

#[derive(Clone)]
struct Entry<'t> {
    kind: Kind<'t>,
    layout: Option<Layout>,
    /// A structure's, once it has its layout.
    members: Vec<Member>,
    parts: Option<Arc<[Part]>>,
}

#[derive(Clone)]
pub(crate) struct Types<'t> {
    pub target: Target<'t>,
    entries: Vec<Entry<'t>>,
    literal: FxHashMap<Kind<'t>, Ty>,
    named: FxHashMap<Name<'t>, Ty>,
}

impl<'t> Types<'t> {
    pub fn new(target: Target<'t>) -> Types<'t> {
        Types { target, entries: Vec::new(), literal: FxHashMap::default(), named: FxHashMap::default() }
    }

    fn add(&mut self, kind: Kind<'t>) -> Ty {
        self.entries.push(Entry { kind, layout: None, members: Vec::new(), parts: None });
        Ty::Other(self.entries.len() as u32 - 1)
    }

    pub fn intern(&mut self, kind: Kind<'t>) -> Ty {
        self.literal.get(&kind).copied().unwrap_or_else(|| {
            let ty = self.add(kind.clone());
            self.literal.insert(kind, ty);
            ty
        })
    }

    #[inline]
    pub fn kind(&self, ty: Ty) -> Option<&Kind<'t>> {
        if let Ty::Other(index) = ty { Some(&self.entries[index as usize].kind) } else { None }
    }

    /// Reads what follows `%name = type`.
    pub fn define(&mut self, name: Name<'t>, text: &mut Lexer<'t>) -> Result<()> {
        let body = if text.eat_word("opaque") { self.intern(Kind::Opaque(name)) } else { self.read(text)? };
        let structure = self.kind(body).filter(|kind| matches!(kind, Kind::Struct { .. } | Kind::Opaque(_))).cloned();
        match (self.named.get(&name).copied(), structure) {
            (None, structure) => {
                let ty = structure.map_or(body, |kind| self.add(kind));
                self.named.insert(name, ty);
            }
            (Some(ty @ Ty::Other(index)), Some(kind)) if matches!(self.kind(ty), Some(Kind::Opaque(_))) => {
                self.entries[index as usize].kind = kind
            }
            _ => fail!("the type `%{name}` is defined twice, or used before a definition that is not a structure"),
        }
        Ok(())
    }

    /// Reads a type. The two commonest come first.
    #[inline]
    pub fn read(&mut self, text: &mut Lexer<'t>) -> Result<Ty> {
        let ty = match text.peek() {
            b'p' if text.eat_word("ptr") => Ty::PTR,
            b'i' if text.eat_word("i32") => Ty::Scalar(Type::I32),
            _ => return self.read_nested(text, 0),
        };
        if matches!(text.peek(), b'*' | b'(' | b'a') { self.read_suffixes(text, ty, 0) } else { Ok(ty) }
    }

    fn read_nested(&mut self, text: &mut Lexer<'t>, depth: u32) -> Result<Ty> {
        let ty = match text.peek() {
            b'%' | b'[' | b'{' | b'<' => self.read_compound(text, deeper(depth)?)?,
            _ => text.keyword("a type", |word| self.primitive(word))?,
        };
        self.read_suffixes(text, ty, depth)
    }

    /// Reads what makes a pointer or a function of the type before it.
    fn read_suffixes(&mut self, text: &mut Lexer<'t>, mut ty: Ty, depth: u32) -> Result<Ty> {
        loop {
            ty = match text.peek() {
                b'*' if text.eat(b'*') => Ty::PTR,
                b'(' => self.read_function(text, ty, deeper(depth)?)?,
                b'a' if text.eat_word("addrspace") => {
                    text.expect(b'(')?;
                    let space = text.unsigned()?;
                    text.expect(b')')?;
                    text.eat(b'*');
                    if space == 0 { Ty::PTR } else { self.intern(Kind::Unsupported("ptr addrspace", None)) }
                }
                _ => return Ok(ty),
            };
        }
    }

    fn primitive(&mut self, word: &'t str) -> Option<Ty> {
        let layout = match word {
            "ptr" => return Some(Ty::PTR),
            "void" => return Some(Ty::Void),
            "float" => return Some(Ty::Scalar(Type::F32)),
            "double" => return Some(Ty::Scalar(Type::F64)),
            "half" | "bfloat" => Some((b'f', 16)),
            "x86_fp80" if self.target.pointer_bits == 64 => return Some(Ty::Scalar(Type::F80)),
            "x86_fp80" => Some((b'f', 80)),
            "fp128" | "ppc_fp128" => Some((b'f', 128)),
            "metadata" | "label" | "token" | "target" | "x86_mmx" | "x86_amx" => None,
            _ => match word.strip_prefix('i')?.parse().ok()? {
                0 => return None,
                bits @ 1..=128u32 => return Type::int(bits).map(Ty::Scalar),
                bits @ ..=MAX_BITS => return Some(self.intern(Kind::Wide(bits))),
                bits => Some((b'i', bits.into())),
            },
        };
        Some(self.intern(Kind::Unsupported(word, layout)))
    }

    fn read_compound(&mut self, text: &mut Lexer<'t>, depth: u32) -> Result<Ty> {
        if text.peek() == b'%' {
            let name = text.name(b'%')?;
            return Ok(self.named.get(&name).copied().unwrap_or_else(|| {
                let ty = self.add(Kind::Opaque(name));
                self.named.insert(name, ty);
                ty
            }));
        }
        let angled = text.eat(b'<');
        let kind = if text.eat(b'{') {
            let mut fields = Vec::new();
            while text.next_item(fields.len(), b'}')? {
                fields.push(self.read_nested(text, depth)?);
            }
            Kind::Struct { fields: fields.into(), packed: angled }
        } else if angled {
            if text.peek_word() == "vscale" {
                fail!(at text.offset(), "scalable vectors (`vscale`) are not supported");
            }
            match self.read_elements(text, depth)? {
                (0, _) => fail!("a vector has no lanes"),
                (lanes, lane) => Kind::Vector(lanes, lane),
            }
        } else {
            text.expect(b'[')?;
            let (length, element) = self.read_elements(text, depth)?;
            text.expect(b']')?;
            Kind::Array(length, element)
        };
        if angled {
            text.expect(b'>')?;
        }
        Ok(self.intern(kind))
    }

    fn read_elements(&mut self, text: &mut Lexer<'t>, depth: u32) -> Result<(u64, Ty)> {
        let length = text.unsigned()?;
        text.expect_word("x")?;
        Ok((length, self.read_nested(text, depth)?))
    }

    fn read_function(&mut self, text: &mut Lexer<'t>, result: Ty, depth: u32) -> Result<Ty> {
        text.expect(b'(')?;
        let (mut count, mut named) = (0, None);
        while text.next_item(count, b')')? {
            if text.eat_word("...") {
                named = Some(count);
            } else {
                self.read_nested(text, depth)?;
            }
            count += 1;
        }
        Ok(self.intern(Kind::Function { result, named }))
    }

    #[inline]
    pub fn layout(&mut self, ty: Ty) -> Result<Layout> {
        self.layout_nested(ty, 0)
    }

    fn layout_nested(&mut self, ty: Ty, depth: u32) -> Result<Layout> {
        let index = match ty {
            Ty::Void => fail!("`void` has no size"),
            Ty::Scalar(scalar) => {
                let bits = self.target.bits(scalar).into();
                let align = match scalar {
                    Type::Ptr => self.target.pointer_align,
                    _ => self.target.align(if scalar.is_float() { b'f' } else { b'i' }, bits),
                };
                return padded(bits.div_ceil(8).into(), align, 1, false);
            }
            Ty::Other(index) => index as usize,
        };
        if let Some(layout) = self.entries[index].layout {
            return Ok(layout);
        }
        let layout = match self.entries[index].kind.clone() {
            Kind::Wide(bits) => {
                padded(bits.div_ceil(8).into(), self.target.align(b'i', bits.into()), bits.div_ceil(64).into(), false)?
            }
            Kind::Array(length, element) => {
                let Layout { size, align, parts, packs_bits } = self.layout_nested(element, deeper(depth)?)?;
                padded(u128::from(size) * u128::from(length), align, parts.saturating_mul(length), packs_bits)?
            }
            Kind::Vector(lanes, lane) => {
                let lane_bits = self.lane_bits(lane)?;
                let bits = lane_bits.saturating_mul(lanes);
                padded(bits.div_ceil(8).into(), self.target.align(b'v', bits), lanes, lane_bits % 8 != 0)?
            }
            Kind::Struct { fields, packed } => self.lay_out_fields(index, &fields, packed, deeper(depth)?)?,
            Kind::Unsupported(_, Some((kind, bits))) => {
                padded(bits.div_ceil(8).into(), self.target.align(kind, bits), 1, false)?
            }
            Kind::Unsupported(name, None) => fail!("the type `{name}` is not supported"),
            Kind::Opaque(name) => fail!("the type `%{name}` has no size here: it is opaque or not yet defined"),
            Kind::Function { .. } => fail!("a function type has no size"),
        };
        self.entries[index].layout = Some(layout);
        Ok(layout)
    }

    fn lay_out_fields(&mut self, index: usize, fields: &[Ty], packed: bool, depth: u32) -> Result<Layout> {
        let (mut end, mut parts, mut packs_bits) = (0u128, 0u64, false);
        let mut align = if packed { 1 } else { self.target.struct_align };
        let mut members = Vec::with_capacity(fields.len());
        for &ty in fields {
            let field = self.layout_nested(ty, depth)?;
            if !packed {
                (end, align) = (end.next_multiple_of(field.align.into()), align.max(field.align));
            }
            members.push(Member { ty, offset: end as u64, first_part: parts });
            end += u128::from(field.size);
            parts = parts.saturating_add(field.parts);
            packs_bits |= field.packs_bits;
        }
        self.entries[index].members = members;
        padded(end, align, parts, packs_bits)
    }

    fn lane_bits(&self, lane: Ty) -> Result<u64> {
        match self.kind(lane) {
            Some(&Kind::Unsupported(_, Some((_, bits)))) => Ok(bits),
            _ => Ok(self.target.bits(self.scalar(lane)?).into()),
        }
    }

    /// How many fields, elements or lanes a type has.
    pub fn member_count(&self, ty: Ty) -> Option<u64> {
        match self.kind(ty)? {
            Kind::Array(length, _) | Kind::Vector(length, _) => Some(*length),
            Kind::Struct { fields, .. } => Some(fields.len() as u64),
            _ => None,
        }
    }

    /// The element type of an array or a vector, and the bytes from one element to the next.
    pub fn element(&mut self, ty: Ty) -> Result<Option<(Ty, u64)>> {
        Ok(match self.kind(ty) {
            Some(&Kind::Array(_, element)) => Some((element, self.layout(element)?.size)),
            Some(&Kind::Vector(_, lane)) => Some((lane, self.lane_bits(lane)? / 8)),
            _ => None,
        })
    }

    pub fn member(&mut self, ty: Ty, index: u64) -> Result<Member> {
        self.layout(ty)?;
        let (Ty::Other(entry), true) = (ty, self.member_count(ty).is_some_and(|count| index < count)) else {
            fail!("`{}` has no member {index}", self.describe(ty));
        };
        Ok(match self.element(ty)? {
            Some((ty, stride)) => {
                let first_part = self.layout(ty)?.parts.saturating_mul(index);
                Member { ty, offset: stride.saturating_mul(index), first_part }
            }
            None => self.entries[entry as usize].members[index as usize],
        })
    }

    /// The parts of a value, in the order of their addresses.
    pub fn parts(&mut self, ty: Ty) -> Result<Arc<[Part]>> {
        self.parts_nested(ty, 0)
    }

    fn parts_nested(&mut self, ty: Ty, depth: u32) -> Result<Arc<[Part]>> {
        if let Some(bits) = self.wide_bits(ty) {
            let limb = |low: u32| (u64::from(low / 8), Type::Int((bits - low).min(64) as u8));
            return Ok((0..bits).step_by(64).map(limb).collect());
        }
        let (Ty::Other(index), Some(members)) = (ty, self.member_count(ty)) else {
            return Ok([(0, self.scalar(ty)?)].into());
        };
        if let Some(parts) = &self.entries[index as usize].parts {
            return Ok(parts.clone());
        }
        let count = self.layout(ty)?.parts;
        if count > MAX_PARTS {
            fail!("a value of more than {MAX_PARTS} scalars, `{}`, is not supported", self.describe(ty));
        }
        let mut parts = Vec::new();
        for member in 0..if count == 0 { 0 } else { members } {
            let member = self.member(ty, member)?;
            let inner = self.parts_nested(member.ty, deeper(depth)?)?;
            parts.extend(inner.iter().map(|&(offset, scalar)| (member.offset + offset, scalar)));
        }
        Ok(self.entries[index as usize].parts.insert(parts.into()).clone())
    }

    /// Visits the type of each part. `void` has none.
    #[inline]
    pub fn for_each_part(&mut self, ty: Ty, mut visit: impl FnMut(Type)) -> Result<()> {
        match ty {
            Ty::Void => {}
            Ty::Scalar(scalar) => visit(scalar),
            Ty::Other(_) => self.parts(ty)?.iter().for_each(|&(_, scalar)| visit(scalar)),
        }
        Ok(())
    }

    #[inline]
    pub fn scalar(&self, ty: Ty) -> Result<Type> {
        match (ty, self.kind(ty)) {
            (Ty::Scalar(scalar), _) => Ok(scalar),
            (_, Some(Kind::Unsupported(name, _))) => fail!("the type `{name}` is not supported"),
            (_, Some(Kind::Wide(bits))) => fail!("this use of the type `i{bits}` is not supported"),
            _ => fail!("expected an integer, a float or a pointer, found `{}`", self.describe(ty)),
        }
    }

    /// The width of an integer that has several limbs.
    #[inline]
    pub fn wide_bits(&self, ty: Ty) -> Option<u32> {
        if let Some(&Kind::Wide(bits)) = self.kind(ty) { Some(bits) } else { None }
    }

    /// The number and type of a vector's lanes. A scalar has one.
    #[inline]
    pub fn lanes(&self, ty: Ty) -> Result<(usize, Type)> {
        match self.kind(ty) {
            Some(&Kind::Vector(lanes @ ..=MAX_PARTS, lane)) => Ok((lanes as usize, self.scalar(lane)?)),
            Some(Kind::Vector(..)) => fail!("a vector of more than {MAX_PARTS} lanes is not supported"),
            _ => Ok((1, self.scalar(ty)?)),
        }
    }

    /// The scalar or vector shaped like `ty`, with another type in each lane.
    #[inline]
    pub fn with_lane(&mut self, ty: Ty, lane: Type) -> Ty {
        match self.kind(ty) {
            Some(&Kind::Vector(lanes, _)) => self.intern(Kind::Vector(lanes, Ty::Scalar(lane))),
            _ => Ty::Scalar(lane),
        }
    }

    /// The type's outermost level, for a message.
    pub fn describe(&self, ty: Ty) -> String {
        let leaf = |ty| match (ty, self.kind(ty)) {
            (Ty::Void, _) => "void".to_owned(),
            (Ty::Scalar(Type::F32), _) => "float".to_owned(),
            (Ty::Scalar(Type::F64), _) => "double".to_owned(),
            (Ty::Scalar(Type::F80), _) => "x86_fp80".to_owned(),
            (Ty::Scalar(scalar), _) => scalar.to_string(),
            (_, Some(Kind::Unsupported(name, _))) => (*name).to_owned(),
            (_, Some(Kind::Wide(bits))) => format!("i{bits}"),
            (_, Some(Kind::Opaque(name))) => format!("%{name}"),
            _ => "...".to_owned(),
        };
        match self.kind(ty) {
            Some(&Kind::Array(length, element)) => format!("[{length} x {}]", leaf(element)),
            Some(&Kind::Vector(lanes, lane)) => format!("<{lanes} x {}>", leaf(lane)),
            Some(Kind::Struct { fields, .. }) => {
                format!("{{ {} }}", fields.iter().map(|&field| leaf(field)).collect::<Vec<_>>().join(", "))
            }
            Some(&Kind::Function { result, .. }) => format!("{} (...)", leaf(result)),
            _ => leaf(ty),
        }
    }
}

fn padded(bytes: u128, align: u32, parts: u64, packs_bits: bool) -> Result<Layout> {
    if bytes >> 60 != 0 {
        fail!("a type is too large");
    }
    Ok(Layout { size: (bytes as u64).next_multiple_of(align.into()), align, parts, packs_bits })
}
