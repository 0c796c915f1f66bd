//! The time that `fascine compile` takes, from its start to the written file.

use crate::input::{self, Input};
use crate::measure::{Table, best_of, milliseconds};
use crate::{Result, fascine, finish};
use fascine::Level;
use std::fs;
use std::path::PathBuf;
use std::time::Duration;

const RUNS: usize = 5;
/// Each target, its pointers' width and what it writes. Hexagon's objects come from an assembler that is not ours.
const TARGETS: [(&str, u32, &str); 3] = [("x86-64", 64, "obj"), ("vliw", 32, "obj"), ("hexagon", 32, "asm")];

pub fn run(files: &[PathBuf]) -> Result<()> {
    let (inputs, mut at_o2) = (input::read_all(files, Level::O2)?, Vec::new());
    let table = Table::new(&["Module", "Target", "`-O2`", "`-O0`", "Faster by", "`-O2`, two threads", "Faster by"]);
    for input in &inputs {
        for (target, _, emit) in TARGETS.into_iter().filter(|target| target.1 == input.target.pointer_bits()) {
            let time = |flags| compile(input, ["--target", target, "--emit", emit], flags);
            let [one, quick, two] = [time(["-O2", "-j1"])?, time(["-O0", "-j1"])?, time(["-O2", "-j2"])?];
            if one.1 != two.1 {
                return Err(format!("{} compiles for {target} to other bytes on two threads", input.name).into());
            }
            let beside = |other: Duration| [milliseconds(other), format!("{:.2}", one.0.div_duration_f64(other))];
            let cells = [[target.to_owned(), milliseconds(one.0)], beside(quick.0), beside(two.0)];
            table.row(&input.name, cells.concat());
            at_o2.push((&input.name, target, one.0));
        }
    }
    drop(table);
    side_by_side(&at_o2);
    Ok(())
}

/// A row for each name that has a file for x86-64 and one with 32-bit pointers.
fn side_by_side(times: &[(&String, &str, Duration)]) {
    let mut table = None;
    for &(name, _, base) in times.iter().filter(|time| time.1 == TARGETS[0].0) {
        let others = times.iter().filter(|time| time.0 == name && time.1 != TARGETS[0].0);
        let ratios: Vec<_> = others.map(|time| format!("{:.2}", time.2.div_duration_f64(base))).collect();
        if !ratios.is_empty() {
            table.get_or_insert_with(|| Table::new(&["Time over x86-64's", "vliw", "hexagon"])).row(name, ratios);
        }
    }
}

fn compile(input: &Input, output: [&str; 4], flags: [&str; 2]) -> Result<(Duration, Vec<u8>)> {
    let folder = tempfile::tempdir()?;
    fs::write(folder.path().join("module.ll"), &input.llvm)?;
    let mut command = fascine();
    command.current_dir(&folder).args(["compile", "module.ll", "-o", "out"]).args(output).args(flags);
    Ok((best_of(RUNS, || Ok(finish(&mut command)?.1))?, fs::read(folder.path().join("out"))?))
}
