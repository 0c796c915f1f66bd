//! What the options common to all actions come to: a target with its tools, settings, and the figures so far.

use crate::arguments::Build;
use crate::diagnostic::{Failure, Result, say};
use crate::toolchain::{ExternalTools, Library, Linker, Tools, tools_for};
use fascine::c::Clang;
use fascine::vliw::Toolchain;
use fascine::{Compiled, Error, Level, Module, Options, Statistics, Target};
use fascine_isa::SparseBytes;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// More would only take time to start.
const MOST_THREADS: usize = 256;

pub struct Session {
    pub tools: Box<dyn Tools>,
    pub level: Level,
    pub options: Options,
    /// The C library is always optimised and never printed, but it is checked and loses passes as the program does.
    pub library_options: Options,
    for_clang: Vec<OsString>,
    /// Whether a .fsn or .ll file without debug information counts as its own source.
    pub wants_lines: bool,
    /// Not where several compilations share a terminal.
    pub shows_progress: bool,
    statistics: Statistics,
    statistics_file: Option<PathBuf>,
}

impl Session {
    pub fn new(build: &Build, stop_after: Option<&str>, for_clang: Vec<OsString>) -> Result<Session> {
        let mut library_options = Options::new().verify(build.verify);
        for pass in &build.disable {
            library_options = library_options.disable(pass)?;
        }
        if let Some(pass) = stop_after {
            library_options = library_options.stop_after(pass)?;
        }
        build.stats.as_deref().map_or(Ok(()), crate::claims::output)?;
        let level = build.level;
        let threads = build.jobs.map_or(0, |jobs| jobs.get().min(MOST_THREADS));
        let mut options = library_options.clone().level(level).threads(threads).validate(build.validate);
        if let Some(pass) = &build.print_after {
            options = options.print_after(pass)?;
        }
        if threads > 0 {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build_global()?;
        }
        let tools = tools_for(build, library_options.clone())?;
        let wants_lines =
            for_clang.iter().rfind(|word| word.as_encoded_bytes().starts_with(b"-g")).is_some_and(|word| word != "-g0");
        let (statistics, statistics_file) = (Statistics::default(), build.stats.clone());
        Ok(Session {
            tools,
            level,
            options,
            library_options,
            for_clang,
            wants_lines,
            shows_progress: true,
            statistics,
            statistics_file,
        })
    }

    /// Has every file that is read from now on keep its source lines.
    pub fn keep_lines(&mut self) {
        self.wants_lines = true;
        self.for_clang.push("-gline-tables-only".into());
    }

    pub fn target(&self) -> &Target {
        self.tools.target()
    }

    /// The tools of a target whose programs run in the simulator.
    pub fn simulator(&self) -> Result<&Toolchain> {
        match self.tools.linker() {
            Linker::BuiltIn(toolchain) => Ok(toolchain),
            Linker::External(_) => Err(Failure::new("the simulator runs only the modelled core")),
        }
    }

    pub fn external_tools(&self) -> Result<&dyn ExternalTools> {
        match self.tools.linker() {
            Linker::BuiltIn(_) => Err(Failure::new("the modelled core has no external linker")),
            Linker::External(tools) => Ok(tools),
        }
    }

    pub fn library(&self) -> Result<&dyn Library> {
        let cause = "the interpreter has only the modelled core's C library, and cannot run a program for x86-64";
        self.tools.library().ok_or_else(|| Failure::new(cause))
    }

    pub fn tells_clang(&self, options: &[&str]) -> bool {
        crate::arguments::has_any(&self.for_clang, options)
    }

    pub fn clang(&self) -> Result<Clang> {
        Ok(self.tools.clang()?.arguments(&self.for_clang))
    }

    pub fn compile(&mut self, name: &str, module: Module) -> Result<Compiled> {
        let options = self.options.clone();
        let options = if self.shows_progress { crate::progress::shown(options, name) } else { options };
        let compiled = fascine::compile(module, self.target(), &options);
        drop(options);
        let compiled = compiled.map_err(|error| self.locate(name, error))?;
        if !compiled.dumps().is_empty() {
            say(compiled.dumps().trim_end());
        }
        self.statistics.add(compiled.statistics());
        Ok(compiled)
    }

    /// Compiles a file that was refused once more, with the lines that would slow down every other compilation.
    fn locate(&mut self, name: &str, error: Error) -> Failure {
        let path = Path::new(name);
        if matches!(error, Error::Function { file: None, .. }) && path.is_file() {
            self.keep_lines();
            self.for_clang.push("-w".into());
            let again = crate::input::read(path, self).and_then(|input| input.into_module());
            if let Ok(Err(located)) = again.map(|(_, module)| fascine::compile(module, self.target(), &self.options)) {
                return Failure::compiling(name, located);
            }
        }
        Failure::compiling(name, error)
    }

    pub fn assembly(&mut self, name: &str, module: Module) -> Result<String> {
        self.compile(name, module)?.assembly().map_err(|error| Failure::compiling(name, error))
    }

    pub fn object(&mut self, name: &str, module: Module) -> Result<SparseBytes> {
        let compiled = self.compile(name, module)?;
        self.tools.object(name, &compiled)
    }

    /// Writes the file of `--stats`, if there is one, with the counts of a run.
    pub fn write_statistics(&self, counts: &[(&str, serde_json::Value)]) -> Result<()> {
        let Some(path) = &self.statistics_file else { return Ok(()) };
        crate::write(path, crate::statistics::json(&self.statistics, counts).as_bytes())
    }
}
