//! Large functions: no pass runs out of stack, and those that cap their work still give right code.
//!
//! Nothing here is timed. `cargo bench --bench compile -- growth` measures the same shapes.

#[path = "../benches/compile/shapes.rs"]
mod shapes;
mod support;

use fascine::vliw::Machine;
use fascine::{Level, Options, Target};
use std::fmt::Write;
use support::Folder;

/// A sixteenth of what a worker thread has. A pass that went one call deeper for each part of a shape would overflow it.
const STACK_BYTES: usize = 128 << 10;
const SIZE: usize = 6000;

/// Takes every third shape. Most passes are shared, so only the core, at the highest level, gets them all.
fn compile_shapes(first: usize, target: Target, level: Level) {
    for shape in shapes::SHAPES.iter().skip(first).step_by(3) {
        let compile = || {
            let module = fascine::read_llvm(&shape.module(SIZE), &target).unwrap();
            let compiled = fascine::compile(module, &target, &Options::new().level(level).threads(1)).unwrap();
            compiled.assembly().unwrap()
        };
        // An overflow names its thread.
        let name = format!("{} on {target:?} at {level:?}", shape.name);
        let worker =
            rayon::ThreadPoolBuilder::new().num_threads(1).stack_size(STACK_BYTES).thread_name(move |_| name.clone());
        let text = worker.build().unwrap().install(compile);
        assert!(text.len() > SIZE / 2, "{} gives only\n{text}", shape.name);
    }
}

#[test]
fn shapes_compile_on_a_small_stack_for_the_core() {
    (0..3).for_each(|first| compile_shapes(first, Target::vliw(&Machine::default()), Level::O3));
}

#[test]
fn shapes_compile_on_a_small_stack_for_hexagon() {
    compile_shapes(0, Target::hexagon(), Level::O2);
}

#[test]
fn shapes_compile_on_a_small_stack_for_x86_64() {
    compile_shapes(1, Target::x86_64(), Level::O2);
    compile_shapes(2, Target::x86_64(), Level::O0);
}

/// Runs a `main` whose body ends with `%result`, on every target, and compares that.
fn check(body: &str, expected: u32) -> Folder {
    let folder = Folder::copy_of("examples");
    let start = "@seed = global i32 12345\n@total = global i32 0\n@wide = global i64 0
        define void @note(i64 %w) {\nstore volatile i64 %w, ptr @wide\nret void\n}
        define i32 @main() {\nentry:";
    let end = format!("%wrong = icmp ne i32 %result, {expected}\n%status = zext i1 %wrong to i32\nret i32 %status\n}}");
    folder.write("large.ll", format!("{start}\n{}\n{end}", body.replace("; ", "\n")));
    let native = cfg!(all(target_arch = "x86_64", target_os = "linux")).then_some("--target x86-64");
    for flags in ["-O0", "-O2", "--target hexagon --verify --stop-after bundle"].into_iter().chain(native) {
        let run = folder.fascine(&format!("run large.ll {flags}"));
        assert_eq!(run.status, 0, "with {flags}: {}", run.stderr);
    }
    folder
}

/// Numbers, wide numbers, conditions and variables, more than any block has room for, live through a chain of branches.
#[test]
fn values_and_variables_that_are_crowded_out_keep_their_contents() -> std::fmt::Result {
    const COUNT: usize = 530;
    let mut body = "%seed = load volatile i32, ptr @seed; %r0 = add i32 %seed, 0; ".to_owned();
    for i in 0..COUNT {
        write!(body, "%x{i} = mul i32 %seed, {}; %b{i} = icmp slt i32 %x{i}, 0; ", factor(i))?;
        write!(body, "%w{i} = sext i32 %x{i} to i64; %s{i} = alloca i32; store i32 {i}, ptr %s{i}; ")?;
    }
    body += "br label %b0.; ";
    for (i, next) in (0..COUNT).zip(1..) {
        write!(body, "b{i}.:; br i1 %b{i}, label %arm{i}, label %join{i}; arm{i}:; ")?;
        write!(body, "call void @note(i64 %w{i}); store i32 %r{i}, ptr %s{i}; br label %join{i}; ")?;
        write!(body, "join{i}:; %p{i} = phi i32 [%x{}, %arm{i}], [%x{i}, %b{i}.]; ", COUNT - next)?;
        write!(
            body,
            "%h{i} = load volatile i64, ptr @wide; %g{i} = lshr i64 %h{i}, 20; %t{i} = trunc i64 %g{i} to i32; "
        )?;
        write!(body, "%m{i} = mul i32 %r{i}, 3; %n{i} = xor i32 %m{i}, %t{i}; %r{next} = add i32 %n{i}, %p{i}; ")?;
        write!(body, "br label %b{next}.; ")?;
    }
    write!(body, "b{COUNT}.:; %e0 = add i32 %r{COUNT}, 0; ")?;
    for (i, next) in (0..COUNT).zip(1..) {
        write!(body, "%l{i} = load i32, ptr %s{i}; %f{i} = xor i32 %l{i}, %p{i}; %e{next} = sub i32 %f{i}, %e{i}; ")?;
    }
    write!(body, "%result = add i32 %e{COUNT}, 0")?;

    let x = |i: usize| 12345_u32.wrapping_mul(factor(i));
    let (mut r, mut wide, mut terms) = (12345_u32, 0_i64, Vec::new());
    for i in 0..COUNT {
        let (mut variable, mut phi) = (i as u32, x(i));
        if (x(i) as i32) < 0 {
            (wide, variable, phi) = ((x(i) as i32).into(), r, x(COUNT - 1 - i));
        }
        r = (r.wrapping_mul(3) ^ (wide as u64 >> 20) as u32).wrapping_add(phi);
        terms.push(variable ^ phi);
    }
    let folder = check(&body, terms.into_iter().fold(r, |sum, term| term.wrapping_sub(sum)));

    let after = |pass: &str| folder.fascine(&format!("compile large.ll --stop-after {pass}")).stdout;
    let count = |text: String, what: &str| text.matches(what).count();
    assert!((1..COUNT).contains(&count(after("promote-slots"), "= load $")), "some variables are to stay in memory");
    assert!(count(after("spill-early"), "spill") > COUNT, "most values are to be spilled early");
    Ok(())
}

fn factor(i: usize) -> u32 {
    (i as u32 + 1).wrapping_mul(0x9e37_79b9) >> 1
}

/// So deep that its dominance frontiers are given up. Every hundredth loop runs twice, and the others once.
#[test]
fn variables_and_memory_are_right_in_a_very_deep_nest() -> std::fmt::Result {
    const DEPTH: u32 = 500;
    let trips = |level: u32| if level.is_multiple_of(100) { 2 } else { 1 };
    let mut body = "%sum = alloca i32; store i32 0, ptr %sum; ".to_owned();
    (0..DEPTH).try_for_each(|i| write!(body, "%s{i} = alloca i32; "))?;
    (0..DEPTH).try_for_each(|i| write!(body, "store i32 0, ptr %s{i}; br label %loop{i}; loop{i}:; "))?;
    for i in (0..DEPTH).rev() {
        write!(body, "%a{i} = load i32, ptr %sum; %b{i} = add i32 %a{i}, {i}; store i32 %b{i}, ptr %sum; ")?;
        write!(body, "%t{i} = load i32, ptr @total; %u{i} = add i32 %t{i}, 1000; store i32 %u{i}, ptr @total; ")?;
        write!(body, "%i{i} = load i32, ptr %s{i}; %j{i} = add i32 %i{i}, 1; store i32 %j{i}, ptr %s{i}; ")?;
        write!(
            body,
            "%c{i} = icmp ult i32 %j{i}, {}; br i1 %c{i}, label %loop{i}, label %end{i}; end{i}:; ",
            trips(i)
        )?;
    }
    body += "%a = load i32, ptr %sum; %t = load i32, ptr @total; %result = add i32 %a, %t";
    check(&body, (0..DEPTH).map(|level| (level + 1000) * (0..=level).map(trips).product::<u32>()).sum());
    Ok(())
}

/// Each loop but the last runs only half the time, so the last is the most frequent.
#[test]
fn only_the_most_frequent_of_very_many_loops_grow() -> std::fmt::Result {
    const COUNT: usize = 1100;
    let mut text = "fascine 1\nfunction @f(%p: ptr, %n: i32, %c: i1) {\ngoto start0\n".to_owned();
    for (i, next) in (0..COUNT).zip(1..) {
        let entry = if next < COUNT { format!("branch %c, loop{i}, start{next}") } else { format!("goto loop{i}") };
        writeln!(text, "start{i}:\n{entry}\nloop{i}:\n%i{i}: i32 = phi start{i}: 0, loop{i}: %j{i}")?;
        writeln!(text, "%a{i} = offset %p, %i{i}\nstore %a{i}, %n\n%j{i} = add %i{i}, 4")?;
        writeln!(text, "%more{i} = lt %j{i}, %n\nbranch %more{i}, loop{i}, start{next}")?;
    }
    writeln!(text, "start{COUNT}:\nreturn\n}}")?;
    let folder = Folder::copy_of("examples");
    folder.write("many.fsn", text);
    let run = folder.fascine("compile many.fsn --stop-after ration-loops");
    let branches: Vec<&str> = run.stdout.lines().filter(|line| line.contains("branch ")).collect();
    assert_eq!(branches.len(), 2 * COUNT - 1, "{}", run.stderr);
    assert_eq!(branches.iter().filter(|line| line.contains("rationed")).count(), COUNT - 1024);
    assert!(!branches[branches.len() - 1].contains("rationed"));
    Ok(())
}
