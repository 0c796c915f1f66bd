//! C, by way of the user's clang, which takes it as far as LLVM IR.

use crate::Level;
use crate::tools::{self, OLDEST_VERSION};
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// How far to unroll and what to pack depend on the machine, so they are for Fascine to decide.
/// `-fno-unroll-loops` would mark every loop as `#pragma nounroll` does, so the unroller gets no budget instead.
const FLAGS: &str = "-S -emit-llvm -fno-vectorize -fno-slp-vectorize -mllvm -force-vector-interleave=1 \
    -mllvm -unroll-threshold=1 -mllvm -unroll-partial-threshold=0 -mllvm -unroll-runtime=false \
    -mllvm -unroll-allow-peeling=false";

/// A clang, set up for one target, as by [`Toolchain::clang`](crate::vliw::Toolchain::clang).
#[derive(Clone, Debug)]
pub struct Clang {
    program: PathBuf,
    arguments: Vec<OsString>,
    /// What comes after all other arguments, so that the user's headers are found before the target's.
    last_arguments: Vec<OsString>,
}

/// What clang made of a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Translation {
    /// The text for [`read_llvm`](crate::read_llvm).
    pub llvm: String,
    /// Clang's warnings, as it wrote them.
    pub warnings: String,
}

/// Why C could not be turned into LLVM IR.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is no clang to be found.
    #[error(
        "C needs clang {OLDEST_VERSION} or later: install it as `clang` or `clang-NN`, or name it in FASCINE_CLANG \
         (.fsn and .ll files need no clang)"
    )]
    NoClang,
    /// Clang could not be started.
    #[error("cannot run {program}: {1}", program = .0.display())]
    Start(PathBuf, io::Error),
    /// The target's headers could not be put where clang can read them.
    #[error("cannot write the C headers: {0}")]
    Headers(io::Error),
    /// Clang refused the file, with these messages.
    #[error("clang failed\n{}", .0.trim_end())]
    Refused(String),
}

impl Clang {
    /// `$FASCINE_CLANG`, or else `clang`, or else the newest `clang-NN` on the search path.
    pub(crate) fn find(arguments: Vec<OsString>, last_arguments: Vec<OsString>) -> Result<Clang, Error> {
        let program = tools::find("FASCINE_CLANG", "clang").ok_or(Error::NoClang)?;
        Ok(Clang { program, arguments, last_arguments })
    }

    /// Uses another clang than the one that was found.
    #[must_use]
    pub fn program(self, program: impl Into<PathBuf>) -> Clang {
        Clang { program: program.into(), ..self }
    }

    /// Adds arguments, such as `-I` and `-D`.
    #[must_use]
    pub fn arguments(mut self, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> Clang {
        self.arguments.extend(arguments.into_iter().map(Into::into));
        self
    }

    /// Turns one file of C into LLVM IR.
    pub fn translate(&self, file: &Path, level: Level) -> Result<Translation, Error> {
        let (llvm, warnings) = self.finish(self.command(level).args(FLAGS.split_whitespace()), "c", file)?;
        Ok(Translation { llvm, warnings })
    }

    #[doc(hidden)]
    pub fn preprocess_assembly(&self, file: &Path) -> Result<String, Error> {
        Ok(self.finish(self.command(Level::O0).args(["-E", "-P"]), "assembler-with-cpp", file)?.0)
    }

    /// Clang with the target's and the user's arguments, and nothing to do yet.
    #[doc(hidden)]
    pub fn command(&self, level: Level) -> Command {
        let mut command = Command::new(&self.program);
        command.arg(format!("-{level:?}")).args(&self.arguments).args(&self.last_arguments);
        command
    }

    /// Runs a command on a file, and gives its output and its warnings.
    fn finish(&self, command: &mut Command, language: &str, file: &Path) -> Result<(String, String), Error> {
        let is_like_an_option = file.as_os_str().as_encoded_bytes().starts_with(b"-");
        command.args(["-o", "-", "-x", language]).arg(Path::new(if is_like_an_option { "." } else { "" }).join(file));
        let output =
            command.stdin(Stdio::null()).output().map_err(|cause| Error::Start(self.program.clone(), cause))?;
        let text = |bytes: Vec<u8>| {
            String::from_utf8(bytes).unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
        };
        if !output.status.success() {
            return Err(Error::Refused(text(output.stderr)));
        }
        Ok((text(output.stdout), text(output.stderr)))
    }
}

impl Translation {
    /// The C file and line behind a line of the IR. Only a translation with `-g` or `-gline-tables-only` knows them.
    pub fn origin(&self, llvm_line: u32) -> Option<(&str, u32)> {
        fn field<'a>(line: &'a str, key: &str) -> Option<&'a str> {
            line.split_once(key)?.1.split([',', ')', ' ']).next()
        }
        let node = |number: &str| {
            let start = format!("{number} = ");
            self.llvm.lines().find(|line| line.starts_with(&start))
        };
        let location = node(field(self.llvm.lines().nth(llvm_line.checked_sub(1)? as usize)?, "!dbg ")?)?;
        let scope = if location.contains("file: ") { location } else { node(field(location, "scope: ")?)? };
        let file = node(field(scope, "file: ")?)?.split('"').nth(1)?;
        Some((file, field(location, "line: ")?.parse().ok().filter(|&line| line > 0)?))
    }
}
