//! Other people's C beside clang 19: functions of CMSIS-DSP, and whole programs. Fails if a result is wrong.
//!
//!     cargo bench --bench libraries -- hexagon [dsp] [programs] [NAME...]    # modelled cycles, stalls included
//!     cargo bench --bench libraries -- x86-64 [dsp] [programs] [NAME...]     # time, with clang's vectorisers on
//!
//! The libraries come from crates and PyPI on first use. `docs/benchmarks.md` lists the tools that this needs.

mod hexagon;
mod workload;

use rayon::prelude::*;
use std::process::Command;
use workload::Workload;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

const FASCINE: &str = env!("CARGO_BIN_EXE_fascine");
const HERE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/libraries");
const KERNEL_HARNESS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/kernels/harness");
/// The two programs of a workload take turns so many times, and the best time of each counts.
const ROUNDS: usize = 3;

fn main() -> Result<()> {
    let mut words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let target = if words.is_empty() { "hexagon".to_owned() } else { words.remove(0) };
    if words.is_empty() {
        words.push("dsp".to_owned());
    }
    let mut workloads = workload::drivers(&words)?.iter().map(|path| Workload::of(path)).collect::<Result<Vec<_>>>()?;
    let counts: Vec<Result<[u64; 2]>> = match &*target {
        "hexagon" => {
            for left_out in workloads.extract_if(.., |workload| workload.is_hosted) {
                eprintln!("{} is left out: it needs a hosted C library", left_out.name);
            }
            let tools = hexagon::Tools::build()?;
            workloads.par_iter().map(|workload| tools.compare(workload)).collect()
        }
        "x86-64" => workloads.iter().map(nanoseconds).collect(),
        _ => return Err(format!("the targets are `hexagon` and `x86-64`, not `{target}`").into()),
    };
    println!("| Workload | Fascine | LLVM | Ratio |\n|---|--:|--:|--:|");
    let mut ratios = Vec::new();
    for (workload, counts) in workloads.iter().zip(counts) {
        let [ours, theirs] = counts.map_err(|error| format!("{}: {error}", workload.name))?;
        ratios.push(ours as f64 / theirs as f64);
        println!("| {} | {ours} | {theirs} | {:.2} |", workload.name, ratios[ratios.len() - 1]);
    }
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    let behind = ratios.iter().filter(|&&ratio| ratio > 1.0).count();
    println!("| geometric mean | | | {mean:.3} |\n\nFascine is behind on {behind} of {}.", ratios.len());
    Ok(())
}

/// Fascine's time and clang's, each from C at `-O2`.
fn nanoseconds(workload: &Workload) -> Result<[u64; 2]> {
    let build = |compiler: &[&str]| -> Result<tempfile::TempDir> {
        let folder = tempfile::tempdir()?;
        let mut link = Command::new("cc");
        link.args(["-O2", "-I", KERNEL_HARNESS]).args(workload.objects(compiler, folder.path())?);
        link.args([format!("{HERE}/harness/timed.c"), format!("{KERNEL_HARNESS}/data.c")]);
        output_of(link.args(["-lm", "-o"]).arg(folder.path().join("program")))?;
        Ok(folder)
    };
    let folders = [build(&[FASCINE, "cc", "--target", "x86-64", "-O2"])?, build(&["clang-19", "-O2"])?];
    let mut best = [u64::MAX; 2];
    for _ in 0..ROUNDS {
        let [ours, theirs] = folders.each_ref().map(|folder| answer(&mut Command::new(folder.path().join("program"))));
        let (ours, theirs) = (ours?, theirs?);
        if ours.0 != theirs.0 {
            return Err(format!("the checksum is {}, not {}", ours.0, theirs.0).into());
        }
        best = [best[0].min(ours.1), best[1].min(theirs.1)];
    }
    Ok(best)
}

/// The checksum and the count that a harness prints.
fn answer(command: &mut Command) -> Result<(String, u64)> {
    let output = output_of(command)?;
    let (checksum, count) = output.trim().split_once(' ').ok_or_else(|| format!("{command:?} printed `{output}`"))?;
    Ok((checksum.to_owned(), u64::from_str_radix(count, 16)?))
}

fn output_of(command: &mut Command) -> Result<String> {
    let output = command.output().map_err(|error| format!("{}: {error}", command.get_program().display()))?;
    if !output.status.success() {
        return Err(format!("{command:?} failed: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}
