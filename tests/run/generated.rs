//! Cases that are too repetitive to write out. Rust's own arithmetic says what they give.

use std::fmt::Write;

/// More values of each class than any machine has registers go round in two loops, so the copies on the back edges are
/// cycles through spill slots, with no register free. The second loop can use the first one's slots for other classes.
pub fn crowded_cycles() -> String {
    let mut text = "fascine 1\ndata @seed [align 4] = i32 1\n".to_owned();
    text += "function @turn(%trips: i32) -> i64 {\n%sum0 = add i64 0, 0\ngoto start0\n";
    let loops: [&[(&str, u64)]; 2] = [&[("i32", 70), ("i1", 11)], &[("i64", 19), ("f64", 19), ("i8", 5)]];
    let mut total = 0;
    for (at, rings) in loops.iter().enumerate() {
        let (mut phis, mut after) = (String::new(), String::new());
        writeln!(text, "start{at}:\n%one{at}: i32 = load @seed [volatile]").unwrap();
        for (ty, count, n) in rings.iter().flat_map(|&(ty, count)| (0..count).map(move |n| (ty, count, n))) {
            let (name, [enter, leave]) = (format!("%{ty}_{n}"), conversions(ty));
            writeln!(text, "{name}.word = mul %one{at}, {n}\n{name}.first: {ty} = {enter} {name}.word").unwrap();
            writeln!(phis, "{name}: {ty} = phi start{at}: {name}.first, loop{at}: %{ty}_{}", (n + 1) % count).unwrap();
            writeln!(after, "{name}.wide: i64 = {leave} {name}\n{name}.scaled = mul %sum{total}, 3").unwrap();
            total += 1;
            writeln!(after, "%sum{total} = add {name}.scaled, {name}.wide").unwrap();
        }
        write!(text, "goto loop{at}\nloop{at}:\n{phis}%i{at}: i32 = phi start{at}: 0, loop{at}: %next{at}\n").unwrap();
        writeln!(text, "%next{at} = add %i{at}, 1\n%more{at} = lt %next{at}, %trips").unwrap();
        writeln!(text, "branch %more{at}, loop{at}, done{at}\ndone{at}:\n{after}goto start{}", at + 1).unwrap();
    }
    writeln!(text, "start2:\nreturn %sum{total}\n}}").unwrap();
    for trips in [1, 2, 13] {
        let ring = |&(ty, count): &(&str, u64)| {
            let mask = if ty == "i1" { 1 } else { u64::MAX };
            (0..count).map(move |n| (((n + trips - 1) % count) & mask) as i64)
        };
        let sum = loops.concat().iter().flat_map(ring).fold(0i64, |sum, next| sum.wrapping_mul(3).wrapping_add(next));
        writeln!(text, "; @turn(i32 {trips}) gives i64 {sum}").unwrap();
    }
    text
}

/// From an `i32`, and to an `i64`.
fn conversions(ty: &str) -> [&'static str; 2] {
    match ty {
        "i32" => ["copy", "zext"],
        "i64" => ["zext", "copy"],
        "f64" => ["itof", "ftoi"],
        _ => ["trunc", "zext"],
    }
}

/// Operations that become sequences with registers of their own, at each width, while every register holds a value.
pub fn hidden_scratch_registers() -> String {
    const LIVE: i64 = 30;
    let mut text = "fascine 1\ndata @seed [align 4] = i32 1\ndata @cell [size 8, align 8]\n".to_owned();
    // The operation on the cell, which holds 100, and on 7; its result plus what the cell holds then.
    let operations = [
        ("atomic.nand @cell, %b [sequential]", 100 - 5),
        ("atomic.minu @cell, %b [sequential]", 100 + 7),
        ("compare_swap @cell, %a, %b [sequential]", 100 + 7),
        ("rem %a, %b", 2 + 100),
        ("mulhu %a, %b", 100),
        ("ctz %a", 2 + 100),
    ];
    for (bits, (at, (operation, result))) in [8, 16, 32, 64]
        .into_iter()
        .flat_map(|bits| operations.into_iter().enumerate().map(move |numbered| (bits, numbered)))
    {
        let (name, ty) = (format!("@case{at}_{bits}"), format!("i{bits}"));
        writeln!(text, "function {name}(%a: {ty}, %b: {ty}) -> i32 {{\nstore @cell, %a [volatile]").unwrap();
        (0..LIVE).for_each(|n| writeln!(text, "%v{n}: i32 = load @seed [volatile]").unwrap());
        writeln!(text, "%result: {ty} = {operation}").unwrap();
        writeln!(text, "%kept: {ty} = load @cell [volatile]\n%both = add %result, %kept").unwrap();
        writeln!(text, "store @cell, %both [volatile]\n%byte: i8 = load @cell [volatile]\n%sum0: i32 = zext %byte")
            .unwrap();
        (0..LIVE).for_each(|n| writeln!(text, "%sum{} = add %sum{n}, %v{n}", n + 1).unwrap());
        // The high byte of 100·7 is 2.
        let expected = result + LIVE + if operation.starts_with("mulhu") && bits == 8 { 2 } else { 0 };
        writeln!(text, "return %sum{LIVE}\n}}\n; {name}({ty} 100, {ty} 7) gives {expected}").unwrap();
    }
    text
}

/// Each comparison of floats as a value, as a branch, as both, and as the condition of an `i128` select.
pub fn float_comparisons() -> String {
    type Relation = fn(&f64, &f64) -> bool;
    let relations: [(&str, Relation); 6] =
        [("feq", f64::eq), ("fne", f64::ne), ("flt", f64::lt), ("fle", f64::le), ("fgt", f64::gt), ("fge", f64::ge)];
    let arms = "branch %c, yes, no\nyes:\nstore @cell, i32 0 [volatile]";
    let uses = [
        "%r: i32 = zext %c\nreturn %r".to_owned(),
        format!("{arms}\nreturn 1\nno:\nreturn 0"),
        format!("%r: i32 = zext %c\n{arms}\nreturn %r\nno:\n%twice = add %r, %r\nreturn %twice"),
        "%w: i128 = select %c, 0x30000000000000002, 0x50000000000000005\n%s = shru %w, 64\n%d = sub %s, %w
        %r: i32 = trunc %d\nreturn %r"
            .to_owned(),
    ];
    let mut text = "fascine 1\ndata @cell [size 4, align 4]\n".to_owned();
    for (ty, (operator, holds)) in ["f32", "f64"].into_iter().flat_map(|ty| relations.map(|relation| (ty, relation))) {
        for (at, body) in uses.iter().enumerate() {
            let name = format!("@{operator}_{ty}_{at}");
            writeln!(text, "function {name}(%a: {ty}, %b: {ty}) -> i32 {{\n%c = {operator} %a, %b\n{body}\n}}")
                .unwrap();
            for [a, b] in [["1.0", "2.0"], ["2.0", "2.0"], ["2.0", "1.0"], ["nan", "2.0"], ["2.0", "nan"]] {
                let expected = u8::from(holds(&a.parse().unwrap(), &b.parse().unwrap()));
                writeln!(text, "; {name}({ty} {a}, {ty} {b}) gives {expected}").unwrap();
            }
        }
    }
    text
}

/// A loop of 600 accesses, each store feeding the next load.
pub fn long_loop() -> String {
    let mut text = "fascine 1\ndata @cells [size 1204, align 4]\n".to_owned();
    text += "function @chain(%p: ptr, %q: ptr, %trips: i32) -> i32 {\ngoto loop\nloop:\n%i: i32 = phi entry: 0, loop: %next\n";
    for n in 0..300 {
        writeln!(text, "%from{n} = offset %p, {0}\n%to{n} = offset %q, {0}", 4 * n).unwrap();
        writeln!(text, "%old{n}: i32 = load %from{n}\n%new{n} = add %old{n}, %i\nstore %to{n}, %new{n}").unwrap();
    }
    text + "%next = add %i, 1\n%more = lt %next, %trips\nbranch %more, loop, done\ndone:\nreturn %new299\n}
; @chain(@cells, @cells+4, i32 4) gives 900\n"
}

/// Functions of every length modulo their alignment, which end in new-value stores and jumps with extended immediates.
/// Hexagon's assembler pads a function by adding to its last packets.
pub fn padded_packets() -> String {
    let mut text = "fascine 1\ndata @cell [align 4] = i32 7\ndata @other [size 4, align 4]\n".to_owned();
    for n in 0..8 {
        let filler = "store %other, %x [volatile]\n".repeat(n);
        let stored = 100_000 + n;
        writeln!(
            text,
            "function @put{n}(%p: ptr, %other: ptr, %x: i32) {{\n{filler}%sum = add %x, 100000\nstore %p, %sum [volatile]
            return\n}}
            function @test{n}(%other: ptr, %x: i32) -> i32 {{\n{filler}goto again\nagain:
            %seen: i32 = load @cell [volatile]\n%differs = ne %seen, %x\nbranch %differs, again, done\ndone:\nreturn %seen\n}}
            function @both{n}() -> i32 {{\ncall @put{n}(@cell, @other, i32 {n})
            %seen: i32 = call @test{n}(@other, i32 {stored})\nreturn %seen\n}}\n; @both{n}() gives {stored}"
        )
        .unwrap();
    }
    text
}
