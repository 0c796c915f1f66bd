//! Checks all of a module but its functions: data, aliases, constructors and destructors.

use super::{Checked, require};
use crate::Error;
use crate::ir::{Constant, Data, DataPiece, Function, Linkage, Module, Operand, Symbol};
use cranelift_entity::{EntityRef, SecondaryMap};
use fascine_isa::Isa;

const MOST_ALIGNMENT: u32 = 1 << 28;

pub(crate) fn verify_module(module: &Module, isa: &Isa) -> Result<(), Error> {
    let located = |(symbol, cause)| Error::Symbol { symbol: module.symbols.name(symbol).to_owned(), cause };
    check_module(module, isa).map_err(located)
}

/// Gives the first symbol at fault, and words to follow its name.
pub(crate) fn check_module(module: &Module, isa: &Isa) -> Result<(), (Symbol, String)> {
    if let Some((symbol, _)) = module.symbols.iter().find(|&(symbol, _)| module.symbols.name(symbol).contains('\0')) {
        return Err((symbol, "has a zero byte in its name, which no object file can hold".into()));
    }
    for (symbol, data) in &module.data {
        check_data(module, data, isa).map_err(|cause| (*symbol, cause))?;
    }
    if let Some(&symbol) = module.constructors.iter().chain(&module.destructors).find(|&&symbol| !owns(module, symbol))
    {
        return Err((symbol, "cannot run at start or exit".into()));
    }
    check_aliases(module)?;
    check_locals(module)
}

/// No other module can supply the definition of a local symbol.
fn check_locals(module: &Module) -> Result<(), (Symbol, String)> {
    let symbols = &module.symbols;
    let is_missing =
        |symbol| owns(module, symbol) && symbols[symbol].linkage == Linkage::Local && !symbols[symbol].defined;
    if !symbols.iter().any(|(symbol, _)| is_missing(symbol)) {
        return Ok(());
    }
    let in_code = module.functions.iter().flat_map(|function| named_by(function).map(|used| (function.symbol, used)));
    let in_data = module.data.iter().flat_map(|(user, data)| {
        let named = data.pieces.iter().flat_map(|(_, piece)| match *piece {
            DataPiece::Bytes(_) => [None, None],
            DataPiece::Address(symbol, _) => [Some(symbol), None],
            DataPiece::Distance(to, from, _) => [Some(to), Some(from)],
        });
        named.flatten().map(|used| (*user, used))
    });
    if let Some((user, used)) = in_code.chain(in_data).find(|&(_, used)| is_missing(used)) {
        return Err((used, format!("is local and is used by `{}`, but has no definition", symbols.name(user))));
    }
    let missing = module.constructors.iter().chain(&module.destructors).find(|&&symbol| is_missing(symbol));
    missing.map_or(Ok(()), |&symbol| Err((symbol, "is local and runs at start or exit, but has no definition".into())))
}

fn named_by(function: &Function) -> impl Iterator<Item = Symbol> {
    function.all_ops().flat_map(|op| function.sources(op)).filter_map(|&source| {
        match (source, source.value().and_then(|value| function.as_constant(value))) {
            (Operand::Symbol(symbol, _), _) | (_, Some(Constant::Symbol(symbol, _))) => Some(symbol),
            _ => None,
        }
    })
}

fn owns(module: &Module, symbol: Symbol) -> bool {
    symbol.index() < module.symbols.len()
}

fn check_data(module: &Module, data: &Data, isa: &Isa) -> Checked {
    let pointer = isa.abi.pointer;
    require!(data.align.is_power_of_two(), "has the alignment {}, which is not a power of two", data.align);
    require!(data.align <= MOST_ALIGNMENT, "has the alignment {}, and the limit is {MOST_ALIGNMENT}", data.align);
    require!(data.size >> (pointer.bits() - 1) == 0, "has {} bytes, too many for this target", data.size);
    let mut end = 0;
    for (offset, piece) in &data.pieces {
        require!(*offset >= end, "has contents at offset {offset} that overlap earlier ones or are out of order");
        end = offset.saturating_add(piece.size(pointer.bytes()));
        require!(end <= data.size, "has contents beyond its size of {} bytes", data.size);
        let is_known = match *piece {
            DataPiece::Bytes(_) => true,
            DataPiece::Address(symbol, _) => owns(module, symbol),
            DataPiece::Distance(to, from, _) => owns(module, to) && owns(module, from),
        };
        require!(is_known, "refers to a symbol of another module");
    }
    Ok(())
}

fn check_aliases(module: &Module) -> Result<(), (Symbol, String)> {
    let mut targets: SecondaryMap<Symbol, Option<Symbol>> = SecondaryMap::new();
    for &(alias, target, _) in &module.aliases {
        if !owns(module, target) || !module.symbols[target].defined {
            let name = module.symbols.name(target);
            return Err((alias, format!("is an alias of `{name}`, which this module does not define")));
        }
        targets[alias] = Some(target);
    }
    // Each walk stops where an earlier one has been, so all of them together are linear.
    let mut walked_from: SecondaryMap<Symbol, Option<Symbol>> = SecondaryMap::new();
    for &(alias, ..) in &module.aliases {
        if walked_from[alias].is_some() {
            continue;
        }
        let mut symbol = alias;
        while let (None, Some(target)) = (walked_from[symbol], targets[symbol]) {
            walked_from[symbol] = Some(alias);
            symbol = target;
        }
        if walked_from[symbol] == Some(alias) {
            return Err((symbol, "is an alias of itself".into()));
        }
    }
    Ok(())
}
