//! What must hold for any bytes that a reader or the simulator is given. `fuzz/` and `fuzzed.rs` both run this.
//!
//! A target panics if Fascine is at fault. It gives whether the input was accepted.

use fascine::vliw::{Binary, Host, Machine, Object, Program};
use fascine::{Error, Level, Module, Options, Target, compile};
use fascine_sim::{Core, link};
use object::{Object as _, ObjectSection};
use std::io;
use std::sync::LazyLock;

pub struct Fuzzed {
    pub name: &'static str,
    /// Inputs that are accepted, to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
    pub run: fn(&[u8]) -> bool,
}

macro_rules! files {
    ($($path:literal),*) => { || vec![$(include_bytes!($path).to_vec()),*] };
}

pub const FUZZED: [Fuzzed; 6] = [
    Fuzzed {
        name: "fsn",
        seeds: files![
            "samples/mix.fsn",
            "../../examples/dot.fsn",
            "../../codegen/src/text/every_form.fsn",
            "../golden/programs/calls.fsn",
            "../golden/passes/lower.after.fsn",
            "../golden/passes/if-convert.after.fsn",
            "../golden/passes/leave-ssa.after.fsn",
            "../golden/passes/bundle.after.fsn"
        ],
        run: |bytes| str::from_utf8(bytes).is_ok_and(|text| modules(text, |target| Module::parse(text, target).ok())),
    },
    Fuzzed {
        name: "ll",
        seeds: files![
            "samples/length.ll",
            "../programs/greet.ll",
            "../programs/jump.ll",
            "../../frontend/tests/reader/sample.ll"
        ],
        run: |bytes| {
            str::from_utf8(bytes).is_ok_and(|text| modules(text, |target| fascine::read_llvm(text, target).ok()))
        },
    },
    Fuzzed { name: "assembly", seeds: files!["samples/sum.s", "samples/busy.s"], run: assembly },
    Fuzzed { name: "machine", seeds: files!["samples/own.toml", "../../examples/sha256/sha256.toml"], run: machine },
    Fuzzed { name: "object", seeds: binaries, run: binary },
    Fuzzed { name: "simulator", seeds: || vec![code_of(BUSY)], run: code },
];

const BUSY: &str = include_str!("samples/busy.s");
const MOST_CYCLES: u64 = 2000;
/// Exits with what `main` gives. It is IR, so that it suits any machine's latencies.
const START: &str = "fascine 1
function @_start() {
    %status: i32 = call @main()
    call @exit_service(i32 0, %status)
    return
}";
const EXIT: &str = ".global exit_service\nexit_service: host\n;;";

static CORE: LazyLock<Core> = LazyLock::new(|| Core::new(&Machine::default()).unwrap());
static TARGETS: LazyLock<[Target; 3]> =
    LazyLock::new(|| [Target::vliw(&Machine::default()), Target::x86_64(), Target::hexagon()]);

/// A module prints as text that reads back, and the passes compile or refuse it.
fn modules(text: &str, read: impl Fn(&Target) -> Option<Module>) -> bool {
    let mut is_accepted = false;
    for target in &*TARGETS {
        let Some(module) = read(target) else { continue };
        is_accepted = true;
        let printed = module.print(target);
        let again = Module::parse(&printed, target).unwrap_or_else(|error| panic!("{error} in\n{printed}"));
        assert_eq!(again.print(target), printed);
        if printed.lines().any(|line| !line.contains('%') && asks_for_bulk(line)) {
            continue;
        }
        let level = [Level::O0, Level::O2, Level::O3][text.len() % 3];
        let options = Options::new().level(level).verify(true).threads(1);
        match compile(module, target, &options).and_then(|compiled| compiled.assembly()) {
            Ok(assembly) if target.name() == "vliw" => _ = CORE.assemble("compiled", &assembly).unwrap(),
            Err(error @ Error::Internal { .. }) => panic!("{error} for {} at {level:?}", target.name()),
            _ => {}
        }
    }
    is_accepted
}

/// Whether a line has a size that is legal, but takes too long to fill for a fuzzer.
fn asks_for_bulk(line: &str) -> bool {
    let number = |word: &str| word.strip_prefix("0x").map_or_else(|| word.parse(), |hex| u64::from_str_radix(hex, 16));
    let words = line.split(|letter: char| !letter.is_ascii_alphanumeric());
    words.flat_map(number).any(|size| (1 << 18..=1 << 31).contains(&size))
}

/// An error has a line of the text. An object comes back from its file.
fn assembly(bytes: &[u8]) -> bool {
    let Ok(text) = str::from_utf8(bytes) else { return false };
    if text.lines().any(|line| (line.contains(".zero") || line.contains(".align")) && asks_for_bulk(line)) {
        return false;
    }
    match CORE.assemble("fuzzed", text) {
        Ok(object) => assert!(binary(&object.to_elf())),
        Err(error) => {
            assert!((1..=text.lines().count()).contains(&error.line), "{error}");
            return false;
        }
    }
    true
}

/// A machine comes back from its file, and a program gives the same result on it as on any other.
fn machine(bytes: &[u8]) -> bool {
    let Some(machine) = str::from_utf8(bytes).ok().and_then(|text| Machine::from_toml(text).ok()) else { return false };
    assert_eq!(Machine::from_toml(&machine.to_toml()).unwrap(), machine);
    let Ok(core) = Core::new(&machine) else { return false };
    let target = Target::vliw(&machine);
    let main = compiled(include_str!("samples/mix.fsn"), &target, &core);
    let program = link(&[main], &library(&target, &core)).unwrap();
    assert_eq!(core.simulate(&program, &mut Host::new(), Some(100_000)).outcome, Ok(35));
    true
}

fn compiled(text: &str, target: &Target, core: &Core) -> Object {
    let compiled = compile(Module::parse(text, target).unwrap(), target, &Options::new().verify(true).threads(1));
    core.assemble("compiled", &compiled.unwrap().assembly().unwrap()).unwrap()
}

fn library(target: &Target, core: &Core) -> [Object; 2] {
    [compiled(START, target, core), core.assemble("exit", EXIT).unwrap()]
}

fn linked(object: Object) -> Option<Program> {
    static LIBRARY: LazyLock<[Object; 2]> = LazyLock::new(|| library(&TARGETS[0], &CORE));
    link(&[object], &*LIBRARY).ok()
}

fn binaries() -> Vec<Vec<u8>> {
    let object = CORE.assemble("sum.s", include_str!("samples/sum.s")).unwrap();
    vec![object.to_elf(), linked(object).unwrap().to_elf()]
}

/// A file that loads can be listed, linked and run.
fn binary(bytes: &[u8]) -> bool {
    let Ok(binary) = Binary::from_elf("fuzzed", bytes) else { return false };
    assert!(CORE.disassemble(&binary).starts_with(".version"));
    let program = match binary {
        Binary::Object(object) => linked(object),
        Binary::Program(program) => Some(program),
    };
    program.inspect(|program| _ = run(&CORE, program));
    true
}

fn code_of(text: &str) -> Vec<u8> {
    let file = CORE.assemble("code", text).unwrap().to_elf();
    object::File::parse(&*file).unwrap().section_by_name(".text").unwrap().data().unwrap().to_vec()
}

/// The bytes are a program's code. Gives whether it exits.
fn code(bytes: &[u8]) -> bool {
    static UNLOCKED: LazyLock<Core> =
        LazyLock::new(|| Core::new(&Machine::from_toml("interlocks = false").unwrap()).unwrap());
    let words = bytes.as_chunks().0.iter().map(|&word| format!(".word {}\n", u32::from_le_bytes(word)));
    let text = format!(".global _start\n_start:\n{}", words.collect::<String>());
    let program = link(&[CORE.assemble("fuzzed", &text).unwrap()], &[]).unwrap();
    run(&UNLOCKED, &program) | run(&CORE, &program)
}

/// Watching a program that exits changes neither its status nor its counts. It is given no folder and no stream.
fn run(core: &Core, program: &Program) -> bool {
    let host = || Host::new().stdin(io::empty()).stdout(io::sink()).stderr(io::sink());
    let plain = core.simulate(program, &mut host(), Some(MOST_CYCLES));
    let profiled = core.profile(program, &mut host(), Some(MOST_CYCLES)).0;
    let traced = core.trace(program, &mut host(), Some(MOST_CYCLES), &mut io::sink());
    if plain.outcome.is_ok() {
        assert_eq!([&profiled, &traced], [&plain; 2]);
    }
    plain.outcome.is_ok()
}
