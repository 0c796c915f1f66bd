//! Qualcomm's Hexagon: the tools that turn assembly for [`Target::hexagon`] into a running program.
//!
//! They are LLVM's assembler, `lld` and QEMU, and each is looked for only when it is needed. A program is static, and
//! reaches the world through the system calls of Linux. `docs/hexagon.md` has the details.

mod tools;

use crate::c::Clang;
use crate::cache::Cache;
use crate::headers::Headers;
use crate::vliw::{Host, Interpreted};
use crate::{Module, Options, Target};
use fascine_isa::SparseBytes;
use fascine_sim::runtime::Member;
use fascine_sim::runtime::hexagon as runtime;
use rayon::prelude::*;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fs, io};
use tools::{ASSEMBLER, EMULATOR, LINKER, finish};

/// There is no area of small data, and no code is position-independent.
const CLANG_FLAGS: &[&str] =
    &["--target=hexagon-unknown-elf", "-mv67", "-G0", "-fno-pic", "-fno-math-errno", "-nostdlibinc"];

/// The assembler, linker, C library and emulator. Threads may share it.
pub struct Toolchain {
    target: Target,
    library_options: Options,
    headers: Headers,
}

/// Why an object or a program could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A tool is not installed.
    #[error("Hexagon needs `{name}`: install Debian's package `{package}`, or name the program in {variable}")]
    #[non_exhaustive]
    NoTool {
        /// The program.
        name: &'static str,
        /// Where Debian and Ubuntu have it.
        package: &'static str,
        /// The environment variable that names another.
        variable: &'static str,
    },
    /// A tool could not be started.
    #[error("cannot run {program}: {1}", program = .0.display())]
    Start(PathBuf, io::Error),
    /// A tool failed, with these messages.
    #[error("{} failed\n{}", .0.display(), .1.trim_end())]
    Refused(PathBuf, String),
    /// The tools' files could not be written or read.
    #[error("cannot use a temporary folder: {0}")]
    Files(#[from] io::Error),
    /// A member of the C library could not be compiled.
    #[error("in `{0}` of the C library: {1}")]
    Library(&'static str, crate::Error),
}

impl Default for Toolchain {
    fn default() -> Toolchain {
        Toolchain::new()
    }
}

impl Toolchain {
    /// Looks for no tool yet.
    pub fn new() -> Toolchain {
        Toolchain { target: Target::hexagon(), library_options: Options::new(), headers: Headers::default() }
    }

    /// Compiles the C library with other options than the default.
    #[must_use]
    pub fn library_options(self, library_options: Options) -> Toolchain {
        Toolchain { library_options, ..self }
    }

    /// What to [`compile`](crate::compile) for.
    pub fn target(&self) -> &Target {
        &self.target
    }

    /// Finds clang, and sets it up for Hexagon and the C library. Keep the toolchain for as long as it is in use.
    pub fn clang(&self) -> Result<Clang, crate::c::Error> {
        Clang::find(CLANG_FLAGS.iter().map(Into::into).collect(), self.headers.clang_arguments()?)
    }

    /// The ELF object of some assembly text. `name` stands for it in messages.
    pub fn assemble(&self, name: &str, text: &str) -> Result<Vec<u8>, Error> {
        self.assemble_sparse(name, text).map(|bytes| bytes.to_vec())
    }

    /// The same, with its runs of zeros as runs.
    #[doc(hidden)]
    pub fn assemble_sparse(&self, name: &str, text: &str) -> Result<SparseBytes, Error> {
        let folder = tempfile::tempdir()?;
        let [source, object] = ["text.s", "text.o"].map(|file| folder.path().join(file));
        fs::write(&source, text)?;
        let mut command = Command::new(ASSEMBLER.find()?);
        command.args(["-triple=hexagon", "-mcpu=hexagonv67", "-filetype=obj"]).arg(&source).arg("-o").arg(&object);
        match finish(&mut command) {
            Ok(_) => Ok(SparseBytes::read_from(fs::File::open(object)?)?),
            Err(Error::Refused(tool, said)) => {
                Err(Error::Refused(tool, said.replace(&*source.to_string_lossy(), name)))
            }
            Err(error) => Err(error),
        }
    }

    /// Writes a program, and gives the linker's warnings. `words` are the linker's files and options. The members of the
    /// C library that they need are added, and with them the start that leads to `main`.
    pub fn link(&self, words: &[impl AsRef<OsStr>], program: &Path) -> Result<String, Error> {
        let (mut command, folder) = (Command::new(LINKER.find()?), tempfile::tempdir()?);
        let script = folder.path().join("sections.ld");
        fs::write(&script, runtime::LINKER_SCRIPT)?;
        command.args(["-static", "-e", runtime::ENTRY]).args(words).arg(script).arg("--start-lib");
        for (name, object) in self.library()? {
            let file = folder.path().join(format!("libc-{name}.o"));
            fs::write(&file, object)?;
            command.arg(file);
        }
        finish(command.args(["--end-lib", "-o"]).arg(program))
    }

    /// The same, with nothing added.
    pub fn link_alone(&self, words: &[impl AsRef<OsStr>], program: &Path) -> Result<String, Error> {
        finish(Command::new(LINKER.find()?).arg("-static").args(words).arg("-o").arg(program))
    }

    /// The emulator, to be given a program and its arguments.
    pub fn emulator(&self) -> Result<Command, Error> {
        EMULATOR.find().map(Command::new)
    }

    /// As [`vliw::Toolchain::interpret`](crate::vliw::Toolchain::interpret), with the host in place of Linux.
    pub fn interpret(
        &self,
        modules: &[Module],
        library_options: Option<&Options>,
        host: &mut Host,
        max_operations: Option<u64>,
    ) -> Result<Interpreted, crate::vliw::Error> {
        let members = runtime::members().filter(|member| member.name != runtime::HOST_MEMBER).collect();
        crate::vliw::interpret(&self.target, members, modules, library_options, host, max_operations)
    }

    /// The object of each member. The linker chooses among them, since only it knows what the user's libraries need.
    fn library(&self) -> Result<Vec<(&'static str, Vec<u8>)>, Error> {
        let cache = Cache::open((self.target.name(), ASSEMBLER.find()?, format!("{:?}", self.library_options)));
        let compiled = runtime::members().map(|member| (member.name, Source::Ir(member)));
        let sources: Vec<_> = compiled.chain([("assembly", Source::Assembly(runtime::ASSEMBLY))]).collect();
        let build = |(name, source)| {
            if let Some(object) = cache.as_ref().and_then(|cache| cache.get(name)) {
                return Ok((name, object));
            }
            let object = self.assemble(&format!("{name} (the C library)"), &self.assembly(source)?)?;
            cache.iter().for_each(|cache| cache.put(name, &object));
            Ok((name, object))
        };
        sources.into_par_iter().map(build).collect()
    }

    fn assembly(&self, source: Source) -> Result<String, Error> {
        match source {
            Source::Assembly(text) => Ok(text.to_owned()),
            Source::Ir(member) => Module::parse(member.ir, &self.target)
                .and_then(|module| crate::compile(module, &self.target, &self.library_options)?.assembly())
                .map_err(|cause| Error::Library(member.name, cause)),
        }
    }
}

enum Source {
    Ir(&'static Member),
    Assembly(&'static str),
}
