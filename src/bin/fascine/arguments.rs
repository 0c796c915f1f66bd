//! The command line. `docs/command.md` describes it.

use crate::help;
use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};
use fascine::Level;
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

/// Options of clang whose value is the rest of the word, or else the next word.
const CLANG_VALUED: &[&str] = &["-I", "-isystem", "-idirafter", "-include", "-D", "-U"];
const CLANG_PREFIXES: &[&str] = &["-w", "-W", "-f", "-g", "-std="];

#[derive(Parser)]
#[command(name = "fascine", version, about, after_help = help::FASCINE, args_override_self = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub action: Action,
}

#[derive(Subcommand)]
pub enum Action {
    /// Compile one .fsn, .ll or .c file
    #[command(after_help = help::COMPILE)]
    Compile(Compile),
    /// Build, link and run a program
    #[command(after_help = help::RUN)]
    Run(Run),
    /// Build a program and link it with the C library
    #[command(after_help = help::LINK)]
    Link(Link),
    /// Write a page that shows the passes, the schedules and the profile
    #[command(after_help = help::REPORT)]
    Report(Report),
    /// Compile and simulate a program on a family of machines
    #[command(after_help = help::EXPLORE)]
    Explore(Explore),
    /// List the built-in machines, or print one as a file to start from
    #[command(after_help = help::MACHINES)]
    Machines {
        /// A built-in machine or a machine file
        name: Option<String>,
    },
    /// Stand in for `cc` under make, CMake and other build systems
    #[command(override_usage = "fascine cc [OPTIONS] [-c|-S|-E] [-o OUT] FILE...", after_help = help::CC)]
    Cc(Build),
    /// Print the code of an object file or a linked program
    Disassemble {
        /// An object file or a linked program
        file: PathBuf,
    },
}

#[derive(Args)]
pub struct Compile {
    /// A .fsn, .ll or .c file
    pub file: PathBuf,
    /// What to write
    #[arg(long, value_enum, default_value_t = Emit::Asm)]
    pub emit: Emit,
    /// Where to write it [default: standard output, or for an object, NAME.o]
    #[arg(short, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Stop after a pass, and write the IR as it is then
    #[arg(long, value_name = "PASS")]
    pub stop_after: Option<String>,
    #[command(flatten)]
    pub build: Build,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Emit {
    /// Assembly text
    Asm,
    /// An ELF object
    Obj,
    /// The IR as it was read, or as it is after the pass of --stop-after
    Ir,
}

#[derive(Args)]
pub struct Link {
    /// .fsn, .ll, .c, .s and .o files
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Where to write the program
    #[arg(short, value_name = "OUT", default_value = "a.out")]
    pub output: PathBuf,
    #[command(flatten)]
    pub build: Build,
}

/// What a program is run with.
#[derive(Args)]
pub struct Execution {
    /// The program's arguments
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<OsString>,
    /// End the program after this many cycles, or in the interpreter, operations
    #[arg(long, value_name = "N")]
    pub max_cycles: Option<u64>,
    /// Let the program read and write files under a folder
    #[arg(long = "dir", value_name = "FOLDER")]
    pub folders: Vec<PathBuf>,
}

#[derive(Args)]
pub struct Run {
    /// .fsn, .ll, .c, .s and .o files, or one linked program. With none, the first of ARGS is the program
    #[arg(required_unless_present = "arguments", value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub execution: Execution,
    /// Run the IR in the interpreter instead of the simulator
    #[arg(long)]
    pub interpret: bool,
    /// Name the first pass, and the function, after which the program behaves differently
    #[arg(long, conflicts_with_all = ["interpret", "stop_after"])]
    pub bisect: bool,
    /// Print the cycles by function, loop and source line, the stalls and the use of each unit
    #[arg(long, conflicts_with_all = ["interpret", "stop_after", "bisect"])]
    pub profile: bool,
    /// Print each bundle with what it changed
    #[arg(long, conflicts_with_all = ["interpret", "stop_after", "bisect", "profile"])]
    pub trace: bool,
    /// Interpret the IR after `points-to`, and check each access against the region that -O3 predicts
    #[arg(long, conflicts_with_all = ["interpret", "stop_after", "bisect", "profile", "trace"])]
    pub check_regions: bool,
    /// Interpret the IR as it is after a pass
    #[arg(long, value_name = "PASS")]
    pub stop_after: Option<String>,
    #[command(flatten)]
    pub build: Build,
}

impl Run {
    /// Takes `run -- PROGRAM ARGS`, the form in which a test runner calls an emulator.
    pub fn with_program_first(mut self) -> Run {
        if self.files.is_empty() {
            self.files.push(self.execution.arguments.remove(0).into());
        }
        self
    }

    /// The pass after which the IR is to be interpreted.
    pub fn last_pass(&self) -> Option<&str> {
        self.stop_after.as_deref().or(self.check_regions.then_some("points-to"))
    }
}

#[derive(Args)]
pub struct Report {
    /// .fsn, .ll and .c files, and any .s and .o files that the program needs
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub execution: Execution,
    /// Where to write the page
    #[arg(short, value_name = "OUT", default_value = "report.html")]
    pub output: PathBuf,
    /// Do not run the program, and leave out the profile
    #[arg(long)]
    pub no_run: bool,
    #[command(flatten)]
    pub build: Build,
}

#[derive(Args)]
pub struct Explore {
    /// .fsn, .ll, .c, .s and .o files
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub execution: Execution,
    /// The values of a key of the machine, or of `machine` itself. LOW..HIGH stands for those numbers
    #[arg(long = "vary", required = true, value_name = "KEY=A,B,...")]
    pub variations: Vec<String>,
    /// The varied key that the Pareto front weighs against cycles [default: the size of the code]
    #[arg(long, value_name = "KEY")]
    pub against: Option<String>,
    /// What to print
    #[arg(long, value_enum, default_value_t = Format::Table)]
    pub format: Format,
    /// Also write a .txt, .csv, .json or .svg file. It can be given several times
    #[arg(short, value_name = "OUT")]
    pub outputs: Vec<PathBuf>,
    /// Compare only exit statuses, for a program that prints its own cycle count
    #[arg(long)]
    pub ignore_output: bool,
    #[command(flatten)]
    pub build: Build,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    /// Columns for people
    Table,
    /// Comma-separated values
    Csv,
    /// JSON
    Json,
    /// A plot with the Pareto front
    Svg,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Compiling")]
pub struct Build {
    /// The kind of processor
    #[arg(long, value_enum, default_value_t = TargetName::Vliw)]
    pub target: TargetName,
    /// A built-in machine (v1, v2, v4, v8, lx) or a machine file [default: v4]
    #[arg(long, value_name = "NAME|FILE.toml")]
    pub machine: Option<String>,
    /// Override a key of the machine
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub settings: Vec<String>,
    /// How hard to optimise, from 0 to 3
    #[arg(short = 'O', default_value = "2", value_parser = level)]
    pub level: Level,
    /// How many threads to use [default: one for each processor]
    #[arg(short, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
    /// Leave passes out
    #[arg(long, value_name = "PASS,...", value_delimiter = ',')]
    pub disable: Vec<String>,
    /// Print the IR to standard error after a pass
    #[arg(long, value_name = "PASS|all")]
    pub print_after: Option<String>,
    /// Check the IR after each pass, and every schedule and allocation
    #[arg(long)]
    pub verify: bool,
    /// Run each function before and after each pass, on invented inputs
    #[arg(long)]
    pub validate: bool,
    /// Write the times of passes and other counts
    #[arg(long, value_name = "FILE.json")]
    pub stats: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum TargetName {
    /// The modelled core
    Vliw,
    /// x86-64 with the System V ABI
    #[value(name = "x86-64")]
    X86_64,
    /// Qualcomm's Hexagon V67
    Hexagon,
}

fn level(text: &str) -> Result<Level, &'static str> {
    let levels = [("0", Level::O0), ("1", Level::O1), ("2", Level::O2), ("3", Level::O3)];
    levels.iter().find(|(digit, _)| *digit == text).map(|&(_, level)| level).ok_or("the levels are -O0 to -O3")
}

/// Ends the process after `--help` or `--version`, or if the line is malformed.
pub fn parse(words: impl IntoIterator<Item = OsString>) -> Action {
    let parsed = Arguments::try_parse_from(words).unwrap_or_else(|message| {
        _ = message.print();
        std::process::exit(if message.use_stderr() { crate::diagnostic::FAILED.into() } else { 0 })
    });
    parsed.action
}

/// Fascine's options that take a value.
pub fn own_valued_options() -> Vec<String> {
    let command = Arguments::command();
    let options = command.get_subcommands().flat_map(|action| action.get_arguments());
    options
        .filter(|option| option.get_action().takes_values())
        .flat_map(|option| [option.get_long().map(|n| format!("--{n}")), option.get_short().map(|c| format!("-{c}"))])
        .flatten()
        .collect()
}

/// Whether one of some words starts as one of some options does.
pub fn has_any(words: &[OsString], options: &[&str]) -> bool {
    words.iter().any(|word| options.iter().any(|option| word.as_encoded_bytes().starts_with(option.as_bytes())))
}

/// Parts a command line into Fascine's words and clang's. Clang's single dashes are beyond a conventional parser.
pub fn split(words: impl IntoIterator<Item = OsString>) -> (Vec<OsString>, Vec<OsString>) {
    let own_valued = own_valued_options();
    let (mut own, mut for_clang) = (Vec::new(), Vec::new());
    let mut words = words.into_iter();
    while let Some(word) = words.next() {
        let text = word.to_string_lossy();
        let is_clangs = CLANG_VALUED.iter().chain(CLANG_PREFIXES).any(|prefix| text.starts_with(prefix));
        let takes_next = CLANG_VALUED.contains(&&*text) || own_valued.iter().any(|option| *option == text);
        let following = if text == "--" { usize::MAX } else { takes_next.into() };
        let side = if is_clangs { &mut for_clang } else { &mut own };
        side.push(word);
        side.extend(words.by_ref().take(following));
    }
    (own, for_clang)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clang_gets_its_options_with_their_values_and_none_of_the_programs() {
        let line = "fascine run -I a -Ib x.c -O1 -D N=1 -w -Wall --stats -f.json -idirafter c -std=c99 -g -- -I -w";
        let (own, for_clang) = split(line.split(' ').map(OsString::from));
        assert_eq!(own.join(" ".as_ref()), "fascine run x.c -O1 --stats -f.json -- -I -w");
        assert_eq!(for_clang.join(" ".as_ref()), "-I a -Ib -D N=1 -w -Wall -idirafter c -std=c99 -g");
    }
}
