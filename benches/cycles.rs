//! Prints the cycles that each kernel takes on each machine, and fails if one gives a wrong checksum.
//!
//!     cargo bench --bench cycles [-- KERNEL... MACHINE...]

use fascine::vliw::{Host, Machine, Object, Toolchain};
use fascine::{Level, Options};
use std::path::Path;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const KERNELS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/kernels");
/// Each kernel's name, and the checksum that a native 32-bit build prints.
const CHECKSUMS: &str = include_str!("kernels/checksums.txt");

fn main() -> Result<()> {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let all: Vec<(&str, &str)> = CHECKSUMS.lines().filter_map(|line| line.split_once(' ')).collect();
    let (kernels, machines) = (chosen(&all, |kernel| kernel.0, &words), chosen(Machine::BUILT_IN, |name| name, &words));
    let is_known = |word: &str| machines.contains(&word) || kernels.iter().any(|kernel| kernel.0 == word);
    if let Some(word) = words.iter().find(|word| !is_known(word)) {
        return Err(format!("no kernel or machine is named `{word}`").into());
    }

    let mut benches = Vec::new();
    for name in &machines {
        let toolchain = Toolchain::new(&Machine::built_in(name)?)?;
        let harness = [build(&toolchain, "harness/main")?, build(&toolchain, "harness/data")?];
        benches.push((toolchain, harness));
    }
    print_row("Kernel", machines.iter());
    println!("|{}|{}", "-".repeat(16), "--------:|".repeat(machines.len()));
    let mut logarithms = vec![0.0; machines.len()];
    for &(kernel, checksum) in &kernels {
        let cycles = benches.iter().map(|(toolchain, harness)| measure(toolchain, harness, kernel, checksum));
        let cycles = cycles.collect::<Result<Vec<_>>>()?;
        logarithms.iter_mut().zip(&cycles).for_each(|(sum, &cycles)| *sum += (cycles as f64).ln());
        print_row(kernel, cycles.iter());
    }
    print_row("geometric mean", logarithms.iter().map(|sum| (sum / kernels.len() as f64).exp().round()));
    Ok(())
}

/// Those that the command line names, or all if it names none.
fn chosen<T: Copy>(all: &[T], name: impl Fn(&T) -> &str, words: &[String]) -> Vec<T> {
    let named: Vec<T> = all.iter().filter(|item| words.iter().any(|word| word == name(item))).copied().collect();
    if named.is_empty() { all.to_vec() } else { named }
}

fn build(toolchain: &Toolchain, name: &str) -> Result<Object> {
    let clang = toolchain.clang()?.arguments([&format!("-I{KERNELS}/harness"), "-ffp-contract=off"]);
    let llvm = clang.translate(&Path::new(KERNELS).join(name).with_extension("c"), Level::O2)?.llvm;
    let module = fascine::read_llvm(&llvm, toolchain.target())?;
    Ok(toolchain.assemble(name, &fascine::compile(module, toolchain.target(), &Options::new())?.assembly()?)?)
}

fn measure(toolchain: &Toolchain, harness: &[Object], kernel: &str, checksum: &str) -> Result<u64> {
    let program = toolchain.link(&[&[build(toolchain, kernel)?], harness].concat())?;
    let mut output = Vec::new();
    toolchain.simulate(&program, &mut Host::new().stdout(&mut output), None).outcome?;
    match String::from_utf8(output)?.trim_end().split_once(' ') {
        Some((found, cycles)) if found == checksum => Ok(cycles.parse()?),
        found => Err(format!("{kernel} printed {found:?}, and its checksum should be {checksum}").into()),
    }
}

fn print_row(title: &str, cells: impl Iterator<Item = impl std::fmt::Display>) {
    println!("| {title:14} |{}", cells.map(|cell| format!(" {cell:>7} |")).collect::<String>());
}
