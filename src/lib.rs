//! Fascine is a compiler back end that keeps machine code in SSA form.
//!
//! A [`Module`] comes from the [`Builder`], from `.fsn` text, from LLVM IR ([`read_llvm`]) or from C ([`c`]).
//! [`compile`] turns it into machine code for a [`Target`]. The result is assembly, an object, code in this process
//! ([`x86_64`]), or a program for the simulator ([`vliw`]) or an emulator ([`hexagon`]).
//! `docs/front-ends.md` is a guide.
//!
//! ```
//! use fascine::vliw::{Host, Machine, Toolchain};
//! use fascine::{Module, Operator, Options, Signature, Type};
//!
//! let mut module = Module::new();
//! let main = module.symbol("main");
//! let mut builder = module.define_function(main, Signature::new().result(Type::I32));
//! let factors = [6, 7].map(|factor| builder.constant(Type::I32, factor));
//! let product = builder.compute(Operator::Mul, &factors);
//! builder.ret(&[product]);
//! builder.finish()?;
//!
//! let toolchain = Toolchain::new(&Machine::built_in("v2")?)?;
//! let compiled = fascine::compile(module, toolchain.target(), &Options::new())?;
//! let program = toolchain.link(&[toolchain.assemble("answer", &compiled.assembly()?)?])?;
//! assert_eq!(toolchain.simulate(&program, &mut Host::new(), None).outcome?, 42);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![warn(missing_docs)]

pub mod c;
mod cache;
mod files;
mod headers;
pub mod hexagon;
mod tools;
pub mod vliw;
pub mod x86_64;

#[doc(inline)]
pub use fascine_codegen::sparse;
pub use fascine_codegen::{
    Access, AtomicOperator, Block, Builder, CSignature, CType, Compiled, Condition, Data, Error, Estimate,
    FloatCondition, KernelReport, Level, Linkage, LoopHints, LoopReport, LoopsReached, MemoryCounts, Module, Operator,
    Options, Ordering, Param, PointsToReport, Signature, Statistics, Symbol, Target, Type, Validation, Value, Variable,
    Visibility, compile,
};
#[doc(hidden)]
pub use fascine_codegen::{Trial, history, interpret, table};
pub use fascine_frontend::Error as LlvmError;
#[doc(hidden)]
pub use files::{is_stream, write_atomically, write_sparse_atomically};

/// Reads a module of textual LLVM IR.
///
/// A long text is shared among the threads of the current `rayon` pool, which changes nothing in the result.
pub fn read_llvm(text: &str, target: &Target) -> Result<Module, LlvmError> {
    fascine_frontend::read(text, target.pointer_bits())
}

/// Has the code of the guide compiled and run as tests.
#[cfg(all(doctest, target_arch = "x86_64", target_os = "linux"))]
#[doc = include_str!("../docs/front-ends.md")]
struct Guide;

/// The same for the page on sparse analyses.
#[cfg(doctest)]
#[doc = include_str!("../docs/sparse-analyses.md")]
struct SparseAnalyses;
