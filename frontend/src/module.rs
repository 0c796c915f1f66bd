//! The top level of a module: its target, types, variables, aliases and declarations.

use crate::attributes::{self, Prefix};
use crate::classes::Classes;
use crate::constant::{Constant, ConstantReader};
use crate::data::Initialiser;
use crate::error::{Result, fail};
use crate::function::Locals;
use crate::globals::{Global, Globals};
use crate::lexer::{Lexer, Name};
use crate::locations::Locations;
use crate::lookahead::Lookahead;
use crate::target::Target;
use crate::types::{Ty, Types};
use fascine_codegen::{Data, Linkage, Module, Symbol, Type, Visibility};

/// Sections whose contents run without being named, so that ignoring the section would change the program.
const RUN_SECTIONS: [&str; 5] = [".init", ".fini", ".preinit", ".ctors", ".dtors"];

pub(crate) struct ModuleReader<'r, 't> {
    pub text: Lexer<'t>,
    pub types: Types<'t>,
    pub globals: Globals<'t>,
    pub lookahead: &'r Lookahead<'t>,
    /// Kept from one function to the next for its memory.
    pub locals: Locals<'t>,
    pub classes: Classes,
    pub module: Module,
    /// Without them, `!dbg` is ignored.
    pub locations: Option<Locations>,
}

fn read_target<'t>(text: &mut Lexer<'t>, pointer_bits: u32) -> Result<Target<'t>> {
    let (mut layout, mut triple) = (None, None);
    loop {
        let start = text.offset();
        let setting = if text.eat_word("source_filename") {
            &mut None
        } else if !text.eat_word("target") {
            break;
        } else if text.eat_word("triple") {
            &mut triple
        } else {
            text.expect_word("datalayout")?;
            &mut layout
        };
        text.expect(b'=')?;
        *setting = Some((start, text.string()?));
    }
    let (start, _) = layout.or(triple).unwrap_or_default();
    Target::new(pointer_bits, layout.unwrap_or_default().1, triple.unwrap_or_default().1)
        .map_err(|fault| fault.or_at(start))
}

impl<'r, 't> ModuleReader<'r, 't> {
    /// A reader that has taken the lines about the target.
    pub fn new(source: &'t str, lookahead: &'r Lookahead<'t>, pointer_bits: u32) -> Result<Self> {
        if source.starts_with("BC") {
            fail!("LLVM bitcode is not supported: `llvm-dis` turns it into text");
        }
        let mut text = Lexer::new(source);
        let types = Types::new(read_target(&mut text, pointer_bits)?);
        Ok(ModuleReader::at(text, types, lookahead))
    }

    pub fn at(text: Lexer<'t>, types: Types<'t>, lookahead: &'r Lookahead<'t>) -> Self {
        let (globals, locals, classes, module) = Default::default();
        ModuleReader { text, types, globals, lookahead, locals, classes, module, locations: Some(Locations::default()) }
    }

    pub fn read_all(mut self) -> Result<Module> {
        while !self.text.at_end() {
            let start = self.text.offset();
            self.entity().map_err(|fault| fault.or_at(start))?;
        }
        self.finish()
    }

    pub fn finish(mut self) -> Result<Module> {
        if self.globals.is_mentioned(Global::Multiplier) {
            self.globals.declare(Global::Multiplier);
            let symbol = self.globals.symbol(&mut self.module, Global::Multiplier, 0)?;
            if let Err(error) = crate::multiplier::define(&mut self.module, symbol, self.types.target.word()) {
                fail!(at 0, "{error}");
            }
        }
        self.globals.check_all_declared().map(|()| self.module)
    }

    pub fn entity(&mut self) -> Result<()> {
        match self.text.peek() {
            // Metadata, a summary for link-time optimisation, and a comdat, whose members are weak anyway.
            b'!' | b'^' | b'$' => self.text.skip_line(),
            b'@' => self.global(),
            b'%' => {
                let name = self.text.name(b'%')?;
                self.text.expect(b'=')?;
                self.text.expect_word("type")?;
                self.types.define(name, &mut self.text)
            }
            _ if self.text.eat_word("define") => self.function(),
            _ if self.text.eat_word("declare") => self.declaration(),
            _ if self.text.eat_word("module") => {
                self.text.expect_word("asm")?;
                if !self.text.string()?.trim().is_empty() {
                    fail!("inline assembly (`module asm`) is not supported");
                }
                Ok(())
            }
            _ => match self.text.peek_word() {
                "attributes" | "source_filename" | "uselistorder" | "uselistorder_bb" => self.text.skip_line(),
                "target" => fail!("`target` must come before all definitions"),
                _ => Err(self.text.expected("a definition or a declaration")),
            },
        }
    }

    fn constants(&mut self) -> ConstantReader<'_, 't> {
        let ModuleReader { text, types, globals, module, .. } = self;
        ConstantReader { text, types, globals, module }
    }

    /// Records a global that another module defines.
    pub fn declare(&mut self, name: Name<'t>, mut prefix: Prefix) -> Result<()> {
        // Code for a fixed address says this of the C library too, which a position-independent executable cannot keep.
        if prefix.visibility == Visibility::Executable {
            prefix.visibility = Visibility::Default;
        }
        if prefix.linkage == Linkage::Weak || prefix.visibility != Visibility::Default || prefix.thread_local {
            return self.define(name, prefix).map(drop);
        }
        if !self.globals.declare(Global::Named(name)) {
            fail!("`@{name}` is declared twice");
        }
        Ok(())
    }

    pub fn define(&mut self, name: Name<'t>, prefix: Prefix) -> Result<Symbol> {
        self.declare(name, Prefix::default())?;
        let symbol = self.globals.symbol(&mut self.module, Global::Named(name), self.text.offset())?;
        self.module.set_linkage(symbol, prefix.linkage);
        self.module.set_visibility(symbol, prefix.visibility);
        if prefix.thread_local {
            self.module.set_thread_local(symbol);
        }
        Ok(symbol)
    }

    /// A call repeats all that matters of its callee's type, so only the name, linkage and visibility are read.
    fn declaration(&mut self) -> Result<()> {
        let mut prefix = Prefix::default();
        while self.text.peek() != b'@' {
            match self.text.peek_word() {
                "extern_weak" => prefix.linkage = Linkage::Weak,
                "hidden" => prefix.visibility = Visibility::Hidden,
                "protected" => prefix.visibility = Visibility::Protected,
                _ => {}
            }
            self.text.skip()?;
        }
        let name = self.text.name(b'@')?;
        self.text.skip_arguments()?;
        attributes::function_attributes(&mut self.text, &[])?;
        self.declare(name, prefix)
    }

    fn global(&mut self) -> Result<()> {
        let name = self.text.name(b'@')?;
        self.text.expect(b'=')?;
        let prefix = attributes::prefix(&mut self.text)?;
        let kind = self.text.keyword("`global`, `constant` or `alias`", |word| {
            matches!(word, "global" | "constant" | "alias" | "ifunc").then_some(word)
        })?;
        let ty = self.types.read(&mut self.text)?;
        match (kind, name) {
            ("ifunc", _) => fail!("`ifunc` is not supported"),
            ("alias", _) => self.alias(name, prefix)?,
            (_, Name::Text("llvm.global_ctors")) => {
                self.by_priority(ty)?.into_iter().for_each(|function| self.module.add_constructor(function))
            }
            (_, Name::Text("llvm.global_dtors")) => {
                self.by_priority(ty)?.into_iter().rev().for_each(|function| self.module.add_destructor(function))
            }
            (_, Name::Text("llvm.used" | "llvm.compiler.used" | "llvm.global.annotations")) => self.text.skip()?,
            _ if prefix.external => self.declare(name, prefix)?,
            _ => return self.variable(name, prefix, ty, kind == "constant"),
        }
        self.properties().map(drop)
    }

    fn variable(&mut self, name: Name<'t>, prefix: Prefix, ty: Ty, read_only: bool) -> Result<()> {
        let (layout, word) = (self.types.layout(ty)?, self.types.target.word());
        if layout.size >> (word.bits() - 1) != 0 {
            fail!("`@{name}` is too large for the target");
        }
        if layout.packs_bits && !matches!(self.text.peek_word(), "zeroinitializer" | "undef" | "poison") {
            fail!("an initialiser with vector lanes that are not whole bytes is not supported");
        }
        let mut initialiser = Initialiser { data: Data::zeroed(layout.size, layout.align), word };
        self.constants().read(ty, &mut initialiser)?;
        let mut data = initialiser.data.aligned(self.properties()?.unwrap_or(layout.align));
        if prefix.available_externally {
            return self.declare(name, prefix);
        }
        if read_only {
            data = data.read_only();
        }
        let symbol = self.define(name, prefix)?;
        Ok(self.module.define_data(symbol, data)?)
    }

    /// Takes what follows a global's initialiser, and gives its alignment.
    fn properties(&mut self) -> Result<Option<u32>> {
        let mut align = None;
        while self.text.eat(b',') {
            if self.text.peek() == b'!' {
                attributes::attachment(&mut self.text)?;
                continue;
            }
            match self.text.word() {
                "align" => align = Some(self.text.alignment()?),
                "section" => {
                    let section = self.text.string()?;
                    let stem = section.split_inclusive('.').take(2).collect::<String>();
                    if RUN_SECTIONS.contains(&stem.trim_end_matches('.').trim_end_matches("_array")) {
                        fail!("data in the section `{section}` is not supported");
                    }
                }
                "partition" | "code_model" => _ = self.text.string()?,
                "comdat" => self.text.skip_arguments()?,
                word if word.contains("sanitize") => {}
                word => fail!("`{word}` is not supported on a global"),
            }
        }
        attributes::function_attributes(&mut self.text, &[])?;
        Ok(align)
    }

    fn alias(&mut self, name: Name<'t>, prefix: Prefix) -> Result<()> {
        self.text.expect(b',')?;
        // An expression comes without its type.
        if !matches!(self.text.peek_word(), "getelementptr" | "bitcast" | "inttoptr" | "addrspacecast") {
            self.types.read(&mut self.text)?;
        }
        let Constant::Address(target, offset) = self.constants().read_scalar(Type::Ptr)? else {
            fail!("an alias of anything but a global and an offset is not supported");
        };
        let symbol = self.define(name, prefix)?;
        Ok(self.module.define_alias(symbol, target, offset)?)
    }

    /// Reads a table of `{ priority, function, data }`, and gives the functions by rising priority.
    fn by_priority(&mut self, ty: Ty) -> Result<Vec<Symbol>> {
        self.types.parts(ty)?;
        let (mut parts, mut functions) = (Vec::new(), Vec::new());
        self.constants().read(ty, &mut parts)?;
        for entry in parts.chunks(3) {
            match *entry {
                [Constant::Bits(_, priority), Constant::Address(function, 0), _] => {
                    functions.push((priority, function))
                }
                [_, Constant::Bits(_, 0), _] => {}
                _ => fail!("expected a priority, a function and a pointer in each entry"),
            }
        }
        functions.sort_by_key(|&(priority, _)| priority);
        Ok(functions.into_iter().map(|(_, function)| function).collect())
    }
}
