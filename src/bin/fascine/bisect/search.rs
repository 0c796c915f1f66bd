//! Two binary searches: for the step of the pass table that changes a result, then for the function in which it does.

use crate::diagnostic::Result;
use fascine::{Module, Options, Trial};

/// A function of the program or of its C library.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Suspect {
    /// The place of its module among the program's. The library comes after them all.
    pub module: usize,
    pub name: String,
}

/// Every function takes some steps, and those up to `last` take one more.
#[derive(Clone, Copy, Default)]
pub(super) struct Cut<'a> {
    steps: usize,
    last: Option<&'a Suspect>,
}

pub(super) struct Culprit<'a, T> {
    pub pass: &'static str,
    /// None if the program does not do the same each time.
    pub function: Option<&'a Suspect>,
    pub result: T,
}

/// Each function, in the order in which they are let through a step.
pub(super) fn suspects<'m>(modules: impl IntoIterator<Item = (usize, &'m Module)>) -> Vec<Suspect> {
    let of = |(module, contents): (usize, &'m Module)| {
        contents.function_sizes().map(move |(name, _)| Suspect { module, name: name.to_owned() })
    };
    let mut suspects: Vec<Suspect> = modules.into_iter().flat_map(of).collect();
    suspects.sort();
    suspects
}

impl Cut<'_> {
    /// The options for one module.
    pub fn options(self, options: &Options, module: usize, finishes: bool) -> Options {
        let steps = self.steps + usize::from(self.last.is_some_and(|last| module < last.module));
        let last_function = self.last.filter(|last| module == last.module).map(|last| last.name.clone());
        options.clone().trial(Trial { steps, last_function, finishes })
    }
}

/// None if all the steps together give the right result.
pub(super) fn find_culprit<'a, T: PartialEq>(
    suspects: &'a [Suspect],
    right: &T,
    mut result_at: impl FnMut(Cut) -> Result<T>,
) -> Result<Option<Culprit<'a, T>>> {
    let passes: Vec<_> = Options::passes().collect();
    let found = first_difference(passes.len(), right, |step| result_at(Cut { steps: step + 1, last: None }))?;
    let Some((steps, result)) = found else { return Ok(None) };
    let found = first_difference(suspects.len(), right, |at| result_at(Cut { steps, last: Some(&suspects[at]) }))?;
    let (function, result) = found.map_or((None, result), |(at, result)| (Some(&suspects[at]), result));
    Ok(Some(Culprit { pass: passes[steps], function, result }))
}

/// The place at which the right result turns into another, with that other, unless the last place gives the right one.
fn first_difference<T: PartialEq>(
    count: usize,
    right: &T,
    mut result_at: impl FnMut(usize) -> Result<T>,
) -> Result<Option<(usize, T)>> {
    let (mut good, mut bad, mut found) = (0, count, None);
    while good < bad {
        let middle = if found.is_some() { good.midpoint(bad) } else { bad - 1 };
        match result_at(middle)? {
            result if result == *right => good = middle + 1,
            result => (bad, found) = (middle, Some((middle, result))),
        }
    }
    Ok(found)
}

#[test]
fn the_search_finds_each_place() {
    for broken in 0..=6 {
        let found = first_difference(6, &true, |place| Ok(place < broken)).ok().unwrap();
        assert_eq!(found, (broken < 6).then_some((broken, false)));
    }
}
