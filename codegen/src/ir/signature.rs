//! The parameters and results of a function or a call.

use fascine_isa::Type;
use smallvec::SmallVec;

/// One parameter or result. A [`Type`] converts into a plain one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Param {
    pub(crate) ty: Type,
    pub(crate) extension: Extension,
    /// The size and alignment of an aggregate passed by value.
    pub(crate) by_value: Option<(u32, u32)>,
}

/// What fills a register above a narrower integer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Extension {
    #[default]
    Any,
    Zero,
    Sign,
}

impl From<Type> for Param {
    fn from(ty: Type) -> Param {
        Param { ty, extension: Extension::Any, by_value: None }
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

    /// An aggregate passed by value: the caller gives its address, and the callee gets the address of its own copy.
    pub fn by_value(size: u32, align: u32) -> Param {
        Param { by_value: Some((size, align)), ..Type::Ptr.into() }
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
}
