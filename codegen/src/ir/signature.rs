//! The parameters and results of a function or a call.

use fascine_isa::Type;
use smallvec::SmallVec;

/// One parameter or result. A [`Type`] converts into a plain one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Param {
    pub(crate) ty: Type,
    pub(crate) extension: Extension,
    pub(crate) role: Role,
    /// The size and alignment of an aggregate passed by value.
    pub(crate) by_value: Option<(u32, u32)>,
    pub(crate) restrict: bool,
}

/// What fills a register above a narrower integer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Extension {
    #[default]
    Any,
    Zero,
    Sign,
}

/// What a convention needs to know of a value besides its type.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    #[default]
    Plain,
    /// The address at which the callee leaves an aggregate result.
    ResultAddress,
    /// The bits of a 16-byte vector; once types are legal, its low half.
    Vector,
    /// The low half of what was an 80-bit float.
    Extended,
    /// The low half of what was an integer of more than 64 bits.
    Low,
    /// The half that follows one of the last three.
    High,
}

/// Whether a call gives up the caller's frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Tail {
    /// Only if the caller has no memory in its frame.
    #[default]
    Unknown,
    /// It may, since the callee does not touch that frame.
    Allowed,
    /// It must. A return of its results, or of nothing, follows directly.
    Required,
}

impl From<Type> for Param {
    fn from(ty: Type) -> Param {
        Param { ty, extension: Extension::Any, role: Role::Plain, by_value: None, restrict: false }
    }
}

impl Param {
    /// A narrow integer that travels sign-extended, as C's `signed char` and `short` do.
    pub fn signed(ty: Type) -> Param {
        Param { extension: Extension::Sign, ..ty.into() }
    }

    /// A narrow integer that travels zero-extended, as C's `bool` and narrow unsigned types do.
    pub fn unsigned(ty: Type) -> Param {
        Param { extension: Extension::Zero, ..ty.into() }
    }

    /// A pointer with the promise of C's `restrict`: while the function runs, memory that is written and that is reached
    /// through this pointer is reached through no other.
    pub fn restrict() -> Param {
        Param { restrict: true, ..Type::Ptr.into() }
    }

    /// An aggregate passed by value: the caller gives its address, and the callee gets the address of its own copy.
    pub fn by_value(size: u32, align: u32) -> Param {
        Param { by_value: Some((size, align)), ..Type::Ptr.into() }
    }

    /// The address at which the callee leaves an aggregate result. On x86-64 the callee also returns it.
    pub fn result_address() -> Param {
        Param { role: Role::ResultAddress, ..Type::Ptr.into() }
    }

    /// An `i128` that holds a 16-byte vector. On x86-64 it travels in one vector register.
    pub fn vector() -> Param {
        Param { role: Role::Vector, ..Type::I128.into() }
    }
}

/// How a function is called.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Signature {
    pub(crate) params: SmallVec<[Param; 4]>,
    pub(crate) results: SmallVec<[Param; 1]>,
    /// For a variadic function, how many of `params` are named. A call's signature lists its unnamed arguments too.
    pub(crate) named: Option<usize>,
    pub(crate) returns_twice: bool,
    pub(crate) tail: Tail,
}

impl Signature {
    /// A signature with no parameters and no results.
    pub fn new() -> Signature {
        Signature::default()
    }

    /// Adds a parameter. After [`Signature::variadic`] it describes an unnamed argument of one call.
    #[must_use]
    pub fn param(mut self, param: impl Into<Param>) -> Signature {
        self.params.push(param.into());
        self
    }

    /// Adds a result.
    #[must_use]
    pub fn result(mut self, result: impl Into<Param>) -> Signature {
        self.results.push(result.into());
        self
    }

    /// Lets any number of unnamed arguments follow the parameters so far.
    #[must_use]
    pub fn variadic(mut self) -> Signature {
        self.named = Some(self.params.len());
        self
    }

    /// Says that a call can return a second time, as `setjmp` does.
    #[must_use]
    pub fn returns_twice(mut self) -> Signature {
        self.returns_twice = true;
        self
    }

    /// Promises that the callee touches nothing in the caller's frame, so that a call which only a return follows can
    /// become a jump.
    #[must_use]
    pub fn may_be_tail_call(mut self) -> Signature {
        self.tail = Tail::Allowed;
        self
    }

    /// Promises the same, and has the call give up the caller's frame first. The return of its results must follow it
    /// directly. Compiling is an error if the target cannot do that.
    #[must_use]
    pub fn tail_call(mut self) -> Signature {
        self.tail = Tail::Required;
        self
    }

    /// The index of the [`Param::result_address`].
    pub(crate) fn result_address(&self) -> Option<usize> {
        self.params.iter().position(|param| param.role == Role::ResultAddress)
    }
}
