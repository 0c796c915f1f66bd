//! Programs that pass pointers round in every way, some of them through a second module.
//!
//! An object is 48 bytes of pointers, which are always valid, and then 48 of numbers. A pointer is to one of an
//! object's first four words, so nine words from it hold pointers and nine from 48 bytes on hold numbers.

use crate::dice::Dice;
use std::fmt::Write;

const OBJECTS: u32 = 10;
const FUNCTIONS: u32 = 5;

const OTHER: &str = "fascine 1
    local data @heap [size 960000, align 8]
    local data @top = @heap
    local data @own [size 96, align 8] = @own, @own, @own, @own, @own, @own, @own, @own, @own, @own, @own, @own
    function @malloc(%size: i32) -> ptr {
        %block: ptr = load @top
        %next = offset %block, %size
        store @top, %next
        return %block
    }
    function @exchange(%new: ptr) -> ptr {
        %old: ptr = load @own
        store @own, %new
        %number = offset %old, i32 48
        store %number, i32 5
        return %old
    }
    function @call_back(%callee: ptr, %p: ptr) -> ptr {
        %q: ptr = load @own
        %result: ptr = call %callee(%p, %q)
        return %result
    }";

/// The function `run` of the first module gives a checksum of the numbers that were read.
pub fn program(dice: &mut Dice) -> [String; 2] {
    let mut text = "fascine 1\nlocal data @sum [size 4, align 4]\nlocal data @tick [size 4, align 4]
        local function @unnamed(%n: i32, ...) -> ptr {
            slot $list [size 24, align 8]\n va_start $list\n %p: ptr = va_arg $list\n return %p\n }\n"
        .to_owned();
    for object in 0..OBJECTS {
        let held: Vec<String> =
            (0..12).map(|_| if dice.one_in(6) { address(dice) } else { format!("@o{object}") }).collect();
        writeln!(text, "local data @o{object} [size 96, align 8] = {}", held.join(", ")).unwrap();
    }
    // A few kinds of statement in each program, or else nearly everything would escape.
    let kinds: Vec<u32> = (0..dice.between(2, 6)).map(|_| dice.below(13)).collect();
    for index in 0..=FUNCTIONS {
        let mut body = Body { dice, index, text: String::new(), values: 0, pointers: vec!["%x".into(), "%y".into()] };
        for _ in 0..body.dice.between(4, 12) {
            match body.dice.pick(&kinds) {
                _ if body.dice.one_in(2) => body.touch_number(),
                kind => body.statement(kind),
            }
        }
        let result = body.pointer();
        let code = body.text;
        writeln!(text, "local function @f{index}(%x: ptr, %y: ptr) -> ptr {{\n{code}return {result}\n}}").unwrap();
    }
    text += "function @run() -> i32 {\n slot $own [size 96, align 8]\n memcpy $own, @o0, i32 96\n";
    for call in 0..4 {
        let (callee, first) = (dice.below(FUNCTIONS), if dice.one_in(3) { "$own".into() } else { address(dice) });
        writeln!(text, "%r{call}: ptr = call @f{callee}({first}, {})", address(dice)).unwrap();
    }
    [text + "%sum: i32 = load @sum\n return %sum\n }", OTHER.to_owned()]
}

fn address(dice: &mut Dice) -> String {
    format!("@o{}+{}", dice.below(OBJECTS), dice.pick(&[0, 0, 4, 12]))
}

struct Body<'d> {
    dice: &'d mut Dice,
    /// It calls only the functions after it.
    index: u32,
    text: String,
    values: u32,
    pointers: Vec<String>,
}

impl Body<'_> {
    fn define(&mut self, ty: &str, operation: &str) -> String {
        self.values += 1;
        writeln!(self.text, "%v{}: {ty} = {operation}", self.values).unwrap();
        format!("%v{}", self.values)
    }

    fn pointer(&mut self) -> String {
        if self.dice.one_in(4) { address(self.dice) } else { self.dice.pick(&self.pointers) }
    }

    /// 0 or 4, by turns.
    fn varying(&mut self) -> String {
        let old = self.define("i32", "load @tick");
        let new = self.define("i32", &format!("xor {old}, 4"));
        writeln!(self.text, "store @tick, {new}").unwrap();
        new
    }

    /// One of the first four words from an offset.
    fn word(&mut self, start: u32) -> String {
        let mut base = self.pointer();
        if self.dice.one_in(5) {
            let by = self.varying();
            base = self.define("ptr", &format!("offset {base}, {by}"));
        }
        let by = start + 4 * self.dice.below(3);
        self.define("ptr", &format!("offset {base}, i32 {by}"))
    }

    fn touch_number(&mut self) {
        let (from, to) = (self.word(48), self.word(48));
        let [number, old] = [&from[..], "@sum"].map(|address| self.define("i32", &format!("load {address}")));
        let scaled = self.define("i32", &format!("mul {old}, 31"));
        let added = self.define("i32", &format!("add {scaled}, {number}"));
        let new = self.define("i32", &format!("xor {added}, {}", self.values));
        writeln!(self.text, "store @sum, {new}\nstore {to}, {new}").unwrap();
    }

    fn statement(&mut self, kind: u32) {
        let (p, q, from, to) = (self.pointer(), self.pointer(), self.word(0), self.word(0));
        let [f, g] = [(); 2].map(|()| format!("@f{}", self.dice.between((self.index + 1).min(FUNCTIONS), FUNCTIONS)));
        let is_last = self.index == FUNCTIONS;
        let mut choose = |a: &str, b: &str| {
            let varying = self.varying();
            let condition = self.define("i1", &format!("eq {varying}, 0"));
            format!("select {condition}, {a}, {b}")
        };
        let operation = match kind {
            0..=2 if is_last => return,
            0 => format!("call {f}({p}, {q})"),
            1 => {
                let choice = choose(&f, &g);
                format!("call {}({p}, {q})", self.define("ptr", &choice))
            }
            2 => format!("call @call_back({f}, {p})"),
            3 => choose(&p, &q),
            4 => format!("call @exchange({p})"),
            5 => format!("call @unnamed(i32 1, ..., {p})"),
            6 => format!("inttoptr {}", self.define("i32", &format!("ptrtoint {p}"))),
            7 => {
                let (block, object) = (self.define("ptr", "call @malloc(i32 96)"), self.dice.below(OBJECTS));
                writeln!(self.text, "memcpy {block}, @o{object}, i32 96").unwrap();
                format!("copy {block}")
            }
            _ => {
                let change = match kind {
                    8 => format!("memmove {to}, {from}, i32 {}", self.dice.pick(&[4, 8, 16])),
                    9 => format!("memmove {to}, {from}, {}", self.varying()),
                    10 => format!("store {to}, {}", self.define("i64", &format!("load {from}"))),
                    _ => format!("store {to}, {p}"),
                };
                writeln!(self.text, "{change}").unwrap();
                format!("load {}", if self.dice.one_in(2) { to } else { from })
            }
        };
        let pointer = self.define("ptr", &operation);
        self.pointers.push(pointer);
    }
}
