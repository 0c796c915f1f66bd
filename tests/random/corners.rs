//! Shapes that the verifier accepts and the generator never makes.

use crate::bench::{Bench, MOST_STEPS};
use fascine::{Error, Level, Module, Options, compile};

/// Prints what `@f` gives for 3.
const DRIVER: &str = "fascine 1
    data @result [size 4, align 4]
    function @_start() {
        %result: i32 = call @f(i32 3)
        store @result, %result
        call @__host(i32 6, i32 1, @result, i32 4)
        call @__host(i32 0, i32 0)
        trap
    }";

/// The body of `@f(%a: i32) -> i32` with `/` for its line ends, and its result.
const PORTABLE: &[(&str, i32)] = &[
    // Control flow that is degenerate, or never ends, behind a branch that is not taken.
    ("%c = eq %a, 0/branch %c, x, out/x:/goto y/y:/goto x/out:/return 1", 1),
    ("%c = eq %a, 0/branch %c, x, out/x:/branch %c, x, y/y:/branch %c, y, x/out:/return 1", 1),
    ("%c = eq %a, 0/branch %c, x, out/x:/computed_goto 0/out:/return 1", 1),
    ("%c = eq %a, 0/branch %c, x, out/x:/%p: i128 = phi entry: 0, x: %p/store @g, %p/goto x/out:/return 1", 1),
    ("%c = eq %a, 0/branch %c, x, x/x:/%p: i8 = phi entry: 7/%w: i32 = zext %p/return %w", 7),
    ("switch %a, x/x:/return 2", 2),
    ("%b: i1 = trunc %a/switch %b, x, 0: y, 1: z/x:/trap/y:/trap/z:/return 4", 4),
    ("switch i8 -1, x, 255: y/x:/return 0/y:/return 5", 5),
    ("label @top = entry/label @lost = x/store @g, @top/store @g, @lost/return 6/x:/trap", 6),
    ("label @l = x/label @m = x/computed_goto @m, x, x, y/x:/goto y/y:/%p: i32 = phi entry: 0, x: 8/return %p", 8),
    // Operations that would fault, or give no specified value, if they ran.
    (
        "%c = eq %a, 0/branch %c, x, out/x:/%q: i7 = div 1, 0/%r: i128 = remu 1, 0/store @g, %q/store @g, %r/trap/out:/return 1",
        1,
    ),
    ("%w: i128 = sext %a/%x = shl %w, 500/%y = shr %x, i128 -1/%z = shru %a, 32/store @g, %y/store @g, %z/return 1", 1),
    ("%c = eq %a, 0/branch %c, x, out/x:/call 0()/call @g+2147483647()/store -1, %a/goto out/out:/return 1", 1),
    (
        "slot $s [size 4]/store $s, %a [volatile]/%c = eq %a, 0/branch %c, x, out/x:/%v: i32 = load $s+2000000000/goto out/\
         out:/%p: i32 = phi entry: 1, x: %v/return %p",
        1,
    ),
    // Sizes and offsets at their limits.
    ("slot $s [size 0]/slot $t [size 0]/memcpy $s, $t, 0/memset 0, 1, 0/%n = ne $s, $t/%w: i32 = zext %n/return %w", 1),
    ("%p = offset @g+2147483647, 1/%q = offset %p, -2147483648/store %q, %a/%v: i32 = load @g/return %v", 3),
    ("%p = offset @g, i128 0x100000004/store %p, %a/%v: i32 = load @g+4/return %v", 3),
    ("slot $s [size 1000000, align 4096]/store $s+999996, %a [volatile]/%v: i32 = load $s+999996/return %v", 3),
    (
        "%p: ptr = stack_allocate i1 1/%q: ptr = stack_allocate i128 0/store %p, i8 9/%v: i8 = load %p/%w: i32 = zext %v/return %w",
        9,
    ),
    ("%r: i32 = call @second(@g by_value(0, 1), %a)/return %r", 3),
    ("%c: i1 = eq ptr 0x100000000, 0/%w: i32 = zext %c/return %w", 1),
    // Operations that front ends seldom write.
    (
        "%x: i7, %y: i128, %z: i32 = copy 1, 2, %a/copy/%w: i32 = trunc %y/%b: i32 = bitcast %z/%s = add %w, %b/return %s",
        5,
    ),
    ("%x: i64 = cycles/%y: i64 = cycles/%c = leu %x, %y/%w: i32 = zext %c/return %w", 1),
    ("store @g, i32 12/%old: i32 = atomic.div @g, %a/%o: i32 = atomic.shl @g, %a/%v: i32 = load @g/return %v", 32),
    ("store @g, i1 1/%old: i1 = atomic.lt @g, 0/%v: i8 = load @g/%w: i32 = zext %v/return %w", 1),
    ("%m: ptr = stack_save/stack_restore %m/%n: ptr = stack_save/%c = eq %m, %n/%w: i32 = zext %c/return %w", 1),
];

/// Bodies that no pass would make. Each starts with its stage.
const LATE: &[&str] = &[
    "selected] {/%a: i32 in r8 = entry/ret r14, %a in r13",
    "selected] {/%a: i32 in r13 = entry/stack_restore %a/ret r14, %a in r0",
    "selected] {/%a: i1 in p0 = entry/%b: i1 in p1 = call @f, %a in p3/ret r14, %b in p0",
    "selected] {/%a: i32 in r0 = entry/%b: i32 = dbnz %a, x, y/x:/goto y/y:/%p: i32 = phi entry: %b, x: %a/ret r14, %p in r0",
    "selected] {/%a: i32 in r0 = entry/goto x/x:/%p: i32 = phi entry: %a, x: %n/%n: i32 = dbnz %p, x, x",
    "selected] {/entry/%r: i32 in r0 = host/%s: i32 = mov.i 0/nop/trap",
    "selected] {/%a: i32 in r0 = entry/jump x/x:/%p: i32 = phi entry: %a/jump y/y:/ret r14, %p in r0",
    "selected] {/slot $s [size 4]/entry/%x: i32 = sub.i $s, frame/stw frame, $s, %x/trap",
    "selected] {/entry/%x: i64 = movd.i @f/%y: f32 = mov.i 4/%z: f64 = pair %y, %y/std r15, 0, %x/std r15, 0, %z/trap",
    "virtual] {/entry/goto x/x:/%late: i32 = add %late, %late/goto x",
    "virtual] {/%a: i32 in r0 = entry/%p: i1 = cmp.eq %a, %a/br %p, x, y/x:/%v: i32 = mov %a/goto y/y:/ret r14, %v in r0",
    "virtual] {/entry/%a: i32 = copy %a/%d: i64 = pair %a, %a/%a = low %d/ret r14, %d in d0",
    "allocated] {/entry/d14 = movd d12/r15 = stack_save/stack_restore r15/ret r14",
    "allocated] {/entry/r0 = dbnz r0, x, x/x:/jump.r r0",
    "framed] {/entry/jump x/x:/jump x",
    "laid_out] {/entry/call @f/call @f/goto x/x:/goto y/y:/ret r14",
];

fn parse(text: &str, bench: &Bench) -> Result<Module, Error> {
    Module::parse(&format!("fascine 1/{text}/}}").replace('/', "\n"), &bench.target)
}

fn levels() -> [Options; 2] {
    [Level::O0, Level::O2].map(|level| Options::new().level(level).verify(true))
}

#[test]
fn odd_portable_functions_give_their_results() {
    let others = "data @g [size 16]/function @second(%p: ptr by_value(0, 1), %b: i32) -> i32 {/return %b/}";
    for bench in (0..4).map(Bench::numbered) {
        let driver = Module::parse(DRIVER, &bench.target).unwrap();
        for &(body, result) in PORTABLE {
            let module = parse(&format!("{others}/function @f(%a: i32) -> i32 {{/{body}"), &bench).expect(body);
            let check = |output: crate::Checked<Vec<u8>>| {
                assert_eq!(output.map_err(|error| error.to_string()), Ok(result.to_le_bytes().into()), "{body}");
            };
            check(bench.interpret([&driver, &module], MOST_STEPS));
            for options in levels() {
                let [first, second] = [&driver, &module].map(|module| bench.object(module.clone(), &options));
                check(second.and_then(|second| bench.simulate(&[first?, second])));
            }
        }
    }
}

#[test]
fn odd_machine_functions_compile_or_are_refused() {
    let bench = Bench::numbered(0);
    for body in LATE {
        let module = parse(&format!("function @f() [stage {body}"), &bench).expect(body);
        for options in levels() {
            match compile(module.clone(), &bench.target, &options).and_then(|compiled| compiled.assembly()) {
                Ok(assembly) => _ = bench.core.assemble("odd", &assembly).expect(body),
                Err(error) => assert!(!matches!(error, Error::Internal { .. }), "{body}: {error}"),
            }
        }
    }
}
