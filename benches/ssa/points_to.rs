//! Points-to analysis: its size, its work against the budget, its precision, and what `-O3` costs on one thread.
//!
//! A file with `main` counts as a whole program. Of any other, the entry points of a workload stay global.

use crate::measure::{Table, best_of, milliseconds, percent, time_in};
use crate::{Result, input};
use fascine::{Level, Options};
use std::path::PathBuf;
use std::time::Instant;

const ENTRIES: &[&str] = &["main", "setup", "run", "check"];

pub fn run(files: &[PathBuf]) -> Result<()> {
    let table = Table::new(&[
        "Module",
        "Nodes",
        "Objects",
        "Escaped",
        "Fields",
        "Work of budget",
        "Known accesses",
        "Narrowed calls",
        "`points-to`",
        "-O3 over -O2",
    ]);
    for input in input::read_all(files, Level::O2)? {
        let mut module = input.module()?;
        if module.globals().any(|(name, is_defined)| is_defined && ENTRIES.contains(&name)) {
            module.internalize(|name| ENTRIES.contains(&name));
        }
        let compile = |level| fascine::compile(module.clone(), &input.target, &Options::new().level(level).threads(1));
        let time = |level| {
            best_of(3, || {
                let start = Instant::now();
                compile(level)?;
                Ok(start.elapsed())
            })
        };
        let compiled = compile(Level::O3)?;
        let report = compiled.statistics().points_to.first().ok_or("the analysis did not run")?;
        let share = |part: usize, whole: usize| percent(part as f64, whole as f64);
        let cells = [
            report.nodes.to_string(),
            report.objects.to_string(),
            share(report.escaped, report.objects),
            report.fields.to_string(),
            percent(report.work as f64, report.budget as f64),
            share(report.known_accesses, report.accesses),
            share(report.narrowed_calls, report.calls),
            milliseconds(time_in(compiled.statistics(), &["points-to"])),
            format!("{:.2}", time(Level::O3)?.div_duration_f64(time(Level::O2)?)),
        ];
        table.row(&input.name, cells);
    }
    Ok(())
}
