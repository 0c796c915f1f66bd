//! Modules of LLVM IR that grow in one direction, each a shape on which some compiler takes quadratic time or runs out
//! of stack. They suit every target.

use std::fmt::Write;

pub struct Shape {
    pub name: &'static str,
    /// About how many instructions each part has.
    part: usize,
    write: fn(&mut String, usize),
}

impl Shape {
    /// A module of about `size` instructions, or of that many items of data.
    pub fn module(&self, size: usize) -> String {
        let mut text = "declare i32 @outside(i32, ptr)\n".to_owned();
        (self.write)(&mut text, (size / self.part).max(2));
        text
    }
}

macro_rules! shapes {
    ($($write:ident: $part:literal),* $(,)?) => { &[$(Shape { name: stringify!($write), part: $part, write: $write }),*] };
}

#[rustfmt::skip]
pub const SHAPES: &[Shape] = shapes![
    arithmetic: 2, sum: 3, selects: 3, accesses: 5, bytes: 5, calls: 2, long_loop: 5,
    diamonds: 8, early_exits: 3, ladder: 5, nested_branches: 5, returns: 4, clean_ups: 7, tangle: 6,
    live_values: 2, live_over_calls: 3, live_over_branches: 6, rotation: 3, arguments: 2, variables: 9, live_variables: 9, buffers: 4,
    dense_switch: 4, sparse_switch: 4, shared_cases: 3, falling_cases: 4, calling_cases: 3, looping_cases: 7, switches: 8, interpreter: 5, threaded: 7,
    loops: 9, latches: 4, invariants: 5, nest: 7, leaky_nest: 13,
    functions: 6, globals: 4, numbers: 1, pointers: 2,
];

/// Writes lines, with `;` between them.
macro_rules! put {
    ($text:expr, $($format:tt)*) => { format!($($format)*).split("; ").for_each(|line| _ = writeln!($text, "{line}")) };
}

const START: &str = "define i32 @f(i32 %n, ptr %p) {; entry:; %v0 = load i32, ptr %p";

/// The numbers below `count`, each with the one after it.
fn steps(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).zip(1..)
}

fn list(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(", ")
}

// Long blocks.

/// One expression, as deep as it is long.
fn arithmetic(text: &mut String, count: usize) {
    put!(text, "{START}");
    for (i, next) in steps(count) {
        let operator = ["add", "shl", "or", "mul", "and", "ashr"][i % 6];
        put!(text, "%a{i} = {operator} i32 %v{i}, {}; %v{next} = xor i32 %a{i}, %n", i % 29 + 2);
    }
    put!(text, "ret i32 %v{count}; }}");
}

/// One sum of many terms, which goes round a loop.
fn sum(text: &mut String, count: usize) {
    put!(text, "{START}; br label %loop; loop:; %s0 = phi i32 [%v0, %entry], [%s{count}, %loop]");
    put!(text, "%i = phi i32 [0, %entry], [%j, %loop]; %q = getelementptr i32, ptr %p, i32 %i");
    for (i, next) in steps(count) {
        put!(text, "%a{i} = getelementptr i32, ptr %q, i32 {i}; %x{i} = load i32, ptr %a{i}");
        put!(text, "%s{next} = add i32 %s{i}, %x{i}");
    }
    put!(text, "%j = add nsw i32 %i, 1; %c = icmp slt i32 %j, %n; br i1 %c, label %loop, label %end");
    put!(text, "end:; ret i32 %s{count}; }}");
}

/// A chain of choices between 64-bit numbers, on a chain of conditions.
fn selects(text: &mut String, count: usize) {
    put!(text, "{START}; %w0 = sext i32 %v0 to i64; %k0 = icmp eq i32 %n, 0");
    for (i, next) in steps(count) {
        put!(text, "%c{i} = icmp ult i64 %w{i}, {}; %k{next} = xor i1 %k{i}, %c{i}", i + 9);
        put!(text, "%w{next} = select i1 %k{next}, i64 %w{i}, i64 {}", i * 3);
    }
    put!(text, "%r = trunc i64 %w{count} to i32; ret i32 %r; }}");
}

/// Loads and stores, any two of which may overlap.
fn accesses(text: &mut String, count: usize) {
    put!(text, "{START}");
    for (i, next) in steps(count) {
        put!(text, "%a{i} = getelementptr i32, ptr %p, i32 %v{i}; %x{i} = load i32, ptr %a{i}");
        put!(text, "%y{i} = mul i32 %x{i}, %v{}; %v{next} = add i32 %y{i}, {i}", i.saturating_sub(7));
        put!(text, "store i32 %v{next}, ptr %a{}", i.saturating_sub(2));
    }
    put!(text, "ret i32 %v{count}; }}");
}

/// Neighbouring loads and stores, no two of which overlap.
fn bytes(text: &mut String, count: usize) {
    put!(text, "define void @f(ptr noalias align 8 %p, ptr noalias align 8 %q) {{");
    for i in 0..count {
        put!(text, "%a{i} = getelementptr i8, ptr %p, i32 {i}; %b{i} = getelementptr i8, ptr %q, i32 {i}");
        put!(text, "%x{i} = load i8, ptr %a{i}; %y{i} = add i8 %x{i}, 3; store i8 %y{i}, ptr %b{i}");
    }
    put!(text, "ret void; }}");
}

fn calls(text: &mut String, count: usize) {
    put!(text, "{START}");
    for (i, next) in steps(count) {
        put!(text, "%x{i} = call i32 @outside(i32 %v{i}, ptr %p); %v{next} = add i32 %x{i}, %n");
    }
    put!(text, "ret i32 %v{count}; }}");
}

/// A counted loop that changes many elements of an array.
fn long_loop(text: &mut String, count: usize) {
    put!(text, "{START}; br label %loop; loop:; %i = phi i32 [0, %entry], [%j, %loop]");
    for (i, next) in steps(count) {
        put!(text, "%k{i} = add nsw i32 %i, {i}; %a{i} = getelementptr inbounds i32, ptr %p, i32 %k{i}");
        put!(text, "%x{i} = load i32, ptr %a{i}; %v{next} = xor i32 %x{i}, %v{i}; store i32 %v{next}, ptr %a{i}");
    }
    put!(text, "%j = add nsw i32 %i, 1; %c = icmp slt i32 %j, %n; br i1 %c, label %loop, label %end");
    put!(text, "end:; ret i32 0; }}");
}

// Chains of branches.

fn diamonds(text: &mut String, count: usize) {
    put!(text, "{START}");
    for (i, next) in steps(count) {
        put!(text, "%c{i} = icmp ult i32 %v{i}, {next}; br i1 %c{i}, label %yes{i}, label %no{i}");
        put!(text, "yes{i}:; %x{i} = xor i32 %v{i}, %n; store i32 %x{i}, ptr %p; br label %join{i}");
        put!(text, "no{i}:; %y{i} = mul i32 %v{i}, %n; br label %join{i}");
        put!(text, "join{i}:; %v{next} = phi i32 [%x{i}, %yes{i}], [%y{i}, %no{i}]");
    }
    put!(text, "ret i32 %v{count}; }}");
}

/// Tests that all leave for one block, whose φ-functions have a source for each.
fn early_exits(text: &mut String, count: usize) {
    put!(text, "{START}; br label %b0");
    for (i, next) in steps(count) {
        put!(text, "b{i}:; %v{next} = mul i32 %v{i}, %n; %c{i} = icmp eq i32 %v{next}, {i}");
        put!(text, "br i1 %c{i}, label %end, label %b{next}");
    }
    put!(text, "b{count}:; br label %end; end:; %x = phi i32 {}", list(count + 1, |i| format!("[%v{i}, %b{i}]")));
    put!(text, "%y = phi i32 {}; store i32 %y, ptr %p; ret i32 %x; }}", list(count + 1, |i| format!("[{i}, %b{i}]")));
}

/// `if … else if …`, always on the same value.
fn ladder(text: &mut String, count: usize) {
    put!(text, "{START}; br label %b0");
    for (i, next) in steps(count) {
        put!(text, "b{i}:; %c{i} = icmp slt i32 %n, {}; br i1 %c{i}, label %arm{i}, label %b{next}", i * 3);
        put!(text, "arm{i}:; %x{i} = xor i32 %v0, {i}; br label %end");
    }
    let arms = list(count, |i| format!("[%x{i}, %arm{i}]"));
    put!(text, "b{count}:; br label %end; end:; %r = phi i32 [0, %b{count}], {arms}; ret i32 %r; }}");
}

/// Each `if` inside the one before.
fn nested_branches(text: &mut String, count: usize) {
    put!(text, "{START}; br label %b0");
    for (i, next) in steps(count) {
        put!(text, "b{i}:; %v{next} = mul i32 %v{i}, %n; %c{i} = icmp sgt i32 %v{next}, {i}");
        put!(text, "br i1 %c{i}, label %b{next}, label %join{i}");
    }
    put!(text, "b{count}:; br label %join{count}; join{count}:; %r{count} = add i32 %v{count}, 1");
    for (i, next) in (0..count).rev().map(|i| (i, i + 1)) {
        put!(text, "br label %join{i}; join{i}:; %x{i} = phi i32 [%v{next}, %b{i}], [%r{next}, %join{next}]");
        put!(text, "%r{i} = xor i32 %x{i}, %n");
    }
    put!(text, "ret i32 %r0; }}");
}

/// Calls, after each of which the function may return.
fn returns(text: &mut String, count: usize) {
    put!(text, "{START}");
    for (i, next) in steps(count) {
        put!(text, "%v{next} = call i32 @outside(i32 %v{i}, ptr %p); %c{i} = icmp eq i32 %v{next}, %n");
        put!(text, "br i1 %c{i}, label %out{i}, label %b{i}; out{i}:; ret i32 {}; b{i}:", i % 50);
    }
    put!(text, "ret i32 -1; }}");
}

/// Steps that can fail, and a label for each that undoes it and goes on to undo the one before.
fn clean_ups(text: &mut String, count: usize) {
    put!(text, "{START}; %s = alloca i32");
    for i in 0..count {
        put!(
            text,
            "%x{i} = call i32 @outside(i32 {i}, ptr %p); store i32 %x{i}, ptr %s; %c{i} = icmp slt i32 %x{i}, 0"
        );
        put!(text, "br i1 %c{i}, label %undo{i}, label %b{i}; b{i}:");
    }
    (0..count).rev().for_each(|i| put!(text, "br label %undo{i}; undo{i}:; %y{i} = call i32 @outside(i32 %n, ptr %p)"));
    put!(text, "%r = load i32, ptr %s; ret i32 %r; }}");
}

/// An irreducible graph, with a variable that changes everywhere in it.
fn tangle(text: &mut String, count: usize) {
    put!(text, "{START}; %s = alloca i32; store i32 %v0, ptr %s; br label %b0");
    for (i, next) in steps(count) {
        put!(text, "b{i}:; %x{i} = load i32, ptr %s; %y{i} = mul i32 %x{i}, %n; store i32 %y{i}, ptr %s");
        put!(text, "%c{i} = icmp slt i32 %y{i}, {i}; br i1 %c{i}, label %b{next}, label %b{}", (i * 37 + 11) % count);
    }
    put!(text, "b{count}:; %r = load i32, ptr %s; ret i32 %r; }}");
}

// Many live values.

/// Reads values, writes what `between` does, and only then uses them.
fn keep_live(text: &mut String, count: usize, between: impl Fn(&mut String, usize)) {
    put!(text, "{START}");
    (0..count).for_each(|i| put!(text, "%x{i} = load volatile i32, ptr %p"));
    (0..count).for_each(|i| between(text, i));
    (0..count).for_each(|i| put!(text, "store volatile i32 %x{i}, ptr %p"));
    put!(text, "ret i32 0; }}");
}

fn live_values(text: &mut String, count: usize) {
    keep_live(text, count, |_, _| {});
}

fn live_over_calls(text: &mut String, count: usize) {
    keep_live(text, count, |text, i| put!(text, "%y{i} = call i32 @outside(i32 %x{i}, ptr %p)"));
}

fn live_over_branches(text: &mut String, count: usize) {
    keep_live(text, count, |text, i| {
        put!(text, "%c{i} = icmp eq i32 %x{i}, %n; br i1 %c{i}, label %arm{i}, label %join{i}");
        put!(text, "arm{i}:; %y{i} = call i32 @outside(i32 {i}, ptr %p); br label %join{i}; join{i}:");
    });
}

/// A loop whose φ-functions are one long cycle.
fn rotation(text: &mut String, count: usize) {
    put!(text, "{START}");
    (0..count).for_each(|i| put!(text, "%x{i} = load volatile i32, ptr %p"));
    put!(text, "br label %loop; loop:; %i = phi i32 [%n, %entry], [%j, %loop]");
    steps(count).for_each(|(i, next)| put!(text, "%y{i} = phi i32 [%x{i}, %entry], [%y{}, %loop]", next % count));
    put!(text, "%j = sub i32 %i, 1; %c = icmp sgt i32 %j, 0; br i1 %c, label %loop, label %end; end:");
    (0..count).for_each(|i| put!(text, "store volatile i32 %y{i}, ptr %p"));
    put!(text, "ret i32 0; }}");
}

/// A function that passes its many parameters on, last first.
fn arguments(text: &mut String, count: usize) {
    put!(text, "declare i32 @g({})", list(count, |_| "i32".to_owned()));
    put!(text, "define i32 @f({}) {{", list(count, |i| format!("i32 %x{i}")));
    put!(text, "%r = call i32 @g({}); ret i32 %r; }}", list(count, |i| format!("i32 %x{}", count - 1 - i)));
}

/// Short-lived variables in stack slots, as a front end leaves them.
fn variables(text: &mut String, count: usize) {
    put!(text, "{START}");
    (0..count).for_each(|i| put!(text, "%s{i} = alloca i32"));
    for (i, next) in steps(count) {
        put!(
            text,
            "store i32 %v{i}, ptr %s{i}; %c{i} = icmp slt i32 %v{i}, %n; br i1 %c{i}, label %arm{i}, label %b{i}"
        );
        put!(text, "arm{i}:; %x{i} = load i32, ptr %s{i}; %y{i} = mul i32 %x{i}, {next}; store i32 %y{i}, ptr %s{i}");
        put!(text, "br label %b{i}; b{i}:; %v{next} = load i32, ptr %s{i}");
    }
    put!(text, "ret i32 %v{count}; }}");
}

/// Variables that all live from the start to the end, each of which one branch changes.
fn live_variables(text: &mut String, count: usize) {
    put!(text, "{START}");
    (0..count).for_each(|i| put!(text, "%s{i} = alloca i32; store i32 %v0, ptr %s{i}"));
    for i in 0..count {
        put!(
            text,
            "%x{i} = load volatile i32, ptr %p; %c{i} = icmp slt i32 %x{i}, %n; br i1 %c{i}, label %arm{i}, label %b{i}"
        );
        put!(text, "arm{i}:; store i32 %x{i}, ptr %s{i}; br label %b{i}; b{i}:");
    }
    (0..count).for_each(|i| put!(text, "%y{i} = load i32, ptr %s{i}; store volatile i32 %y{i}, ptr %p"));
    put!(text, "ret i32 0; }}");
}

/// Stack slots whose addresses escape.
fn buffers(text: &mut String, count: usize) {
    put!(text, "{START}");
    (0..count).for_each(|i| put!(text, "%s{i} = alloca [4 x i32]"));
    for (i, next) in steps(count) {
        put!(text, "store i32 %v{i}, ptr %s{i}; %x{i} = call i32 @outside(i32 %n, ptr %s{i})");
        put!(text, "%v{next} = load i32, ptr %s{}", i / 2);
    }
    put!(text, "ret i32 %v{count}; }}");
}

// Switches.

fn write_switch(text: &mut String, on: &str, cases: impl Iterator<Item = (usize, usize)>) {
    put!(text, "switch i32 {on}, label %end [");
    cases.for_each(|(number, case)| put!(text, "i32 {number}, label %case{case}"));
    put!(text, "]");
}

fn joined_cases(text: &mut String, count: usize, number: fn(usize) -> usize, body: fn(&mut String, usize)) {
    put!(text, "{START}");
    write_switch(text, "%n", (0..count).map(|i| (number(i), i)));
    for i in 0..count {
        put!(text, "case{i}:");
        body(text, i);
    }
    put!(text, "end:; %r = phi i32 [0, %entry], {}; ret i32 %r; }}", list(count, |i| format!("[%x{i}, %case{i}]")));
}

fn simple_case(text: &mut String, i: usize) {
    put!(text, "%x{i} = xor i32 %v0, {i}; br label %end");
}

fn dense_switch(text: &mut String, count: usize) {
    joined_cases(text, count, |i| i, simple_case);
}

/// Short runs of cases, with long gaps between them.
fn sparse_switch(text: &mut String, count: usize) {
    joined_cases(text, count, |i| i / 3 * 997 + i % 3, simple_case);
}

/// Many cases with few targets.
fn shared_cases(text: &mut String, count: usize) {
    put!(text, "{START}");
    write_switch(text, "%n", (0..count).map(|i| (i * 41, i % 5)));
    (0..5).for_each(|i| put!(text, "case{i}:; store i32 {i}, ptr %p; br label %end"));
    put!(text, "end:; ret i32 %v0; }}");
}

/// Each case goes on into the next.
fn falling_cases(text: &mut String, count: usize) {
    put!(text, "{START}");
    write_switch(text, "%n", (1..=count).map(|i| (i, i)).chain([(0, 0)]));
    put!(text, "case0:");
    for (i, next) in steps(count) {
        put!(text, "%x{i} = mul i32 %v{i}, %n; br label %case{next}");
        put!(text, "case{next}:; %v{next} = phi i32 [{i}, %entry], [%x{i}, %case{i}]");
    }
    put!(text, "store i32 %v{count}, ptr %p; br label %end; end:; ret i32 0; }}");
}

/// Each case returns what a call gives.
fn calling_cases(text: &mut String, count: usize) {
    joined_cases(
        text,
        count,
        |i| i,
        |text, i| put!(text, "%x{i} = tail call i32 @outside(i32 {i}, ptr %p); br label %end"),
    );
}

/// Each case is a loop.
fn looping_cases(text: &mut String, count: usize) {
    joined_cases(
        text,
        count,
        |i| i,
        |text, i| {
            put!(text, "%i{i} = phi i32 [%v0, %entry], [%x{i}, %case{i}]; %y{i} = load i32, ptr %p");
            put!(
                text,
                "%x{i} = add i32 %i{i}, %y{i}; %c{i} = icmp slt i32 %x{i}, {i}; br i1 %c{i}, label %case{i}, label %end"
            );
        },
    );
}

/// Small switches with one default.
fn switches(text: &mut String, count: usize) {
    put!(text, "{START}; br label %case0");
    for (i, next) in steps(count) {
        put!(text, "case{i}:; %x{i} = load volatile i32, ptr %p");
        write_switch(
            text,
            &format!("%x{i}"),
            [(1, next), (2, count.min(i + 2)), (3, next), (5, count.min(i + 3))].into_iter(),
        );
    }
    put!(text, "case{count}:; ret i32 0; end:; %r = phi i32 {}", list(count, |i| format!("[%x{i}, %case{i}]")));
    put!(text, "ret i32 %r; }}");
}

const REGISTERS: usize = 12;

fn write_registers(text: &mut String) {
    (0..REGISTERS).for_each(|i| put!(text, "%r{i} = alloca i32; store i32 %v0, ptr %r{i}"));
}

fn write_handler(text: &mut String, i: usize) {
    put!(text, "case{i}:; %x{i} = load i32, ptr %r{}; %y{i} = add i32 %x{i}, {i}", i % REGISTERS);
    put!(text, "store i32 %y{i}, ptr %r{}", (i * 5 + 1) % REGISTERS);
}

/// A switch in a loop, whose cases change a few variables.
fn interpreter(text: &mut String, count: usize) {
    put!(text, "{START}");
    write_registers(text);
    put!(text, "br label %next; next:; %code = load volatile i32, ptr %p");
    write_switch(text, "%code", (0..count).map(|i| (i, i)));
    for i in 0..count {
        write_handler(text, i);
        put!(text, "br label %next");
    }
    put!(text, "end:; %result = load i32, ptr %r0; ret i32 %result; }}");
}

/// The same with a computed goto.
fn threaded(text: &mut String, count: usize) {
    put!(text, "@table = constant [{count} x ptr] [{}]", list(count, |i| format!("ptr blockaddress(@f, %case{i})")));
    put!(text, "{START}");
    write_registers(text);
    put!(text, "br label %next; next:; %code = load volatile i32, ptr %p");
    put!(text, "%at = getelementptr ptr, ptr @table, i32 %code; %to = load ptr, ptr %at");
    put!(text, "indirectbr ptr %to, [{}]", list(count, |i| format!("label %case{i}")));
    for i in 0..count {
        write_handler(text, i);
        put!(text, "%c{i} = icmp eq i32 %y{i}, %n; br i1 %c{i}, label %end, label %next");
    }
    put!(text, "end:; %result = load i32, ptr %r0; ret i32 %result; }}");
}

// Loops.

/// Small counted loops, one after another.
fn loops(text: &mut String, count: usize) {
    put!(text, "{START}; br label %b0");
    for (i, next) in steps(count) {
        put!(text, "b{i}:; br label %loop{i}; loop{i}:; %i{i} = phi i32 [0, %b{i}], [%j{i}, %loop{i}]");
        put!(
            text,
            "%s{i} = phi i32 [%v{i}, %b{i}], [%v{next}, %loop{i}]; %a{i} = getelementptr i32, ptr %p, i32 %i{i}"
        );
        put!(text, "%x{i} = load i32, ptr %a{i}; %v{next} = add i32 %s{i}, %x{i}; store i32 %v{i}, ptr %a{i}");
        put!(text, "%j{i} = add nsw i32 %i{i}, 1; %c{i} = icmp slt i32 %j{i}, %n");
        put!(text, "br i1 %c{i}, label %loop{i}, label %b{next}");
    }
    put!(text, "b{count}:; ret i32 %v{count}; }}");
}

/// One loop with many ways back to its start.
fn latches(text: &mut String, count: usize) {
    put!(text, "{START}; br label %loop; loop:");
    put!(text, "%x0 = phi i32 [%v0, %entry], {}; br label %b0", list(count, |i| format!("[%x{}, %b{i}]", i + 1)));
    for (i, next) in steps(count) {
        put!(text, "b{i}:; %y{i} = load volatile i32, ptr %p; %x{next} = add i32 %x{i}, %y{i}");
        put!(text, "%c{i} = icmp slt i32 %x{next}, %n; br i1 %c{i}, label %loop, label %b{next}");
    }
    put!(text, "b{count}:; ret i32 %x{count}; }}");
}

/// A loop with many branches, and with a value in each block that does not change.
fn invariants(text: &mut String, count: usize) {
    put!(text, "{START}; br label %loop; loop:");
    for i in 0..count {
        put!(
            text,
            "%k{i} = mul i32 %n, {}; %x{i} = load volatile i32, ptr %p; %c{i} = icmp ne i32 %x{i}, %k{i}",
            2 * i + 11
        );
        put!(text, "br i1 %c{i}, label %b{i}, label %arm{i}; arm{i}:; %y{i} = call i32 @outside(i32 %x{i}, ptr %p)");
        put!(text, "br label %b{i}; b{i}:");
    }
    put!(text, "br i1 %c0, label %loop, label %end; end:; ret i32 0; }}");
}

/// Each counted loop inside the one before.
fn nest(text: &mut String, count: usize) {
    put!(text, "{START}; br label %loop0; loop0:; br label %loop1");
    for (outer, i) in steps(count) {
        put!(text, "loop{i}:; %i{i} = phi i32 [0, %loop{outer}], [%j{i}, %latch{i}]");
        put!(text, "%v{i} = add i32 %v{outer}, %i{i}; br label %loop{}", i + 1);
    }
    put!(text, "loop{}:; %a = getelementptr i32, ptr %p, i32 %v{count}; %x = load i32, ptr %a", count + 1);
    put!(text, "store i32 %x, ptr %p; br label %latch{count}");
    for (outer, i) in (0..count).rev().map(|outer| (outer, outer + 1)) {
        put!(text, "latch{i}:; %j{i} = add nsw i32 %i{i}, 1; %c{i} = icmp slt i32 %j{i}, %n");
        put!(text, "br i1 %c{i}, label %loop{i}, label %latch{outer}");
    }
    put!(text, "latch0:; ret i32 0; }}");
}

/// A nest with its counters in stack slots, which can be left from any depth.
fn leaky_nest(text: &mut String, count: usize) {
    put!(text, "{START}");
    (0..count).for_each(|i| put!(text, "%s{i} = alloca i32"));
    for i in 0..count {
        put!(text, "store i32 0, ptr %s{i}; br label %loop{i}; loop{i}:; %x{i} = load volatile i32, ptr %p");
        put!(
            text,
            "%k{i} = xor i32 %n, {i}; %d{i} = icmp eq i32 %x{i}, %k{i}; br i1 %d{i}, label %end, label %b{i}; b{i}:"
        );
    }
    for i in (0..count).rev() {
        put!(text, "%i{i} = load i32, ptr %s{i}; %j{i} = add nsw i32 %i{i}, 1; store i32 %j{i}, ptr %s{i}");
        put!(
            text,
            "store i32 %j{i}, ptr %p; %c{i} = icmp slt i32 %j{i}, %n; br i1 %c{i}, label %loop{i}, label %after{i}; after{i}:"
        );
    }
    put!(text, "br label %end; end:; ret i32 0; }}");
}

// Large modules.

/// A chain of calls, down which a pointer is passed.
fn functions(text: &mut String, count: usize) {
    put!(text, "define i32 @f0(i32 %n, ptr %p) {{; ret i32 %n; }}");
    for (i, next) in steps(count) {
        put!(text, "@g{i} = internal global i32 0; define internal i32 @f{next}(i32 %n, ptr %p) {{");
        put!(text, "%x = load i32, ptr %p; store i32 %n, ptr @g{i}; %y = call i32 @f{i}(i32 %x, ptr %p)");
        put!(text, "%z = load i32, ptr @g{i}; %r = add i32 %y, %z; ret i32 %r; }}");
    }
    put!(text, "{START}; %r = call i32 @f{count}(i32 %v0, ptr %p); ret i32 %r; }}");
}

/// One function that touches many variables.
fn globals(text: &mut String, count: usize) {
    (0..count).for_each(|i| put!(text, "@g{i} = internal global i32 {i}"));
    put!(text, "{START}");
    for (i, next) in steps(count) {
        put!(text, "%x{i} = load i32, ptr @g{i}; %v{next} = add i32 %x{i}, %v{i}; store i32 %v{next}, ptr @g{i}");
    }
    put!(text, "ret i32 %v{count}; }}");
}

fn numbers(text: &mut String, count: usize) {
    let record = |i| format!("{{ i16, i32 }} {{ i16 {}, i32 {i} }}", i % 999);
    put!(text, "@records = global [{count} x {{ i16, i32 }}] [{}]", list(count, record));
    put!(text, "@text = constant [{} x i8] c\"{}\"", count * 4, "ab\\00\\FF".repeat(count));
}

/// A linked list, and a table of its members.
fn pointers(text: &mut String, count: usize) {
    steps(count).for_each(|(i, next)| put!(text, "@node{i} = internal global ptr @node{}", next % count));
    put!(text, "@table = internal global [{count} x ptr] [{}]", list(count, |i| format!("ptr @node{i}")));
    put!(text, "{START}; %at = getelementptr ptr, ptr @table, i32 %n; %a = load ptr, ptr %at; %b = load ptr, ptr %a");
    put!(text, "store ptr %a, ptr %b; ret i32 %v0; }}");
}
