//! What running a program on the core costs: getting it started, and simulating it.

use crate::measure::{Table, best_of, milliseconds};
use crate::{Result, fascine, finish, input};
use fascine::vliw::{Host, Machine, Toolchain};
use fascine::{Level, Options};
use std::fs;
use std::path::PathBuf;

const SMALL_PROGRAM: &str = r#"
#include <stdio.h>
#include <stdlib.h>
static int compare(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }
int main(void) {
    int *numbers = malloc(100 * sizeof(int));
    for (int i = 0; i < 100; i++) numbers[i] = i * 37 % 101;
    qsort(numbers, 100, sizeof(int), compare);
    printf("%d to %d\n", numbers[0], numbers[99]);
    free(numbers);
}
"#;

/// `fascine run` of a C program, and of the LLVM IR that clang makes of it, which is all the rest.
pub fn start_up(files: &[PathBuf]) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let [small, llvm] = ["small.c", "program.ll"].map(|name| folder.path().join(name));
    fs::write(&small, SMALL_PROGRAM)?;
    let table = Table::new(&["Program", "First run, outside clang", "Later run, outside clang", "Later run, in all"]);
    let files = if files.is_empty() { std::slice::from_ref(&small) } else { files };
    for (index, file) in files.iter().enumerate() {
        let input = input::read_all(std::slice::from_ref(file), Level::O2)?.remove(0);
        fs::write(&llvm, &input.llvm)?;
        let cache = folder.path().join(format!("cache{index}"));
        let run = |file| Ok(finish(fascine().arg("run").arg(file).env("FASCINE_CACHE", &cache))?.1);
        let times = [run(&llvm)?, best_of(10, || run(&llvm))?, best_of(10, || run(file))?];
        table.row(&input.name, times.map(milliseconds));
    }
    Ok(())
}

/// The simulator alone, on the default machine.
pub fn simulator(files: &[PathBuf]) -> Result<()> {
    let kernel = ["viterbi", "harness/main", "harness/data"].map(input::kernel);
    let inputs = input::read_all(if files.is_empty() { &kernel } else { files }, Level::O2)?;
    let toolchain = Toolchain::new(&Machine::default())?;
    let build =
        |input: &input::Input| Ok(toolchain.assemble(&input.name, &input.compile(&Options::new())?.assembly()?)?);
    let program = toolchain.link(&inputs.iter().map(build).collect::<Result<Vec<_>>>()?)?;
    let mut operations = 0;
    let time = best_of(5, || {
        let (start, mut output) = (std::time::Instant::now(), Vec::new());
        let run = toolchain.simulate(&program, &mut Host::new().stdout(&mut output), None);
        operations = run.counts.operations;
        if run.outcome? == 0 { Ok(start.elapsed()) } else { Err("the program failed".into()) }
    })?;
    let rate = format!("{:.0}", operations as f64 / time.as_secs_f64() / 1e6);
    let table = Table::new(&["Program", "Operations", "Time", "Million operations a second"]);
    table.row(&inputs[0].name, [operations.to_string(), milliseconds(time), rate]);
    Ok(())
}
