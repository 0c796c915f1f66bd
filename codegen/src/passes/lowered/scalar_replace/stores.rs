//! Removes the stores of dead elements. The last iterations, which no later one overwrites, keep theirs in a copy.

use super::array_ssa::ArraySsa;
use super::arrays::Arrays;
use super::peel;
use super::subscripts::dead;
use crate::Target;
use crate::analysis::Induction;
use crate::ir::Function;

/// `None` if nothing changed.
pub(super) fn remove_dead(function: &mut Function, target: &Target, induction: &Induction) -> Option<()> {
    let count = peel::count_if_worthwhile(function, target, induction)?;
    let (arrays, mut stores) = (Arrays::of(function, target, induction), Vec::new());
    for array in arrays.all.iter().filter(|array| array.stores > 1) {
        let form = ArraySsa::of(function, induction, array, &arrays.references);
        let (sets, written) = (dead(&form), form.elements().filter(|element| element.2.writes));
        stores.extend(written.filter_map(|(name, _, store, at)| Some((store, sets[name].get(at)?))));
    }
    let farthest = stores.iter().map(|&(_, distance)| distance).max()?;
    if farthest > 0 {
        peel::last(function, target, induction, &count, farthest);
    }
    stores.iter().for_each(|(store, _)| function[store.block].ops.retain(|&op| op != store.op));
    Some(())
}
