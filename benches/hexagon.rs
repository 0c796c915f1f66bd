//! Prints the packets that each kernel executes under QEMU, as Fascine and as LLVM compile it, and the stalls that
//! Fascine's model gives its own code. Fails if a kernel gives a wrong checksum.
//!
//!     cargo bench --bench hexagon [-- KERNEL...]

use fascine::c::Clang;
use fascine::hexagon::Toolchain;
use fascine::{Level, Options};
use object::{Object, ObjectSymbol};
use std::collections::HashMap;
use std::path::Path;
use std::process::Command;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const KERNELS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/kernels");
/// Each kernel's name, and the checksum that a native 32-bit build prints.
const CHECKSUMS: &str = include_str!("kernels/checksums.txt");
/// Of these, the one with the fewest packets counts for each kernel.
const LLVM_SETTINGS: &[&[&str]] = &[&["-O2"], &["-O3"], &["-O2", "-fno-unroll-loops"]];
/// QEMU counts packets in `c20`, and the word is `r0 = c20`, which the assembler does not take.
const COUNTER: &str = ".globl packets\npackets:\n.word 0x6a14c000\n{ jumpr r31 }\n";

struct Bench<'a> {
    toolchain: &'a Toolchain,
    clang: Clang,
    /// Holds the objects of the harness, which are the same for both compilers.
    folder: tempfile::TempDir,
}

fn main() -> Result<()> {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let mut kernels: Vec<(&str, &str)> = CHECKSUMS.lines().filter_map(|line| line.split_once(' ')).collect();
    if let Some(word) = words.iter().find(|&word| kernels.iter().all(|kernel| kernel.0 != word)) {
        return Err(format!("no kernel is named `{word}`").into());
    }
    kernels.retain(|kernel| words.is_empty() || words.iter().any(|word| word == kernel.0));

    let toolchain = Toolchain::new();
    let clang = toolchain.clang()?.arguments([&format!("-I{KERNELS}/harness"), "-ffp-contract=off", "-DCOUNT_PACKETS"]);
    let bench = Bench { toolchain: &toolchain, clang, folder: tempfile::tempdir()? };
    bench.compile("harness/main", "main.o")?;
    bench.compile("harness/data", "data.o")?;
    std::fs::write(bench.folder.path().join("counter.o"), toolchain.assemble("counter", COUNTER)?)?;

    println!("| Kernel | Fascine | LLVM | Ratio | Fascine's stalls |\n|---|--:|--:|--:|--:|");
    let mut logarithms = 0.0;
    for &(kernel, checksum) in &kernels {
        bench.compile(kernel, "kernel.o")?;
        let ours = bench.packets(checksum).map_err(|error| format!("{kernel}: {error}"))?;
        let stalls = bench.stalls()?;
        let mut theirs = f64::INFINITY;
        for setting in LLVM_SETTINGS {
            let (mut clang, object) = (bench.clang.command(Level::O2), bench.folder.path().join("kernel.o"));
            output_of(clang.args(*setting).arg("-c").arg(format!("{KERNELS}/{kernel}.c")).arg("-o").arg(object))?;
            theirs = theirs.min(bench.packets(checksum).map_err(|error| format!("{kernel}, by LLVM: {error}"))?);
        }
        let ratio = ours / theirs;
        println!("| {kernel} | {ours} | {theirs} | {ratio:.2} | {stalls} |");
        logarithms += ratio.ln();
    }
    println!("| geometric mean | | | {:.2} | |", (logarithms / kernels.len() as f64).exp());
    Ok(())
}

impl Bench<'_> {
    fn compile(&self, source: &str, object: &str) -> Result<()> {
        let (llvm, target) = (
            self.clang.translate(&Path::new(KERNELS).join(source).with_extension("c"), Level::O2)?.llvm,
            self.toolchain.target(),
        );
        let compiled = fascine::compile(fascine::read_llvm(&llvm, target)?, target, &Options::new())?;
        let text = with_stalls_labelled(&compiled.assembly()?);
        Ok(std::fs::write(self.folder.path().join(object), self.toolchain.assemble(source, &text)?)?)
    }

    /// Links and runs the kernel that was compiled last.
    fn packets(&self, checksum: &str) -> Result<f64> {
        let [program, objects @ ..] =
            ["program", "kernel.o", "main.o", "data.o", "counter.o"].map(|name| self.folder.path().join(name));
        self.toolchain.link(&objects, &program)?;
        match output_of(self.toolchain.emulator()?.arg(program))?.trim_end().split_once(' ') {
            Some((_, "0")) => Err("this version of QEMU does not count packets".into()),
            Some((found, packets)) if found == checksum => Ok(packets.parse()?),
            found => Err(format!("it printed {found:?}, and its checksum should be {checksum}").into()),
        }
    }

    /// Runs the last program again, and has QEMU log each packet that stalls, and the two reads of the counter.
    fn stalls(&self) -> Result<u64> {
        let [program, log] = ["program", "log"].map(|name| self.folder.path().join(name));
        let bytes = std::fs::read(&program)?;
        let mut watched: HashMap<u64, Option<u64>> = HashMap::new();
        for symbol in object::File::parse(&*bytes)?.symbols() {
            match symbol.name()?.split('.').collect::<Vec<_>>()[..] {
                ["packets"] => watched.insert(symbol.address(), None),
                ["stall", cycles, _] => watched.insert(symbol.address(), Some(cycles.parse()?)),
                _ => None,
            };
        }
        let ranges = Vec::from_iter(watched.keys().map(|address| format!("{address:#x}+1"))).join(",");
        let trace = |one_by_one: &str| {
            let mut emulator = self.toolchain.emulator()?;
            output_of(
                emulator.args([one_by_one, "-d", "exec,nochain", "-dfilter", &ranges, "-D"]).args([&log, &program]),
            )
        };
        // QEMU 8.1 renamed the option.
        trace("-one-insn-per-tb").or_else(|_| trace("-singlestep"))?;
        let log = std::fs::read_to_string(log)?;
        let events =
            log.lines().filter_map(|line| watched.get(&u64::from_str_radix(line.split('/').nth(1)?, 16).ok()?));
        match events.collect::<Vec<_>>().split(|event| event.is_none()).collect::<Vec<_>>()[..] {
            [_, measured, _] => Ok(measured.iter().copied().flatten().sum()),
            _ => Err("QEMU's log does not show the two reads of the counter".into()),
        }
    }
}

/// Gives each packet whose comment says that it stalls a symbol, `stall.CYCLES.NUMBER`.
fn with_stalls_labelled(assembly: &str) -> String {
    let label = |(number, packet): (usize, &str)| match packet.split_once("// stall ") {
        Some((_, rest)) => format!("\nstall.{}.{number}:\n\t{{{packet}", rest.lines().next().unwrap_or_default()),
        None if number == 0 => packet.to_owned(),
        None => format!("\n\t{{{packet}"),
    };
    assembly.split("\n\t{").enumerate().map(label).collect()
}

fn output_of(command: &mut Command) -> Result<String> {
    let output = command.output()?;
    if !output.status.success() {
        return Err(format!("{command:?}: {}\n{}", output.status, String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}
