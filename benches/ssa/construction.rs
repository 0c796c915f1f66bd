//! SSA construction: the work that sharing join sets saves, and what a second thread gains within one function.

use crate::measure::{Table, best_of, milliseconds, percent, time_in};
use crate::{Result, input};
use fascine::{Level, Module, Options, Target};
use std::fmt::Write;
use std::path::PathBuf;

const PASS: &str = "promote-slots";

/// Exact counts, on one thread. The files should come from `clang -O0`, which leaves every variable in a slot.
pub fn join_sets(files: &[PathBuf]) -> Result<()> {
    let options = Options::new().threads(1).stop_after(PASS)?;
    let table = Table::new(&["Module", "Sets", "Equal", "Supersets", "Plain steps", "Shared steps", "Steps saved"]);
    for input in input::read_all(files, Level::O0)? {
        let counts = input.compile(&options)?.statistics().joins;
        let of_sets = |count: u64| percent(count as f64, counts.sets as f64);
        let (plain, shared) = (counts.plain_steps, counts.steps);
        let saved = percent(plain as f64 - shared as f64, plain as f64);
        let sets = [counts.sets.to_string(), of_sets(counts.equal), of_sets(counts.supersets)];
        table.row(&input.name, [sets, [plain.to_string(), shared.to_string(), saved]].concat());
    }
    Ok(())
}

/// Times the pass on modules of one function, whatever its size: the files' largest function below each power of two,
/// or without files generated ones.
pub fn speed_up(files: &[PathBuf]) -> Result<()> {
    let table = Table::new(&["Function", "Operations", "One thread", "Two threads", "Speed-up"]);
    for (module, target) in if files.is_empty() { generated()? } else { chosen_from(files)? } {
        let (name, size) = module.function_sizes().next().ok_or("a module has no function")?;
        let time = |threads| {
            let options = Options::new().threads(threads).parallel_from(0).stop_after(PASS)?;
            best_of(15, || Ok(time_in(fascine::compile(module.clone(), &target, &options)?.statistics(), &[PASS])))
        };
        let (one, two) = (time(1)?, time(2)?);
        let ratio = format!("{:.2}", one.div_duration_f64(two));
        table.row(name, [size.to_string(), milliseconds(one), milliseconds(two), ratio]);
    }
    Ok(())
}

fn chosen_from(files: &[PathBuf]) -> Result<Vec<(Module, Target)>> {
    let inputs = input::read_all(files, Level::O0)?;
    let modules = inputs.iter().map(input::Input::module).collect::<Result<Vec<_>>>()?;
    let mut functions = Vec::new();
    for (file, module) in modules.iter().enumerate() {
        functions.extend(module.function_sizes().enumerate().map(|(index, (_, size))| (size, file, index)));
    }
    functions.retain(|function| function.0 >= 256);
    functions.sort_unstable();
    let largest = functions.chunk_by(|a, b| a.0.ilog2() == b.0.ilog2()).filter_map(<[_]>::last);
    Ok(largest.map(|&(_, file, index)| (modules[file].only_function(index), inputs[file].target.clone())).collect())
}

fn generated() -> Result<Vec<(Module, Target)>> {
    let target = Target::x86_64();
    let parse = |loops| Ok((Module::parse(&row_of_loops(loops)?, &target)?, target.clone()));
    [16, 64, 256, 1024, 4096, 16384].into_iter().map(parse).collect()
}

/// Loops with a branch in them, one after another. Each has a counter of its own, and changes two of 64 variables that
/// live throughout.
fn row_of_loops(loops: usize) -> Result<String> {
    const SHARED: usize = 64;
    let mut text = "fascine 1\nfunction @generated(%n: i32) {\n".to_owned();
    (0..SHARED + loops).try_for_each(|slot| writeln!(text, "slot ${slot} [size 4, align 4]"))?;
    text += "entry:\ngoto start0\n";
    for at in 0..loops {
        let (counter, a, b, next) = (SHARED + at, at % SHARED, (7 * at + 3) % SHARED, at + 1);
        writeln!(
            text,
            "start{at}:\nstore ${counter}, i32 0\ngoto head{at}
            head{at}:\n%a{at}: i32 = load ${a}\n%low{at} = lt %a{at}, %n\nbranch %low{at}, then{at}, latch{at}
            then{at}:\n%b{at}: i32 = load ${b}\n%c{at} = add %a{at}, %b{at}\nstore ${a}, %c{at}\ngoto latch{at}
            latch{at}:\n%i{at}: i32 = load ${counter}\n%j{at} = add %i{at}, 1\nstore ${counter}, %j{at}
            store ${b}, %j{at}\n%more{at} = lt %j{at}, %n\nbranch %more{at}, head{at}, start{next}"
        )?;
    }
    Ok(text + &format!("start{loops}:\nreturn\n}}\n"))
}
