//! C types, laid out as they are described. A type keeps no tree of its members, only what classification asks about.

use super::Target;
use crate::ir::Param;
use fascine_isa::Type;

/// No convention looks inside an aggregate that is larger.
const LARGEST_INSPECTED: u64 = 16;

/// The layout of a C type on one target. Sizes that overflow saturate, and are an error where the type is passed.
#[derive(Clone, Debug)]
pub struct CType {
    size: u64,
    align: u32,
    offsets: Vec<u64>,
    /// The alignment before [`CType::aligned`].
    pub(crate) natural_align: u32,
    pub(crate) is_scalar: bool,
    /// Each scalar in a small type, with its offset.
    pub(crate) scalars: Vec<(u32, Param)>,
}

impl CType {
    /// A number, a pointer or a [vector](Param::vector). Give `char`, `short` and `bool` their extension, as in
    /// [`Param::signed`]. An 8-byte vector is passed as an `f64` is, and a run of bit-fields as the integer that holds it.
    pub fn scalar(target: &Target, param: impl Into<Param>) -> CType {
        let (param, abi) = (param.into(), &target.isa().abi);
        let size = param.ty.resolved(abi.pointer).bytes().next_power_of_two();
        let align = size.min(abi.stack_alignment);
        CType {
            size: size.into(),
            align,
            offsets: Vec::new(),
            natural_align: align,
            is_scalar: true,
            scalars: vec![(0, param)],
        }
    }

    /// A `struct`.
    pub fn structure(fields: &[CType]) -> CType {
        CType::of_members(fields, strictest(fields), |end, field| aligned_up(end, field.align))
    }

    /// A `struct` without padding, as `__attribute__((packed))` makes.
    pub fn packed(fields: &[CType]) -> CType {
        CType::of_members(fields, 1, |end, _| end)
    }

    /// A `union`.
    pub fn union(members: &[CType]) -> CType {
        CType::of_members(members, strictest(members), |_, _| 0)
    }

    /// An array. Passed on its own, it is like a `struct` that holds it.
    pub fn array(element: &CType, length: u64) -> CType {
        let inspected = vec![element.clone(); length.min(LARGEST_INSPECTED + 1) as usize];
        let start = CType::of_members(&inspected, element.align, |end, _| end);
        CType { size: element.size.saturating_mul(length), offsets: Vec::new(), ..start }
    }

    /// The same aggregate with at least this alignment, a power of two, and the size that goes with it.
    #[must_use]
    pub fn aligned(self, align: u32) -> CType {
        let align = align.max(self.align);
        CType { size: aligned_up(self.size, align), align, ..self }
    }

    /// What `sizeof` gives.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// What `alignof` gives.
    pub fn align(&self) -> u32 {
        self.align
    }

    /// Where each member of a `struct` or a `union` starts.
    pub fn offsets(&self) -> &[u64] {
        &self.offsets
    }

    fn of_members(members: &[CType], align: u32, place: impl Fn(u64, &CType) -> u64) -> CType {
        let (mut end, mut offsets, mut scalars) = (0, Vec::new(), Vec::new());
        for member in members {
            let offset = place(end, member);
            end = offset.saturating_add(member.size).max(end);
            offsets.push(offset);
            for &(inner, param) in member.scalars.iter().filter(|_| end <= LARGEST_INSPECTED) {
                let scalar = (offset as u32 + inner, param);
                if !scalars.contains(&scalar) {
                    scalars.push(scalar);
                }
            }
        }
        CType { size: aligned_up(end, align), align, offsets, natural_align: align, is_scalar: false, scalars }
    }

    pub(crate) fn as_scalar(&self) -> Option<Way> {
        self.is_scalar.then(|| Way::Scalar(self.scalars[0].1))
    }

    /// The integer of at most `bytes` bytes at an offset. It ends where the type does.
    pub(crate) fn integer_piece(&self, offset: u32, bytes: u32) -> (u32, Param) {
        (offset, Type::Int(8 * (self.size - u64::from(offset)).min(bytes.into()) as u8).into())
    }
}

fn strictest(members: &[CType]) -> u32 {
    members.iter().map(|member| member.align).max().unwrap_or(1)
}

fn aligned_up(bytes: u64, align: u32) -> u64 {
    bytes.checked_next_multiple_of(align.into()).unwrap_or(u64::MAX)
}

/// How one argument or result travels.
#[derive(Clone, Debug)]
pub(crate) enum Way {
    Scalar(Param),
    /// As the scalars that are at these offsets. An empty aggregate has none.
    Pieces(Vec<(u32, Param)>),
    /// An argument is copied to the stack, at this alignment. A result goes to an address that the caller gives.
    Memory(u32),
}
