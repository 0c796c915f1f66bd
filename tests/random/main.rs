//! Random programs on random machines. The interpreter's run of the portable program says what is right.
//!
//! A seed fixes the program, the machine and the options. `FASCINE_SEEDS=100..200` chooses other seeds than the usual
//! few. A failing program is left in Cargo's temporary folder.

mod bench;
mod corners;
mod coverage;
mod dice;
mod generate;
mod hexagon;
mod loops;
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod native;
mod pointers;
mod route;
mod stencils;

use bench::{Bench, Checked, MOST_STEPS};
use coverage::Tally;
use dice::Dice;
use fascine::interpret::Interpreter;
use fascine::{Error, Level, Module, Options, Target, Trial, Type, compile};
use fascine_isa::Machine;
use generate::Platform;
use rayon::prelude::*;
use route::Route;
use std::fmt::Display;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};

const USUAL_SEEDS: Range<u64> = 0..256;
/// Seeds share a machine, since building its library takes longer than one program does.
const SEEDS_FOR_A_MACHINE: u64 = 8;

struct Case<'b> {
    bench: &'b Bench,
    dice: Dice,
    modules: [Module; 2],
    options: Options,
    expected: Vec<u8>,
}

impl Case<'_> {
    fn expect(&self, output: Checked<Vec<u8>>, context: &str) -> Checked {
        let output = output.map_err(|error| format!("{context}: {error}"))?;
        if output == self.expected { Ok(()) } else { Err(format!("{context}: the output differs").into()) }
    }

    fn simulate(&self, modules: [&Module; 2], context: &str) -> Checked {
        let [first, second] = modules.map(|module| self.bench.object(module.clone(), &self.options));
        self.expect(first.and_then(|first| self.bench.simulate(&[first, second?])), context)
    }

    /// Takes the second module by a route of its own.
    fn follow(&self, route: &Route, tally: &Tally) -> Checked {
        let output = || {
            let compiled = route.compile(self.modules[1].clone(), &self.bench.target, tally)?;
            let first = self.bench.object(self.modules[0].clone(), &self.options)?;
            self.bench.simulate(&[first, self.bench.core.assemble("random", &compiled.assembly()?)?])
        };
        self.expect(output(), &route.description)
    }

    /// The text of one module after a pass.
    fn text_after(&self, index: usize, pass: &str) -> Checked<String> {
        let (target, options) = (&self.bench.target, self.options.clone().stop_after(pass)?);
        Ok(compile(self.modules[index].clone(), target, &options)?.module().print(target))
    }

    /// The program, with another module in the place of one of its own.
    fn with<'m>(&'m self, index: usize, module: &'m Module) -> [&'m Module; 2] {
        [0, 1].map(|place| if place == index { module } else { &self.modules[place] })
    }
}

type Generate = fn(&mut Dice, Platform) -> [Module; 2];

fn seeds(usual: Range<u64>) -> Vec<u64> {
    let seeds = std::env::var("FASCINE_SEEDS").map_or(usual, |text| {
        let bounds = text.split_once("..").and_then(|(start, end)| Some(start.parse().ok()?..end.parse().ok()?));
        bounds.expect("FASCINE_SEEDS is a range such as 100..200")
    });
    let seeds: Vec<u64> = seeds.collect();
    assert!(!seeds.is_empty());
    seeds
}

fn for_each_case(usual: Range<u64>, generate: Generate, check: impl Fn(&mut Case) -> Checked + Sync) {
    let seeds = seeds(usual);
    let groups = seeds.par_chunk_by(|a, b| a / SEEDS_FOR_A_MACHINE == b / SEEDS_FOR_A_MACHINE);
    let failures = groups
        .flat_map_iter(|group| {
            let bench = Bench::numbered(group[0] / SEEDS_FOR_A_MACHINE);
            group.iter().filter_map(|&seed| run_case(&bench, seed, generate, &check).err()).collect::<Vec<_>>()
        })
        .collect();
    expect_none(failures);
}

/// A program's size, and a report.
type Failure = (usize, String);

fn expect_none(mut failures: Vec<Failure>) {
    failures.sort();
    let smallest: Vec<&str> = failures.iter().take(20).map(|(_, report)| report.as_str()).collect();
    assert!(failures.is_empty(), "{} seeds fail. The smallest programs:\n{}", failures.len(), smallest.join("\n"));
}

fn run_case(bench: &Bench, seed: u64, generate: Generate, check: impl Fn(&mut Case) -> Checked) -> Result<(), Failure> {
    let mut dice = Dice(seed);
    let modules = generate(&mut dice, Platform::Core);
    let (options, flags) = any_options(&mut dice);
    let mut case = Case { bench, dice, modules, options, expected: Vec::new() };
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        case.expected = bench.interpret(case.modules.each_ref(), MOST_STEPS)?;
        check(&mut case)
    }));
    outcome
        .unwrap_or_else(|_| Err("a panic".into()))
        .map_err(|error| failure(seed, &case.modules, &bench.target, &format!("{flags} {}", bench.settings), &error))
}

/// Options, and the flags of the command that stand for them.
fn any_options(dice: &mut Dice) -> (Options, String) {
    let level = dice.pick(&[Level::O0, Level::O1, Level::O2, Level::O2, Level::O3, Level::O3]);
    any_passes(dice, level)
}

/// All the passes of a level, or most of them, or few.
fn any_passes(dice: &mut Dice, level: Level) -> (Options, String) {
    let (mut options, mut flags) = (Options::new().level(level).verify(true).threads(1), format!("-{level:?}"));
    let omitted_of_four = dice.pick(&[0, 0, 0, 1, 1, 3]);
    for pass in Options::passes().filter(|_| dice.below(4) < omitted_of_four) {
        if let Ok(without) = options.clone().disable(pass) {
            (options, flags) = (without, format!("{flags} --disable {pass}"));
        }
    }
    (options, flags)
}

/// A point that `fascine run --bisect` may try, at which some functions are a pass ahead of the others.
fn any_trial(dice: &mut Dice, finishes: bool) -> Trial {
    let steps = dice.below(Options::passes().count() as u32) as usize;
    Trial { steps, last_function: Some(dice.pick(&["_start", "f0", "f1"]).to_owned()), finishes }
}

fn failure(seed: u64, modules: &[Module; 2], target: &Target, flags: &str, error: &dyn Display) -> Failure {
    let stem = format!("{}/random-{target:?}-{seed}", env!("CARGO_TARGET_TMPDIR"));
    let texts = modules.each_ref().map(|module| module.print(target));
    texts.iter().enumerate().for_each(|(index, text)| std::fs::write(format!("{stem}-{index}.fsn"), text).unwrap());
    (texts.concat().len(), format!("seed {seed}: {error}\n    {stem}-?.fsn {flags}"))
}

#[test]
fn the_simulator_agrees_with_the_interpreter() {
    for_each_case(USUAL_SEEDS, generate::program, |case| case.simulate(case.modules.each_ref(), "in the simulator"));
}

#[test]
fn pipelined_loops_are_right_at_every_trip_count() {
    let (pipelined, all) = (AtomicUsize::new(0), AtomicUsize::new(0));
    for_each_case(
        4000..4256,
        |dice, _| loops::program(dice),
        |case| {
            case.simulate(case.modules.each_ref(), "in the simulator")?;
            case.options = Options::new().verify(true).threads(1);
            case.simulate(case.modules.each_ref(), "in the simulator at -O2")?;
            let compiled = compile(case.modules[1].clone(), &case.bench.target, &case.options)?;
            for kernel in compiled.statistics().loops.iter().filter_map(|report| report.kernel.ok()) {
                assert!(kernel.stages + kernel.copies + 2 <= loops::MOST_TRIPS);
                pipelined.fetch_add(usize::from(kernel.stages > 1), Ordering::Relaxed);
            }
            all.fetch_add(1, Ordering::Relaxed);
            case.expect(case.bench.interpret(case.with(1, compiled.module()), MOST_STEPS), "in the interpreter at -O2")
        },
    );
    assert!(4 * pipelined.into_inner() >= all.into_inner(), "too few loops overlap their iterations");
}

/// On every target, and with a count of what the passes do: one that leaves all programs alone is not being tested.
#[test]
fn passes_are_right_in_any_order_and_all_have_work() {
    let tally = Tally::default();
    let loops: Generate = |dice, _| loops::program(dice);
    let narrow_loops: Generate = |dice, _| generate::narrow_loops(dice);
    for (first, count, generate) in [(10_000, 400, loops), (11_000, 16, narrow_loops), (12_000, 32, generate::program)]
    {
        for_each_case(first..first + count, generate, |case| {
            let route = Route::any_detour(&mut case.dice);
            case.follow(&route, &tally)
        });
        let fewer = first..first + count / 4;
        hexagon::compare_with(fewer.clone(), generate, Route::any_detour, hexagon::interpret_compiled, &tally);
        #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
        native::compare_with(fewer, generate, Route::any_detour, &tally);
    }
    let retest = |case: &mut Case| case.follow(&Route::only(&["retest-overlap"]), &tally);
    for_each_case(13_000..13_016, |dice, _| loops::window_program(dice), retest);
    // One is enough of a program this large, whatever seeds are asked for.
    let for_large_functions = |case: &mut Case| case.follow(&Route::only(&["ration-loops", "spill-early"]), &tally);
    let crowded = run_case(&Bench::numbered(0), 0, |dice, _| loops::crowded_program(dice), for_large_functions);
    expect_none(crowded.err().into_iter().collect());
    tally.expect_all();
}

#[test]
fn loops_over_halves_and_bytes_survive_packing() {
    let packed = std::sync::Mutex::new(Vec::new());
    for_each_case(
        6000..6064,
        |dice, _| generate::narrow_loops(dice),
        |case| {
            let text = case.text_after(1, "simd")?;
            packed.lock().unwrap().push(text.contains("machine."));
            case.simulate(case.with(1, &Module::parse(&text, &case.bench.target)?), "in the simulator")
        },
    );
    assert!(packed.into_inner().unwrap().contains(&true), "no program was packed");
}

#[test]
fn every_access_lies_in_its_predicted_region() {
    for_each_case(7000..7032, generate::program, |case| {
        case.options = Options::new().level(Level::O3).verify(true).threads(1);
        let named = ["first", "second"].into_iter().zip(case.modules.clone()).collect();
        let mut whole = Module::link(named, &case.bench.target)?;
        whole.internalize(|name| name == "_start");
        let analysed = compile(whole.clone(), &case.bench.target, &case.options.clone().stop_after("points-to")?)?;
        case.expect(case.bench.check_regions(analysed.module()), "with regions checked")?;
        case.simulate([&whole, &Module::new()], "as one module")
    });
}

#[test]
fn pointers_are_followed_wherever_they_go() {
    let target = Target::vliw(&Machine::default());
    let check = |seed| -> Checked<u64> {
        let [own, other] = pointers::program(&mut Dice(seed)).map(|text| Module::parse(&text, &target));
        let (own, other, options) = (own?, other?, Options::new().level(Level::O3).verify(true).threads(1));
        let run = |module: &Module| -> Checked<_> {
            let mut interpreter = Interpreter::new([module, &other], &target)?.check_regions();
            Ok((interpreter.call("run", &[], &mut ())?, interpreter.checked_accesses()))
        };
        let (expected, _) = run(&own)?;
        let (_, checked) = run(compile(own.clone(), &target, &options.clone().stop_after("points-to")?)?.module())?;
        let compiled = compile(own, &target, &any_passes(&mut Dice(seed), Level::O3).0)?;
        let helper = fascine_sim::runtime::MEMBERS.iter().find(|member| member.symbols.contains(&"memmove")).unwrap();
        let helper = Module::parse(helper.ir, &target)?;
        let found = Interpreter::new([compiled.module(), &other, &helper], &target)?.call("run", &[], &mut ())?;
        if found == expected { Ok(checked) } else { Err("the checksum differs".into()) }
    };
    let seeds = seeds(0..96);
    let checked = seeds.par_iter().map(|&seed| check(seed).unwrap_or_else(|error| panic!("seed {seed}: {error}")));
    assert!(checked.sum::<u64>() > 10 * seeds.len() as u64, "too few accesses have a prediction");
}

fn sweep(dice: &mut Dice, platform: Platform) -> [Module; 2] {
    // Consecutive seeds go through the usual types, and an odd width between each two of them.
    let Dice(seed) = *dice;
    let widths =
        [1, 8, 16, 32, 64, 128].into_iter().chain([2, 9, 17, 33, 65].map(|least| least + seed / 14 % (least - 1)));
    let types: Vec<Type> = widths.map(|bits| Type::Int(bits as u8)).chain([Type::F32, Type::F64, Type::Ptr]).collect();
    let ty = types[seed as usize % types.len()];
    generate::sweep(dice, platform, ty)
}

/// Chance alone seldom meets the few values for which an expansion into halves, say, goes wrong.
#[test]
fn every_operator_is_right_at_the_edges_of_every_kind_of_type() {
    for_each_case(3000..3028, sweep, |case| case.simulate(case.modules.each_ref(), "in the simulator"));
}

/// One module stays portable meanwhile, so that calls between the two check the calling convention.
#[test]
fn after_every_pass_the_text_reads_back_and_behaves_the_same() {
    for_each_case(1000..1048, generate::program, |case| {
        let (target, resumed) = (&case.bench.target, case.dice.pick(&Options::passes().collect::<Vec<_>>()));
        for index in 0..2 {
            let mut previous = String::new();
            for pass in Options::passes() {
                let (text, context) = (case.text_after(index, pass)?, format!("module {index} after `{pass}`"));
                if text == previous && pass != resumed {
                    continue;
                }
                let parsed = Module::parse(&text, target).map_err(|error| format!("{context}: {error}"))?;
                if parsed.print(target) != text {
                    return Err(format!("{context}: the text changes when it is read back").into());
                }
                case.expect(case.bench.interpret(case.with(index, &parsed), MOST_STEPS), &context)?;
                if pass == resumed {
                    case.simulate(case.with(index, &parsed), &format!("{context}, compiled from there"))?;
                }
                previous = text;
            }
        }
        Ok(())
    });
}

#[test]
fn functions_a_pass_apart_behave_the_same() {
    for_each_case(8000..8032, generate::program, |case| {
        let trial = any_trial(&mut case.dice, false);
        let options = case.options.clone().trial(trial.clone());
        let [first, second] = case.modules.clone().map(|module| compile(module, &case.bench.target, &options));
        case.expect(case.bench.interpret([first?.module(), second?.module()], MOST_STEPS), &format!("{trial:?}"))
    });
}

/// Whatever the verifier lets through, the passes must compile or refuse, and the interpreter must survive. Damage
/// piles up, and so makes what the generator avoids: endless loops, wild addresses and unspecified values.
#[test]
fn damaged_programs_cause_no_panic_and_no_internal_error() {
    for_each_case(2000..2048, generate::program, |case| {
        let (target, pass) = (&case.bench.target, case.dice.pick(&Options::passes().collect::<Vec<_>>()));
        let mut text = if case.dice.one_in(3) { case.modules[1].print(target) } else { case.text_after(1, pass)? };
        for _ in 0..40 {
            let damaged = damage(&text, &mut case.dice);
            let Ok(module) = Module::parse(&damaged, target) else { continue };
            // A report then shows the damaged module.
            (text, case.modules[1]) = (damaged, module.clone());
            let _ = case.bench.interpret(case.modules.each_ref(), 5_000);
            match compile(module, target, &case.options).and_then(|compiled| compiled.assembly()) {
                Err(error @ Error::Internal { .. }) => return Err(error.into()),
                Ok(assembly) => _ = case.bench.core.assemble("damaged", &assembly)?,
                Err(_) => {}
            }
        }
        Ok(())
    });
}

/// Drops or replaces one line or one word. A piece of the same sort is the likeliest to be accepted.
fn damage(text: &str, dice: &mut Dice) -> String {
    let by_line = dice.one_in(4);
    let is_in_word = |character: char| by_line || character.is_alphanumeric() || "%@$#._-".contains(character);
    let mut pieces: Vec<&str> = text.split_inclusive(|character| character == '\n' || !is_in_word(character)).collect();
    let place = dice.below(pieces.len() as u32) as usize;
    let (word, end) = pieces[place].split_at(pieces[place].len() - 1);
    let sort = |piece: &str| match piece.as_bytes() {
        [b'-' | b'0'..=b'9', ..] => (b'0', true),
        [first, b'0'..=b'9', ..] => (*first, true),
        _ => (piece.bytes().next().filter(u8::is_ascii_punctuation).unwrap_or(0), false),
    };
    let mut similar: Vec<&str> = pieces.iter().map(|piece| &piece[..piece.len() - 1]).collect();
    similar.retain(|other| sort(other) == sort(word));
    if sort(word).0 == b'0' && dice.one_in(2) {
        similar = vec!["0", "1", "-1", "3", "64", "255", "2147483647", "-2147483648", "4294967295"];
    }
    let replacement = format!("{}{end}", if dice.one_in(8) { "" } else { dice.pick(&similar) });
    pieces[place] = &replacement;
    pieces.concat()
}
