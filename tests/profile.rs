//! `run --profile` and `run --trace`, as a user meets them.

mod support;

use support::Folder;

/// The words of the first row of a profile that holds a text.
#[track_caller]
fn row<'a>(profile: &'a str, text: &str) -> Vec<&'a str> {
    let found = profile.lines().find(|line| line.contains(text));
    found.unwrap_or_else(|| panic!("no `{text}` in:\n{profile}")).split_whitespace().collect()
}

#[test]
fn a_profile_of_ir_names_its_own_lines_and_changes_no_count() {
    let folder = Folder::copy_of("examples");
    for options in ["-O0", "-O2", "--machine lx", "--machine v1"] {
        let plain = folder.fascine(&format!("run dot.fsn {options}"));
        let profiled = folder.fascine(&format!("run dot.fsn {options} --profile"));
        profiled.expect(0, &[&plain.stderr, "lost after taken branches", "issue slots", "printf", "(no lines"]);
        assert_eq!(profiled.stdout, plain.stdout);
    }
    // Not unrolled, the loop that line 26 closes makes a round for each of the eight elements.
    let profile = folder.fascine("run dot.fsn -O1 --profile").stderr;
    assert_eq!(row(&profile, "dot at dot.fsn:26")[4], "8");
    // Its `mac` comes two cycles after loads that take three.
    assert_eq!(row(&profile, "%sum = add %before, %product")[2..4], ["8", "dot.fsn:23"]);
}

#[test]
fn a_program_linked_with_g_keeps_its_lines_and_a_fault_keeps_its_profile() {
    let folder = Folder::copy_of("examples");
    folder.output("compile dot.fsn -O0 -g --emit obj");
    folder.output("link dot.o -o dot");
    folder.fascine("run dot --profile").expect(0, &["dot at dot.fsn:26"]);
    folder.fascine("run dot --profile --max-cycles 100").expect(125, &["ops/cycle", "limit of 100 cycles"]);
}

#[test]
fn a_trace_has_a_line_for_each_bundle_of_the_run() {
    let folder = Folder::copy_of("examples");
    let traced = folder.fascine("run dot.fsn --trace --stats stats.json");
    traced.expect(0, &["dot:  # dot.fsn:", "r0 = 0xee", "(the host replies)"]);
    assert_eq!(traced.stdout, "dot product: 238\n");
    let issues = traced.stderr.lines().filter_map(|line| line.split_whitespace().next()?.parse::<u64>().ok());
    let (issues, statistics) = (issues.collect::<Vec<_>>(), folder.read("stats.json"));
    assert!(statistics.contains(&format!("\"bundles\": {},", issues.len())), "{statistics}");
    assert!(statistics.contains(&format!("\"cycles\": {},", issues[issues.len() - 1] + 1)), "{statistics}");
}

fn figure(word: &str) -> u64 {
    word.replace(',', "").parse().unwrap()
}

#[test]
fn the_printed_parts_add_up_to_the_run_and_the_statistics_agree() {
    let folder = Folder::copy_of("examples");
    for machine in support::MACHINES {
        let profile = folder.fascine(&format!("run dot.fsn --profile {machine}")).stderr;
        folder.output(&format!("run dot.fsn --stats stats.json {machine}"));
        let statistics: serde_json::Value = serde_json::from_str(&folder.read("stats.json")).unwrap();
        let column = |heading: &str| {
            let rows = profile.lines().skip_while(|line| !line.ends_with(heading)).skip(1);
            let rows = rows.take_while(|line| line.starts_with(' '));
            rows.map(|line| figure(line.split_whitespace().next().unwrap())).collect::<Vec<_>>()
        };
        for heading in ["  function", "  line", "  spent"] {
            assert_eq!(statistics["cycles"], column(heading).iter().sum::<u64>(), "{heading} in\n{profile}");
        }
        let uses = statistics["units"].as_array().unwrap().iter().map(|unit| unit["uses"].as_u64().unwrap());
        assert_eq!(uses.collect::<Vec<_>>(), column("  unit"));
        assert_eq!(statistics["operations"], column("  unit")[..4].iter().sum::<u64>());
    }
}

#[test]
fn both_need_the_simulator() {
    let folder = Folder::copy_of("examples");
    folder.fascine("run dot.fsn --profile --target x86-64").expect(1, &["need the simulator"]);
    folder.fascine("run dot.fsn --trace --interpret").expect(1, &["cannot be used with"]);
}

#[test]
#[ignore = "needs clang"]
fn inlined_code_counts_in_its_header_and_lines_do_not_change_the_code() {
    let folder = Folder::copy_of("examples");
    folder.write("ratio.h", "static inline int ratio(int a, int b) {\n    return a / b;\n}\n");
    folder.write(
        "main.c",
        "#include \"ratio.h\"\nvolatile int seven = 7;\nint main(void) {\n    int x = 0;\n    \
         for (int i = 0; i < 1000; i++)\n        x += ratio(i, seven);\n    return x != 70929;\n}\n",
    );
    let profiled = folder.fascine("run main.c --profile");
    profiled.expect(0, &["main at main.c:5", "ratio.h:2  return a / b;", &folder.fascine("run main.c").stderr]);

    let kernels = support::source("benches/kernels");
    let code = |kernel: &str, options: &str| {
        let text = folder.output(&format!("compile {0}/{kernel}.c -I{0}/harness {options}", kernels.display()));
        let is_about_source = |line: &&str| {
            ["#", ".source", ".line", ".loop", ".within"].iter().any(|start| line.trim().starts_with(start))
        };
        text.lines().filter(|line| !is_about_source(line)).collect::<Vec<_>>().join("\n")
    };
    for kernel in ["fir", "biquad", "adpcm", "viterbi", "fft"] {
        assert_eq!(code(kernel, "-g"), code(kernel, ""), "{kernel}");
    }
}
