//! Objects of ours and of clang in one program, and what strains the assembler.

use crate::files;
use crate::support::{finish, hexagon_clang};
use std::fmt::Write;

#[test]
#[ignore = "needs clang, llvm-mc, lld and qemu-hexagon"]
fn frames_of_every_kind_call_and_are_called_by_clangs() {
    let folder = files();
    // At -Os clang calls shared prologues.
    for (ours, theirs) in [("-O0", "-Os"), ("-O1", "-O2"), ("-O2", "-O2")] {
        let flags = [theirs, "-DBY_CLANG", "-DOWN=their", "-DOTHER=our", "-c", "frames.c", "-o", "theirs.o"];
        finish(hexagon_clang(&folder).args(flags)).expect(0, &[]);
        let line = format!("run --target hexagon --verify {ours} -DOWN=our -DOTHER=their frames.c theirs.o");
        assert_eq!(folder.output(&line), "ok\n", "{ours} with {theirs}");
    }
}

#[test]
#[ignore = "needs llvm-mc, lld and qemu-hexagon"]
fn a_name_stays_a_name() {
    let names = [
        "r0", "R1", "p1", "sp", "lr", "memw", "r1:0", "r0.new", "hi", "jump", "endloop0", "#1", "a b", "a;}", "1", "é",
    ];
    let (mut main, mut others) = ("function @main() -> i32 {\n%sum0 = add i32 0, 0\n".to_owned(), String::new());
    for (n, name) in names.iter().enumerate() {
        writeln!(others, "function @\"{name}\"() -> i32 {{\nreturn {n}\n}}").unwrap();
        writeln!(main, "%a{n}: i32 = call @\"{name}\"()\nstore @callee, @\"{name}\" [volatile]").unwrap();
        writeln!(main, "%f{n}: ptr = load @callee [volatile]\n%b{n}: i32 = call %f{n}()").unwrap();
        writeln!(main, "%c{n} = add %a{n}, %b{n}\n%sum{} = add %sum{n}, %c{n}", n + 1).unwrap();
    }
    let folder = files();
    folder.write("main.fsn", format!("fascine 1\nlocal data @callee [size 4, align 4]\n{main}return %sum16\n}}\n"));
    folder.write("others.fsn", format!("fascine 1\n{others}"));
    folder.fascine("run --target hexagon main.fsn others.fsn").expect(240, &[]);
}

#[test]
fn a_name_that_the_assembler_would_change_is_refused() {
    let folder = files();
    for name in [".Lx", "a\\\\b", ".text"] {
        folder.write("name.fsn", format!("fascine 1\ndata @\"{name}\" [size 4]\n"));
        folder.fascine("compile --target hexagon name.fsn").expect(1, &["assembly cannot"]);
    }
}

/// A compound or new-value jump reaches 1 KiB, a loop's set-up 256 bytes, and a conditional jump 64 KiB.
#[test]
#[ignore = "needs llvm-mc, lld and qemu-hexagon"]
fn branches_reach_over_any_distance() {
    let folder = files();
    for stores in [20, 40, 120, 130, 140, 5600] {
        let filler: String =
            (0..stores).map(|n| format!("store @cell, i32 {} [volatile, align 4]\n", 1000 + n)).collect();
        let text = format!(
            "fascine 1\ndata @cell [align 4] = i32 3\nfunction @main() -> i32 {{
            entry:\n%count: i32 = load @cell [volatile, align 4]\ngoto loop
            loop:\n%i: i32 = phi entry: 0, latch: %next\n%sum: i32 = phi entry: 0, latch: %more
                %seen: i32 = load @cell [volatile, align 4]\n%is_first = eq %seen, 3\nbranch %is_first, long, short
            long:\n{filler}goto latch\nshort:\n{filler}store @cell, i32 7 [volatile, align 4]\ngoto latch
            latch:\n%step: i32 = phi long: 100, short: %i\n%more = add %sum, %step
                %next = add %i, 1\n%again = ne %next, %count\nbranch %again, loop, done
            done:\nreturn %more\n}}\n"
        );
        folder.write("far.fsn", text);
        folder.fascine("run --target hexagon far.fsn").expect(103, &[]);
    }
}
