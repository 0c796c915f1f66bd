//! Scalar replacement: the loads, stores and cycles of one iteration of each loop in `stencils.c`, without the pass and
//! with it. Each is the difference between two runs, so it leaves out what comes before and after the loop.

#[path = "../../tests/support/traffic.rs"]
mod traffic;

use crate::measure::Table;
use crate::{Result, input};
use fascine::vliw::{Host, Machine, Toolchain};
use fascine::{Compiled, Level, Module, Options};
use std::path::PathBuf;
use traffic::{ARRAY_BYTES, WIDTHS};

const STENCILS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/ssa/stencils.c");

/// Other files must be C whose functions have the parameters of those in `stencils.c`.
pub fn run(files: &[PathBuf]) -> Result<()> {
    let (toolchain, usual) = (Toolchain::new(&Machine::default())?, [STENCILS.into()]);
    let table = Table::new(&["Loop", "Loads without", "with", "Stores without", "with", "Cycles without", "with"]);
    for input in input::read_all(if files.is_empty() { &usual } else { files }, Level::O2)? {
        let both = [input.compile(&Options::new().disable("scalar-replace")?)?, input.compile(&Options::new())?];
        for (function, _) in both[0].module().function_sizes() {
            let (without, with) = (measure(&toolchain, &both[0], function)?, measure(&toolchain, &both[1], function)?);
            let figures = without.into_iter().zip(with).flat_map(<[f64; 2]>::from);
            table.row(function, figures.map(|figure| (figure * 100.0).round() / 100.0));
        }
    }
    Ok(())
}

fn measure(toolchain: &Toolchain, compiled: &Compiled, function: &str) -> Result<[f64; 3]> {
    let (target, loops) = (toolchain.target(), toolchain.assemble("loops", &compiled.assembly()?)?);
    let cycles = |width: u32| -> Result<f64> {
        let text = format!(
            "fascine 1\ndata @in [size {ARRAY_BYTES}, align 8]\ndata @out [size {ARRAY_BYTES}, align 8]
            function @main() -> i32 {{\ncall @{function}(@in, @out, i32 {width}, i32 1)\nreturn 0\n}}\n"
        );
        let main = fascine::compile(Module::parse(&text, target)?, target, &Options::new())?;
        let program = toolchain.link(&[toolchain.assemble("main", &main.assembly()?)?, loops.clone()])?;
        let run = toolchain.simulate(&program, &mut Host::new(), None);
        run.outcome?;
        Ok(run.counts.cycles as f64)
    };
    let [loads, stores] = traffic::per_iteration(compiled.module(), target, function)?;
    Ok([loads, stores, (cycles(WIDTHS[1])? - cycles(WIDTHS[0])?) / f64::from(WIDTHS[1] - WIDTHS[0])])
}
