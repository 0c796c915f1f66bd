//! The usual seeds reach what they are meant to reach.

use crate::dice::Dice;
use crate::generate::{self, Platform};
use crate::{USUAL_SEEDS, any_options};
use fascine::{Operator, Options, Statistics, Target};
use fascine_isa::Machine;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::{LazyLock, Mutex};

/// How often each pass has changed a program, and how often it has used each of its techniques.
#[derive(Default)]
pub struct Tally(Mutex<BTreeMap<(&'static str, &'static str), u64>>);

/// Stands for a technique, in the count of a pass as a whole.
const ANY_CHANGE: &str = "any change";

impl Tally {
    pub fn add_run(&self, pass: &'static str, has_changed: bool) {
        *self.0.lock().unwrap().entry((pass, ANY_CHANGE)).or_default() += u64::from(has_changed);
    }

    pub fn add_techniques(&self, statistics: &Statistics) {
        let mut counts = self.0.lock().unwrap();
        statistics.techniques().for_each(|(pass, name, count)| *counts.entry((pass, name)).or_default() += count);
    }

    /// Prints the counts, and fails if any is zero.
    pub fn expect_all(self) {
        // A pass that never ran has no count yet.
        Options::passes().for_each(|pass| self.add_run(pass, false));
        self.add_techniques(&Statistics::default());
        let counts = self.0.into_inner().unwrap();
        counts.iter().for_each(|((pass, technique), count)| println!("{count:6} {pass}: {technique}"));
        let idle: Vec<_> = counts.iter().filter(|&(_, &count)| count == 0).map(|(name, _)| name).collect();
        assert!(idle.is_empty(), "no program calls for {idle:?}");
    }
}

/// The text of all the programs, and the flags of each.
static USUAL_CASES: LazyLock<(String, Vec<String>)> = LazyLock::new(|| {
    let target = Target::vliw(&Machine::default());
    let case = |seed| {
        let dice = &mut Dice(seed);
        let text = generate::program(dice, Platform::Core).map(|module| module.print(&target)).concat();
        (text, any_options(dice).1 + " ")
    };
    USUAL_SEEDS.map(case).unzip()
});

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split([' ', '\n', '(', ')', '[', ']', ',', ':'])
}

#[test]
fn every_operation_and_odd_widths() {
    let text = &USUAL_CASES.0;
    let words: HashSet<&str> = words(text).collect();
    let others = "load store memcpy memmove memset atomic.nand compare_swap stack_allocate stack_restore call by_value \
        va_start va_arg va_copy returns_twice phi switch computed_goto i1 i33 i128 f32 f64";
    for word in Operator::NAMES.iter().map(|named| named.1).chain(others.split(' ')) {
        assert!(words.contains(word), "no program has `{word}`");
    }
    let widths = (1..=128u32).filter(|bits| !bits.is_power_of_two() && words.contains(&*format!("i{bits}")));
    assert!(widths.count() >= 30);
}

#[test]
fn every_level_and_each_pass_both_in_and_out() {
    let flags = &USUAL_CASES.1;
    for level in ["-O0", "-O1", "-O2", "-O3"] {
        assert!(flags.iter().filter(|flags| flags.starts_with(level)).count() >= 20, "{level}");
    }
    for pass in Options::passes().filter(|pass| Options::new().disable(pass).is_ok()) {
        let at_the_top = flags.iter().filter(|flags| flags.starts_with("-O3"));
        let left_out: HashSet<bool> = at_the_top.map(|flags| flags.contains(&format!("--disable {pass} "))).collect();
        assert_eq!(left_out.len(), 2, "{pass}");
    }
}

#[test]
fn irreducible_graphs_and_phis_that_swap() {
    let text = &USUAL_CASES.0;
    let functions: Vec<&str> = text.split("function @").skip(1).collect();
    assert!(functions.iter().filter(|text| is_irreducible(text)).count() >= 10);
    assert!(functions.iter().filter(|text| has_swap(text)).count() >= 10);
}

/// Hecht and Ullman: a reducible graph shrinks to its entry as blocks merge into their only predecessors.
fn is_irreducible(function: &str) -> bool {
    let is_block = |word: &&str| word.strip_prefix('b').is_some_and(|number| number.parse::<u32>().is_ok());
    let (mut block, mut edges) = ("", HashSet::new());
    for line in function.lines().filter(|line| !line.contains(" phi ") && !line.contains("label ")) {
        match line.strip_suffix(':') {
            Some(label) => block = label,
            None => edges.extend(words(line).filter(is_block).map(|to| (block, to))),
        }
    }
    loop {
        edges.retain(|(from, to)| from != to);
        let is_alone = |&&(_, to): &&(&str, &str)| edges.iter().filter(|other| other.1 == to).count() == 1;
        let Some(&(from, to)) = edges.iter().find(is_alone) else { return !edges.is_empty() };
        let merged = |block| if block == to { from } else { block };
        edges = edges.iter().map(|&(a, b)| (merged(a), merged(b))).collect();
    }
}

/// Whether two φ-functions read each other over one edge.
fn has_swap(function: &str) -> bool {
    let phis = function.lines().filter_map(|line| line.split_once(" = phi "));
    let sources: HashMap<(&str, &str), &str> = phis
        .flat_map(|(result, sources)| {
            let result = result.trim().split(':').next().unwrap();
            sources.split(", ").filter_map(|entry| entry.split_once(": ")).map(move |(from, it)| ((result, from), it))
        })
        .collect();
    sources.iter().any(|(&(result, from), &source)| source != result && sources.get(&(source, from)) == Some(&result))
}
