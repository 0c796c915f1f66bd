//! What is reported of a pipelined loop is what the simulator measures.

#[allow(dead_code, reason = "tests/run.rs uses the rest")]
#[path = "run/generated.rs"]
mod generated;
mod support;

use support::{Folder, MACHINES};

/// A multiple of every number of copies that a kernel can have.
const MORE_TRIPS: u64 = 840;

/// A body over `%x` and `%y` from two arrays, the carried `%sum` and `%old`, and the addresses `%p` and `%q`; what `%old`
/// becomes; and the resource bound and the recurrence bound on `v4`, worked from the machine's table.
const LOOPS: &[(&str, &str, [u64; 2])] = &[
    // Two loads on two units, and an accumulator that takes its input after one cycle.
    ("%product = mul %x, %y\n%new = add %sum, %product", "%old", [1, 1]),
    // A product and an exclusive or go round.
    ("%product = mul %sum, %x\n%new = xor %product, %y", "%old", [1, 3]),
    // The same over two iterations, once the move of the delay line is renamed away.
    ("%product = mul %old, %x\n%new = xor %product, %y", "%sum", [1, 2]),
    // The divider is not pipelined.
    ("%odd = or %y, 1\n%quotient = divu %x, %odd\n%new = xor %sum, %quotient", "%old", [16, 1]),
    // The store may feed the next iteration's load from the other array.
    ("%new = xor %x, %y\nstore %p, %new", "%old", [2, 5]),
];

fn program(body: &str, old: &str, hints: &str) -> String {
    // Unrolling and packing would change what an iteration is.
    format!(
        "fascine 1
        data @zeros [size 8192, align 8]
        local constant @format = \"%d\\0\"
        function @kernel(%a: ptr, %b: ptr, %n: i32) -> i32 {{
            goto loop
        loop:
            %i: i32 = phi entry: 0, loop: %next
            %sum: i32 = phi entry: 1, loop: %new
            %old: i32 = phi entry: 2, loop: {old}
            %bytes = shl %i, 2
            %p = offset %a, %bytes
            %q = offset %b, %bytes
            %x: i32 = load %p
            %y: i32 = load %q
            {body}
            %next = add %i, 1
            %more = lt %next, %n
            branch %more, loop, done [unroll 1, no_simd{hints}]
        done:
            return %new
        }}
        function @time(%n: i32) -> i32 {{
            %start: i64 = cycles
            %result: i32 = call @kernel(@zeros, @zeros, %n)
            %end: i64 = cycles
            %taken = sub %end, %start
            %low: i32 = trunc %taken
            return %low
        }}
        function @main() -> i32 {{
            %short: i32 = call @time(i32 50)
            %long: i32 = call @time(i32 {})
            %difference = sub %long, %short
            %printed: i32 = call @printf(@format, ..., %difference)
            return 0
        }}\n",
        50 + MORE_TRIPS
    )
}

/// The cycles of `MORE_TRIPS` iterations, and the kernel's report.
fn measure(folder: &Folder, flags: &str) -> (u64, serde_json::Value) {
    let cycles = folder
        .output(&format!("run loop.fsn --verify --disable overlap-test --stats stats.json {flags}"))
        .parse()
        .unwrap();
    let statistics: serde_json::Value = serde_json::from_str(&folder.read("stats.json")).unwrap();
    (
        cycles,
        statistics["loops"].as_array().unwrap().iter().find(|report| report["function"] == "kernel").unwrap().clone(),
    )
}

#[test]
fn kernels_run_at_the_interval_that_is_reported() {
    let folder = Folder::copy_of("examples");
    for &(body, old, bounds) in LOOPS {
        folder.write("loop.fsn", program(body, old, ""));
        for &flags in MACHINES {
            let (cycles, report) = measure(&folder, flags);
            let figure = |name: &str| report[name].as_u64().unwrap_or_else(|| panic!("{flags}: {report}"));
            assert_eq!(cycles, MORE_TRIPS / figure("copies") * figure("cycles"), "{flags}: {report}");
            assert!(figure("ii") >= figure("res_mii").max(figure("rec_mii")), "{flags}: {report}");
            if flags == "--machine v4" {
                assert_eq!([figure("res_mii"), figure("rec_mii")], bounds, "{body}");
                assert_eq!(figure("ii"), bounds[0].max(bounds[1]), "{body}");
            }
        }
    }
}

#[test]
fn the_assembly_names_the_recurrence() {
    let folder = Folder::copy_of("examples");
    folder.write("loop.fsn", program(LOOPS[1].0, LOOPS[1].1, ""));
    let assembly = folder.output("compile loop.fsn");
    assert!(assembly.contains("\t# II 3, "), "{assembly}");
    assert!(assembly.contains("recurrence 3; bound by the recurrence mul > xor\n"), "{assembly}");
}

#[test]
fn hints_set_the_interval_or_forbid_pipelining() {
    let folder = Folder::copy_of("examples");
    folder.write("loop.fsn", program(LOOPS[0].0, LOOPS[0].1, ", interval 5"));
    let (cycles, report) = measure(&folder, "");
    assert_eq!((cycles, &report["ii"]), (5 * MORE_TRIPS, &5.into()));
    folder.write("loop.fsn", program(LOOPS[0].0, LOOPS[0].1, ", no_pipeline"));
    assert_eq!(measure(&folder, "").1["reason"], "a hint forbids it");
}

#[test]
fn a_loop_that_gets_no_schedule_is_left_as_it_was() {
    let (folder, shapes) = (Folder::copy_of("examples"), include_str!("run/pipelined_loops.fsn"));
    let hash = format!("fascine 1\n{}", &shapes[shapes.find("data @message").unwrap()..]);
    for (text, flags, reason) in [(hash, "--set registers=16", "registers"), (generated::long_loop(), "", "too long")] {
        folder.write("loop.fsn", text);
        let line = format!("compile loop.fsn {flags} --disable overlap-test --stop-after");
        let after = folder.output(&format!("{line} pipeline"));
        assert_eq!(after, folder.output(&format!("{line} leave-ssa")));
        let assembly = folder.output(&format!("compile loop.fsn {flags} --disable overlap-test"));
        assert!(assembly.lines().any(|line| line.contains('#') && line.contains(reason)), "{assembly}");
    }
}

/// A kernel runs less often than its loop did, so the loop's promises would be false of it.
#[test]
fn a_pipelined_loop_promises_no_count_and_is_not_pipelined_again() {
    let folder = Folder::copy_of("examples");
    for &(body, old, _) in LOOPS {
        folder.write("loop.fsn", program(body, old, ", least_trips 50, most_trips 890"));
        let once = folder.output("compile loop.fsn --verify --disable overlap-test --stop-after pipeline");
        assert!(once.contains("cycle 0") && !once.contains("_trips"), "{once}");
        folder.write("once.fsn", &once);
        assert_eq!(folder.output("compile once.fsn --verify --stop-after pipeline"), once);
    }
}
