//! A function's definition: its header, its statements and their operands.
//!
//! Each LLVM block is one block of the builder and no expansion branches, so a φ's predecessors are as written.

mod aggregate;
mod arithmetic;
mod call;
mod control;
mod locals;
mod memory;
mod passing;
mod wide;

pub(crate) use call::Arguments;
pub(crate) use locals::Locals;
pub(crate) use wide::add_limbs;

use crate::attributes::{self, Passing};
use crate::classes::Classes;
use crate::constant::{Constant, ConstantReader};
use crate::emit::{Emit, Parts};
use crate::error::{Result, fail};
use crate::globals::{Global, Globals};
use crate::lexer::{Lexer, Name};
use crate::locations::{self, Locations};
use crate::lookahead::Lookahead;
use crate::module::ModuleReader;
use crate::operators;
use crate::types::{Ty, Types};
use fascine_codegen::{Block, Builder, Signature, Type, Value};
use passing::add_parts;
use smallvec::smallvec;

/// An LLVM value: its type, and one value of the builder for each part of that type.
#[derive(Clone)]
pub(crate) struct Operand {
    pub ty: Ty,
    pub parts: Parts,
}

impl Operand {
    pub fn void() -> Operand {
        Operand { ty: Ty::Void, parts: Parts::new() }
    }

    pub fn scalar(ty: Type, value: Value) -> Operand {
        Operand { ty: Ty::Scalar(ty), parts: smallvec![value] }
    }
}

/// What the latest `llvm.expect` says, and the comparisons of its result with a constant.
#[derive(Clone, Copy)]
pub(crate) struct Expectation {
    pub value: Value,
    pub expected: i128,
    pub percent: u8,
}

pub(crate) struct FunctionReader<'r, 't> {
    text: &'r mut Lexer<'t>,
    pub types: &'r mut Types<'t>,
    globals: &'r mut Globals<'t>,
    lookahead: &'r Lookahead<'t>,
    locals: &'r mut Locals<'t>,
    classes: &'r mut Classes,
    /// Only if the function has debug information.
    locations: Option<&'r mut Locations>,
    pub builder: Builder<'r>,
    entry: Block,
    /// Whether the current block still lacks its terminator.
    open: bool,
    pub expectation: Option<Expectation>,
    /// The stack slot through which very wide products go, and how many limbs it has for each of its three numbers.
    product_slot: Option<(Value, usize)>,
}

impl<'t> ModuleReader<'_, 't> {
    /// Reads what follows `define`.
    pub fn function(&mut self) -> Result<()> {
        let (line, subprogram) = (self.text.line(), locations::attached(self.text));
        let prefix = attributes::prefix(&mut self.text)?;
        let result_passing = Passing::read(&mut self.text, &mut self.types)?;
        let result = self.types.read(&mut self.text)?;
        let name = self.text.name(b'@')?;
        if prefix.available_externally {
            self.skip_to_body()?;
            self.text.skip()?;
            return self.declare(name, prefix);
        }
        let mut signature = Signature::new();
        add_parts(&mut signature, Signature::result, &mut self.types, result, result_passing)?;
        let parameters = self.parameters(&mut signature)?;
        self.skip_to_body()?;

        let symbol = self.define(name, prefix)?;
        let ModuleReader { text, types, globals, lookahead, locals, classes, module, locations } = self;
        classes.start_function();
        let mut builder = module.define_function(symbol, signature);
        let mut locations = locations.as_mut();
        match locations.as_mut().and_then(|locations| locations.find(&lookahead.metadata, subprogram?)) {
            Some((file, line)) => builder.set_location(file, line),
            None => {
                builder.set_line(line);
                locations = None;
            }
        }
        let entry = builder.current_block();
        let mut reader = FunctionReader {
            text,
            types,
            globals,
            lookahead,
            locals,
            classes,
            locations,
            builder,
            entry,
            open: true,
            expectation: None,
            product_slot: None,
        };
        reader.name_parameters(&parameters)?;
        reader.body()?;
        reader.finish(name)
    }

    fn parameters(&mut self, signature: &mut Signature) -> Result<Vec<(Ty, Option<Name<'t>>)>> {
        let mut parameters = Vec::new();
        self.text.expect(b'(')?;
        while self.text.next_item(parameters.len(), b')')? {
            if self.text.eat_word("...") {
                *signature = std::mem::take(signature).variadic();
                self.text.expect(b')')?;
                break;
            }
            let ty = self.types.read(&mut self.text)?;
            let passing = Passing::read(&mut self.text, &mut self.types)?;
            add_parts(signature, Signature::param, &mut self.types, ty, passing)?;
            parameters.push((ty, if self.text.peek() == b'%' { Some(self.text.name(b'%')?) } else { None }));
        }
        Ok(parameters)
    }

    fn skip_to_body(&mut self) -> Result<()> {
        while self.text.peek() != b'{' {
            match (self.text.peek(), self.text.peek_word()) {
                (b'!', _) => _ = attributes::attachment(&mut self.text)?,
                (b'@', _) => _ = self.text.name(b'@')?,
                (_, word @ ("prefix" | "prologue" | "gc")) => fail!(at self.text.offset(), "`{word}` is not supported"),
                (_, "define" | "declare") => return Err(self.text.expected("`{`")),
                _ => self.text.skip()?,
            }
        }
        Ok(())
    }
}

impl<'t> FunctionReader<'_, 't> {
    fn name_parameters(&mut self, parameters: &[(Ty, Option<Name<'t>>)]) -> Result<()> {
        let mut taken = 0;
        for &(ty, name) in parameters {
            let parameter = self.unpacked(ty, |reader| {
                taken += 1;
                reader.builder.parameter(taken - 1)
            })?;
            self.locals.define_value(name, &parameter, self.types, &mut self.builder)?;
        }
        Ok(())
    }

    fn body(&mut self) -> Result<()> {
        self.text.expect(b'{')?;
        let label = self.label()?;
        self.locals.define_block(label, || self.entry)?;
        while self.text.peek() != b'}' || self.open {
            let start = self.text.offset();
            self.statement().map_err(|fault| fault.or_at(start))?;
        }
        self.text.expect(b'}')
    }

    fn finish(mut self, name: Name<'t>) -> Result<()> {
        for &label in self.lookahead.labels.get(&name).into_iter().flatten() {
            let global = Global::Label(name, label);
            if let Some(block) = self.locals.find_block(label)
                && self.globals.declare(global)
            {
                let symbol = self.globals.symbol(self.builder.module(), global, self.text.offset())?;
                self.builder.label(block, symbol);
            }
        }
        self.locals.finish()?;
        Ok(self.builder.finish()?)
    }

    /// Takes the label that starts a block, if it has one.
    fn label(&mut self) -> Result<Option<Name<'t>>> {
        let mut ahead = *self.text;
        let name = if ahead.peek() == b'"' { Name::Text(ahead.string()?) } else { ahead.bare_name() };
        if !ahead.eat(b':') {
            return Ok(None);
        }
        *self.text = ahead;
        Ok(Some(name))
    }

    fn statement(&mut self) -> Result<()> {
        if !self.open {
            if self.text.peek_word() == "uselistorder" {
                return self.text.skip_line();
            }
            let label = self.label()?;
            let block = self.locals.define_block(label, || self.builder.block())?;
            self.builder.switch_to(block);
            self.open = true;
            return Ok(());
        }
        let mut name = None;
        match self.text.peek() {
            // A debug record.
            b'#' => return self.text.skip_line(),
            b'%' => {
                name = Some(self.text.name(b'%')?);
                self.text.expect(b'=')?;
            }
            _ => {}
        }
        self.locate();
        let result = self.instruction()?;
        attributes::attachments(self.text)?;
        match (result.ty, name) {
            (Ty::Void, None) => Ok(()),
            (Ty::Void, Some(name)) => fail!("`%{name}` names an instruction that has no result"),
            _ => self.locals.define_value(name, &result, self.types, &mut self.builder),
        }
    }

    /// Gives the builder the place of the instruction that follows: in the source if there is one, else in this text.
    fn locate(&mut self) {
        let Some(locations) = &mut self.locations else { return self.builder.set_line(self.text.line()) };
        match locations::attached(*self.text).and_then(|node| locations.find(&self.lookahead.metadata, node)) {
            Some((file, line)) => self.builder.set_location(file, line),
            None => self.builder.set_line(0),
        }
    }

    fn instruction(&mut self) -> Result<Operand> {
        let before = *self.text;
        let word = match self.text.word() {
            // With no bit in common it is a sum, which can become part of an address.
            "or" if self.text.peek_word() == "disjoint" => "add",
            word => word,
        };
        let flags = operators::skip_flags(self.text)?;
        self.builder.allow_reassociation(flags.reassociates);
        match word {
            "load" => self.load(),
            "store" => self.store(),
            "getelementptr" => self.element_address(),
            "alloca" => self.allocate(),
            "atomicrmw" => self.atomic_update(),
            "cmpxchg" => self.compare_swap(),
            "fence" => self.fence(),
            "va_arg" => self.va_arg(),
            "br" => self.terminator(Self::branch),
            "switch" => self.terminator(Self::switch),
            "indirectbr" => self.terminator(Self::indirect_branch),
            "ret" => self.terminator(Self::ret),
            "unreachable" => self.terminator(Self::unreachable),
            "resume" => self.terminator(Self::resume),
            "phi" => self.phi(),
            "call" => self.call(word),
            "tail" | "notail" | "musttail" => {
                self.text.expect_word("call")?;
                self.builder.allow_reassociation(operators::skip_flags(self.text)?.reassociates);
                self.call(word)
            }
            "icmp" => self.compare(),
            "fcmp" => self.compare_floats(),
            "select" => self.select(),
            "fneg" => self.negate(),
            "frem" => self.float_remainder(),
            "freeze" => self.operand(),
            "extractvalue" => self.extract_value(),
            "insertvalue" => self.insert_value(),
            "extractelement" => self.extract_element(),
            "insertelement" => self.insert_element(),
            "shufflevector" => self.shuffle(),
            _ if let Some(operator) = operators::binary(word) => self.binary(word, operator, flags),
            _ if let Some(operator) = operators::conversion(word) => self.convert(word, operator),
            "invoke" | "landingpad" | "catchswitch" | "catchpad" | "catchret" | "cleanuppad" | "cleanupret" => {
                fail!(at before.offset(), "exceptions (`{word}`) are not supported")
            }
            "callbr" => fail!(at before.offset(), "inline assembly (`callbr`) is not supported"),
            "addrspacecast" => fail!(at before.offset(), "`addrspacecast` is not supported"),
            _ if matches!(self.text.peek(), b':' | b'}') => Err(before.expected("the block's terminator")),
            _ => Err(before.expected("an instruction")),
        }
    }

    #[inline]
    fn ty(&mut self) -> Result<Ty> {
        self.types.read(self.text)
    }

    /// Reads a type and a value.
    #[inline]
    fn operand(&mut self) -> Result<Operand> {
        let ty = self.ty()?;
        Ok(Operand { ty, parts: self.value(ty)? })
    }

    /// Reads a comma, a type and a value.
    #[inline]
    fn next_operand(&mut self) -> Result<Operand> {
        self.text.expect(b',')?;
        self.operand()
    }

    /// Reads a scalar type and a value.
    #[inline]
    fn scalar_operand(&mut self) -> Result<(Type, Value)> {
        let ty = self.ty()?;
        let ty = self.types.scalar(ty)?;
        Ok((ty, self.scalar(ty)?))
    }

    #[inline]
    fn value(&mut self, ty: Ty) -> Result<Parts> {
        match ty {
            Ty::Scalar(scalar) => Ok(smallvec![self.scalar(scalar)?]),
            _ if self.text.peek() == b'%' => self.local(ty).map(Parts::from_slice),
            _ => Ok(self.constant_parts(ty)?.iter().map(|part| self.builder.materialise(part)).collect()),
        }
    }

    fn scalar(&mut self, ty: Type) -> Result<Value> {
        if self.text.peek() == b'%' {
            return Ok(self.local(Ty::Scalar(ty))?[0]);
        }
        let constant = self.constants().read_scalar(ty)?;
        Ok(self.builder.materialise(&constant))
    }

    #[inline]
    fn local(&mut self, ty: Ty) -> Result<&[Value]> {
        let offset = self.text.offset();
        let name = self.text.name(b'%')?;
        self.locals.value(name, ty, offset, self.types, &mut self.builder)
    }

    fn constant_parts(&mut self, ty: Ty) -> Result<Vec<Constant>> {
        let mut parts = Vec::new();
        if let Ty::Other(_) = ty {
            parts.reserve(self.types.parts(ty)?.len());
        }
        self.constants().read(ty, &mut parts)?;
        Ok(parts)
    }

    fn constants(&mut self) -> ConstantReader<'_, 't> {
        ConstantReader { text: self.text, types: self.types, globals: self.globals, module: self.builder.module() }
    }

    fn check_type(&self, found: Ty, expected: Ty) -> Result<()> {
        if found != expected {
            fail!("expected `{}`, found `{}`", self.types.describe(expected), self.types.describe(found));
        }
        Ok(())
    }
}
