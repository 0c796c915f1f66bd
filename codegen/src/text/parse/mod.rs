//! Reads a module from text, in one pass and without recursion.
//!
//! Guarantees that every function of the result has passed the verifier, and that any fault comes with its place.

mod cursor;
mod function;
mod operation;
mod signature;

use super::VERSION;
use super::vocabulary::{LINKAGES, VISIBILITIES};
use crate::ir::{Data, DataPiece, Module, Symbol};
use crate::{Error, verify};
use cranelift_entity::SecondaryMap;
use cursor::{Cursor, Parsed, mistake};
use fascine_isa::Isa;

pub(super) fn parse_module(text: &str, isa: &Isa, file: Option<&str>) -> Result<Module, Error> {
    let mut parser = Parser {
        cursor: Cursor::new(text),
        isa,
        source: file.map(|file| (file, text.match_indices('\n').map(|(at, _)| at).collect())),
        module: Module::new(),
        definitions: SecondaryMap::new(),
        opcodes: operation::Opcodes::default(),
    };
    parser.module().map(|()| parser.module).map_err(|mistake| {
        let before = &text[..mistake.at];
        let line = before.bytes().filter(|&byte| byte == b'\n').count() + 1;
        let column = before.chars().rev().take_while(|&character| character != '\n').count() + 1;
        Error::Text { line: line as u32, column: column as u32, cause: mistake.cause }
    })
}

struct Parser<'t> {
    cursor: Cursor<'t>,
    isa: &'t Isa,
    /// If the text is its own source: its name, and where each of its lines ends.
    source: Option<(&'t str, Vec<usize>)>,
    module: Module,
    /// Where each symbol is defined.
    definitions: SecondaryMap<Symbol, usize>,
    opcodes: operation::Opcodes<'t>,
}

impl Parser<'_> {
    fn module(&mut self) -> Parsed {
        self.cursor.skip_empty_lines();
        if !self.cursor.eat_word("fascine") {
            return self.cursor.expected(&format!("`fascine {VERSION}` on the first line"));
        }
        let (at, version) = (self.cursor.at, self.cursor.integer::<u32>()?);
        if version != VERSION {
            return mistake(at, format!("this is version {version} of the format; Fascine reads version {VERSION}"));
        }
        self.cursor.end_line()?;
        while self.cursor.peek().is_some() {
            self.item()?;
            self.cursor.end_line()?;
        }
        verify::check_module(&self.module, self.isa).or_else(|(symbol, cause)| {
            mistake(self.definitions[symbol], format!("`@{}` {cause}", self.module.symbols.name(symbol)))
        })
    }

    fn item(&mut self) -> Parsed {
        let linkage = self.cursor.known_word(|word| LINKAGES.meaning(word));
        let visibility = self.cursor.known_word(|word| VISIBILITIES.meaning(word));
        let is_qualified = linkage.is_some() || visibility.is_some();
        let start = self.cursor;
        let keyword = self.cursor.word().unwrap_or_default();
        let symbol = match keyword {
            "function" | "data" | "constant" | "alias" => self.define()?,
            "extern" => self.symbol()?,
            "constructor" | "destructor" if !is_qualified => self.symbol()?,
            _ if is_qualified => return start.expected("`function`, `data`, `constant`, `alias` or `extern`"),
            _ => return start.expected("an item such as `function`, `data` or `constant`"),
        };
        if let Some(linkage) = linkage {
            self.module.set_linkage(symbol, linkage);
        }
        if let Some(visibility) = visibility {
            self.module.set_visibility(symbol, visibility);
        }
        if matches!(keyword, "extern" | "alias") {
            self.cursor.attributes(|_, word| {
                Ok((word == "thread_local").then(|| self.module.set_thread_local(symbol)).is_some())
            })?;
        }
        match keyword {
            "function" => function::parse(self, symbol, start.at)?,
            "data" | "constant" => self.data(symbol, keyword == "data")?,
            "alias" => {
                self.cursor.expect("=")?;
                let alias = (symbol, self.symbol()?, self.cursor.offset()?);
                self.module.add_alias(alias);
            }
            "constructor" => self.module.add_constructor(symbol),
            "destructor" => self.module.add_destructor(symbol),
            _ => {}
        }
        Ok(())
    }

    fn symbol(&mut self) -> Parsed<Symbol> {
        Ok(self.module.symbol(&self.cursor.symbol()?))
    }

    fn define(&mut self) -> Parsed<Symbol> {
        let (at, symbol) = (self.cursor.at, self.symbol()?);
        self.definitions[symbol] = at;
        self.module.symbols.define(symbol).map(|()| symbol).or_else(|error| mistake(at, error.to_string()))
    }

    fn data(&mut self, symbol: Symbol, writable: bool) -> Parsed {
        let (mut data, mut size) = (Data { writable, ..Data::zeroed(0, 1) }, None);
        self.cursor.attributes(|cursor, word| {
            match word {
                "size" => size = Some(cursor.integer()?),
                "align" => data.align = cursor.alignment()?,
                "thread_local" => data.thread_local = true,
                _ => return Ok(false),
            }
            Ok(true)
        })?;
        if self.cursor.eat("=") {
            self.cursor.skip_empty_lines();
            self.contents(&mut data)?;
        }
        data.size = size.unwrap_or(data.size);
        self.module.add_data(symbol, data);
        Ok(())
    }

    /// Leaves the end of the last item in `data.size`.
    fn contents(&mut self, data: &mut Data) -> Parsed {
        let pointer = self.isa.abi.pointer;
        let mut number_type = None;
        loop {
            let mut ahead = self.cursor;
            if let Some(offset) = ahead.numeral().filter(|_| ahead.eat(":")) {
                if offset.integer::<u64>()? < data.size {
                    return mistake(offset.at, format!("the contents have already reached offset {}", data.size));
                }
                (data.size, self.cursor) = (offset.integer()?, ahead);
            }
            number_type = self.cursor.ty().map(|ty| ty.resolved(pointer)).or(number_type);
            let piece = match (self.cursor.numeral(), number_type) {
                (Some(number), Some(ty)) => {
                    DataPiece::Bytes(number.bits(ty)?.to_le_bytes()[..ty.bytes() as usize].into())
                }
                (Some(number), None) => return mistake(number.at, "the first number needs a type, as in `i32 1, 2`"),
                (None, _) => self.string_or_address()?,
            };
            let offset = data.size;
            data.size = offset.saturating_add(piece.size(pointer.bytes()));
            match (data.pieces.last_mut(), piece) {
                (Some((start, DataPiece::Bytes(run))), DataPiece::Bytes(bytes))
                    if offset - *start == run.len() as u64 =>
                {
                    run.extend(bytes)
                }
                (_, piece) => data.pieces.push((offset, piece)),
            }
            if !self.cursor.eat_comma() {
                return Ok(());
            }
        }
    }

    fn string_or_address(&mut self) -> Parsed<DataPiece> {
        match self.cursor.peek() {
            Some(b'"') => Ok(DataPiece::Bytes(self.cursor.string()?)),
            Some(b'@') => {
                let (symbol, addend) = (self.symbol()?, self.cursor.offset()?);
                if self.cursor.eat_word("from") {
                    return Ok(DataPiece::Distance(symbol, self.symbol()?, addend));
                }
                Ok(DataPiece::Address(symbol, addend))
            }
            _ => self.cursor.expected("a string, a number or an address"),
        }
    }
}
