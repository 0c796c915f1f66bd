//! How time and peak memory grow when a shape is ten times the size.
//!
//! Each compilation is a process of its own, so that it has a peak of its own. That is read from Linux's `/proc`.

use crate::measure::{Table, milliseconds};
use crate::shapes::SHAPES;
use crate::{Result, finish};
use fascine::vliw::Machine;
use fascine::{Level, Options, Target};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs};

/// The word with which this program runs itself.
pub const ALONE: &str = "--compile-alone";
const SIZES: [usize; 2] = [10_000, 100_000];
const RUNS: usize = 3;
const COLUMNS: [(&str, Level); 5] =
    [("x86-64", Level::O2), ("vliw", Level::O2), ("hexagon", Level::O2), ("x86-64", Level::O0), ("vliw", Level::O3)];

pub fn run(names: &[PathBuf]) -> Result<()> {
    if let Some(unknown) = names.iter().find(|name| SHAPES.iter().all(|shape| Path::new(shape.name) != *name)) {
        return Err(format!("no shape is named `{}`", unknown.display()).into());
    }
    let titles = COLUMNS.map(|(target, level)| format!("{target} `-{level:?}`"));
    let table = Table::new(&[&["Shape"], &titles.each_ref().map(String::as_str)[..], &["Longest"]].concat());
    let folder = tempfile::tempdir()?;
    let files = ["small.ll", "large.ll"].map(|name| folder.path().join(name));
    for shape in SHAPES.iter().filter(|shape| names.is_empty() || names.contains(&shape.name.into())) {
        files.iter().zip(SIZES).try_for_each(|(file, size)| fs::write(file, shape.module(size)))?;
        let (mut cells, mut longest) = (Vec::new(), Duration::ZERO);
        for column in 0..COLUMNS.len() {
            let (small, large) = (cost(&files[0], column)?, cost(&files[1], column)?);
            cells.push(format!("{:.1} / {:.1}", large.0.div_duration_f64(small.0), large.1 as f64 / small.1 as f64));
            longest = longest.max(large.0);
        }
        table.row(&format!("`{}`", shape.name), cells.into_iter().chain([milliseconds(longest)]));
    }
    Ok(())
}

/// The time and the peak memory of the quickest run.
fn cost(file: &Path, column: usize) -> Result<(Duration, u64)> {
    let mut command = Command::new(env::current_exe()?);
    command.arg(ALONE).arg(file).arg(column.to_string()).env("RAYON_NUM_THREADS", "1");
    (0..RUNS).try_fold((Duration::MAX, 0), |best, _| {
        let said = String::from_utf8(finish(&mut command)?.0.stdout)?;
        let (nanoseconds, peak) = said.trim().split_once(' ').ok_or("the compilation printed no figures")?;
        Ok(best.min((Duration::from_nanos(nanoseconds.parse()?), peak.parse()?)))
    })
}

/// Compiles a file for a column as far as assembly text, and prints the nanoseconds and the peak kibibytes.
pub fn compile_alone(words: &[PathBuf]) -> Result<()> {
    let [file, column] = words else { return Err("expected a file and a column".into()) };
    let (target, level) = *COLUMNS.get(column.to_string_lossy().parse::<usize>()?).ok_or("there is no such column")?;
    let start = Instant::now();
    let target = match target {
        "x86-64" => Target::x86_64(),
        "hexagon" => Target::hexagon(),
        _ => Target::vliw(&Machine::default()),
    };
    let module = fascine::read_llvm(&fs::read_to_string(file)?, &target)?;
    fascine::compile(module, &target, &Options::new().level(level).threads(1))?.assembly()?;
    let (time, status) = (start.elapsed(), fs::read_to_string("/proc/self/status")?);
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
    println!("{} {}", time.as_nanos(), peak.ok_or("the system does not give the peak memory")?);
    Ok(())
}
