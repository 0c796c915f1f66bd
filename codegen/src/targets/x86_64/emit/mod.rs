//! Machine code for x86-64, as an ELF object or as GNU assembly.
//!
//! Needs bundled functions. Each becomes a [`Listing`] of instructions in their final form, and both outputs are written
//! from that, so they behave alike:
//!
//! ```text
//! translate -> peephole -> shorten -> unwind -> lines -+-> encode -> image -> elf
//!                                                      +-> assembly
//! ```

mod assembly;
mod dwarf;
mod eh_frame;
mod elf;
mod encode;
mod image;
mod lines;
mod listing;
mod peephole;
mod recipes;
mod shorten;
mod translate;
mod unwind;

pub(super) use recipes::Recipes;

use crate::Error;
use crate::ir::{Function, Module, Symbol, Symbols};
use crate::panics::on_function;
use crate::parallel::map_in_parallel;
use fascine_isa::SparseBytes;
use listing::Listing;

pub(super) fn object(module: &Module, recipes: &Recipes, threads: usize) -> Result<SparseBytes, Error> {
    let symbols = &module.symbols;
    let encode = |function: &Function| {
        let name = symbols.name(function.symbol);
        on_function("emit", name, || encode::encode(list(function, symbols, recipes)))
            .map_err(|cause| Error::Internal { pass: "emit", function: name.to_owned(), cause })
    };
    let code = map_in_parallel(&module.functions, threads, encode).into_iter().collect::<Result<_, _>>()?;
    elf::write(image::build(module, code)?, symbols)
}

pub(super) fn assembly(module: &Module, recipes: &Recipes, threads: usize) -> Result<String, Error> {
    // What has no object has no assembly either, and for the same reason.
    object(module, recipes, threads)?;
    let listings = map_in_parallel(&module.functions, threads, |function| list(function, &module.symbols, recipes));
    assembly::module_text(module, &listings)
}

fn list(function: &Function, symbols: &Symbols, recipes: &Recipes) -> Listing {
    let mut listing = translate::translate(function, symbols, recipes);
    for run in &listing.runs {
        peephole::improve(&mut listing.lines[run.lines.clone()]);
    }
    listing.lines.iter_mut().for_each(shorten::shorten);
    listing.rules = unwind::rules(function, &listing);
    listing.rows = lines::rows(function, &listing);
    listing
}

fn refuse(symbols: &Symbols, symbol: Symbol, cause: impl Into<String>) -> Error {
    Error::Symbol { symbol: symbols.name(symbol).to_owned(), cause: cause.into() }
}
