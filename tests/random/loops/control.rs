//! The loops themselves: how they count, how their pointers move, and what each hands to the next.

use super::{LONGEST_STEP, MOST_RUNS, MOST_TRIPS, Writer};
use crate::dice::Dice;

/// What a loop starts from, holds in its φ-functions, or leaves.
#[derive(Clone)]
struct State {
    index: String,
    /// A counter that only the code after the last loop reads.
    idle: String,
    sum: String,
    /// The one that is mostly written, the one that is mostly read, and the one that trails if there is one.
    pointers: Vec<String>,
    carried: Vec<String>,
}

impl State {
    /// Each value with its type.
    fn members(&mut self) -> impl Iterator<Item = (&mut String, &'static str)> {
        let integers = [&mut self.index, &mut self.idle, &mut self.sum].into_iter().chain(&mut self.carried);
        integers.map(|value| (value, "i32")).chain(self.pointers.iter_mut().map(|value| (value, "ptr")))
    }
}

/// What ends a loop.
#[derive(Clone, Copy)]
enum Count {
    Up,
    /// A count that hides behind an exclusive or makes a loop that only its test can end.
    Hidden,
    Down,
    /// A counter of this type, from this start. It may wrap on its way.
    OfType(&'static str, i32),
}

impl Writer<'_> {
    pub fn function_of_few_loops(mut self) -> String {
        self.begin();
        if self.dice.one_in(3) {
            self.line(format!("%few = leu %n, {MOST_TRIPS}\n    assume %few\n    assume %any"));
        }
        let mut state = self.first_state();
        let loops = self.dice.pick(&[1, 1, 2, 2, 2, 3]);
        state = if 2 * loops <= MOST_RUNS && self.dice.one_in(5) {
            self.nest(state, loops)
        } else {
            self.sequence(state, loops)
        };
        self.report(&state);
        self.end()
    }

    /// Each loop sums a few elements, and nothing reads the sums until all are done.
    pub fn function_of_many_loops(mut self, loops: u32) -> String {
        self.begin();
        let sums: Vec<String> = (0..loops).map(|_| self.inner_loop()).collect();
        let total = sums.into_iter().reduce(|total, sum| self.define("i32", format!("sub {sum}, {total}")));
        self.line(format!("store %out, {}", total.expect("there are loops")));
        self.end()
    }

    fn begin(&mut self) {
        let restrict = if self.style.is_restrict { " restrict" } else { "" };
        self.text += &format!("fascine 1\nfunction @kernel(%n: i32, %a: ptr, %b: ptr{restrict}, %out: ptr) {{\n");
        self.line("%any = gt %n, 0\n    branch %any, begin, skip");
        self.start("begin");
    }

    fn end(mut self) -> String {
        let farewell = "call @print(@out, i32 8) [may_tail]\n    return";
        let last = self.dice.pick(&[farewell, "goto skip"]);
        self.line(last);
        self.start("skip");
        self.line(farewell);
        self.text + &self.early_exits + "}\n"
    }

    fn first_state(&mut self) -> State {
        let second = if self.style.is_restrict || !self.dice.one_in(4) { "%b" } else { "%a" };
        let mut pointers = vec!["%a".to_owned(), second.to_owned()];
        if self.style.trails {
            let (pointer, offset) = (self.dice.pick(&pointers), self.dice.pick(&[0, -4, 40, -64]));
            pointers.push(self.define("ptr", format!("offset {pointer}, {offset}")));
        }
        let carried = (0..self.style.carried).map(|index| self.define("i32", format!("add %n, {}", 1000 * index + 7)));
        let carried = carried.collect();
        State {
            index: self.define("i32", "copy i32 0".to_owned()),
            idle: "%n".to_owned(),
            sum: "%n".to_owned(),
            pointers,
            carried,
        }
    }

    /// Stores what the loops leave. A pointer's place is told by what it points to.
    fn report(&mut self, state: &State) {
        let mut results = vec![state.sum.clone()];
        results.extend(state.carried.iter().cloned());
        for value in [state.index.clone(), state.idle.clone(), self.value()] {
            results.extend((!self.dice.one_in(3)).then_some(value));
        }
        for pointer in &state.pointers {
            if self.dice.one_in(3) {
                results.push(self.load(pointer, 0));
            }
        }
        for (place, value) in results.iter().enumerate() {
            let address = self.define("ptr", format!("offset %out, {}", 4 * place));
            self.line(format!("store {address}, {value} [align 4]"));
        }
    }

    /// Starts a header, whose φ-functions begin with `first`.
    fn open_loop(&mut self, header: &str, first: &State) -> State {
        let (from, mut phis) = (self.block.clone(), first.clone());
        // The loop before may branch straight here.
        if self.text.contains("<exit>") {
            self.text = self.text.replace("<exit>", header);
        } else {
            self.line(format!("goto {header}"));
        }
        self.start(header);
        phis.members().for_each(|(value, ty)| *value = self.open(ty, &from, value));
        phis
    }

    fn close_loop(&mut self, phis: &State, next: &State) {
        for ((phi, _), (next, _)) in phis.clone().members().zip(next.clone().members()) {
            self.close(phi, next);
        }
    }

    /// Gives the last loop's exit a block of its own.
    fn leave_loop(&mut self) {
        if self.text.contains("<exit>") {
            let exit = self.name("exit");
            self.text = self.text.replace("<exit>", &exit);
            self.start(&exit);
        }
    }

    /// Runs a sequence of loops twice.
    fn nest(&mut self, first: State, loops: u32) -> State {
        let (from, header, after) = (self.block.clone(), self.name("outer"), self.name("after"));
        let phis = self.open_loop(&header, &first);
        let round = self.open("i32", &from, "0");
        let last = self.sequence(State { index: first.index, ..phis.clone() }, loops);
        let next = self.define("i32", format!("add {round}, 1"));
        let again = self.define("i1", format!("lt {next}, 2"));
        self.close(&round, &next);
        self.close_loop(&phis, &last);
        self.line(format!("branch {again}, {header}, {after}"));
        self.start(&after);
        last
    }

    fn sequence(&mut self, mut state: State, loops: u32) -> State {
        let zero = state.index.clone();
        let bounds: Vec<String> = (0..loops).rev().map(|later| self.bound(later)).collect();
        // Loops that are alike meet the same passes.
        let common_choices = self.dice.one_in(2).then(|| self.dice.bits());
        for bound in bounds {
            self.maybe_accesses(&mut state);
            if let Some(choices) = common_choices {
                *self.dice = Dice(choices);
            }
            if !self.style.shares_counter {
                state.index = zero.clone();
            }
            state = self.one_loop(&state, &bound);
        }
        self.maybe_accesses(&mut state);
        self.leave_loop();
        state
    }

    /// Where a loop stops that has `later` more after it. It is at least 1, unless the loops share their counter.
    fn bound(&mut self, later: u32) -> String {
        match self.dice.below(8) {
            _ if self.style.shares_counter => self.define("i32", format!("shru %n, {later}")),
            0 | 1 => self.dice.between(1, MOST_TRIPS).to_string(),
            2 => {
                let beyond = self.define("i32", "add %n, 3".to_owned());
                let rounded = self.define("i32", format!("and {beyond}, -4"));
                let rest = self.define("i32", format!("and {rounded}, 3"));
                let is_multiple = self.define("i1", format!("eq {rest}, 0"));
                let is_positive = self.define("i1", format!("gt {rounded}, 0"));
                self.line(format!("assume {is_multiple}\n    assume {is_positive}"));
                rounded
            }
            _ => "%n".to_owned(),
        }
    }

    fn maybe_accesses(&mut self, state: &mut State) {
        if self.dice.one_in(4) {
            self.leave_loop();
            (self.pointers, self.sum) = (state.pointers.clone(), state.sum.clone());
            self.accesses();
            state.sum = self.sum.clone();
        }
    }

    fn one_loop(&mut self, first: &State, bound: &str) -> State {
        let (from, header) = (self.block.clone(), self.name("loop"));
        let count = self.count();
        let known = self.values.len();
        let phis = self.open_loop(&header, first);
        let own_counter = match count {
            Count::Up | Count::Hidden => phis.index.clone(),
            Count::Down => self.open("i32", &from, bound),
            Count::OfType(ty, start) => self.open(ty, &from, &start.to_string()),
        };
        let ring = (!self.style.is_regular && self.dice.one_in(5)).then(|| self.open("i32", &from, "2"));

        let copies = self.dice.pick(&[1, 1, 1, 1, 1, 2, 4]);
        let mut next = phis.clone();
        // In `*p++`, the step comes before the access.
        let steps_first = self.dice.one_in(3);
        let is_indexed = self.dice.one_in(if self.style.is_regular { 2 } else { 5 });
        if is_indexed {
            next.pointers = first.pointers.clone();
            self.pointers = first.pointers.iter().map(|base| self.indexed(base, &phis.index, copies)).collect();
        } else {
            self.pointers = phis.pointers.clone();
            if steps_first {
                next.pointers = self.stepped(&phis.pointers, copies);
                self.pointers.push(next.pointers[0].clone());
            }
        }
        self.values.extend([&phis.index].into_iter().chain(&phis.carried).cloned());
        self.sum = phis.sum.clone();
        if let Some(ring) = &ring {
            self.circular_access(ring, &phis.index);
        }
        if self.style.calls {
            self.line("call @tick()");
        }
        self.body(copies);

        if !is_indexed && !steps_first {
            next.pointers = self.stepped(&phis.pointers, copies);
        }
        if let Some(ring) = &ring {
            let wrapped = self.wrapped(ring);
            self.close(ring, &wrapped);
        }
        let idle_step = self.dice.pick(&[3, 8, -5]);
        next.idle = self.define("i32", format!("add {}, {idle_step}", phis.idle));
        next.index = self.define("i32", format!("add {}, 1", phis.index));
        next.sum = if self.sum == phis.sum { first.sum.clone() } else { self.sum.clone() };
        for value in &mut next.carried {
            *value = if self.dice.one_in(3) { self.dice.pick(&phis.carried) } else { self.value() };
        }
        self.close_loop(&phis, &next);
        self.branch_back(&header, count, &own_counter, &next.index, bound);

        if self.style.is_regular {
            self.values.truncate(known);
        } else if !is_indexed && self.dice.one_in(4) {
            // The lost copy: what the last iteration started with.
            next.pointers = phis.pointers;
        }
        next
    }

    fn count(&mut self) -> Count {
        let narrow = self.dice.pick(&[("i8", 0), ("i8", 110), ("i8", 240), ("i16", 65520), ("i64", -9)]);
        match self.dice.below(10) {
            _ if self.style.shares_counter => Count::Up,
            0 | 1 if !self.style.is_regular => Count::Hidden,
            2 | 3 => Count::Down,
            4 => Count::OfType(narrow.0, narrow.1),
            _ => Count::Up,
        }
    }

    /// Ends the latch with a branch whose other successor has yet to be named.
    fn branch_back(&mut self, header: &str, count: Count, counter: &str, next_index: &str, bound: &str) {
        let ([stays, leaves], left, right) = match count {
            Count::Up if self.style.shares_counter || self.dice.one_in(2) => {
                (["lt", "ge"], next_index.to_owned(), bound.to_owned())
            }
            Count::Up => (["ne", "eq"], next_index.to_owned(), bound.to_owned()),
            Count::Hidden => (["gt", "le"], self.define("i32", format!("xor {next_index}, {bound}")), "0".to_owned()),
            Count::Down => {
                let left = self.define("i32", format!("add {counter}, -1"));
                self.close(counter, &left);
                (self.dice.pick(&[["ne", "eq"], ["gt", "le"]]), left, "0".to_owned())
            }
            Count::OfType(ty, start) => {
                let next = self.define(ty, format!("add {counter}, 1"));
                self.close(counter, &next);
                let end = self.define("i32", format!("add {bound}, {start}"));
                let resize = if ty == "i64" { "sext" } else { "trunc" };
                (["ne", "eq"], next, self.define(ty, format!("{resize} {end}")))
            }
        };
        let is_inverted = self.dice.one_in(4);
        let test = self.define("i1", format!("{} {left}, {right}", if is_inverted { leaves } else { stays }));
        let successors = if is_inverted { format!("<exit>, {header}") } else { format!("{header}, <exit>") };
        let request = self.dice.pick(&["", "", "", "", "", " [unroll 1]", " [unroll 2]", " [unroll 3]"]);
        let request = if self.block == header { request } else { "" };
        self.line(format!("branch {test}, {successors}{request}"));
    }

    /// The bytes by which a pointer moves: mostly to the next element that a hand-unrolled body has not taken.
    fn step(&mut self, copies: i32) -> i32 {
        let elements = self.dice.pick(if self.style.is_regular {
            &[1, 1, 1, 1, 1, 1, 1, -1]
        } else {
            &[1, 1, 1, 1, 2, -1, -1, 0]
        });
        (elements * copies * self.style.bytes).min(LONGEST_STEP as i32)
    }

    fn indexed(&mut self, base: &str, index: &str, copies: i32) -> String {
        let step = self.step(copies);
        let offset = self.define("i32", format!("mul {index}, {step}"));
        self.define("ptr", format!("offset {base}, {offset}"))
    }

    /// The pointers of the next iteration.
    fn stepped(&mut self, pointers: &[String], copies: i32) -> Vec<String> {
        let mut next = Vec::new();
        for pointer in &pointers[..2] {
            let step = if !self.style.is_regular && self.dice.one_in(6) {
                self.define("i32", "and %n, 12".to_owned())
            } else {
                self.step(copies).to_string()
            };
            next.push(self.define("ptr", format!("offset {pointer}, {step}")));
        }
        if !self.style.is_regular && self.dice.one_in(8) {
            next.swap(0, 1);
        }
        if self.style.trails {
            next.push(pointers[self.dice.pick(&[0, 0, 0, 1])].clone());
        }
        next
    }

    /// Loads from a circular buffer, by an index that wraps or by the counter under a mask.
    fn circular_access(&mut self, ring: &str, counter: &str) {
        let index = if self.dice.one_in(3) { self.define("i32", format!("and {counter}, 7")) } else { ring.to_owned() };
        let offset = self.define("i32", format!("mul {index}, {}", self.style.bytes));
        let address = self.define("ptr", format!("offset %a, {offset}"));
        let element = self.load(&address, 0);
        self.sum = self.define("i32", format!("add {}, {element}", self.sum));
    }

    /// The next index of a circular buffer of up to eight elements.
    fn wrapped(&mut self, index: &str) -> String {
        let step = self.dice.pick(&[1, -1]);
        let moved = self.define("i32", format!("add {index}, {step}"));
        let (test, restart) = match self.dice.below(3) {
            0 => return self.define("i32", format!("and {moved}, 7")),
            1 if step > 0 => (format!("eq {moved}, 5"), 0),
            _ if step > 0 => (format!("ge {moved}, 6"), 0),
            1 => (format!("eq {index}, 0"), 6),
            _ => (format!("le {index}, 0"), 4),
        };
        let test = self.define("i1", test);
        self.define("i32", format!("select {test}, {restart}, {moved}"))
    }
}
