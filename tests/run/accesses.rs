//! Random programs for the clients of memory SSA: nested branches and loops that load and store a few places, through
//! pointers that may be equal or may move, around calls. The program prints all that each function loaded and left.

use crate::dice::Dice;
use std::fmt::Write;

const FUNCTIONS: u64 = 60;
/// `%p` and `%q` are parameters, `%r` is a `restrict` one, and `$moving` holds a pointer that the function changes.
const BASES: &[&str] = &["@a", "@a", "@b", "%p", "%p", "%q", "%r", "$own", "$lent", "moving"];

const PRELUDE: &str = r#"fascine 1
local constant @format = "%d\n\0"
local data @a [size 16, align 8]
local data @b [size 16, align 8]
local data @c [size 16, align 8]
local data @d [size 16, align 8]
local function @stir(%p: ptr) {
    %x: i32 = load %p
    %y = mul %x, 3
    %z = add %y, 1
    store %p, %z
    return
}
local function @stir_b() {
    call @stir(@b)
    return
}
local function @copy_a() {
    %x: i32 = load @a
    store @c+4, %x
    return
}
local function @show(%p: ptr) {
    %q = offset %p, 4
    %x: i32 = load %p
    %y: i32 = load %q
    %first: i32 = call @printf(@format, ..., %x)
    %second: i32 = call @printf(@format, ..., %y)
    return
}
"#;

struct Writer {
    dice: Dice,
    text: String,
    /// The few that this function uses, so that its accesses meet.
    places: Vec<(&'static str, u32)>,
    names: u32,
}

macro_rules! put {
    ($writer:ident, $($text:tt)*) => { writeln!($writer.text, $($text)*).unwrap() };
}

impl Writer {
    fn name(&mut self) -> u32 {
        self.names += 1;
        self.names
    }

    fn address(&mut self) -> String {
        let ((base, offset), n) = (self.dice.pick(&self.places), self.name());
        match base {
            "moving" => put!(self, "%m{n}: ptr = load $moving\n%at{n} = offset %m{n}, {offset}"),
            _ if base.starts_with('%') => put!(self, "%at{n} = offset {base}, {offset}"),
            _ => return format!("{base}+{offset}"),
        }
        format!("%at{n}")
    }

    /// Mixes a value into the function's result, and gives that.
    fn mix(&mut self, value: &str) -> String {
        let n = self.name();
        put!(self, "%s{n}: i32 = load $sum\n%t{n} = mul %s{n}, 31\n%u{n} = add %t{n}, {value}\nstore $sum, %u{n}");
        format!("%u{n}")
    }

    fn branch(&mut self, yes: &str, no: &str) {
        let (sum, n) = (self.mix("7"), self.name());
        put!(self, "%bit{n} = and {sum}, 4\n%c{n} = eq %bit{n}, 0\nbranch %c{n}, {yes}, {no}");
    }

    fn statements(&mut self, depth: u32, exit: Option<u32>) {
        for _ in 0..self.dice.between(1, 5) {
            self.statement(depth, exit);
        }
    }

    fn statement(&mut self, depth: u32, exit: Option<u32>) {
        let (at, n) = (self.address(), self.name());
        match self.dice.below(if depth == 0 { 14 } else { 22 }) {
            0..5 => {
                put!(self, "%v{n}: i32 = load {at}");
                self.mix(&format!("%v{n}"));
            }
            5..9 => {
                let value = self.mix("1");
                put!(self, "store {at}, {value}");
            }
            9 => {
                put!(self, "%n{n}: i8 = load {at}\n%v{n}: i32 = sext %n{n}");
                self.mix(&format!("%v{n}"));
            }
            10 => match (self.dice.below(3), self.address()) {
                (0, _) => put!(self, "store {at}, i8 {}", n % 256),
                (1, _) => put!(self, "memset {at}, {}, 4", n % 256),
                (_, from) => put!(self, "memmove {at}, {from}, 4"),
            },
            11 => {
                let call = self.dice.pick(&["stir(%q)", "stir($lent)", "stir_b()", "copy_a()"]);
                put!(self, "call @{call}");
            }
            12 => {
                let target = self.dice.pick(&["@a", "@a+4", "@b", "%p", "$lent"]);
                put!(self, "store $moving, {target}");
            }
            13 => {
                if let Some(exit) = exit {
                    self.branch(&format!("on{n}"), &format!("after{exit}"));
                    put!(self, "on{n}:");
                }
            }
            14..18 => {
                self.branch(&format!("yes{n}"), &format!("no{n}"));
                for arm in ["yes", "no"] {
                    put!(self, "{arm}{n}:");
                    self.statements(depth - 1, exit);
                    put!(self, "goto join{n}");
                }
                put!(self, "join{n}:");
            }
            _ => {
                put!(self, "store $count{depth}, i32 0\ngoto loop{n}\nloop{n}:");
                self.statements(depth - 1, Some(n));
                put!(self, "%i{n}: i32 = load $count{depth}\n%j{n} = add %i{n}, 1\nstore $count{depth}, %j{n}");
                put!(self, "%more{n} = lt %j{n}, %trips\nbranch %more{n}, loop{n}, after{n}\nafter{n}:");
            }
        }
    }
}

fn function(seed: u64) -> String {
    let mut dice = Dice(seed);
    let places = (0..dice.between(2, 4)).map(|_| (dice.pick(BASES), dice.pick(&[0, 0, 4]))).collect();
    let mut writer = Writer { dice, text: String::new(), places, names: 0 };
    put!(writer, "local function @f{seed}(%p: ptr, %q: ptr, %r: ptr restrict, %trips: i32) -> i32 {{");
    for slot in ["sum", "moving", "count1", "count2", "own", "lent"] {
        put!(writer, "slot ${slot} [size 16, align 8]");
    }
    put!(writer, "store $sum, %trips\nstore $moving, %q\nmemset $own, 1, 16\nmemset $lent, 2, 16");
    writer.statements(2, None);
    writer.statements(2, None);
    writer.text + "%sum: i32 = load $sum\nreturn %sum\n}\n"
}

pub fn program() -> String {
    let mut main = "function @main() -> i32 {\n".to_owned();
    for seed in 0..FUNCTIONS {
        let pointers = [["@a, @a", "@b, @a+4", "@a+4, @b"], ["@c, @c", "@c, @c+4", "@c+4, @c"]][seed as usize % 2];
        for (call, pointers) in pointers.iter().enumerate() {
            writeln!(main, "%r{seed}.{call}: i32 = call @f{seed}({pointers}, @d, i32 {})", call + 2).unwrap();
            writeln!(main, "%n{seed}.{call}: i32 = call @printf(@format, ..., %r{seed}.{call})").unwrap();
        }
        ["a", "b", "c", "d"].iter().for_each(|global| writeln!(main, "call @show(@{global})").unwrap());
    }
    PRELUDE.to_owned() + &(0..FUNCTIONS).map(function).collect::<String>() + &main + "return 0\n}\n"
}
