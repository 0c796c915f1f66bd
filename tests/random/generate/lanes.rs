//! Random loops over arrays of halves and bytes, with arithmetic that may or may not fit in a lane.
//!
//! Each loop runs at every count up to a few groups, on arrays that may overlap what it stores to.

use crate::dice::Dice;
use fascine::{Module, Target};
use fascine_isa::Machine;
use fascine_sim::host::{HOST_FUNCTION, Service};

const LOOPS: u32 = 3;
const MOST_TRIPS: u32 = 19;
const STATE_BYTES: u32 = 512;

pub fn narrow_loops(dice: &mut Dice) -> [Module; 2] {
    let bytes = (0..STATE_BYTES).map(|_| {
        let any = dice.below(256);
        dice.pick(&[0, 0x7f, 0x80, 0xff, any, any, any]).to_string()
    });
    let bytes = bytes.collect::<Vec<_>>().join(", ");
    let mut text = format!("fascine 1\ndata @state [align 8] = i8 {bytes}\ndata @out [size {STATE_BYTES}, align 8]\n");
    let mut calls = String::new();
    for number in 0..LOOPS {
        text += &Body::function(dice, number);
        for trips in 1..=MOST_TRIPS {
            let (id, near, k) = (format!("{number}_{trips}"), 250 + dice.below(12), dice.bits() as i16);
            let write = format!("call @{HOST_FUNCTION}(i32 {}, i32 1", Service::Write as u32);
            calls += &format!(
                "%r{id}: i32 = call @f{number}(@state+{near}, i32 {k}, i32 {trips})\nstore @out, %r{id}\n\
                {write}, @out, i32 {STATE_BYTES})\n{write}, @state, i32 {STATE_BYTES})\n"
            );
        }
    }
    let exit = format!("call @{HOST_FUNCTION}(i32 {}, i32 0, i32 0, i32 0)", Service::Exit as u32);
    text += &format!("function @_start() {{\n{calls}{exit}\nreturn\n}}\n");
    let module = Module::parse(&text, &Target::vliw(&Machine::default()));
    [Module::new(), module.unwrap_or_else(|error| panic!("{error} in\n{text}"))]
}

struct Body<'a> {
    dice: &'a mut Dice,
    lines: Vec<String>,
    bits: u32,
    signed: bool,
    /// Elements for each iteration.
    stride: i32,
}

impl Body<'_> {
    fn function(dice: &mut Dice, number: u32) -> String {
        let (bits, signed, stride) = (dice.pick(&[8, 16]), dice.one_in(2), dice.pick(&[1, 1, 1, 2, -1]));
        let mut body = Body { dice, lines: Vec::new(), bits, signed, stride };
        let (mut sum, depth) = ("%sum".to_owned(), body.dice.between(1, 3));
        for _ in 0..body.dice.pick(&[1, 1, 2]) {
            // The same choices give neighbouring elements the same expression.
            let choices = body.dice.bits();
            for element in 0..stride.abs() {
                *body.dice = Dice(choices);
                let value = body.expression(depth, element);
                if body.dice.one_in(3) {
                    let operator = body.dice.pick(&["add", "add", "sub"]);
                    sum = body.define(format!("i32 = {operator} {sum}, {value}"));
                } else {
                    let base = body.dice.pick(&["@out+256", "@out+256", "@state+256", "%near"]);
                    let (address, narrow) =
                        (body.address(base, element), body.define(format!("i{bits} = trunc {value}")));
                    body.lines.push(format!("store {address}, {narrow}"));
                }
            }
        }
        let result = body.dice.pick(&["%next_sum", "%next_sum", "%next_sum", "%sum"]);
        format!(
            "function @f{number}(%near: ptr, %k: i32, %n: i32) -> i32 {{\n%small: i32 = and %k, 127\ngoto loop\nloop:\n\
            %i: i32 = phi entry: 0, loop: %next\n%sum: i32 = phi entry: %k, loop: %next_sum\n{}\n\
            %next_sum: i32 = add {sum}, 0\n%next: i32 = add %i, 1\n%more: i1 = lt %next, %n\n\
            branch %more, loop, done\ndone:\nreturn {result}\n}}\n",
            body.lines.join("\n")
        )
    }

    fn define(&mut self, rest: String) -> String {
        let name = format!("%v{}", self.lines.len());
        self.lines.push(format!("{name}: {rest}"));
        name
    }

    fn address(&mut self, base: &str, element: i32) -> String {
        let (size, further) = (self.bits as i32 / 8, self.dice.pick(&[0, 0, 0, 1, -1, 2]));
        let moved = self.define(format!("i32 = mul %i, {}", self.stride * size));
        let offset = self.define(format!("i32 = add {moved}, {}", (element + further) * size));
        self.define(format!("ptr = offset {base}, {offset}"))
    }

    fn expression(&mut self, depth: u32, element: i32) -> String {
        if depth == 0 {
            let base = self.dice.pick(&["@state+100", "@state+100", "@state+256", "@state+400", "%near"]);
            let (address, bits) = (self.address(base, element), self.bits);
            let extension = if self.signed != self.dice.one_in(8) { "sext" } else { "zext" };
            let loaded = self.define(format!("i{bits} = load {address}"));
            return self.define(format!("i32 = {extension} {loaded}"));
        }
        let first = self.expression(depth - 1, element);
        let second = match self.dice.below(6) {
            0 => {
                self.dice.pick(&["%k", "%small", "%small", "%i", "1", "-1", "100", "255", "16384", "65535"]).to_owned()
            }
            _ => {
                let depth = self.dice.below(depth);
                self.expression(depth, element)
            }
        };
        let operators =
            ["add", "add", "sub", "sub", "mul", "mul", "min", "max", "minu", "maxu", "and", "or", "xor", ""];
        let mut value = match self.dice.pick(&operators) {
            "" => {
                let (condition, other) = (self.dice.pick(&["lt", "ge", "gtu", "ne"]), self.expression(0, element));
                let test = self.define(format!("i1 = {condition} {first}, {second}"));
                self.define(format!("i32 = select {test}, {first}, {other}"))
            }
            operator => self.define(format!("i32 = {operator} {first}, {second}")),
        };
        for _ in 0..self.dice.below(3) {
            value = self.adjusted(value);
        }
        value
    }

    /// A value shifted, made positive, extended again or clamped.
    fn adjusted(&mut self, value: String) -> String {
        let rest = match self.dice.below(6) {
            0 | 1 => format!(
                "{} {value}, {}",
                self.dice.pick(&["shr", "shr", "shru", "shl"]),
                self.dice.pick(&[1, 1, 3, 8, 15, 17])
            ),
            2 => format!("abs {value}"),
            3 => format!("sext{} {value}", self.dice.pick(&[8, 16])),
            _ => {
                let least = if self.signed { -1 << (self.bits - 1) } else { 0 };
                let greatest = least + (1 << self.bits) - self.dice.pick(&[1, 1, 1, 1, 0, 2]);
                format!("min {}, {greatest}", self.define(format!("i32 = max {value}, {least}")))
            }
        };
        self.define(format!("i32 = {rest}"))
    }
}
