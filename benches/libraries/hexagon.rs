//! Hexagon's cycles, stalls included, by one timing model for both compilers. `harness/stalls.cpp` says what it counts.

use crate::workload::Workload;
use crate::{FASCINE, HERE, KERNEL_HARNESS, Result, answer, output_of};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const CLANG: &[&str] = &["clang-19", "--target=hexagon-unknown-elf", "-mv67", "-G0", "-nostdlibinc"];
/// Of these, the one with the fewest cycles and the right result counts for each workload.
const LLVM_SETTINGS: &[&[&str]] = &[&["-O2"], &["-O3"], &["-O2", "-fno-unroll-loops"]];

/// What is the same for every workload and both compilers.
pub struct Tools {
    folder: tempfile::TempDir,
    headers: String,
}

impl Tools {
    pub fn build() -> Result<Tools> {
        let tools = Tools { folder: tempfile::tempdir()?, headers: format!("-I{HERE}/harness/include") };
        let run =
            |program: &str, words: &[&str]| output_of(Command::new(program).args(words).current_dir(&tools.folder));
        let [start, data] = [format!("{HERE}/harness/hexagon.c"), format!("{KERNEL_HARNESS}/data.c")];
        let words = [&tools.headers, "-I", KERNEL_HARNESS, "-O2", "-fno-builtin", "-c", &start, &data];
        run(CLANG[0], &[&CLANG[1..], &words].concat())?;
        let (source, llvm) =
            (format!("{HERE}/harness/stalls.cpp"), run("llvm-config-19", &["--cxxflags", "--ldflags", "--libs"])?);
        run(
            "clang++-19",
            &["-O2", &source, "-o", "stalls"].into_iter().chain(llvm.split_whitespace()).collect::<Vec<_>>(),
        )?;
        Ok(tools)
    }

    /// Fascine's cycles and LLVM's.
    pub fn compare(&self, workload: &Workload) -> Result<[u64; 2]> {
        let expected = native_checksum(workload)?;
        let ours = self.cycles(workload, &[FASCINE, "cc", "--target", "hexagon", "-O2"], &expected)?;
        let mut theirs = Vec::new();
        for setting in LLVM_SETTINGS {
            match self.cycles(workload, &[CLANG, setting].concat(), &expected) {
                Ok(cycles) => theirs.push(cycles),
                Err(error) => eprintln!("{}: LLVM at {} does not count: {error}", workload.name, setting.join(" ")),
            }
        }
        Ok([ours, theirs.into_iter().min().ok_or("LLVM is wrong at every setting")?])
    }

    fn cycles(&self, workload: &Workload, compiler: &[&str], expected: &str) -> Result<u64> {
        let folder = tempfile::tempdir()?;
        let program = folder.path().join("program");
        let objects = workload.objects(&[compiler, &[&self.headers]].concat(), folder.path())?;
        let harness = ["data.o", "hexagon.o"].map(|name| self.folder.path().join(name));
        output_of(Command::new("ld.lld-19").arg("-static").args(objects).args(harness).arg("-o").arg(&program))?;
        let (checksum, _) = answer(Command::new("qemu-hexagon").arg(&program))?;
        if checksum != expected {
            return Err(format!("the checksum is {checksum}, not {expected}").into());
        }
        self.replay(&program)
    }

    /// From the entry of `run` to that of `check`.
    fn replay(&self, program: &Path) -> Result<u64> {
        use object::{Object, ObjectSection, ObjectSymbol};
        let bytes = std::fs::read(program)?;
        let file = object::File::parse(&*bytes)?;
        let section = file.section_by_name(".text").ok_or("the program has no code")?;
        let text: PathBuf = program.with_extension("text");
        std::fs::write(&text, section.data()?)?;
        let address = |name| {
            let symbol = file.symbols().find(|symbol| symbol.is_global() && symbol.name() == Ok(name));
            symbol.map(|symbol| symbol.address()).ok_or(format!("the program has no `{name}`"))
        };
        let addresses = [section.address(), address("run")?, address("check")?].map(|address| format!("{address:x}"));
        let mut emulator = Command::new("qemu-hexagon")
            .envs([("QEMU_SINGLESTEP", "1"), ("QEMU_ONE_INSN_PER_TB", "1")])
            .args(["-d", "exec,nochain"])
            .arg(program)
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()?;
        let trace = emulator.stderr.take().ok_or("the emulator gives no trace")?;
        let cycles = output_of(Command::new(self.folder.path().join("stalls")).arg(text).args(addresses).stdin(trace));
        emulator.wait()?;
        Ok(cycles?.trim().parse()?)
    }
}

fn native_checksum(workload: &Workload) -> Result<String> {
    let folder = tempfile::tempdir()?;
    let program = folder.path().join("program");
    let harness = ["main.c", "data.c"].map(|name| Path::new(KERNEL_HARNESS).join(name));
    let mut clang = Command::new("clang-19");
    clang.args(["-m32", "-msse2", "-O1"]).args(&workload.flags).args(&workload.sources).args(harness);
    output_of(clang.args(["-lm", "-o"]).arg(&program))?;
    Ok(answer(&mut Command::new(program))?.0)
}
