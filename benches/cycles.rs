//! Prints the cycles that each kernel takes on each machine, and what each pass contributes. Fails if a kernel gives a
//! wrong checksum.
//!
//!     cargo bench --bench cycles [-- KERNEL... MACHINE...]

use fascine::vliw::{Host, Machine, Object, Toolchain};
use fascine::{Level, Options};
use std::path::Path;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const KERNELS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/kernels");
/// Each kernel's name, and the checksum that a native 32-bit build prints.
const CHECKSUMS: &str = include_str!("kernels/checksums.txt");
/// The passes whose worth the second table shows.
const PASSES: &[&str] = &[
    "if-convert",
    "speculate",
    "pipeline",
    "hardware-loops",
    "simd",
    "overlap-test",
    "flatten",
    "scalar-replace",
    "reassociate",
    "unroll",
    "reduce-strength",
    "post-increment",
];

/// A column of a table.
struct Setting {
    title: &'static str,
    toolchain: Toolchain,
    options: Options,
    harness: [Object; 2],
}

fn main() -> Result<()> {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let all: Vec<(&str, &str)> = CHECKSUMS.lines().filter_map(|line| line.split_once(' ')).collect();
    let (kernels, machines) = (chosen(&all, |kernel| kernel.0, &words), chosen(Machine::BUILT_IN, |name| name, &words));
    let is_known = |word: &str| machines.contains(&word) || kernels.iter().any(|kernel| kernel.0 == word);
    if let Some(word) = words.iter().find(|word| !is_known(word)) {
        return Err(format!("no kernel or machine is named `{word}`").into());
    }

    // Every machine of the family reads the same LLVM IR.
    let toolchain = Toolchain::new(&Machine::default())?;
    let harness = [translate(&toolchain, "harness/main")?, translate(&toolchain, "harness/data")?];
    let sources = kernels.iter().map(|kernel| translate(&toolchain, kernel.0)).collect::<Result<Vec<_>>>()?;
    let setting = |title, machine: &str, disabled: &[&str]| -> Result<Setting> {
        let toolchain = Toolchain::new(&Machine::built_in(machine)?)?;
        let options = disabled.iter().try_fold(Options::new(), |options, pass| options.disable(pass))?;
        let harness = [build(&toolchain, &options, &harness[0])?, build(&toolchain, &options, &harness[1])?];
        Ok(Setting { title, toolchain, options, harness })
    };
    let print_table = |settings: &[Setting], cell: &dyn Fn(f64, f64) -> String| -> Result<()> {
        print_row("Kernel", settings.iter().map(|setting| setting.title.to_owned()));
        println!("|---|{}", "--:|".repeat(settings.len()));
        let mut logarithms = vec![0.0; settings.len()];
        for (&(kernel, checksum), source) in kernels.iter().zip(&sources) {
            let measured = settings.iter().map(|setting| {
                measure(setting, source, checksum).map_err(|error| format!("{kernel}, {}: {error}", setting.title))
            });
            let cycles = measured.collect::<std::result::Result<Vec<_>, _>>()?;
            logarithms.iter_mut().zip(&cycles).for_each(|(sum, cycles)| *sum += cycles.ln());
            print_row(kernel, cycles.iter().map(|&found| cell(found, cycles[0])));
        }
        let means: Vec<f64> = logarithms.iter().map(|sum| (sum / kernels.len() as f64).exp()).collect();
        print_row("geometric mean", means.iter().map(|&mean| cell(mean, means[0])));
        Ok(())
    };

    println!("Cycles:\n");
    let by_machine = machines.iter().map(|&name| setting(name, name, &[])).collect::<Result<Vec<_>>>()?;
    print_table(&by_machine, &|cycles, _| format!("{cycles:.0}"))?;
    let machine = if machines.contains(&"v4") { "v4" } else { machines[0] };
    println!("\nCycles on {machine} with passes disabled, as a multiple of those with none disabled:\n");
    let mut by_pass = vec![setting("none", machine, &[])?];
    for &pass in PASSES {
        by_pass.push(setting(pass, machine, &[pass])?);
    }
    by_pass.push(setting("all", machine, PASSES)?);
    print_table(&by_pass, &|cycles, first| format!("{:.2}", cycles / first))
}

/// Those that the command line names, or all if it names none.
fn chosen<T: Copy>(all: &[T], name: impl Fn(&T) -> &str, words: &[String]) -> Vec<T> {
    let named: Vec<T> = all.iter().filter(|item| words.iter().any(|word| word == name(item))).copied().collect();
    if named.is_empty() { all.to_vec() } else { named }
}

fn translate(toolchain: &Toolchain, name: &str) -> Result<String> {
    let clang = toolchain.clang()?.arguments([&format!("-I{KERNELS}/harness"), "-ffp-contract=off"]);
    Ok(clang.translate(&Path::new(KERNELS).join(name).with_extension("c"), Level::O2)?.llvm)
}

fn build(toolchain: &Toolchain, options: &Options, llvm: &str) -> Result<Object> {
    let module = fascine::read_llvm(llvm, toolchain.target())?;
    Ok(toolchain.assemble("kernel", &fascine::compile(module, toolchain.target(), options)?.assembly()?)?)
}

fn measure(Setting { toolchain, options, harness, .. }: &Setting, llvm: &str, checksum: &str) -> Result<f64> {
    let program = toolchain.link(&[&[build(toolchain, options, llvm)?], &harness[..]].concat())?;
    let mut output = Vec::new();
    toolchain.simulate(&program, &mut Host::new().stdout(&mut output), None).outcome?;
    match String::from_utf8(output)?.trim_end().split_once(' ') {
        Some((found, cycles)) if found == checksum => Ok(cycles.parse()?),
        found => Err(format!("it printed {found:?}, and its checksum should be {checksum}").into()),
    }
}

fn print_row(title: &str, cells: impl Iterator<Item = String>) {
    println!("| {title:14} |{}", cells.map(|cell| format!(" {cell:>7} |")).collect::<String>());
}
