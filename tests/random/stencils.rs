//! Random loops over neighbouring elements, with branches, early exits, mixed widths and arrays that overlap. At every
//! short count, scalar replacement must keep the result and all of memory, and touch no byte that the original did not.

use crate::bench::{Checked, MOST_STEPS};
use crate::dice::Dice;
use crate::{any_passes, seeds};
use fascine::interpret::{Interpreter, Outcome};
use fascine::vliw::Machine;
use fascine::{Level, Module, Options, Target, compile};
use rayon::prelude::*;
use std::collections::BTreeSet;

const MEMORY_BYTES: u32 = 2048;
const MOST_TRIPS: u32 = 10;

struct Writer<'d> {
    dice: &'d mut Dice,
    text: String,
    count: u32,
    /// The bytes of most accesses.
    bytes: i32,
    /// Whether the pointers move by `%pitch`, and not by a number.
    has_pitch: bool,
    /// One statement in this many is a store.
    store_rarity: u32,
    /// Whether the loop has accesses that overlap in part, unknown subscripts and early exits.
    is_unruly: bool,
}

impl Writer<'_> {
    fn name(&mut self, prefix: &str) -> String {
        self.count += 1;
        format!("{prefix}{}", self.count)
    }

    fn define(&mut self, ty: &str, operation: String) -> String {
        let name = self.name("%v");
        self.text += &format!("{name}: {ty} = {operation}\n");
        name
    }

    fn is_odd(&mut self) -> bool {
        self.is_unruly && self.dice.one_in(8)
    }

    /// An address, and the type to access it with.
    fn place(&mut self) -> (String, String) {
        let (pointer, subscript) = (self.dice.pick(&["%p", "%p", "%p", "%q"]), self.dice.below(5) as i32 - 2);
        let offset = if self.is_odd() {
            let state = self.state();
            self.define("i32", format!("and {state}, 12"))
        } else if self.has_pitch {
            self.define("i32", format!("mul %pitch, {subscript}"))
        } else {
            (subscript * self.bytes + i32::from(self.is_odd())).to_string()
        };
        let bytes = if self.is_odd() { self.dice.pick(&[1, 2, 4, 8]) } else { self.bytes };
        (self.define("ptr", format!("offset {pointer}, {offset}")), format!("i{}", 8 * bytes))
    }

    fn state(&mut self) -> String {
        self.define("i32", "load $0".to_owned())
    }

    fn resize(&mut self, value: String, from: &str, to: &str) -> String {
        let [from_bits, to_bits] = [from, to].map(|ty| ty[1..].parse::<u32>().unwrap());
        let operator = if from_bits > to_bits { "trunc" } else { self.dice.pick(&["sext", "zext"]) };
        if from == to { value } else { self.define(to, format!("{operator} {value}")) }
    }

    fn mix_in(&mut self, value: String, ty: &str) {
        let (value, state) = (self.resize(value, ty, "i32"), self.state());
        let turned = self.define("i32", format!("mul {state}, 77"));
        let sum = self.define("i32", format!("add {turned}, {value}"));
        self.text += &format!("store $0, {sum}\n");
    }

    fn test(&mut self, mask: u32) -> String {
        let state = self.state();
        let bits = self.define("i32", format!("and {state}, {mask}"));
        self.define("i1", format!("eq {bits}, 0"))
    }

    fn statement(&mut self, depth: u32) {
        if depth < 2 && self.dice.one_in(6) {
            let (test, [then, otherwise, join]) = (self.test(16), ["then", "else", "join"].map(|name| self.name(name)));
            self.text += &format!("branch {test}, {then}, {otherwise}\n");
            for (arm, least) in [(then, 1), (otherwise, 0)] {
                self.text += &format!("{arm}:\n");
                (0..self.dice.between(least, 2)).for_each(|_| self.statement(depth + 1));
                self.text += &format!("goto {join}\n");
            }
            self.text += &format!("{join}:\n");
        } else if self.is_odd() && self.dice.one_in(2) {
            let (test, stay) = (self.test(24), self.name("stay"));
            self.text += &format!("branch {test}, done, {stay}\n{stay}:\n");
        } else if self.dice.one_in(self.store_rarity) {
            let ((address, ty), state) = (self.place(), self.state());
            let value = self.resize(state, "i32", &ty);
            self.text += &format!("store {address}, {value}\n");
            self.mix_in("%i".to_owned(), "i32");
        } else {
            let (address, ty) = self.place();
            let value = self.define(&ty, format!("load {address}"));
            self.mix_in(value, &ty);
        }
    }
}

/// The text of `@kernel(%n, %a, %b, %pitch)`, and some distances from `%a` to `%b` that it may be given.
fn kernel(dice: &mut Dice, target: &Target) -> (String, &'static [i32]) {
    let (bytes, has_pitch, is_restrict) = (dice.pick(&[1, 2, 4, 4, 8]), dice.one_in(6), dice.one_in(2));
    let step = if has_pitch { "%pitch".to_owned() } else { (bytes * dice.pick(&[1, 1, 1, -1, 2])).to_string() };
    let (store_rarity, is_unruly) = (dice.pick(&[1, 2, 2, 4, 1000]), dice.one_in(2));
    let mut writer = Writer { dice, text: String::new(), count: 0, bytes, has_pitch, store_rarity, is_unruly };
    // As clang does, one in four carries an element round the loop already.
    let ty = format!("i{}", 8 * bytes);
    let [before, phi] = if writer.dice.one_in(4) {
        writer.text += &format!("%ahead = offset %p, {step}\n%new: {ty} = load %ahead\n");
        writer.mix_in("%old".to_owned(), &ty);
        [format!("%first: {ty} = load %a"), format!("%old: {ty} = phi entry: %first, latch: %new")]
    } else {
        Default::default()
    };
    (0..writer.dice.between(2, 8)).for_each(|_| writer.statement(0));
    let (body, restrict) = (writer.text, if is_restrict { " restrict" } else { "" });
    let bound = dice.pick(&["%n", "%n", "%n", "%n", "5", "17"]);
    let text = format!(
        "fascine 1
        function @kernel(%n: i32, %a: ptr, %b: ptr{restrict}, %pitch: word) -> i32 {{
            slot $0 [size 4, align 4]
        entry:
            store $0, %n
            {before}
            goto loop
        loop:
            %i: i32 = phi entry: 0, latch: %next
            %p: ptr = phi entry: %a, latch: %p.next
            %q: ptr = phi entry: %b, latch: %q.next
            {phi}
            {body}
            goto latch
        latch:
            %p.next = offset %p, {step}
            %q.next = offset %q, {step}
            %next = add %i, 1
            %more = lt %next, {bound}
            branch %more, loop, done
        done:
            %result: i32 = load $0
            return %result
        }}\n"
    );
    let word = format!("i{}", target.pointer_bits());
    let text =
        text.replace(": word", &format!(": {word}")).replace("i32 = mul %pitch", &format!("{word} = mul %pitch"));
    (text, if is_restrict { &[640] } else { &[0, 4, -8, 640] })
}

struct Run {
    outcome: Outcome,
    memory: Vec<u8>,
    touched: BTreeSet<u32>,
    /// The loads, and the stores.
    counts: [usize; 2],
}

/// One run for each count and distance, from the same memory.
fn runs(module: &Module, target: &Target, distances: &[i32]) -> Checked<Vec<Run>> {
    let mut interpreter = Interpreter::new([module], target)?.step_limit(MOST_STEPS);
    let start = interpreter.memory().grow_heap(MEMORY_BYTES).ok_or("no memory")?;
    let (mut dice, mut runs) = (Dice(0), Vec::new());
    let bytes: Vec<u8> = (0..MEMORY_BYTES).map(|_| dice.bits() as u8).collect();
    for (trips, &distance) in (1..=MOST_TRIPS).flat_map(|trips| distances.iter().map(move |each| (trips, each))) {
        interpreter.memory().write(start, MEMORY_BYTES).ok_or("no memory")?.copy_from_slice(&bytes);
        interpreter.memory().take_touches();
        let arguments = [trips, start + 512, (start + 512).wrapping_add_signed(distance), dice.pick(&[0, 1, 8, 12])];
        let outcome = interpreter.call("kernel", &arguments.map(u128::from), &mut ())?;
        let mut touches = interpreter.memory().take_touches();
        touches.retain(|touch| touch.bytes.start < start + MEMORY_BYTES);
        runs.push(Run {
            outcome,
            memory: interpreter.memory().read(start, MEMORY_BYTES).ok_or("no memory")?.to_vec(),
            touched: touches.iter().flat_map(|touch| touch.bytes.clone()).map(|at| at.wrapping_sub(start)).collect(),
            counts: [false, true].map(|writes| touches.iter().filter(|touch| touch.writes == writes).count()),
        });
    }
    Ok(runs)
}

/// Gives whether the pass saved loads, and whether it saved stores.
fn check(text: &str, target: &Target, distances: &[i32], any: Options) -> Checked<[bool; 2]> {
    let (module, options) = (Module::parse(text, target)?, Options::new().verify(true).threads(1));
    let compiled = |options: Options| runs(compile(module.clone(), target, &options)?.module(), target, distances);
    let expected = runs(&module, target, distances)?;
    let before = compiled(options.clone().disable("scalar-replace")?.stop_after("scalar-replace")?)?;
    let (after, finished) = (compiled(options.stop_after("scalar-replace")?)?, compiled(any)?);
    for (index, expected) in expected.iter().enumerate() {
        let is_right = |run: &Run| run.outcome == expected.outcome && run.memory == expected.memory;
        let faults = [
            (!is_right(&after[index]), "is wrong after the pass"),
            (!after[index].touched.is_subset(&expected.touched), "touches other bytes"),
            (!is_right(&finished[index]), "is wrong in the end"),
        ];
        if let Some((_, fault)) = faults.iter().find(|fault| fault.0) {
            return Err(format!("run {index} {fault}").into());
        }
    }
    Ok([0, 1].map(|kind| after[after.len() - 1].counts[kind] < before[before.len() - 1].counts[kind]))
}

#[test]
fn scalar_replacement_keeps_results_and_touches_nothing_new() {
    let mut cramped = Machine::built_in("lx").unwrap();
    cramped.set("registers=24").unwrap();
    let targets = [Target::vliw(&Machine::default()), Target::vliw(&cramped), Target::x86_64(), Target::hexagon()];
    let saved = |&seed: &u64| {
        let target = &targets[seed as usize % targets.len()];
        let (text, distances) = kernel(&mut Dice(seed), target);
        let (any, flags) = any_passes(&mut Dice(seed), Level::O2);
        check(&text, target, distances, any)
            .unwrap_or_else(|error| panic!("seed {seed} on {target:?} {flags}: {error}\n{text}"))
    };
    let saved: Vec<[bool; 2]> = seeds(0..150).par_iter().map(saved).collect();
    let [loads, stores] = [0, 1].map(|kind| saved.iter().filter(|saved| saved[kind]).count());
    assert!(5 * loads > saved.len() && 20 * stores > saved.len(), "only {loads} lose loads and {stores} lose stores");
}
