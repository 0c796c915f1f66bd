//! What the options common to all actions come to: a target with its tools, settings, and the figures so far.

use crate::arguments::{Build, TargetName};
use crate::diagnostic::{Failure, Result, say};
use fascine::c::Clang;
use fascine::vliw::{Host, Interpreted, Toolchain};
use fascine::{Compiled, Error, Level, Module, Options, Statistics, Target};
use fascine_isa::SparseBytes;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// More would only take time to start.
const MOST_THREADS: usize = 256;

pub struct Session {
    /// The tools of the modelled core, if that is the target.
    pub vliw: Option<Toolchain>,
    /// Those of Hexagon, likewise.
    pub hexagon: Option<fascine::hexagon::Toolchain>,
    target: Target,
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
        let (target, vliw) = match build.target {
            TargetName::Vliw => {
                let toolchain = Toolchain::new(&crate::vliw::machine(build)?)?.library_options(library_options.clone());
                (toolchain.target().clone(), Some(toolchain))
            }
            _ if build.machine.is_some() || !build.settings.is_empty() => {
                return Err(Failure::new(
                    "--machine and --set are for the modelled core, and cannot go with another target",
                ));
            }
            TargetName::X86_64 => (Target::x86_64(), None),
            TargetName::Hexagon => (Target::hexagon(), None),
        };
        let hexagon = matches!(build.target, TargetName::Hexagon)
            .then(|| fascine::hexagon::Toolchain::new().library_options(library_options.clone()));
        let wants_lines =
            for_clang.iter().rfind(|word| word.as_encoded_bytes().starts_with(b"-g")).is_some_and(|word| word != "-g0");
        let (statistics, statistics_file) = (Statistics::default(), build.stats.clone());
        Ok(Session {
            vliw,
            hexagon,
            target,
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
        &self.target
    }

    pub fn toolchain(&self) -> Result<&Toolchain> {
        let cause = "the interpreter has only the modelled core's C library, and cannot run a program for x86-64";
        self.vliw.as_ref().ok_or_else(|| Failure::new(cause))
    }

    /// Runs modules at any stage, with the target's C library.
    pub fn interpret(
        &self,
        modules: &[Module],
        library_options: Option<&Options>,
        host: &mut Host,
        limit: Option<u64>,
    ) -> Result<Interpreted> {
        Ok(match &self.hexagon {
            Some(hexagon) => hexagon.interpret(modules, library_options, host, limit),
            None => self.toolchain()?.interpret(modules, library_options, host, limit),
        }?)
    }

    pub fn tells_clang(&self, options: &[&str]) -> bool {
        crate::arguments::has_any(&self.for_clang, options)
    }

    pub fn clang(&self) -> Result<Clang> {
        let clang = match (&self.vliw, &self.hexagon) {
            (Some(vliw), _) => vliw.clang(),
            (_, Some(hexagon)) => hexagon.clang(),
            _ => fascine::x86_64::clang(),
        };
        Ok(clang?.arguments(&self.for_clang))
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
            if let Ok(Err(located)) = again.map(|(_, module)| fascine::compile(module, &self.target, &self.options)) {
                return Failure::compiling(name, located);
            }
        }
        Failure::compiling(name, error)
    }

    pub fn assembly(&mut self, name: &str, module: Module) -> Result<String> {
        self.compile(name, module)?.assembly().map_err(|error| Failure::compiling(name, error))
    }

    pub fn object(&mut self, name: &str, module: Module) -> Result<SparseBytes> {
        if self.vliw.is_some() {
            return Ok(crate::vliw::assemble_own(name, &self.assembly(name, module)?, self)?.to_sparse_elf());
        }
        let compiled = self.compile(name, module)?;
        self.object_of(name, &compiled)
    }

    /// For a target with an external linker.
    pub fn object_of(&self, name: &str, compiled: &Compiled) -> Result<SparseBytes> {
        let located = |error| Failure::compiling(name, error);
        match &self.hexagon {
            Some(hexagon) => {
                Ok(hexagon
                    .assemble_sparse(&format!("the assembly of {name}"), &compiled.assembly().map_err(located)?)?)
            }
            None => compiled.sparse_object().map_err(located),
        }
    }

    /// The object of the user's assembly text.
    pub fn assemble(&self, name: &str, text: &str) -> Result<SparseBytes> {
        match (&self.vliw, &self.hexagon) {
            (Some(_), _) => Ok(crate::vliw::assemble(name, text, self)?.to_sparse_elf()),
            (_, Some(hexagon)) => Ok(hexagon.assemble_sparse(name, text)?),
            _ => crate::native::assemble(name, text),
        }
    }

    /// Writes the file of `--stats`, if there is one, with the counts of a run.
    pub fn write_statistics(&self, counts: &[(&str, serde_json::Value)]) -> Result<()> {
        let Some(path) = &self.statistics_file else { return Ok(()) };
        crate::write(path, crate::statistics::json(&self.statistics, counts).as_bytes())
    }
}
