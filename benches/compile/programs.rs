//! The time that `fascine compile` takes, from its start to the written file.

use crate::input::{self, Input};
use crate::measure::{Table, milliseconds};
use crate::{Result, fascine, finish};
use fascine::Level;
use std::fs;
use std::path::PathBuf;
use std::time::Duration;

const ROUNDS: usize = 9;
const SETTINGS: [[&str; 2]; 3] = [["-O2", "-j1"], ["-O0", "-j1"], ["-O2", "-j2"]];
/// Each target, its pointers' width and what it writes. Hexagon's objects come from an assembler that is not ours.
const TARGETS: [(&str, u32, &str); 3] = [("x86-64", 64, "obj"), ("vliw", 32, "obj"), ("hexagon", 32, "asm")];

/// One module for one target, and the least time that each of the settings has taken.
struct Case<'a> {
    input: &'a Input,
    target: &'static str,
    emit: &'static str,
    best: [Duration; SETTINGS.len()],
}

pub fn run(files: &[PathBuf]) -> Result<()> {
    let (inputs, mut cases) = (input::read_all(files, Level::O2)?, Vec::new());
    for input in &inputs {
        let targets = TARGETS.into_iter().filter(|target| target.1 == input.target.pointer_bits());
        cases.extend(targets.map(|(target, _, emit)| Case { input, target, emit, best: [Duration::MAX; _] }));
    }
    // Each round times everything once, so that a slow spell of the machine falls on all alike.
    for _ in 0..ROUNDS {
        cases.iter_mut().try_for_each(Case::time)?;
    }
    let table = Table::new(&["Module", "Target", "`-O2`", "`-O0`", "Faster by", "`-O2`, two threads", "Faster by"]);
    for &Case { input, target, best: [one, quick, two], .. } in &cases {
        let beside = |other: Duration| [milliseconds(other), format!("{:.2}", one.div_duration_f64(other))];
        table.row(&input.name, [[target.to_owned(), milliseconds(one)], beside(quick), beside(two)].concat());
    }
    drop(table);
    side_by_side(&cases);
    Ok(())
}

/// A row for each name that has a file for x86-64 and one with 32-bit pointers.
fn side_by_side(cases: &[Case]) {
    let mut table = None;
    let is_native = |case: &&Case| case.target == TARGETS[0].0;
    for base in cases.iter().filter(is_native) {
        let name = &base.input.name;
        let others = cases.iter().filter(|case| case.input.name == *name && !is_native(case));
        let ratios: Vec<_> = others.map(|case| format!("{:.2}", case.best[0].div_duration_f64(base.best[0]))).collect();
        if !ratios.is_empty() {
            table.get_or_insert_with(|| Table::new(&["Time over x86-64's", "vliw", "hexagon"])).row(name, ratios);
        }
    }
}

impl Case<'_> {
    fn time(&mut self) -> Result<()> {
        let (folder, mut outputs) = (tempfile::tempdir()?, Vec::new());
        fs::write(folder.path().join("module.ll"), &self.input.llvm)?;
        for (flags, best) in SETTINGS.into_iter().zip(&mut self.best) {
            let mut command = fascine();
            command.current_dir(&folder).args(["compile", "module.ll", "-o", "out"]);
            *best = finish(command.args(["--target", self.target, "--emit", self.emit]).args(flags))?.1.min(*best);
            outputs.push(fs::read(folder.path().join("out"))?);
        }
        if outputs[0] != outputs[2] {
            return Err(
                format!("{} compiles for {} to other bytes on two threads", self.input.name, self.target).into()
            );
        }
        Ok(())
    }
}
