//! Memory SSA: its size, the time to build it on one thread and on two, and what its clients do.

use crate::measure::{Table, best_of, milliseconds};
use crate::{Result, input};
use fascine::{Level, MemoryCounts, Options};
use std::hint::black_box;
use std::path::PathBuf;
use std::time::Instant;

const LEVELS: [Level; 2] = [Level::O2, Level::O3];

pub fn construction(files: &[PathBuf]) -> Result<()> {
    let table = Table::new(&["Module", "Regions", "μ", "χ", "φ", "One thread", "Two threads", "Speed-up"]);
    for input in input::read_all(files, Level::O2)? {
        for level in LEVELS {
            let module = input.compile(&Options::new().level(level).stop_after("alias")?)?.into_module();
            let time = |threads| {
                best_of(20, || {
                    let start = Instant::now();
                    black_box(module.build_memory_ssa(threads));
                    Ok(start.elapsed())
                })
            };
            let (size, one, two) = (module.build_memory_ssa(1), time(1)?, time(2)?);
            let counts = [size.regions, size.mus, size.chis, size.phis].map(|count| count.to_string());
            let times = [milliseconds(one), milliseconds(two), format!("{:.2}", one.div_duration_f64(two))];
            table.row(&format!("{} `-{level:?}`", input.name), counts.iter().chain(&times));
        }
    }
    Ok(())
}

pub fn clients(files: &[PathBuf]) -> Result<()> {
    let table = Table::new(&["Module", "Loads removed", "Stores removed", "Loads moved", "Stores moved"]);
    for input in input::read_all(files, Level::O2)? {
        for level in LEVELS {
            let compiled = input.compile(&Options::new().level(level).stop_after("hoist-loads")?)?;
            let MemoryCounts { loads_removed, stores_removed, loads_moved, stores_moved, .. } =
                compiled.statistics().memory;
            let counts = [loads_removed, stores_removed, loads_moved, stores_moved];
            table.row(&format!("{} `-{level:?}`", input.name), counts);
        }
    }
    Ok(())
}
