//! The layers of the code generator import one way only, and no pass imports another.
//!
//! A file's imports are all its paths that start with `crate` or `super`. Unit tests, which drive whole compilations,
//! are no part of a layer.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

/// Each may import from itself and from those before it.
const LAYERS: &[&[&str]] = &[
    &["error", "panics"],
    &["ir"],
    &["parallel"],
    &["machine"],
    &["analysis"],
    &["text", "verify", "interpret", "builder"],
    &["edit"],
    &["passes"],
    &["targets"],
    &["driver"],
];

type ModulePath = Vec<String>;

fn sources(folder: &Path, found: &mut Vec<PathBuf>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        match path.file_name().unwrap().to_str().unwrap() {
            _ if path.is_dir() => sources(&path, found),
            "lib.rs" | "testing.rs" => {}
            name if name.ends_with(".rs") && !name.ends_with("tests.rs") => found.push(path),
            _ => {}
        }
    }
}

/// Names, `::` and single characters, up to the module of unit tests, and without comments.
fn tokens(text: &str) -> Vec<&str> {
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let mut tokens = Vec::new();
    for mut rest in code.lines().map(|line| line.split("//").next().unwrap().trim()) {
        while let Some(first) = rest.chars().next() {
            let name = rest.find(|next: char| !next.is_alphanumeric() && next != '_').unwrap_or(rest.len());
            let length = if rest.starts_with("::") { 2 } else { name.max(first.len_utf8()) };
            tokens.push(&rest[..length]);
            rest = rest[length..].trim_start();
        }
    }
    tokens
}

/// Reads one path, or a tree of them, and gives the tokens that are left.
fn read_tree<'a>(mut tokens: &'a [&'a str], mut path: ModulePath, paths: &mut Vec<ModulePath>) -> &'a [&'a str] {
    match tokens[0] {
        "{" => {
            while tokens[0] != "}" && tokens[1] != "}" {
                tokens = read_tree(&tokens[1..], path.clone(), paths);
                tokens = if tokens[0] == "as" { &tokens[2..] } else { tokens };
            }
            return &tokens[if tokens[0] == "}" { 1 } else { 2 }..];
        }
        "crate" => path.clear(),
        "super" => _ = path.pop(),
        name => path.push(name.to_owned()),
    }
    if tokens[1] == "::" {
        return read_tree(&tokens[2..], path, paths);
    }
    paths.push(path);
    &tokens[1..]
}

fn imports(module: &ModulePath, text: &str, starts: &[&str]) -> Vec<ModulePath> {
    let (tokens, mut paths) = (tokens(text), Vec::new());
    let mut rest = &tokens[..];
    while let [first, second, ..] = rest {
        rest = match (starts.contains(first), *second) {
            (true, "::") => read_tree(rest, module.clone(), &mut paths),
            _ => &rest[1..],
        };
    }
    paths
}

/// `homes` has the layer of each name that the crate's root exports.
fn violations(module: &ModulePath, text: &str, homes: &HashMap<String, String>) -> Vec<String> {
    let rank = |name: &str| LAYERS.iter().position(|layer| layer.contains(&name)).expect(name);
    let is_allowed = |path: &ModulePath| match homes.get(&path[0]).unwrap_or(&path[0]) {
        home if home == "fascine_isa" => true,
        home if *home != module[0] => rank(home) <= rank(&module[0]),
        // A pass is `passes/STAGE/NAME`.
        home => home != "passes" || path.get(..3) == module.get(..3),
    };
    let mut paths = imports(module, text, &["crate", "super"]);
    paths.retain(|path| !is_allowed(path));
    paths.iter().map(|path| format!("{} imports {}", module.join("::"), path.join("::"))).collect()
}

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("codegen/src")
}

fn homes() -> HashMap<String, String> {
    let starts = [&LAYERS.concat()[..], &["fascine_isa"]].concat();
    let exports = imports(&Vec::new(), &fs::read_to_string(root().join("lib.rs")).unwrap(), &starts);
    exports.into_iter().map(|path| (path[path.len() - 1].clone(), path[0].clone())).collect()
}

#[test]
fn every_import_goes_to_an_earlier_layer() {
    let (homes, mut files, mut found) = (homes(), Vec::new(), Vec::new());
    sources(&root(), &mut files);
    assert!(files.len() > 200);
    for file in files {
        let stem = file.strip_prefix(root()).unwrap().with_extension("");
        let module = stem.iter().map(|name| name.display().to_string()).filter(|name| name != "mod").collect();
        found.extend(violations(&module, &fs::read_to_string(file).unwrap(), &homes));
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn each_kind_of_wrong_import_is_seen() {
    let count = |module: &str, text| violations(&module.split('/').map(str::to_owned).collect(), text, &homes()).len();
    assert_eq!(count("ir/function", "use crate::{Type, ir::Block as B, Target, edit::{Context, Level},};"), 3);
    assert_eq!(count("analysis/loops", "fn f() { crate::Options::new(); }"), 1);
    assert_eq!(count("builder/mod", "use super::super::edit::Editor;"), 1);
    assert_eq!(count("passes/selected/hoist", "use super::ranges;"), 1);
    assert_eq!(count("passes/selected/unroll/sums", "use super::Cost; use crate::passes::lowered::simd::pack;"), 1);
}
