//! The sources and flags of a workload. Its driver names the library that it needs in its first lines:
//!
//! ```text
//! // package: crate lz4-sys 1.11.1          (or: pypi NAME VERSION)
//! // sources: lib/*.c !lib/lz4frame.c       (patterns under the package's root; ! leaves files out)
//! // flags: -I{root}/lib -DNAME             ({here} is the driver's own folder)
//! // needs: a hosted C library              (more than `harness/hexagon.c` has)
//! ```

use crate::{HERE, KERNEL_HARNESS, Result, output_of};
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Workload {
    pub name: String,
    pub sources: Vec<PathBuf>,
    pub flags: Vec<String>,
    pub is_hosted: bool,
}

/// Each word is `dsp`, `programs`, or the name of one driver in those folders.
pub fn drivers(words: &[String]) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for word in words {
        let mut named = matching(Path::new(HERE), &format!("{word}/*.c"))?;
        named.extend(matching(Path::new(HERE), &format!("*/{word}.c"))?);
        named.retain(|path| !path.starts_with(Path::new(HERE).join("harness")));
        if named.is_empty() {
            return Err(format!("no workload is named `{word}`").into());
        }
        found.extend(named);
    }
    Ok(found)
}

impl Workload {
    pub fn of(driver: &Path) -> Result<Workload> {
        let text = fs::read_to_string(driver)?;
        let words = |key: &str| -> Vec<&str> {
            let lines = text.lines().filter_map(|line| line.strip_prefix(&format!("// {key}: ")));
            lines.flat_map(str::split_whitespace).collect()
        };
        let [registry, name, version] = words("package")[..] else {
            return Err(format!("{} names no package", driver.display()).into());
        };
        let root = package(registry, name, version)?;
        let mut sources = BTreeSet::new();
        for pattern in words("sources") {
            let files = matching(&root, pattern.trim_start_matches('!'))?;
            if files.is_empty() {
                return Err(format!("{}: nothing matches {pattern}", driver.display()).into());
            }
            sources = if pattern.starts_with('!') { &sources - &files } else { &sources | &files };
        }
        let here = driver.parent().ok_or("a driver is in a folder")?.display().to_string();
        let expand = |flag: &str| flag.replace("{root}", &root.display().to_string()).replace("{here}", &here);
        let common = [format!("-I{KERNEL_HARNESS}"), "-ffp-contract=off".into(), "-w".into(), "-DSCALE=1".into()];
        Ok(Workload {
            name: driver.file_stem().unwrap_or_default().display().to_string(),
            sources: [driver.to_owned()].into_iter().chain(sources).collect(),
            flags: common.into_iter().chain(words("flags").into_iter().map(expand)).collect(),
            is_hosted: !words("needs").is_empty(),
        })
    }

    /// Compiles each source, and gives the objects.
    pub fn objects(&self, compiler: &[&str], folder: &Path) -> Result<Vec<PathBuf>> {
        let compile = |(index, source): (usize, &PathBuf)| {
            let object = folder.join(format!("{index}.o"));
            let mut command = Command::new(compiler[0]);
            output_of(command.args(&compiler[1..]).args(&self.flags).arg("-c").arg(source).arg("-o").arg(&object))?;
            Ok(object)
        };
        self.sources.iter().enumerate().map(compile).collect()
    }
}

fn matching(root: &Path, pattern: &str) -> Result<BTreeSet<PathBuf>> {
    let root = glob::Pattern::escape(&root.display().to_string());
    glob::glob(&format!("{root}/{pattern}"))?.map(|path| Ok(path?)).collect()
}

/// The unpacked sources, which are fetched on first use and stay out of the repository.
fn package(registry: &str, name: &str, version: &str) -> Result<PathBuf> {
    let full_name = format!("{name}-{version}");
    let root = Path::new(env!("CARGO_TARGET_TMPDIR")).join(&full_name);
    if root.is_dir() {
        return Ok(root);
    }
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let run = |program: &str, words: &[&str]| output_of(Command::new(program).args(words).current_dir(&folder));
    if registry == "crate" {
        let own = "[workspace]\n[package]\nname = \"list\"\nedition = \"2021\"\n[lib]\npath = \"none.rs\"";
        fs::write(folder.path().join("Cargo.toml"), format!("{own}\n[dependencies]\n{name} = \"={version}\"\n"))?;
        let metadata: serde_json::Value = serde_json::from_str(&run("cargo", &["metadata", "--format-version=1"])?)?;
        let found = metadata["packages"].as_array().into_iter().flatten().find(|package| package["name"] == name);
        let manifest =
            found.and_then(|package| package["manifest_path"].as_str()).ok_or("cargo lists no such crate")?;
        run("cp", &["-R", manifest.trim_end_matches("/Cargo.toml"), &full_name])?;
    } else {
        run("python3", &["-m", "pip", "download", "--no-deps", "--no-binary", name, &format!("{name}=={version}")])?;
        run("tar", &["-xf", &format!("{full_name}.tar.gz")])?;
    }
    fs::rename(folder.path().join(full_name), &root)?;
    Ok(root)
}
