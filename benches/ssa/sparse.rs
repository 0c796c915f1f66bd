//! What splitting live ranges adds to machine SSA, and what the analyses on it remove. All figures are counts.

use crate::Result;
use crate::input::{self, Harness, Input};
use crate::measure::{Table, percent};
use fascine::sparse::{Strategy, split};
use fascine::{Level, Options};
use std::path::PathBuf;

const STRATEGIES: [(&str, Strategy); 4] = [
    ("e-SSA, no joins", Strategy::E_SSA.without_joins()),
    ("e-SSA", Strategy::E_SSA),
    ("SSI", Strategy::SSI),
    ("At uses", Strategy::SSA.at_uses()),
];

pub fn run(files: &[PathBuf]) -> Result<()> {
    let inputs = input::read_all(files, Level::O2)?;
    growth(&inputs)?;
    removed(&inputs)
}

fn growth(inputs: &[Input]) -> Result<()> {
    let table = Table::new(&[&["Module", "Operations"][..], &STRATEGIES.map(|(title, _)| title)].concat());
    for input in inputs {
        let selected = input.compile(&Options::new().stop_after("select")?)?;
        let growths = |strategy| split(selected.module(), &input.target, strategy).map(|form| form.growth());
        let operations: usize = growths(Strategy::SSA).map(|growth| growth.operations).sum();
        let shares = STRATEGIES.map(|(_, strategy)| {
            let added: usize = growths(strategy).map(|growth| growth.sigmas + growth.phis + growth.copies).sum();
            percent(added as f64, operations as f64)
        });
        table.row(&input.name, [operations.to_string()].into_iter().chain(shares));
    }
    Ok(())
}

/// Each count is beyond what constant propagation alone finds.
fn removed(inputs: &[Input]) -> Result<()> {
    let table = Table::new(&[
        "Module",
        "Constants",
        "Branches",
        "Masks",
        "Extensions",
        "Of both, undemanded",
        "Choices",
        "Loops bounded",
        "Divisions hoisted",
        "Operations without",
        "With",
    ]);
    for input in inputs {
        let measure = |options: Options| -> Result<_> {
            let compiled = input.compile(&options.stop_after("control-flow")?)?;
            let forms = split(compiled.module(), &input.target, Strategy::SSA);
            let (operations, counts) =
                (forms.map(|form| form.growth().operations as i64).sum(), compiled.statistics().sparse);
            let counts = [
                counts.constants,
                counts.branches,
                counts.masks,
                counts.extensions,
                counts.undemanded,
                counts.choices,
                counts.bounded_loops,
                counts.hoisted_divisions,
            ];
            Ok((counts.map(|count| count as i64), operations))
        };
        let (without, with) = (measure(Options::new().disable("ranges")?)?, measure(Options::new())?);
        let gains = with.0.iter().zip(without.0).map(|(with, without)| with - without);
        table.row(&input.name, gains.chain([without.1, with.1]));
    }
    Ok(())
}

/// The cycles of each kernel on the default core.
pub fn cycles(files: &[PathBuf]) -> Result<()> {
    let (harness, table) = (Harness::new("v4")?, Table::new(&["Kernel", "Cycles without `ranges`", "With", "Ratio"]));
    for kernel in input::read_all(files, Level::O2)? {
        let (without, _) = harness.run(&kernel, &Options::new().disable("ranges")?)?;
        let (with, _) = harness.run(&kernel, &Options::new())?;
        table
            .row(&kernel.name, [without.to_string(), with.to_string(), format!("{:.3}", with as f64 / without as f64)]);
    }
    Ok(())
}
