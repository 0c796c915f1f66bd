//! Instructions that a machine file adds, from the selector to the simulator.

mod support;

use support::Folder;

const MACHINE: &str = r#"
[[instruction]]
name = "average"
operands = ["a", "b"]
unit = "mul"
latency = 5
semantics = "(a + b + 1) >> 1"

[[instruction]]
name = "mix_in"
operands = ["sum: i64", "x", "n: u5"]
in_place = true
unit = "alu"
latency = 1
semantics = "sum ^ zext.i64(x << n)"
"#;

fn folder(body: &str) -> Folder {
    let folder = Folder::copy_of("examples/sha256");
    folder.write("own.toml", MACHINE);
    folder.write("main.fsn", format!("fascine 1\nfunction @main(%count: i32) -> i32 {{\n{body}\n}}"));
    folder
}

#[test]
fn the_selector_finds_one_however_its_sum_is_grouped() {
    for sum in ["%p = add %count, 1\n%s = add %p, %b", "%p = add %b, %count\n%s = add 1, %p"] {
        let folder = folder(&format!("%b = xor %count, 40\n{sum}\n%r = shr %s, 1\nreturn %r"));
        assert!(folder.output("compile main.fsn --machine own.toml --verify").contains("average r"));
        // (3 + 43 + 1) / 2
        for flags in ["", "--set interlocks=false", "--stop-after allocate"] {
            folder.fascine(&format!("run main.fsn --machine own.toml --verify {flags} -- x y")).expect(23, &[]);
        }
    }
}

#[test]
fn an_intrinsic_runs_and_folds() {
    let call = |x| format!("%w: i64 = call @__fascine_mix_in(i64 65, {x}, i32 4)\n%r: i32 = trunc %w\nreturn %r");
    for (x, is_folded) in [("%count", false), ("i32 1", true)] {
        let folder = folder(&call(x));
        assert_eq!(folder.output("compile main.fsn --machine own.toml").contains("mix_in"), !is_folded);
        // 65 ^ 1 << 4
        for flags in ["--verify", "--interpret", "-O0"] {
            folder.fascine(&format!("run main.fsn --machine own.toml {flags}")).expect(81, &[]);
        }
    }
}

#[test]
fn the_simulator_counts_its_latency_and_objects_remember_it() {
    let folder = folder("return 0");
    let lines = [".global main\nmain: mov r0, 9", "average r0, r0, r0", "add r0, r0, 1", "ret", ""];
    folder.write("main.s", lines.join("\n;;\n"));
    let stalls = |flags: &str| {
        folder.fascine(&format!("run main.s --machine own.toml --stats run.json {flags}")).expect(10, &[]);
        let statistics: serde_json::Value = folder.read("run.json").parse().unwrap();
        statistics["stalls"].as_u64().unwrap()
    };
    assert_eq!(stalls("") - stalls("--set instruction.average.latency=1"), 4);
    folder.fascine("run main.s").expect(1, &["unknown operation `average`"]);

    folder.output("link main.s --machine own.toml -o program");
    assert!(folder.output("disassemble program").contains("average r0, r0, r0"));
    folder.fascine("run program").expect(10, &[]);
    folder.fascine("run program --machine sha256.toml").expect(125, &["adds `average`"]);
    folder.output("cc -c main.s --machine own.toml");
    folder.fascine("run main.o --machine sha256.toml").expect(1, &["main.o has `average`"]);
}

#[test]
fn the_file_that_machines_prints_works_with_and_without_its_example() {
    let folder = folder("%r: i32 = call @__fascine_average(%count, i32 10)\nreturn %r");
    assert!(folder.output("machines").lines().any(|line| line.starts_with("lx ") && line.contains("select")));
    let file = folder.output("machines v2");
    let (keys, example) = file.split_once("# [[").unwrap();
    folder.write("plain.toml", &file);
    folder.write("edited.toml", format!("{keys}[[{}", example.replace("\n# ", "\n")));
    assert_eq!(folder.output("machines plain.toml"), file);
    folder.fascine("run main.fsn --machine edited.toml").expect(6, &[]);
    folder.fascine("machines v3").expect(1, &["did you mean `v1`"]);
}

#[test]
#[ignore = "needs clang"]
fn plain_c_gets_faster_with_the_examples_instructions() {
    let folder = folder("return 0");
    // From `sha256sum`.
    let digest = "27dd1f61b867b6a0f6e9d8a41c43231de52107e53ae424de8f847b821db4b711\n";
    assert_eq!(folder.output("run sha256.c --machine sha256.toml --verify"), digest);
    let assembly = folder.output("compile sha256.c --machine sha256.toml");
    assert!(["sigma0 ", "sigma1 ", "sum0 ", "sum1 "].iter().all(|name| assembly.contains(name)), "{assembly}");
    let table = folder.output("explore sha256.c --vary machine=v2,sha256.toml --format csv");
    let cycles: Vec<f64> = table.lines().skip(1).map(|row| row.split(',').nth(1).unwrap().parse().unwrap()).collect();
    // Another clang gives other cycles.
    assert!(cycles[1] < 0.8 * cycles[0], "{table}");
}

#[test]
#[ignore = "needs clang"]
fn the_header_declares_intrinsics() {
    let folder = folder("return 0");
    let body = "#ifdef __fascine_has_mix_in\nreturn fascine_mix_in(fascine_average(n, 8), n, 6);\n#endif\n";
    folder.write("main.c", format!("#include <fascine_dsp.h>\nint main(int n, char **words) {{\n{body}}}"));
    // (1 + 8 + 1) / 2 ^ 1 << 6
    folder.fascine("run main.c --machine own.toml --verify").expect(69, &[]);
    folder.fascine("run main.c").expect(0, &[]);
}
