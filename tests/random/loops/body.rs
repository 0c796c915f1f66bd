//! What an iteration does: accesses, arithmetic, guarded arms, early exits and short inner loops.

use super::Writer;
use crate::dice::Dice;

impl Writer<'_> {
    /// A body that is unrolled by hand, if there are several copies.
    pub fn body(&mut self, copies: i32) {
        if self.style.is_regular {
            let statements = self.dice.pick(&[1, 1, 1, 2]);
            self.side_by_side(copies, statements, Writer::regular_statement);
        } else if self.dice.one_in(2) {
            self.side_by_side(copies, 1, Writer::idiom);
        } else {
            let statements = self.dice.pick(&[1, 2, 3, 4, 6, 10, 20]).min(24 / copies);
            self.side_by_side(copies, statements, Writer::any_statement);
        }
    }

    /// A few accesses before or after a loop.
    pub fn accesses(&mut self) {
        let copies = self.dice.pick(&[1, 1, 4]);
        self.side_by_side(copies, 1, Writer::regular_statement);
    }

    /// Makes the same choices for each of `copies` neighbouring elements.
    fn side_by_side(&mut self, copies: i32, statements: i32, statement: fn(&mut Self)) {
        let choices = self.dice.bits();
        for copy in 0..copies {
            *self.dice = Dice(choices);
            self.copy = copy;
            (0..statements).for_each(|_| statement(self));
        }
        self.copy = 0;
    }

    /// A fill, a map or a term of a reduction.
    fn regular_statement(&mut self) {
        let (written, read) = (self.pointers[0].clone(), self.pointers[1].clone());
        if self.style.stores && self.dice.one_in(6) {
            self.store(&written, 0, "%n");
            if self.dice.one_in(2) {
                // The next iteration may overwrite this.
                let value = self.value();
                self.store(&written, 1, &value);
            }
            return;
        }
        let first = self.load(&read, 0);
        let second = match self.dice.below(4) {
            0 => self.load(&read, 1),
            1 => self.dice.pick(&["1", "3", "100"]).to_owned(),
            _ => self.load(&written, 0),
        };
        if self.style.stores && !self.dice.one_in(3) {
            let operator = self.dice.pick(&["add", "add", "sub", "xor", "max"]);
            let value = self.define("i32", format!("{operator} {first}, {second}"));
            self.store(&written, 0, &value);
        } else {
            let product = self.define("i32", format!("mul {first}, {second}"));
            self.accumulate(&product);
        }
    }

    /// A few accesses that depend on each other in a way that chance seldom finds.
    fn idiom(&mut self) {
        let (written, read) = (self.pointers[0].clone(), self.pointers[1].clone());
        let (value, element) = (self.value(), self.dice.pick(&[0, 1, -1]));
        let result = match self.dice.below(10) {
            // One row is added to the next.
            0..=5 if self.style.trails => {
                let trailing = self.pointers[2].clone();
                let (own, above) = (self.load(&written, 0), self.load(&trailing, element));
                let sum = self.define("i32", format!("add {own}, {above}"));
                self.store(&written, 0, &sum);
                sum
            }
            // An element is read back after a store that may have changed it.
            0..=2 => {
                self.store(&written, 0, &value);
                self.store(&read, element, "%n");
                self.load(&written, 0)
            }
            // An element that no iteration moves past.
            3 | 6 => {
                let factor = self.load("%b", element);
                let own = self.load(&written, 0);
                let product = self.define("i32", format!("mul {own}, {factor}"));
                self.store(&written, 0, &product);
                product
            }
            // Only some iterations store.
            4 | 7 => {
                let loaded = self.load(&read, element);
                let square = self.define("i32", format!("mul {loaded}, {loaded}"));
                self.guarded(|writer| {
                    writer.store(&written, 0, &square);
                    square
                })
            }
            // Only some divide. No square is -1 modulo 4, but no range shows that.
            8 => {
                let square = self.define("i32", format!("mul {value}, {value}"));
                let divisor = self.define("i32", format!("add {square}, 1"));
                self.guarded(|writer| writer.define("i32", format!("divu -7, {divisor}")))
            }
            // Only some iterations read what the one before has stored.
            _ => {
                let earlier = self.guarded(|writer| writer.load(&written, -1));
                let sum = self.define("i32", format!("add {earlier}, {value}"));
                self.store(&written, 0, &sum);
                sum
            }
        };
        self.accumulate(&result);
    }

    fn any_statement(&mut self) {
        match self.dice.below(24) {
            0..=3 if self.style.branches => {
                let joined = self.guarded(|writer| {
                    (0..writer.dice.between(1, 2)).for_each(|_| writer.plain_statement());
                    writer.values[writer.values.len() - 1].clone()
                });
                self.values.push(joined);
            }
            7 => self.idiom(),
            4 if self.style.branches => self.early_exit(),
            5 if self.dice.one_in(3) => {
                let sum = self.inner_loop();
                self.values.push(sum);
            }
            6 => {
                let value = self.value();
                self.accumulate(&value);
            }
            _ => self.plain_statement(),
        }
    }

    fn plain_statement(&mut self) {
        let (a, b) = (self.value(), self.value());
        let operation = match self.dice.below(16) {
            0..=3 => {
                let (pointer, element) = self.place();
                let value = self.load(&pointer, element);
                return self.values.push(value);
            }
            4..=7 if self.style.stores => {
                let (pointer, element) = self.place();
                return self.store(&pointer, element, &a);
            }
            8 => format!("add {}, {}", self.value(), self.define("i32", format!("mul {a}, {b}"))),
            9 => format!("select {}, {a}, {b}", self.test()),
            10 => format!("divu {a}, {}", self.define("i32", format!("or {b}, 1"))),
            11 => format!("xor {a}, {}", self.dice.pick(&[5, 0x1234_5678])),
            _ => format!("{} {a}, {b}", self.dice.pick(&["add", "add", "sub", "xor", "mul", "max"])),
        };
        let value = self.define("i32", operation);
        self.values.push(value);
    }

    fn accumulate(&mut self, term: &str) {
        self.sum = self.define("i32", format!("add {}, {term}", self.sum));
    }

    fn test(&mut self) -> String {
        let (condition, a, b) = (self.dice.pick(&["lt", "ltu", "ge"]), self.value(), self.value());
        self.define("i1", format!("{condition} {a}, {b}"))
    }

    /// A pointer, and an element near it.
    fn place(&mut self) -> (String, i32) {
        let pointer = self.dice.pick(&self.pointers);
        if self.dice.one_in(10) {
            let value = self.value();
            let index = self.define("i32", format!("and {value}, 28"));
            return (self.define("ptr", format!("offset {pointer}, {index}")), 0);
        }
        (pointer, self.dice.pick(&[0, 0, 0, 1, 1, -1, 2, -2, 3]))
    }

    /// The operand of an access, its type and its attributes.
    fn access(&mut self, pointer: &str, element: i32) -> (String, String, String) {
        let is_odd = !self.style.is_regular && !self.style.is_aligned && self.dice.one_in(4);
        let bytes = if is_odd { self.dice.pick(&[1, 2, 4]) } else { self.style.bytes };
        let offset = (element + self.copy) * self.style.bytes + if is_odd { self.dice.below(3) as i32 } else { 0 };
        let attributes = if self.style.is_aligned { format!(" [align {bytes}]") } else { String::new() };
        (self.define("ptr", format!("offset {pointer}, {offset}")), format!("i{}", 8 * bytes), attributes)
    }

    pub fn load(&mut self, pointer: &str, element: i32) -> String {
        let (address, ty, attributes) = self.access(pointer, element);
        let loaded = self.define(&ty, format!("load {address}{attributes}"));
        let extension = if self.style.bytes == 1 { "zext" } else { "sext" };
        if ty == "i32" { loaded } else { self.define("i32", format!("{extension} {loaded}")) }
    }

    fn store(&mut self, pointer: &str, element: i32, value: &str) {
        let (address, ty, attributes) = self.access(pointer, element);
        let value = if ty == "i32" { value.to_owned() } else { self.define(&ty, format!("trunc {value}")) };
        self.line(format!("store {address}, {value}{attributes}"));
    }

    /// Gives what `arm` does if it runs, and else an older value.
    fn guarded(&mut self, arm: impl FnOnce(&mut Self) -> String) -> String {
        let (test, old, from, known) = (self.test(), self.value(), self.block.clone(), self.values.len());
        let (taken, join) = (self.name("arm"), self.name("join"));
        self.line(format!("branch {test}, {taken}, {join}"));
        self.start(&taken);
        let new = arm(self);
        self.values.truncate(known);
        self.line(format!("goto {join}"));
        self.start(&join);
        self.define("i32", format!("phi {from}: {old}, {taken}: {new}"))
    }

    fn early_exit(&mut self) {
        let (tested, result) = (self.value(), self.value());
        let (early, stay) = (self.name("early"), self.name("stay"));
        let bits = self.define("i32", format!("and {tested}, 31"));
        let found = self.define("i1", format!("eq {bits}, 19"));
        self.line(format!("branch {found}, {early}, {stay}"));
        self.start(&stay);
        self.early_exits += &format!("{early}:\n    store %out, {result}\n    return\n");
    }

    /// Sums a window of a few elements.
    pub fn inner_loop(&mut self) -> String {
        let (from, header, after) = (self.block.clone(), self.name("window"), self.name("after"));
        let (pointer, first, trips) = (self.dice.pick(&self.pointers), self.value(), self.dice.between(1, 5));
        self.line(format!("goto {header}"));
        self.start(&header);
        let (index, before) = (self.open("i32", &from, "0"), self.open("i32", &from, &first));
        let offset = self.define("i32", format!("mul {index}, {}", self.style.bytes));
        let address = self.define("ptr", format!("offset {pointer}, {offset}"));
        let element = self.load(&address, 0);
        let sum = self.define("i32", format!("add {before}, {element}"));
        let next = self.define("i32", format!("add {index}, 1"));
        let more = self.define("i1", format!("lt {next}, {trips}"));
        self.close(&index, &next);
        self.close(&before, &sum);
        self.line(format!("branch {more}, {header}, {after}"));
        self.start(&after);
        sum
    }
}
