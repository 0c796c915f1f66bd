//! Code in this process's memory.
//!
//! The JIT is a small linker for Fascine's own objects, so it runs the very code that an object file would hold. No
//! page is ever writable and executable at once.
#![allow(unsafe_code, reason = "running new code is beyond what Rust can check")]

mod link;
mod process;

use crate::Compiled;
use link::{Linked, Plan, Segment};
use process::Pages;
use std::{fmt, io};

/// Modules that are linked and loaded, ready to be called. Dropping it frees their code and data.
///
/// ```
/// use fascine::x86_64::Jit;
/// use fascine::{Module, Options, Target};
///
/// let text = "fascine 1\nfunction @twice(%x: i64) -> i64 {\n%y = add %x, %x\nreturn %y\n}";
/// let target = Target::x86_64();
/// let compiled = fascine::compile(Module::parse(text, &target)?, &target, &Options::new())?;
/// let jit = Jit::new([&compiled], |_| None)?;
/// // SAFETY: the function has this signature, and `jit` outlives the call.
/// let twice: extern "C" fn(i64) -> i64 = unsafe { jit.function("twice")? };
/// assert_eq!(twice(21), 42);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Jit {
    pages: Pages,
    linked: Linked,
    is_constructed: bool,
}

/// Why modules could not be loaded, or a function found.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum JitError {
    /// A module has no x86-64 object.
    #[error(transparent)]
    Object(#[from] crate::Error),
    /// Nothing defines the symbol with this name.
    #[error("symbol `{0}` is not defined")]
    Undefined(String),
    /// Two modules define the symbol with this name.
    #[error("symbol `{0}` is defined twice")]
    DefinedTwice(String),
    /// The symbol with this name is further from the code than its visibility promises.
    #[error("symbol `{0}` is out of reach: one that the modules do not define needs the default visibility")]
    OutOfReach(String),
    /// The symbol with this name is thread-local.
    #[error("symbol `{0}` is thread-local, and only the system's loader can provide such a variable")]
    ThreadLocal(String),
    /// The system refused the memory.
    #[error("cannot get memory for code: {0}")]
    Memory(io::Error),
}

impl Jit {
    /// Links modules that were compiled for x86-64, and loads them. None of their code runs yet.
    ///
    /// A symbol that no module defines is looked up by `look_up`, and failing that, in the process and the C library.
    pub fn new<'m>(
        modules: impl IntoIterator<Item = &'m Compiled>,
        mut look_up: impl FnMut(&str) -> Option<*const ()>,
    ) -> Result<Jit, JitError> {
        let objects = modules.into_iter().map(Compiled::object).collect::<Result<Vec<_>, _>>()?;
        let plan = Plan::new(&objects);
        let mut pages = Pages::new(plan.size(), plan.align()).map_err(JitError::Memory)?;
        let outside = |name: &str| look_up(name).map(|address| address as usize).or_else(|| process::symbol(name));
        // SAFETY: the pages are new, so all of them are writable and nothing else refers to them.
        let linked = plan.link(unsafe { pages.bytes() }, outside)?;
        for (segment, protection) in
            [(Segment::Code, libc::PROT_READ | libc::PROT_EXEC), (Segment::Constants, libc::PROT_READ)]
        {
            pages.protect(plan.range(segment), protection).map_err(JitError::Memory)?;
        }
        // SAFETY: each table is whole and ends in a zero, and `drop` withdraws it before its pages go.
        linked.unwind_tables.iter().for_each(|&table| unsafe { process::tell_unwinder("__register_frame", table) });
        Ok(Jit { pages, linked, is_constructed: false })
    }

    /// The address of a function or a data object that a module defines, and that is not local.
    pub fn address(&self, name: &str) -> Option<*mut u8> {
        self.linked.globals.get(name).map(|global| global.address as *mut u8)
    }

    /// The same address as a function pointer `F`, such as `extern "C" fn(i32) -> i32`.
    ///
    /// # Safety
    ///
    /// The symbol must be a function with the signature of `F`, which is sound to call as `F` allows. It must not be
    /// called, or be running, once `self` is dropped.
    pub unsafe fn function<F: Copy>(&self, name: &str) -> Result<F, JitError> {
        const { assert!(size_of::<F>() == size_of::<*mut u8>(), "`F` must be a function pointer") };
        let address = self.address(name).ok_or_else(|| JitError::Undefined(name.to_owned()))?;
        // SAFETY: the sizes are equal, and the caller answers for the rest.
        Ok(unsafe { std::mem::transmute_copy(&address) })
    }

    /// Runs the modules' constructors, unless they have run, and has their destructors run when `self` is dropped.
    ///
    /// # Safety
    ///
    /// Each of them must be a function that is sound to call with no arguments at that time.
    pub unsafe fn run_constructors(&mut self) {
        if !std::mem::replace(&mut self.is_constructed, true) {
            // SAFETY: the caller answers for them.
            self.linked.constructors.iter().for_each(|&function| unsafe { call(function) });
        }
    }
}

/// # Safety
///
/// The address is zero, as that of an absent weak symbol is, or is sound to call with no arguments.
unsafe fn call(address: usize) {
    // SAFETY: an optional function pointer is an address or zero.
    if let Some(function) = unsafe { std::mem::transmute::<usize, Option<extern "C" fn()>>(address) } {
        function();
    }
}

impl Drop for Jit {
    fn drop(&mut self) {
        if self.is_constructed {
            // SAFETY: whoever ran the constructors answered for these too.
            self.linked.destructors.iter().rev().for_each(|&function| unsafe { call(function) });
        }
        // SAFETY: `new` registered these tables, and their pages are still there.
        self.linked
            .unwind_tables
            .iter()
            .for_each(|&table| unsafe { process::tell_unwinder("__deregister_frame", table) });
    }
}

impl fmt::Debug for Jit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Jit").field("pages", &self.pages).finish_non_exhaustive()
    }
}
