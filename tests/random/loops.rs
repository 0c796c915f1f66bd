//! Random loops with recurrences, delay lines, overlapping arrays, guards and early exits. Each runs at every trip count
//! from zero to past the deepest prologue and a round of the longest kernel.

use crate::dice::Dice;
use fascine::{Module, Target};
use fascine_isa::Machine;
use fascine_sim::host::{HOST_FUNCTION, Service};

pub const MOST_TRIPS: u32 = 34;
/// The arrays start in the middle, and their steps never take them out.
const MEMORY_BYTES: u32 = 2048;
const MOST_CARRIED: u32 = 5;

struct Writer<'d> {
    dice: &'d mut Dice,
    text: String,
    /// The `i32` values that the next operation can read.
    values: Vec<String>,
    /// The block that is being written.
    block: String,
    count: u32,
}

impl Writer<'_> {
    fn line(&mut self, line: impl AsRef<str>) {
        self.text += &format!("    {}\n", line.as_ref());
    }

    fn name(&mut self, prefix: &str) -> String {
        self.count += 1;
        format!("{prefix}{}", self.count)
    }

    fn define(&mut self, ty: &str, operation: String) -> String {
        let name = self.name("%v");
        self.line(format!("{name}: {ty} = {operation}"));
        name
    }

    fn start(&mut self, block: String) {
        self.text += &format!("{block}:\n");
        self.block = block;
    }

    /// Recent values are the likeliest, which makes long chains.
    fn value(&mut self) -> String {
        let among = if self.dice.one_in(2) { 3 } else { self.values.len() };
        self.dice.pick(&self.values[self.values.len() - among..])
    }

    fn test(&mut self) -> String {
        let (condition, a, b) = (self.dice.pick(&["lt", "ltu", "ge"]), self.value(), self.value());
        self.define("i1", format!("{condition} {a}, {b}"))
    }

    fn address(&mut self) -> String {
        let pointer = self.dice.pick(&["%p", "%q", "%q", "%p.next"]);
        if self.dice.one_in(8) {
            let value = self.value();
            let index = self.define("i32", format!("and {value}, 28"));
            return self.define("ptr", format!("offset {pointer}, {index}"));
        }
        let offset = 2 * self.dice.between(0, 12) as i32 - 12;
        self.define("ptr", format!("offset {pointer}, {offset}"))
    }

    /// Gives the value that it computes, if any.
    fn statement(&mut self, stores: bool) -> Option<String> {
        let (a, b) = (self.value(), self.value());
        let operation = match self.dice.below(16) {
            0..=2 => format!("load {}", self.address()),
            3 => {
                let address = self.address();
                format!("sext {}", self.define("i16", format!("load {address}")))
            }
            4..=6 if stores => {
                let address = self.address();
                self.line(format!("store {address}, {a}"));
                return None;
            }
            7 | 8 => format!("add {}, {}", self.value(), self.define("i32", format!("mul {a}, {b}"))),
            9 => format!("select {}, {a}, {b}", self.test()),
            10 if self.dice.one_in(4) => format!("divu {a}, {}", self.define("i32", format!("or {b}, 1"))),
            11 => format!("xor {a}, {}", self.dice.pick(&[5, 0x1234_5678])),
            _ => format!("{} {a}, {b}", self.dice.pick(&["add", "sub", "xor", "mul", "max"])),
        };
        Some(self.define("i32", operation))
    }

    fn guarded(&mut self, stores: bool) -> String {
        let (test, old, from, known) = (self.test(), self.value(), self.block.clone(), self.values.len());
        let (arm, join) = (self.name("arm"), self.name("join"));
        self.line(format!("branch {test}, {arm}, {join}"));
        self.start(arm.clone());
        for _ in 0..self.dice.between(1, 2) {
            let value = self.statement(stores);
            self.values.extend(value);
        }
        let new = self.values[self.values.len() - 1].clone();
        self.values.truncate(known);
        self.line(format!("goto {join}"));
        self.start(join);
        self.define("i32", format!("phi {from}: {old}, {arm}: {new}"))
    }

    /// The count is `%n`, or else the number given.
    fn kernel(&mut self, fixed: Option<u32>) {
        let (carried, stores) = (self.dice.between(1, MOST_CARRIED), !self.dice.one_in(3));
        let [p_step, q_step] = [(); 2].map(|()| self.dice.pick(&[4, 4, 8, -4, 2, 0]));
        let count = fixed.map_or("%n".to_owned(), |count| count.to_string());
        let q = if self.dice.one_in(3) { "%a" } else { "%b" };
        self.text += "function @kernel(%n: i32, %a: ptr, %b: ptr, %out: ptr) {\n";
        self.line("%any = gt %n, 0\n    branch %any, loop, skip");
        self.start("loop".to_owned());
        self.line("%i: i32 = phi entry: 0, latch: %i.next\n    %p: ptr = phi entry: %a, latch: %p.next");
        self.line(format!("%q: ptr = phi entry: {q}, latch: %q.next"));
        for index in 0..carried {
            self.line(format!("%c{index}: i32 = phi entry: {}, latch: <{index}>", 1000 * index + 7));
            self.values.push(format!("%c{index}"));
        }
        self.line(format!("%p.next = offset %p, {p_step}"));
        let early_exit = self.dice.one_in(4).then(|| self.dice.below(3));
        let mut at_exit = None;
        for index in 0..self.dice.pick(&[3, 4, 6, 10, 20]) {
            if early_exit == Some(index) {
                let (value, stay) = (self.value(), self.name("stay"));
                let bits = self.define("i32", format!("and {value}, 15"));
                let found = self.define("i1", format!("eq {bits}, 3"));
                self.line(format!("branch {found}, early, {stay}"));
                self.start(stay);
                at_exit = Some(self.value());
            }
            let value = if self.dice.one_in(10) { Some(self.guarded(stores)) } else { self.statement(stores) };
            self.values.extend(value);
        }
        self.line("goto latch");
        self.start("latch".to_owned());
        self.line(format!("%q.next = offset %q, {q_step}\n    %i.next = add %i, 1"));
        // A count that hides behind an exclusive or makes a loop that only its test can end.
        let counter = if self.dice.one_in(4) {
            self.define("i32", format!("xor %i.next, {count}"))
        } else {
            "%i.next".to_owned()
        };
        let condition = if counter == "%i.next" { format!("lt %i.next, {count}") } else { format!("gt {counter}, 0") };
        self.line(format!("%more = {condition}\n    branch %more, loop, done"));
        for index in 0..carried {
            let next = if self.dice.one_in(3) { format!("%c{}", self.dice.below(carried)) } else { self.value() };
            self.text = self.text.replace(&format!("<{index}>"), &next);
        }
        self.start("done".to_owned());
        for index in 0..self.dice.between(1, 3) {
            let (value, address) = (self.value(), self.define("ptr", format!("offset %out, {}", 4 * index)));
            self.line(format!("store {address}, {value}"));
        }
        if self.dice.one_in(2) {
            let pointer = self.dice.pick(&["%p", "%p.next", "%q.next"]);
            let [end, start] = [pointer, "%a"].map(|pointer| self.define("i32", format!("ptrtoint {pointer}")));
            let (moved, address) =
                (self.define("i32", format!("sub {end}, {start}")), self.define("ptr", "offset %out, 12".to_owned()));
            self.line(format!("store {address}, {moved}"));
        }
        self.line("goto skip");
        if let Some(value) = at_exit {
            self.start("early".to_owned());
            self.line(format!("%sum = add {value}, %i\n    store %out, %sum\n    goto skip"));
        }
        self.start("skip".to_owned());
        self.text += "    return\n}\n";
    }
}

/// The loop, and a driver that prints its results for each count and then all of memory.
pub fn program(dice: &mut Dice) -> [Module; 2] {
    let fixed = dice.one_in(4).then(|| dice.between(1, MOST_TRIPS));
    let words: Vec<String> = (0..MEMORY_BYTES / 4).map(|_| (dice.bits() as i32).to_string()).collect();
    let (words, middle, gap) = (words.join(", "), MEMORY_BYTES / 2, dice.pick(&[0, 4, 8, -4, -12, 400]));
    let (write, exit, zeros) = (Service::Write as u32, Service::Exit as u32, ["i32 0"; 4].join(", "));
    let driver = format!(
        "fascine 1
        data @memory [align 4] = i32 {words}
        data @out [align 4] = i32 0, 0, 0, 0
        function @print(%address: ptr, %bytes: i32) {{
            %written: i64 = call @{HOST_FUNCTION}(i32 {write}, i32 1, %address, %bytes, {zeros})
            return
        }}
        function @_start() {{
            goto again
        again:
            %n: i32 = phi entry: 0, again: %next
            call @kernel(%n, @memory+{middle}, @memory+{}, @out)
            call @print(@out, i32 16)
            %next = add %n, 1
            %more = le %next, {MOST_TRIPS}
            branch %more, again, done
        done:
            call @print(@memory, i32 {MEMORY_BYTES})
            %never: i64 = call @{HOST_FUNCTION}(i32 {exit}, i32 0, i32 0, i32 0, {zeros})
            return
        }}\n",
        middle as i32 + gap
    );
    let values = ["%n", "%i", "%i"].map(String::from).into();
    let mut writer = Writer { dice, text: "fascine 1\n".to_owned(), values, block: String::new(), count: 0 };
    writer.kernel(fixed);
    let target = Target::vliw(&Machine::default());
    [driver, writer.text].map(|text| Module::parse(&text, &target).unwrap_or_else(|error| panic!("{error}\n{text}")))
}
