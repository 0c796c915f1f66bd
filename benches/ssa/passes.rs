//! The time that the toolkit's passes take at `-O2` on one thread, as a share of that of all passes.

use crate::measure::{Table, best_of, milliseconds, percent, time_in};
use crate::{Result, input};
use fascine::{Level, Options};
use std::path::PathBuf;

const PASSES: &[&str] = &["promote-slots", "memory", "scalar-replace", "ranges"];

pub fn run(files: &[PathBuf]) -> Result<()> {
    let (all, options): (Vec<&str>, _) = (Options::passes().collect(), Options::new().threads(1));
    let table = Table::new(&[&["Module", "All passes"], PASSES].concat());
    for input in input::read_all(files, Level::O2)? {
        let time = |passes: &[&str]| best_of(3, || Ok(time_in(input.compile(&options)?.statistics(), passes)));
        let whole = time(&all)?;
        let mut cells = vec![milliseconds(whole)];
        for pass in PASSES {
            cells.push(percent(time(&[pass])?.as_secs_f64(), whole.as_secs_f64()));
        }
        table.row(&input.name, cells);
    }
    Ok(())
}
