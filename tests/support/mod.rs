//! Runs the built command in a folder of its own.
#![allow(dead_code, reason = "each test program uses a part")]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

/// Every built-in machine, and the corners of the family that none of them reaches.
pub const MACHINES: &[&str] = &[
    "--machine v1",
    "--machine v2",
    "--machine v4",
    "--machine v8",
    "--machine lx",
    "--machine lx --set registers=16 --set issue_width=1 --set latency.alu=2 --set latency.load=7",
    "--set predication=cmov --set registers=26 --set interlocks=false --set latency.taken_branch=0",
];

pub struct Folder(TempDir);

#[derive(Debug)]
pub struct Finished {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

/// A path in the repository.
pub fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

impl Folder {
    /// A new folder with copies of the files in one of the repository's.
    pub fn copy_of(original: &str) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        for entry in fs::read_dir(source(original)).unwrap().map(Result::unwrap) {
            if entry.path().is_file() {
                fs::copy(entry.path(), folder.path("").join(entry.file_name())).unwrap();
            }
        }
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The command with the words of a line, and a cache that only tests use.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_fascine"));
        command.args(line.split_whitespace()).current_dir(&self.0);
        command.env("FASCINE_CACHE", Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache"));
        command
    }

    pub fn fascine(&self, line: &str) -> Finished {
        finish(&mut self.command(line))
    }

    /// The standard output of a command that must succeed.
    #[track_caller]
    pub fn output(&self, line: &str) -> String {
        let finished = self.fascine(line);
        assert_eq!(finished.status, 0, "fascine {line}\n{}", finished.stderr);
        finished.stdout
    }
}

pub fn finish(command: &mut Command) -> Finished {
    let output = command.output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Finished { status: output.status.code().unwrap(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
}

impl Finished {
    /// Asserts the exit status, and that standard error holds each of some texts.
    #[track_caller]
    pub fn expect(&self, status: i32, messages: &[&str]) -> &Finished {
        assert_eq!(self.status, status, "{}", self.stderr);
        for message in messages {
            assert!(self.stderr.contains(message), "no `{message}` in:\n{}", self.stderr);
        }
        self
    }
}

/// Clang as a compiler for Hexagon, with the headers of our C library.
pub fn hexagon_clang(folder: &Folder) -> Command {
    let mut command = fascine::hexagon::Toolchain::new().clang().unwrap().command(fascine::Level::O0);
    command
        .args(["-w", "-isystem"])
        .arg(source("sim/runtime/include"))
        .arg("-Qunused-arguments")
        .current_dir(&folder.0);
    command
}
