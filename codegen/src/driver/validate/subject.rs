//! A function as it was before the passes, with all that every run of it or of a later version shares.

use super::helpers::{HelperFunction, helper_functions};
use super::objects::{Objects, Surroundings};
use super::roles::Roles;
use crate::Target;
use crate::analysis::Loops;
use crate::interpret::Isolated;
use crate::ir::{Function, Symbol};
use rustc_hash::FxHashMap;

pub(super) struct Subject<'m> {
    pub target: &'m Target,
    pub original: Isolated<'m>,
    pub loops: Loops,
    pub roles: Roles,
    /// The globals.
    pub objects: Objects<'m>,
    pub helpers: FxHashMap<u32, HelperFunction>,
    surroundings: &'m Surroundings<'m>,
    addresses: Vec<(Symbol, u32)>,
}

impl<'m> Subject<'m> {
    /// `None` if its data does not fit in the interpreter's memory.
    pub fn of(function: &'m Function, surroundings: &'m Surroundings<'m>, target: &'m Target) -> Option<Subject<'m>> {
        let mut objects = Objects::of(function, surroundings, target)?;
        let helpers = helper_functions(&mut objects, surroundings, target);
        let addresses = objects.symbol_addresses();
        let original = Isolated::new(function, surroundings.symbols, &addresses, target).ok()?;
        let loops = Loops::of_any_layout(function);
        let roles = Roles::of(function, &loops, target);
        Some(Subject { target, original, loops, roles, objects, helpers, surroundings, addresses })
    }

    pub fn function(&self) -> &'m Function {
        self.original.function()
    }

    pub fn load(&self, version: &'m Function) -> Result<Isolated<'m>, crate::Error> {
        Isolated::new(version, self.surroundings.symbols, &self.addresses, self.target)
    }
}
