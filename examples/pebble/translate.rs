//! Parses Pebble and builds its IR in the same pass. Every value is a 32-bit integer.
//!
//! ```text
//! program    = { "array" name "[" number "]" ";" | "fn" name "(" [ name { "," name } ] ")" block }
//! block      = "{" { statement } "}"
//! statement  = [ "let" ] name "=" expression ";" | name "[" expression "]" "=" expression ";" | call ";"
//!            | "if" expression block [ "else" ( block | statement ) ] | "while" expression block
//!            | "return" expression ";"
//! expression = operand { sign operand }
//! operand    = number | name | name "[" expression "]" | call | "(" expression ")" | ( "-" | "!" ) operand
//! call       = name "(" [ expression { "," expression } ] ")"
//! ```

use crate::Result;
use crate::tokens::Tokens;
use fascine::Condition::{self, Eq, Ge, Gt, Le, Lt, LtU, Ne};
use fascine::Operator::{self, Add, Compare, Div, Mul, Offset, Rem, Sub, ZeroExtend};
use fascine::{Access, Block, Builder, Data, Linkage, Module, Signature, Symbol, Type, Value, Variable};
use std::collections::HashMap;

const INT: Type = Type::I32;

/// All the library that Pebble has, on top of C's `putchar`.
const PRELUDE: &str = "
    fn print(n) { if n < 0 { putchar(45); } else { n = -n; } print_negated(n); putchar(10); }
    fn print_negated(n) { if n <= -10 { print_negated(n / 10); } putchar(48 - n % 10); }";

/// The signs, from the loosest binding to the tightest. Those without an operator short-circuit.
const SIGNS: [&[(&str, Option<Operator>)]; 6] = [
    &[("||", None)],
    &[("&&", None)],
    &[("==", Some(Compare(Eq))), ("!=", Some(Compare(Ne)))],
    &[("<", Some(Compare(Lt))), ("<=", Some(Compare(Le))), (">", Some(Compare(Gt))), (">=", Some(Compare(Ge)))],
    &[("+", Some(Add)), ("-", Some(Sub))],
    &[("*", Some(Mul)), ("/", Some(Div)), ("%", Some(Rem))],
];

#[derive(Default)]
struct Globals<'s> {
    arrays: HashMap<&'s str, (Symbol, i32)>,
    /// How many parameters each function has.
    functions: HashMap<&'s str, usize>,
    /// The name, the number of arguments and the line of each call. A function may be defined after its calls.
    calls: Vec<(&'s str, usize, u32)>,
}

pub fn program(source: &str) -> Result<Module> {
    let (mut module, mut globals) = (Module::new(), Globals::default());
    globals.functions.insert("putchar", 1);
    globals.calls.push(("main", 0, 1));
    for mut tokens in [PRELUDE, source].map(Tokens::new) {
        while !tokens.peek().is_empty() {
            let item = if tokens.take_if("array") { array } else { function };
            item(&mut tokens, &mut module, &mut globals)?;
        }
    }
    match globals.calls.iter().find(|(name, count, _)| globals.functions.get(name) != Some(count)) {
        Some((name, count, line)) => {
            Err(format!("line {line}: there is no function `{name}` with {count} parameters").into())
        }
        None => Ok(module),
    }
}

/// Only `main` and `putchar` are shared with the C library. Other names are kept apart from its names.
fn symbol(module: &mut Module, name: &str) -> Symbol {
    if ["main", "putchar"].contains(&name) {
        return module.symbol(name);
    }
    let symbol = module.symbol(&format!("pebble.{name}"));
    module.set_linkage(symbol, Linkage::Local);
    symbol
}

fn signature(parameters: usize) -> Signature {
    (0..parameters).fold(Signature::new().result(INT), |signature, _| signature.param(INT))
}

fn array<'s>(tokens: &mut Tokens<'s>, module: &mut Module, globals: &mut Globals<'s>) -> Result<()> {
    let name = tokens.name()?;
    tokens.expect("[")?;
    let (symbol, length) = (symbol(module, name), tokens.number()?);
    module.define_data(symbol, Data::zeroed(4 * length as u64, 4))?;
    globals.arrays.insert(name, (symbol, length));
    tokens.expect("]").and_then(|()| tokens.expect(";"))
}

fn function<'s>(tokens: &mut Tokens<'s>, module: &mut Module, globals: &mut Globals<'s>) -> Result<()> {
    tokens.expect("fn")?;
    let (name, mut parameters) = (tokens.name()?, Vec::new());
    tokens.expect("(")?;
    while !tokens.take_if(")") {
        if !parameters.is_empty() {
            tokens.expect(",")?;
        }
        parameters.push(tokens.name()?);
    }
    globals.functions.insert(name, parameters.len());
    let symbol = symbol(module, name);
    let builder = module.define_function(symbol, signature(parameters.len()));
    let mut function = Function { tokens, globals, builder, variables: Vec::new() };
    for (index, name) in parameters.into_iter().enumerate() {
        let value = function.builder.parameter(index);
        function.declare(name, value);
    }
    function.block()?;
    let zero = function.number(0);
    function.builder.ret(&[zero]);
    Ok(function.builder.finish()?)
}

struct Function<'a, 's> {
    tokens: &'a mut Tokens<'s>,
    globals: &'a mut Globals<'s>,
    builder: Builder<'a>,
    /// Those in scope, the innermost last. Fascine turns them into SSA values.
    variables: Vec<(&'s str, Variable)>,
}

impl<'s> Function<'_, 's> {
    fn block(&mut self) -> Result<()> {
        let outer = self.variables.len();
        self.tokens.expect("{")?;
        while !self.tokens.take_if("}") {
            self.statement()?;
        }
        self.variables.truncate(outer);
        Ok(())
    }

    fn statement(&mut self) -> Result<()> {
        let word = self.tokens.name()?;
        self.builder.set_line(self.tokens.line);
        match (word, self.tokens.peek()) {
            ("if", _) => return self.choice(),
            ("while", _) => return self.repetition(),
            ("return", _) => {
                let (value, unreachable) = (self.expression(0)?, self.builder.block());
                self.builder.ret(&[value]);
                self.builder.switch_to(unreachable);
            }
            ("let", _) => {
                let (name, value) = (self.tokens.name()?, self.assigned()?);
                self.declare(name, value);
            }
            (_, "(") => _ = self.call(word)?,
            (_, "[") => {
                let (address, value) = (self.element(word)?, self.assigned()?);
                self.builder.store(address, value, Access::aligned(4));
            }
            _ => {
                let (variable, value) = (self.variable(word)?, self.assigned()?);
                self.builder.set(variable, value);
            }
        }
        self.tokens.expect(";")
    }

    fn assigned(&mut self) -> Result<Value> {
        self.tokens.expect("=")?;
        self.expression(0)
    }

    fn choice(&mut self) -> Result<()> {
        let [then, otherwise, after] = [(); 3].map(|()| self.builder.block());
        self.branch(then, otherwise)?;
        self.block()?;
        self.go_on(after, otherwise);
        if self.tokens.take_if("else") {
            if self.tokens.peek() == "{" { self.block()? } else { self.statement()? }
        }
        self.go_on(after, after);
        Ok(())
    }

    fn repetition(&mut self) -> Result<()> {
        let [test, body, after] = [(); 3].map(|()| self.builder.block());
        self.go_on(test, test);
        self.branch(body, after)?;
        self.block()?;
        self.go_on(test, after);
        Ok(())
    }

    /// Branches on an expression, and goes on in the first block.
    fn branch(&mut self, if_true: Block, if_false: Block) -> Result<()> {
        let value = self.expression(0)?;
        let is_true = self.compare(value, Ne, 0);
        self.builder.branch(is_true, if_true, if_false);
        self.builder.switch_to(if_true);
        Ok(())
    }

    /// Ends the current block with a jump, and goes on in `next`.
    fn go_on(&mut self, target: Block, next: Block) {
        self.builder.jump(target);
        self.builder.switch_to(next);
    }

    /// An expression whose signs bind at least as tightly as `SIGNS[level]`.
    fn expression(&mut self, level: usize) -> Result<Value> {
        let Some(signs) = SIGNS.get(level) else { return self.operand() };
        let mut left = self.expression(level + 1)?;
        while let Some(&(sign, operator)) = signs.iter().find(|(sign, _)| self.tokens.take_if(sign)) {
            let value = match operator {
                Some(operator) => {
                    let right = self.expression(level + 1)?;
                    self.builder.compute(operator, &[left, right])
                }
                None => self.short_circuit(left, sign == "||", level + 1)?,
            };
            left = self.widened(value);
        }
        Ok(left)
    }

    /// The truth of the right operand, unless that of the left one is `decisive`.
    fn short_circuit(&mut self, left: Value, decisive: bool, level: usize) -> Result<Value> {
        let ([right, after], truth) = ([(); 2].map(|()| self.builder.block()), self.builder.variable(Type::I1));
        let is_true = self.compare(left, Ne, 0);
        self.builder.set(truth, is_true);
        let (if_true, if_false) = if decisive { (after, right) } else { (right, after) };
        self.builder.branch(is_true, if_true, if_false);
        self.builder.switch_to(right);
        let value = self.expression(level)?;
        let is_true = self.compare(value, Ne, 0);
        self.builder.set(truth, is_true);
        self.go_on(after, after);
        Ok(self.builder.get(truth))
    }

    fn operand(&mut self) -> Result<Value> {
        if self.tokens.take_if("(") {
            let value = self.expression(0)?;
            return self.tokens.expect(")").map(|()| value);
        } else if self.tokens.take_if("-") {
            let operands = [self.number(0), self.operand()?];
            return Ok(self.builder.compute(Sub, &operands));
        } else if self.tokens.take_if("!") {
            let value = self.operand()?;
            let is_false = self.compare(value, Eq, 0);
            return Ok(self.widened(is_false));
        } else if self.tokens.peek().starts_with(|first: char| first.is_ascii_digit()) {
            return self.tokens.number().map(|number| self.number(number));
        }
        let name = self.tokens.name()?;
        match self.tokens.peek() {
            "(" => self.call(name),
            "[" => self.element(name).map(|address| self.builder.load(INT, address, Access::aligned(4))),
            _ => self.variable(name).map(|variable| self.builder.get(variable)),
        }
    }

    fn call(&mut self, name: &'s str) -> Result<Value> {
        let mut arguments = Vec::new();
        self.tokens.expect("(")?;
        while !self.tokens.take_if(")") {
            if !arguments.is_empty() {
                self.tokens.expect(",")?;
            }
            arguments.push(self.expression(0)?);
        }
        self.globals.calls.push((name, arguments.len(), self.tokens.line));
        let symbol = symbol(self.builder.module(), name);
        let callee = self.builder.address(symbol, 0);
        Ok(self.builder.call(callee, &signature(arguments.len()), &arguments)[0])
    }

    /// The address of an element. An index out of range traps.
    fn element(&mut self, name: &str) -> Result<Value> {
        let Some(&(symbol, length)) = self.globals.arrays.get(name) else {
            return self.tokens.fail(format!("there is no array `{name}`"));
        };
        self.tokens.expect("[")?;
        let (index, [inside, outside]) = (self.expression(0)?, [(); 2].map(|()| self.builder.block()));
        self.tokens.expect("]")?;
        let is_inside = self.compare(index, LtU, length);
        self.builder.likely_branch(is_inside, 100, inside, outside);
        self.builder.switch_to(outside);
        self.builder.trap();
        self.builder.switch_to(inside);
        let (start, size) = (self.builder.address(symbol, 0), self.number(4));
        let bytes = self.builder.compute(Mul, &[index, size]);
        Ok(self.builder.compute(Offset, &[start, bytes]))
    }

    fn declare(&mut self, name: &'s str, value: Value) {
        let variable = self.builder.variable(INT);
        self.builder.set(variable, value);
        self.variables.push((name, variable));
    }

    fn variable(&self, name: &str) -> Result<Variable> {
        let found = self.variables.iter().rfind(|(other, _)| *other == name);
        found.map_or_else(|| self.tokens.fail(format!("there is no variable `{name}`")), |&(_, variable)| Ok(variable))
    }

    fn number(&mut self, number: i32) -> Value {
        self.builder.constant(INT, number.into())
    }

    fn compare(&mut self, value: Value, condition: Condition, number: i32) -> Value {
        let number = self.number(number);
        self.builder.compute(Compare(condition), &[value, number])
    }

    /// Fascine's comparisons give one bit, and Pebble's give an integer.
    fn widened(&mut self, value: Value) -> Value {
        if self.builder.type_of(value) == INT { value } else { self.builder.convert(ZeroExtend, INT, value) }
    }
}
