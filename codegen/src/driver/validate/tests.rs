//! Validation must catch each kind of wrong change, and accept each change that a promise of the IR allows.

use super::*;
use crate::driver::compile;
use crate::driver::options::Options;
use crate::driver::trial::Trial;
use crate::ir::Module;
use crate::testing::TARGET;

/// The verdict on a module's second function as a version of its first.
fn verdict_on(text: &str) -> Result<Validation, Miscompile> {
    let module = Module::parse(text, &TARGET).unwrap_or_else(|error| panic!("{error}\n{text}"));
    let mut versions = Versions::starting_with(&module.functions[0]);
    versions.add("planted", &module.functions[1]);
    versions.validate(&Surroundings::new(&module.symbols, &module.data, &module.aliases), &TARGET)
}

/// The verdict on some edits of a function, which is given from its signature on. `;` ends a line.
fn verdict(function: &str, edits: &[(&str, &str)]) -> Result<Validation, Miscompile> {
    let edit = |text: String, &(old, new): &(&str, &str)| {
        assert!(text.contains(old), "`{old}` is not in {text}");
        text.replacen(old, new, 1)
    };
    let edited = edits.iter().fold(function.to_owned(), edit);
    let module = format!("fascine 1;data @shared [size 16, align 4];function @a{function};}};function @b{edited};}}");
    verdict_on(&module.replace(';', "\n"))
}

#[track_caller]
fn assert_caught(function: &str, edits: &[(&str, &str)], difference: &str) {
    let verdict = verdict(function, edits);
    assert!(verdict.as_ref().is_err_and(|found| found.cause.contains(difference)), "{verdict:?}");
}

#[track_caller]
fn assert_accepted(function: &str, edits: &[(&str, &str)]) {
    let verdict = verdict(function, edits);
    assert!(verdict.as_ref().is_ok_and(|covered| covered.inputs > 0), "{verdict:?}");
}

#[test]
fn miscompiles_of_three_loop_passes_are_caught() {
    for (text, difference) in [
        (include_str!("miscompiled/pipeline.fsn"), "it leaves"),
        (include_str!("miscompiled/simd.fsn"), "it leaves"),
        (include_str!("miscompiled/exit-values.fsn"), "result 1 is"),
    ] {
        let Miscompile { pass, cause } = verdict_on(text).unwrap_err();
        assert_eq!(pass, "planted");
        assert!(cause.contains(difference) && cause.contains("The arguments are ("), "{cause}");
    }
}

/// `to[i] = from[i] + *gain`, for `i` below `n`.
const SCALE: &str = "(%to: ptr, %from: ptr, %gain: ptr, %n: i32) {
    %some = gt %n, 0; branch %some, start, done
start:
    goto loop
loop:
    %i: i32 = phi start: 0, loop: %next
    %bytes = shl %i, 2; %p = offset %from, %bytes; %q = offset %to, %bytes
    %g: i32 = load %gain [align 4]; %x: i32 = load %p [align 4]; %y = add %x, %g; store %q, %y [align 4]
    %next = add %i, 1; %more = lt %next, %n; branch %more, loop, done
done:
    return";

const HOIST_GAIN: [(&str, &str); 2] =
    [("%g: i32 = load %gain [align 4]; ", ""), ("goto loop", "%g: i32 = load %gain [align 4]; goto loop")];

#[test]
fn a_load_may_pass_a_store_only_where_something_parts_them() {
    assert_caught(SCALE, &HOIST_GAIN, "it leaves");
    assert_accepted(&SCALE.replace("%to: ptr", "%to: ptr restrict"), &HOIST_GAIN);
    let by_class = SCALE.replace("%y [align 4]", "%y [align 4, class 1]").replace("%gain [align 4]", "%gain [class 2]");
    let hoist = [("%g: i32 = load %gain [class 2]; ", ""), ("goto loop", "%g: i32 = load %gain; goto loop")];
    assert_accepted(&by_class, &hoist);
}

#[test]
fn a_pointer_may_point_to_a_variable() {
    let function = "(%p: ptr) -> i32 {; store @shared, i32 1 [align 4]; store %p, i32 2 [align 4]
        %x: i32 = load @shared [align 4]; return %x";
    assert_caught(function, &[("return %x", "return 1")], "result 1 is 0x1, not 0x2");
}

#[test]
fn faults_at_boundary_trip_counts_are_caught() {
    assert_caught(SCALE, &[("gt %n, 0", "ge %n, 0")], "it faults");
    assert_caught(SCALE, &[("gt %n, 0", "gt %n, 1")], "it leaves");
    assert_caught(SCALE, &[("lt %next, %n", "le %next, %n")], "it ");
    assert_caught(SCALE, &[("%more = lt %next, %n", "%most = min %n, 16; %more = lt %next, %most")], "it leaves");
    assert_caught(SCALE, &[("%next = add %i, 1", "%next = add %i, 0")], "it does not end");
}

#[test]
fn a_load_past_the_end_is_caught_though_nothing_uses_it() {
    assert_caught(
        SCALE,
        &[("%y = add", "%ahead = offset %p, 4; %unused: i32 = load %ahead; %y = add")],
        "cannot read 4",
    );
}

#[test]
fn promises_about_trip_counts_narrow_the_inputs() {
    let at_least_two = [("%more = lt %next, %n", "%least = max %n, 2; %more = lt %next, %least")];
    assert_caught(SCALE, &at_least_two, "it ");
    assert_accepted(&SCALE.replace("loop, done", "loop, done [least_trips 2]"), &at_least_two);
    assert_accepted(&SCALE.replace("goto loop", "%long = gt %n, 1; assume %long; goto loop"), &at_least_two);
}

const CALLER: &str = "(%p: ptr, %c: i8) -> i32 {
    slot $local [size 8, align 4]
    store %p, i32 1 [align 4]; store $local, i32 2 [align 4]; %before: i32 = load @shared [align 4]
    %answer: i32 = call @other($local, %c signed)
    store %p, %answer [align 4]; %back: i32 = load $local [align 4]; %after: i32 = load @shared [align 4]
    %sum = add %back, %after; return %sum";

#[test]
fn a_callee_sees_its_arguments_and_the_memory_that_it_can_find() {
    assert_caught(CALLER, &[("@other", "@another")], "call 1 is of");
    assert_caught(CALLER, &[("%c signed", "i8 0 signed")], "argument 2 is");
    assert_caught(CALLER, &[("%c signed", "%c unsigned")], "argument 2 is");
    assert_caught(CALLER, &[("@other($local", "@other(%p")], "not the address of a local");
    assert_caught(CALLER, &[("store %p, i32 1 [align 4]; ", "")], "memory at");
    assert_caught(CALLER, &[("store $local, i32 2 [align 4]; ", "")], "memory at");
    assert_caught(CALLER, &[("%sum =", "call @other(); %sum =")], "one call more");
    assert_caught(CALLER, &[("call @other($local, %c signed)", "copy i32 0")], "returns after 0 of its 1 calls");
    assert_accepted(&CALLER.replace("%p: ptr", "%p: ptr restrict"), &[("store %p, i32 1 [align 4]; ", "")]);
}

#[test]
fn a_callee_writes_the_memory_that_it_can_find() {
    assert_caught(CALLER, &[("add %back, %after", "add %back, %before")], "result 1 is");
    assert_caught(CALLER, &[("add %back, %after", "add %after, 2")], "result 1 is");
    let unrevealed = CALLER.replace("@other($local", "@other(%p");
    assert_accepted(&unrevealed, &[("add %back, %after", "add %after, 2")]);
}

#[test]
fn a_local_may_move() {
    let padded = [("slot $local", "slot $pad [size 40, align 4]; slot $local"), ("%sum =", "store $pad, %c; %sum =")];
    assert_accepted(CALLER, &padded);
}

#[test]
fn a_callee_finds_a_dynamic_allocation_only_while_it_lasts() {
    let function = "(%n: i32) {
        %top: ptr = stack_save; %array: ptr = stack_allocate 16 [align 4]
        store %array, i32 1; call @use(%array); store %array, i32 2; stack_restore %top; call @later()
        return";
    assert_accepted(function, &[("store %array, i32 2;", "")]);
    assert_caught(function, &[("i32 1", "i32 3")], "at call 1");
}

#[test]
fn what_the_ir_leaves_open_may_change() {
    let shift = "(%x: i32, %n: i32) -> i32 {; %y = shl %x, %n; return %y";
    assert_accepted(shift, &[("return %y", "%fits = ltu %n, 32; %z = select %fits, %y, 7; return %z")]);
    assert_caught(shift, &[("return %y", "%fits = ltu %n, 8; %z = select %fits, %y, 7; return %z")], "result 1");

    let unset = "(%p: ptr) {; slot $unset [size 4, align 4]; %x: i32 = load $unset; store %p, %x; return";
    assert_accepted(unset, &[("store %p, %x", "store %p, i32 0")]);

    let sum = "(%a: f32, %b: f32, %c: f32) -> f32 {; %s = fadd %a, %b [reassociates]; %t = fadd %s, %c [reassociates]
        return %t";
    let regrouped = [("fadd %a, %b", "fadd %c, %b"), ("fadd %s, %c", "fadd %s, %a")];
    assert_accepted(sum, &regrouped);
    assert_caught(sum, &regrouped[..1], "result 1");
    assert_caught(&sum.replace(" [reassociates]", ""), &regrouped, "result 1");
}

#[test]
fn a_loop_that_no_input_reaches_is_counted_as_such() {
    let behind_a_hash = SCALE.replace("%some = gt %n, 0", "%hash = mul %n, 1664525; %some = eq %hash, 1013904223");
    let commuted = [("add %x, %g", "add %g, %x")];
    let loops = |function| verdict(function, &commuted).unwrap().passes;
    assert_eq!(loops(SCALE), [LoopsReached { pass: "planted", changed: 1, reached: 1 }]);
    assert_eq!(loops(&behind_a_hash), [LoopsReached { pass: "planted", changed: 1, reached: 0 }]);
}

#[test]
fn a_fault_in_any_pass_of_any_target_is_named() {
    let text = format!("fascine 1\nfunction @f{}\n}}", SCALE.replace("add %x, %g", "xor %x, 77").replace(';', "\n"));
    let whole = Trial { steps: Options::passes().count(), last_function: None, finishes: true };
    for target in [TARGET.clone(), Target::hexagon(), Target::x86_64()] {
        let module = Module::parse(&text, &target).unwrap();
        for pass in
            ["promote-slots", "legalize", "lower", "select", "hoist", "leave-ssa", "allocate", "frame", "bundle"]
        {
            let step = Options::passes().position(|name| name == pass).unwrap();
            let options = Options::new().validate(true).trial(whole.clone()).plant_fault(step, 77);
            let message = compile(module.clone(), &target, &options).unwrap_err().to_string();
            let start = format!("internal error in pass `{pass}` on function `f`: the function behaves differently");
            assert!(message.starts_with(&start), "{message}");
        }
    }
}
