//! At `-O3`, the sources of a program become one module, in which all that no other code names is local.

use crate::diagnostic::Result;
use crate::input::{Contents, Input};
use crate::session::Session;
use fascine::{Level, Module};
use object::read::archive::ArchiveFile;
use object::{Object, ObjectKind, ObjectSymbol};
use std::collections::HashSet;
use std::fs;

/// Words for a linker that bring in no code but the C library's, and export nothing.
const HARMLESS: &[&str] = &["-pthread", "-lpthread", "-ldl", "-pie", "-no-pie", "-s"];

type Names = HashSet<Vec<u8>>;

/// The joined module stands where the first one did.
pub fn join(inputs: Vec<Input>, session: &Session) -> Result<Vec<Input>> {
    let first = inputs.iter().position(|input| matches!(input.contents, Contents::Module(_)));
    let Some(first) = first.filter(|_| session.level >= Level::O3) else { return Ok(inputs) };
    let (mut files, mut modules, mut others) = (Vec::new(), Vec::new(), Vec::new());
    for input in inputs {
        match input.contents {
            Contents::Module(module) => {
                files.push(input.name);
                modules.push(module);
            }
            _ => others.push(input),
        }
    }
    let mut module = Module::link(files.iter().map(String::as_str).zip(modules).collect(), session.target())?;
    if let Some(names) = named_outside(&others, session) {
        // Names that start with an underscore belong to the start-up code, the linker and the compiler's helpers.
        module.internalize(|name| name == "main" || name.starts_with('_') || names.contains(name.as_bytes()));
    }
    let name = if files.len() == 1 { files.remove(0) } else { format!("{} and {} more", files[0], files.len() - 1) };
    others.insert(first, Input { name, contents: Contents::Module(module) });
    Ok(others)
}

/// Every name that other inputs or the C library may define or use. `None` if there is no telling.
fn named_outside(others: &[Input], session: &Session) -> Option<Names> {
    let mut names = Names::new();
    for input in others {
        match &input.contents {
            Contents::Elf(bytes) | Contents::Archive(bytes) => add_file(&mut names, bytes)?,
            Contents::Assembly(text) => add_assembly(&mut names, text)?,
            Contents::ForLinker(word) if HARMLESS.iter().any(|harmless| word == harmless) => {}
            Contents::ForLinker(word) => match word.as_encoded_bytes() {
                [b'-', b'L', ..] => {}
                [b'-', ..] => return None,
                _ => add_file(&mut names, &fs::read(word).ok()?)?,
            },
            Contents::Module(_) => unreachable!("modules have been joined"),
        }
    }
    if session.target().name() != "x86-64" {
        let symbols = fascine_sim::runtime::MEMBERS.iter().flat_map(|member| member.symbols);
        names.extend(symbols.map(|&name| name.into()));
        return Some(names);
    }
    // A shared library calls a program's function in place of its own of that name.
    for library in ["libc.so.6", "libm.so.6"] {
        let bytes = fs::read(crate::x86_64::library_path(library)?).ok()?;
        add_symbols(&mut names, object::File::parse(&*bytes).ok()?.dynamic_symbols())?;
    }
    Some(names)
}

/// An object or an archive. A shared library is refused, since it may bring in others.
fn add_file(names: &mut Names, bytes: &[u8]) -> Option<()> {
    let mut add_object = |bytes: &[u8]| {
        let file = object::File::parse(bytes).ok().filter(|file| file.kind() == ObjectKind::Relocatable)?;
        add_symbols(names, file.symbols())
    };
    match ArchiveFile::parse(bytes) {
        Ok(archive) => archive.members().try_for_each(|member| add_object(member.ok()?.data(bytes).ok()?)),
        Err(_) => add_object(bytes),
    }
}

fn add_symbols<'d>(names: &mut Names, symbols: impl Iterator<Item = impl ObjectSymbol<'d>>) -> Option<()> {
    for symbol in symbols.filter(|symbol| !symbol.is_local()) {
        names.insert(symbol.name_bytes().ok()?.into());
    }
    Some(())
}

/// Every word and string counts as a name. Text that makes up names, or takes them from another file, is refused.
fn add_assembly(names: &mut Names, text: &str) -> Option<()> {
    let words =
        text.split(|letter: char| letter.is_ascii() && !letter.is_ascii_alphanumeric() && !"_.$".contains(letter));
    for word in words.chain(text.lines().flat_map(|line| line.split('"'))) {
        if [".include", ".macro", ".irp", ".irpc"].iter().any(|directive| word.eq_ignore_ascii_case(directive)) {
            return None;
        }
        // On x86-64 a dollar sign also marks an immediate.
        names.extend([word, word.trim_start_matches('$')].map(Vec::from));
    }
    Some(())
}
