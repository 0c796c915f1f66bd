//! The modules that a topic measures.

use crate::Result;
use fascine::vliw::{Counts, Host, Machine, Toolchain};
use fascine::{Compiled, Level, Module, Options, Target};
use std::path::{Path, PathBuf};

const KERNELS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/kernels");
/// Each kernel's name, and the checksum that a native 32-bit build prints.
const CHECKSUMS: &str = include_str!("../kernels/checksums.txt");

/// One module of LLVM IR.
pub struct Input {
    pub name: String,
    pub llvm: String,
    pub target: Target,
}

/// The files, or the project's kernels if there are none. Clang translates C at `level`.
pub fn read_all(files: &[PathBuf], level: Level) -> Result<Vec<Input>> {
    let kernels = CHECKSUMS.lines().filter_map(|line| line.split_once(' ')).map(|(name, _)| kernel(name));
    let files = if files.is_empty() { kernels.collect() } else { files.to_vec() };
    let toolchain = Toolchain::new(&Machine::default())?;
    files.iter().map(|file| Input::read(file, &toolchain, level)).collect()
}

/// The path of one of the project's kernels.
pub fn kernel(name: &str) -> PathBuf {
    Path::new(KERNELS).join(name).with_extension("c")
}

impl Input {
    fn read(file: &Path, toolchain: &Toolchain, level: Level) -> Result<Input> {
        let llvm = if file.extension().is_some_and(|extension| extension == "c") {
            let clang = toolchain.clang()?.arguments([&format!("-I{KERNELS}/harness"), "-ffp-contract=off"]);
            clang.translate(file, level)?.llvm
        } else {
            std::fs::read_to_string(file).map_err(|cause| format!("cannot read {}: {cause}", file.display()))?
        };
        let is_x86_64 = llvm.lines().any(|line| line.starts_with("target triple = \"x86_64"));
        let target = if is_x86_64 { Target::x86_64() } else { toolchain.target().clone() };
        Ok(Input { name: file.file_stem().unwrap_or_default().display().to_string(), llvm, target })
    }

    pub fn module(&self) -> Result<Module> {
        fascine::read_llvm(&self.llvm, &self.target).map_err(|error| format!("{}: {error}", self.name).into())
    }

    pub fn compile(&self, options: &Options) -> Result<Compiled> {
        Ok(fascine::compile(self.module()?, &self.target, options)?)
    }
}

/// Runs kernels on one machine of the core.
pub struct Harness {
    toolchain: Toolchain,
    objects: Vec<fascine::vliw::Object>,
}

impl Harness {
    pub fn new(machine: &str) -> Result<Harness> {
        let mut harness = Harness { toolchain: Toolchain::new(&Machine::built_in(machine)?)?, objects: Vec::new() };
        for part in ["harness/main", "harness/data"] {
            let input = Input::read(&kernel(part), &harness.toolchain, Level::O2)?;
            harness.objects.push(harness.build(&input, &Options::new())?);
        }
        Ok(harness)
    }

    fn build(&self, input: &Input, options: &Options) -> Result<fascine::vliw::Object> {
        let compiled = fascine::compile(input.module()?, self.toolchain.target(), options)?;
        Ok(self.toolchain.assemble(&input.name, &compiled.assembly()?)?)
    }

    /// The cycles that the kernel times, and the counts of the whole program. A wrong checksum is an error.
    pub fn run(&self, kernel: &Input, options: &Options) -> Result<(u64, Counts)> {
        let program = self.toolchain.link(&[&[self.build(kernel, options)?], &self.objects[..]].concat())?;
        let mut output = Vec::new();
        let run = self.toolchain.simulate(&program, &mut Host::new().stdout(&mut output), None);
        run.outcome?;
        let output = String::from_utf8(output)?;
        let expected = CHECKSUMS.lines().find_map(|line| line.strip_prefix(&kernel.name)?.strip_prefix(' '));
        match output.trim_end().split_once(' ') {
            Some((found, cycles)) if expected.is_none_or(|expected| found == expected) => {
                Ok((cycles.parse()?, run.counts))
            }
            _ => Err(format!("{} printed {output:?}, and its checksum should be {expected:?}", kernel.name).into()),
        }
    }
}
