//! The keywords around globals, parameters and calls, and metadata attachments.
//!
//! Where a keyword could change how values are passed, only those listed here are taken.

use crate::error::{Result, fail};
use crate::lexer::{Lexer, Name};
use crate::types::Types;
use fascine_codegen::{Linkage, Param, Type, Visibility};

/// What the keywords before a global's type say.
#[derive(Clone, Copy, Default)]
pub(crate) struct Prefix {
    pub linkage: Linkage,
    pub visibility: Visibility,
    /// A variable that has no initialiser.
    pub external: bool,
    /// A definition that only repeats another module's.
    pub available_externally: bool,
    pub thread_local: bool,
}

/// Takes linkage, visibility, calling convention and their like.
pub(crate) fn prefix(text: &mut Lexer) -> Result<Prefix> {
    let mut prefix = Prefix::default();
    loop {
        let word = text.peek_word();
        match word {
            "private" | "internal" => prefix.linkage = Linkage::Local,
            "weak" | "weak_odr" | "linkonce" | "linkonce_odr" | "common" => prefix.linkage = Linkage::Weak,
            "extern_weak" => (prefix.linkage, prefix.external) = (Linkage::Weak, true),
            "external" => prefix.external = true,
            "available_externally" => prefix.available_externally = true,
            "thread_local" => prefix.thread_local = true,
            "dso_local" => prefix.visibility = Visibility::Executable,
            "hidden" => prefix.visibility = Visibility::Hidden,
            "protected" => prefix.visibility = Visibility::Protected,
            "appending"
            | "dso_preemptable"
            | "default"
            | "dllimport"
            | "dllexport"
            | "unnamed_addr"
            | "local_unnamed_addr"
            | "externally_initialized" => {}
            // Caller and callee agree on these, so all can be the target's one convention.
            "ccc" | "fastcc" | "coldcc" | "preserve_mostcc" | "preserve_allcc" | "preserve_nonecc" | "arm_apcscc"
            | "arm_aapcscc" | "arm_aapcs_vfpcc" | "x86_64_sysvcc" | "x86_stdcallcc" | "x86_fastcallcc"
            | "x86_thiscallcc" => {}
            "addrspace" => fail!(at text.offset(), "`addrspace` is not supported"),
            _ if word.starts_with("cc") || word.ends_with("cc") => {
                fail!(at text.offset(), "the calling convention `{word}` is not supported")
            }
            _ => return Ok(prefix),
        }
        text.advance(word.len());
        text.skip_arguments()?;
    }
}

/// What the attributes of a parameter, an argument or a result say.
#[derive(Clone, Copy, Default)]
pub(crate) struct Passing {
    /// Whether a narrow integer is extended, and if so with its sign.
    signed: Option<bool>,
    /// The size and natural alignment of what is passed by value.
    by_value: Option<(u32, u32)>,
    is_result_address: bool,
    pub align: Option<u32>,
    restrict: bool,
}

impl Passing {
    pub fn read<'t>(text: &mut Lexer<'t>, types: &mut Types<'t>) -> Result<Passing> {
        let mut passing = Passing::default();
        loop {
            let word = text.peek_word();
            match word {
                "noundef"
                | "nonnull"
                | "nocapture"
                | "captures"
                | "readonly"
                | "readnone"
                | "writeonly"
                | "dereferenceable"
                | "dereferenceable_or_null"
                | "returned"
                | "immarg"
                | "inreg"
                | "nofree"
                | "nofpclass"
                | "range"
                | "writable"
                | "dead_on_unwind"
                | "dead_on_return"
                | "initializes"
                | "allocalign"
                | "allocptr"
                | "elementtype"
                | "byref"
                | "noext"
                | "alignstack" => {
                    text.advance(word.len());
                    text.skip_arguments()?;
                }
                "sret" => {
                    text.advance(word.len());
                    text.skip_arguments()?;
                    passing.is_result_address = true;
                }
                "noalias" => passing.restrict = text.eat_word("noalias"),
                "signext" | "zeroext" => passing.signed = Some(text.word() == "signext"),
                "align" => {
                    text.advance(word.len());
                    passing.align = Some(text.alignment()?);
                }
                "byval" => {
                    text.advance(word.len());
                    text.expect(b'(')?;
                    let layout = types.read(text).and_then(|ty| types.layout(ty))?;
                    text.expect(b')')?;
                    let Ok(size) = layout.size.try_into() else { fail!("a `byval` argument is too large") };
                    passing.by_value = Some((size, layout.align));
                }
                "inalloca" | "preallocated" | "nest" | "swiftself" | "swiftasync" | "swifterror" => {
                    fail!(at text.offset(), "the attribute `{word}` is not supported")
                }
                "" if text.peek() == b'"' => {
                    text.string()?;
                    if text.eat(b'=') {
                        text.string()?;
                    }
                }
                _ => return Ok(passing),
            }
        }
    }

    /// How a part of this type is passed.
    pub fn param(self, ty: Type) -> Param {
        match (self.by_value, self.signed) {
            (Some((size, natural)), _) if ty == Type::Ptr => Param::by_value(size, self.align.unwrap_or(natural)),
            _ if self.is_result_address && ty == Type::Ptr => Param::result_address(),
            (_, Some(true)) if ty.is_int() => Param::signed(ty),
            (_, Some(false)) if ty.is_int() => Param::unsigned(ty),
            _ if self.restrict && ty == Type::Ptr => Param::restrict(),
            _ => ty.into(),
        }
    }
}

/// Takes the attributes that follow a call or a declaration on its line. Gives whether one says `returns_twice`,
/// itself or as one of the `groups` that do.
pub(crate) fn function_attributes(text: &mut Lexer, groups: &[Name]) -> Result<bool> {
    let mut returns_twice = false;
    while !text.starts_line() {
        match (text.peek(), text.peek_word()) {
            (b'#', _) => returns_twice |= groups.contains(&text.name(b'#')?),
            (b'"' | b'(' | b'=', _) => text.skip()?,
            // The next statement, on the same line.
            (_, "" | "ret" | "br" | "switch" | "indirectbr" | "unreachable" | "store" | "fence" | "call" | "tail")
            | (_, "musttail" | "notail" | "invoke" | "resume" | "atomicrmw" | "cmpxchg" | "define" | "declare") => {
                break;
            }
            _ => returns_twice |= text.word() == "returns_twice",
        }
    }
    Ok(returns_twice)
}

/// Takes one `!kind !node`. Gives the kind, and the node's number unless it is written in place.
pub(crate) fn attachment<'t>(text: &mut Lexer<'t>) -> Result<(&'t str, Name<'t>)> {
    text.expect(b'!')?;
    let kind = text.word();
    text.expect(b'!')?;
    let node = text.bare_name();
    if let Name::Text(_) = node {
        text.skip()?;
    }
    Ok((kind, node))
}

/// The nodes that matter among an instruction's attachments.
#[derive(Default)]
pub(crate) struct Attachments<'t> {
    pub profile: Option<Name<'t>>,
    pub alias_tag: Option<Name<'t>>,
    pub loop_hints: Option<Name<'t>>,
}

/// Takes the attachments that end an instruction.
#[inline]
pub(crate) fn attachments<'t>(text: &mut Lexer<'t>) -> Result<Attachments<'t>> {
    let mut found = Attachments::default();
    while text.eat(b',') {
        match attachment(text)? {
            ("prof", node) => found.profile = Some(node),
            ("tbaa", node) => found.alias_tag = Some(node),
            ("llvm.loop", node) => found.loop_hints = Some(node),
            _ => {}
        }
    }
    Ok(found)
}
