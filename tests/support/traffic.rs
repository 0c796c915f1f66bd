//! Counts the loads and stores of finished code, for the functions of `benches/ssa/stencils.c`.

use fascine::interpret::Interpreter;
use fascine::{Module, Target};

/// Two widths whose difference is a multiple of every number of iterations that one round of a loop can do.
pub const WIDTHS: [u32; 2] = [50, 890];
pub const ARRAY_BYTES: u32 = 16384;

/// The loads and the stores of one iteration of the source, spills included.
pub fn per_iteration(module: &Module, target: &Target, function: &str) -> Result<[f64; 2], Box<dyn std::error::Error>> {
    let mut interpreter = Interpreter::new([module], target)?;
    let start = interpreter.memory().grow_heap(2 * ARRAY_BYTES).ok_or("the heap is full")?;
    let mut count = |width: u32| {
        interpreter.memory().take_touches();
        interpreter.call(function, &[start, start + ARRAY_BYTES, width, 1].map(u128::from), &mut ())?;
        let touches = interpreter.memory().take_touches();
        let count = |writes| touches.iter().filter(|touch| touch.writes == writes).count() as f64;
        Ok::<_, fascine::interpret::Fault>([false, true].map(count))
    };
    let (short, long) = (count(WIDTHS[0])?, count(WIDTHS[1])?);
    Ok([0, 1].map(|kind| (long[kind] - short[kind]) / f64::from(WIDTHS[1] - WIDTHS[0])))
}
