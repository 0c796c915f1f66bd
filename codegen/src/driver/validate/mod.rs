//! Validation by running: each version that the passes made of a function must do what the original does.
//!
//! Needs no `main` and no test data, and trusts nothing but the interpreter. `search` has `record` run the original on
//! arguments and memory that are invented as it reads them, with calls as opaque events. Each such *scenario* keeps all the
//! IR's promises, so a version that departs from one in `replay` is wrong, and the first is the faulty pass's. It can
//! miss a fault that no scenario reaches. After Godefroid, "Micro Execution" (2014).

mod coverage;
mod helpers;
mod objects;
mod recipe;
mod record;
mod replay;
mod roles;
mod scenario;
mod search;
mod shadow;
mod subject;
#[cfg(test)]
mod tests;

pub(crate) use objects::Surroundings;

use crate::Target;
use crate::edit::{LoopsReached, Validation};
use crate::ir::{Block, Function};
use coverage::{Coverage, Fingerprints};
use recipe::Inlet;
use record::Invented;
use search::Found;
use shadow::Shadow;
use subject::Subject;

/// How many values of an input a message lists, besides the arguments.
const MOST_VALUES_SHOWN: usize = 12;

/// A function, and what each pass that changed it made of it.
pub(crate) struct Versions {
    original: Function,
    later: Vec<Version>,
    latest: Fingerprints,
}

struct Version {
    pass: &'static str,
    function: Function,
    /// By their headers.
    changed_loops: Vec<Block>,
}

/// A pass has changed what a function does.
#[derive(Debug)]
pub(crate) struct Miscompile {
    pub pass: &'static str,
    pub cause: String,
}

impl Versions {
    pub fn starting_with(function: &Function) -> Versions {
        Versions { original: function.clone(), later: Vec::new(), latest: Fingerprints::of(function) }
    }

    /// Keeps the function as a pass has left it, unless that is as it was.
    pub fn add(&mut self, pass: &'static str, function: &Function) {
        let fingerprints = Fingerprints::of(function);
        if fingerprints.whole != self.latest.whole {
            let changed_loops = fingerprints.loops_changed_since(&self.latest);
            self.later.push(Version { pass, function: function.clone(), changed_loops });
            self.latest = fingerprints;
        }
    }

    pub fn validate(&self, surroundings: &Surroundings, target: &Target) -> Result<Validation, Miscompile> {
        let Some(last) = self.later.last() else { return Ok(Validation::default()) };
        let subject = Subject::of(&self.original, surroundings, target);
        let mut found = Vec::new();
        if let Some(subject) = &subject {
            let headers: Vec<Block> = self.latest.loops.iter().map(|&(header, _)| header).collect();
            found = search::search(subject, &last.load(subject)?, &headers);
        }
        let inputs = found.len() as u64;
        let mut validation = Validation { functions: 1, functions_run: inputs.min(1), inputs, passes: Vec::new() };
        for version in &self.later {
            let coverage = subject.as_ref().map_or(Ok(Coverage::default()), |subject| version.play(subject, &found))?;
            let reached = version.changed_loops.iter().filter(|&&header| coverage.has_entered(header)).count() as u64;
            validation.add_loops(LoopsReached {
                pass: version.pass,
                changed: version.changed_loops.len() as u64,
                reached,
            });
        }
        Ok(validation)
    }
}

impl Version {
    fn load<'m>(&'m self, subject: &Subject<'m>) -> Result<crate::interpret::Isolated<'m>, Miscompile> {
        subject.load(&self.function).map_err(|error| Miscompile { pass: self.pass, cause: error.to_string() })
    }

    fn play<'m>(&'m self, subject: &Subject<'m>, scenarios: &[Found]) -> Result<Coverage, Miscompile> {
        let (loaded, mut coverage) = (self.load(subject)?, Coverage::default());
        for Found { scenario, invented } in scenarios {
            let edges = replay::replay(subject, &loaded, scenario).map_err(|difference| Miscompile {
                pass: self.pass,
                cause: format!(
                    "the function behaves differently after it: {difference}. {}",
                    describe(subject, invented)
                ),
            })?;
            coverage.add(&edges);
        }
        Ok(coverage)
    }
}

/// An input, in words.
fn describe(subject: &Subject, invented: &[Invented]) -> String {
    let text = |each: &Invented| match (each.value.shadow, each.request.ty) {
        (Shadow::Fixed(_), _) => format!("{:#x}", each.value.bits),
        (_, ty) if ty.is_float() => format!("{:?}", shadow::as_double(each.value.bits, ty)),
        (_, ty) => fascine_isa::sign_extend(each.value.bits, ty.bits().max(2)).to_string(),
    };
    let (mut arguments, mut others) = (Vec::new(), Vec::new());
    for each in invented {
        match each.request.inlet {
            Inlet::Parameter(_) => arguments.push(text(each)),
            Inlet::Result(op, _) => others.push(match subject.function()[op].line.number() {
                0 => text(each),
                line => format!("{} in line {line}", text(each)),
            }),
        }
    }
    let more = if others.len() > MOST_VALUES_SHOWN { " and more" } else { "" };
    others.truncate(MOST_VALUES_SHOWN);
    let read =
        if others.is_empty() { String::new() } else { format!("; loads and calls give {}{more}", others.join(", ")) };
    format!("The arguments are ({}){read}", arguments.join(", "))
}
