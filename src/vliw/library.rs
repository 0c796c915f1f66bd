//! Finds the members of the C library that a program needs, and builds only those.

use super::{Binary, Error, Object, Toolchain};
use crate::cache::Cache;
use crate::{Module, Options, Target};
use fascine_sim::runtime::{self, Member};
use rayon::prelude::*;
use std::collections::HashSet;

pub(super) const ENTRY: &str = "_start";

type Built<T> = Result<T, Box<dyn std::error::Error>>;

/// The library's objects for a program's own.
pub(super) fn objects(toolchain: &Toolchain, program: &[&Object]) -> Result<Vec<Object>, Error> {
    let cache = Cache::open((&toolchain.machine, format!("{:?}", toolchain.library_options)));
    let mut objects =
        needed(runtime::MEMBERS.iter().collect(), program, |member| object(toolchain, member, cache.as_ref()))?;
    let written = toolchain.assemble("(the C library)", &runtime::assembly(toolchain.target.isa()));
    objects.push(written.map_err(|cause| Error::Library { member: "assembly", cause: cause.to_string() })?);
    Ok(objects)
}

/// The library's modules for a program's own: compiled with some options, or with none, portable.
pub(super) fn modules(
    target: &Target,
    members: Vec<&Member>,
    program: &[Module],
    options: Option<&Options>,
) -> Result<Vec<Module>, Error> {
    needed(members, &program.iter().collect::<Vec<_>>(), |member| match options {
        Some(options) => Ok(compile(target, member, options)?.into_module()),
        None => Ok(Module::parse(member.ir, target)?),
    })
}

fn object(toolchain: &Toolchain, member: &Member, cache: Option<&Cache>) -> Built<Object> {
    let name = format!("{} (the C library)", member.name);
    let kept = cache.and_then(|cache| Binary::from_elf(&name, &cache.get(member.name)?).ok());
    if let Some(Binary::Object(object)) = kept {
        return Ok(object);
    }
    let object =
        toolchain.assemble(&name, &compile(&toolchain.target, member, &toolchain.library_options)?.assembly()?)?;
    if let Some(cache) = cache {
        cache.put(member.name, &object.to_elf());
    }
    Ok(object)
}

fn compile(target: &Target, member: &Member, options: &Options) -> Result<crate::Compiled, crate::Error> {
    crate::compile(Module::parse(member.ir, target)?, target, options)
}

/// A piece of a program.
trait Unit: Send {
    /// The name of each symbol that is not local, and whether it is defined here.
    fn symbols(&self) -> impl Iterator<Item = (&str, bool)>;
}

impl Unit for Object {
    fn symbols(&self) -> impl Iterator<Item = (&str, bool)> {
        self.globals()
    }
}

impl Unit for Module {
    fn symbols(&self) -> impl Iterator<Item = (&str, bool)> {
        self.globals()
    }
}

/// Builds the members that define what the program lacks, then those that they lack, and so on.
fn needed<U: Unit>(
    mut unbuilt: Vec<&Member>,
    program: &[&U],
    build: impl Fn(&Member) -> Built<U> + Sync,
) -> Result<Vec<U>, Error> {
    let names = |units: &[&U], defined| -> HashSet<String> {
        units
            .iter()
            .copied()
            .flat_map(U::symbols)
            .filter(|symbol| symbol.1 == defined)
            .map(|(name, _)| name.into())
            .collect()
    };
    let own = names(program, true);
    let mut wanted = names(program, false);
    wanted.insert(ENTRY.to_owned());
    let mut built = Vec::new();
    loop {
        let is_wanted = |symbol: &&str| wanted.contains(*symbol) && !own.contains(*symbol);
        let members: Vec<_> = unbuilt.extract_if(.., |member| member.symbols.iter().any(is_wanted)).collect();
        if members.is_empty() {
            return Ok(built);
        }
        let build = |member: &Member| {
            build(member).map_err(|cause| Error::Library { member: member.name, cause: cause.to_string() })
        };
        let units: Vec<U> = members.into_par_iter().map(build).collect::<Result<_, _>>()?;
        wanted = names(&units.iter().collect::<Vec<_>>(), false);
        built.extend(units);
    }
}
