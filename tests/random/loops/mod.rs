//! Random loops, alone, one after another and in nests. Each function runs at every trip count from zero to past the
//! deepest prologue and a round of the longest kernel.
//!
//! As in `generate`, a program draws a few features and leaves out the rest: a loop with all of them would be too
//! tangled for most passes to touch.

mod body;
mod control;
mod writer;

use crate::dice::Dice;
use fascine::{Module, Target};
use fascine_isa::Machine;
use fascine_sim::host::{HOST_FUNCTION, Service};
use writer::Writer;

pub const MOST_TRIPS: u32 = 34;
/// The most loops that run in one call.
const MOST_RUNS: u32 = 4;
/// The most that a pointer moves in one iteration.
const LONGEST_STEP: u32 = 16;
/// No access is further from the start of its array. The margin is for offsets, and for counts that are rounded up.
const REACH: u32 = MOST_RUNS * (MOST_TRIPS + 8) * LONGEST_STEP;
const MEMORY_BYTES: u32 = 4 * REACH;

/// What the loops of one program are made of.
#[derive(Clone, Copy)]
struct Style {
    /// The size of most accesses.
    bytes: i32,
    /// Whether accesses are aligned, and say so.
    is_aligned: bool,
    /// Whether `%b` is `restrict`.
    is_restrict: bool,
    /// Whether bodies only map and reduce arrays, as those do that are packed and unrolled.
    is_regular: bool,
    stores: bool,
    /// Whether bodies have branches and early exits.
    branches: bool,
    calls: bool,
    /// Whether each loop takes the counter on from the one before.
    shares_counter: bool,
    /// Whether a third pointer holds what another held an iteration ago.
    trails: bool,
    /// The values that come round the loop besides counters, pointers and the sum.
    carried: u32,
}

impl Style {
    fn new(dice: &mut Dice) -> Style {
        let is_regular = dice.below(5) < 2;
        Style {
            bytes: dice.pick(if is_regular { &[1, 1, 2, 2, 4] } else { &[1, 2, 4, 4, 4] }),
            is_aligned: !dice.one_in(4),
            is_restrict: dice.one_in(3),
            is_regular,
            stores: !dice.one_in(4),
            branches: !is_regular && dice.one_in(2),
            calls: !is_regular && dice.one_in(5),
            shares_counter: dice.one_in(2),
            trails: !is_regular && dice.one_in(2),
            carried: if is_regular { 0 } else { dice.pick(&[0, 1, 2, 3, 5]) },
        }
    }
}

/// A driver, and the function with the loops.
pub fn program(dice: &mut Dice) -> [Module; 2] {
    let style = Style::new(dice);
    let driver = driver(dice, style);
    parse([driver, Writer::new(dice, style).function_of_few_loops()])
}

/// The same with more loops, and more values that outlive them, than the passes take in one function without rationing.
pub fn crowded_program(dice: &mut Dice) -> [Module; 2] {
    let style = Style::new(dice);
    let driver = driver(dice, style);
    parse([driver, Writer::new(dice, style).function_of_many_loops(1100)])
}

/// A filter whose window is a short loop, so that the loop around it is innermost only once that is flat.
pub fn window_program(dice: &mut Dice) -> [Module; 2] {
    let style = Style::new(dice);
    let (taps, factor, stride) = (dice.between(2, 6), dice.between(3, 99), dice.pick(&[4, 8, -4]));
    let kernel = format!(
        "fascine 1
        function @kernel(%n: i32, %a: ptr, %b: ptr, %out: ptr) {{
        entry:
            %any = gt %n, 0
            branch %any, outer, done
        outer:
            %i: i32 = phi entry: 0, latch: %next
            goto inner
        inner:
            %tap: i32 = phi outer: 0, inner: %next_tap
            %sum: i32 = phi outer: 0, inner: %total
            %index = add %i, %tap
            %distance = mul %index, 4
            %from = offset %a, %distance
            %x: i32 = load %from [align 4]
            %scaled = mul %sum, {factor}
            %total = add %scaled, %x
            %next_tap = add %tap, 1
            %has_taps = lt %next_tap, {taps}
            branch %has_taps, inner, latch
        latch:
            %place = mul %i, {stride}
            %to = offset %b, %place
            store %to, %total [align 4]
            %next = add %i, 1
            %more = lt %next, %n
            branch %more, outer, done
        done:
            return
        }}"
    );
    parse([driver(dice, style), kernel])
}

fn parse(texts: [String; 2]) -> [Module; 2] {
    let target = Target::vliw(&Machine::default());
    texts.map(|text| Module::parse(&text, &target).unwrap_or_else(|error| panic!("{error}\n{text}")))
}

/// Calls `@kernel` with each count, and prints its results and all of memory every time.
fn driver(dice: &mut Dice, style: Style) -> String {
    let words: Vec<String> = (0..MEMORY_BYTES / 8).map(|_| (dice.bits() as i64).to_string()).collect();
    let words = words.join(", ");
    let gap = if style.is_restrict { 2 * REACH as i32 } else { dice.pick(&[0, 4, 8, -4, -12, 400, 400]) };
    let second = REACH as i32 + gap;
    let (write, exit, zeros) = (Service::Write as u32, Service::Exit as u32, ["i32 0"; 4].join(", "));
    format!(
        "fascine 1
        data @memory [align 8] = i64 {words}
        data @out [size 64, align 4]
        function @tick() {{
            return
        }}
        function @print(%address: ptr, %bytes: i32) {{
            %written: i64 = call @{HOST_FUNCTION}(i32 {write}, i32 1, %address, %bytes, {zeros})
            return
        }}
        function @_start() {{
            goto again
        again:
            %n: i32 = phi entry: 0, again: %next
            call @kernel(%n, @memory+{REACH}, @memory+{second}, @out)
            call @print(@out, i32 64)
            call @print(@memory, i32 {MEMORY_BYTES})
            %next = add %n, 1
            %more = le %next, {MOST_TRIPS}
            branch %more, again, done
        done:
            %never: i64 = call @{HOST_FUNCTION}(i32 {exit}, i32 0, i32 0, i32 0, {zeros})
            return
        }}\n"
    )
}
