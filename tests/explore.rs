//! `fascine explore`.

mod support;

use serde_json::Value;
use support::{Folder, finish};

fn machines(json: &str) -> Vec<Value> {
    json.parse::<Value>().unwrap()["machines"].as_array().unwrap().clone()
}

#[test]
fn each_row_is_what_run_gives_and_the_front_follows_its_definition() {
    let folder = Folder::copy_of("examples");
    let line = "explore dot.fsn --vary issue_width=1,4 --vary latency.load=2..3 --against issue_width";
    let table = folder.output(&format!("{line} -o all.json -o all.csv -o all.svg"));
    assert_eq!(folder.output(&format!("{line} -j1")), table);
    let (rows, csv) = (machines(&folder.read("all.json")), folder.read("all.csv"));
    assert_eq!(
        csv.lines().next().unwrap(),
        "issue_width,latency.load,cycles,stalls,code_size,alu,mul,mem,branch,issue slots,pareto,note"
    );
    let point = |row: &Value| (row["settings"]["issue_width"].as_u64().unwrap(), row["cycles"].as_u64().unwrap());
    assert_eq!(rows.len(), 4);
    for (row, (width, load)) in rows.iter().zip([(1, 2), (1, 3), (4, 2), (4, 3)]) {
        folder.output(&format!("run dot.fsn --set issue_width={width} --set latency.load={load} --stats run.json"));
        let alone: Value = folder.read("run.json").parse().unwrap();
        assert_eq!((&row["cycles"], &row["units"]), (&alone["cycles"], &alone["units"]));
        assert!(csv.contains(&format!("\n{width},{load},{},", row["cycles"])), "{csv}");
        let ours = point(row);
        let is_beaten = rows.iter().map(point).any(|other| other != ours && other.0 <= ours.0 && other.1 <= ours.1);
        assert_eq!(row["pareto"], !is_beaten);
    }
    let (svg, on_front) = (folder.read("all.svg"), rows.iter().filter(|row| row["pareto"] == true).count());
    assert_eq!((svg.matches("<circle").count(), svg.matches("<circle class='front'").count()), (4, on_front));
}

#[test]
fn an_impossible_machine_is_a_row_that_says_why() {
    let folder = Folder::copy_of("examples");
    let table = folder.output("explore dot.fsn --vary machine=lx --vary registers=8,16");
    assert!(table.lines().nth(1).unwrap().ends_with("`registers` takes 16 to 64, not `8`"), "{table}");
    assert!(table.lines().nth(2).unwrap().ends_with("yes"), "{table}");
    let none = folder.fascine("explore dot.fsn --vary register=16");
    assert!(none.expect(1, &["none of these machines"]).stdout.contains("did you mean `registers`"));
    folder.fascine("explore dot.fsn --vary registers").expect(1, &["KEY=A,B"]);
    folder.fascine("explore dot.fsn --vary registers=1..99999999999").expect(1, &["more than 10000"]);
    folder.fascine("explore dot.fsn --vary registers=16 -o plot.png").expect(1, &[".svg"]);
    folder.fascine("explore dot.fsn --vary registers=16 --against units.alu").expect(1, &["--against"]);
}

#[test]
fn machines_must_agree_and_each_reads_the_whole_input() {
    let folder = Folder::copy_of("examples");
    let write = |body: &str| folder.write("main.fsn", format!("fascine 1\nfunction @main() -> i32 {{\n{body}\n}}"));
    write(
        "%first: i32 = call @getchar()\n%now: i64 = cycles\n%low: i32 = trunc %now\ncall @putchar(%low)\nreturn %first",
    );
    folder.write("input", "A");
    let explore = |flags: &str| {
        let mut command = folder.command(&format!("explore main.fsn --vary machine=v1,v4 {flags}"));
        finish(command.stdin(std::fs::File::open(folder.path("input")).unwrap()))
    };
    assert!(explore("").expect(1, &["on 1 of 2 machines"]).stdout.contains("line 1 of the output is not"));
    explore("--ignore-output").expect(0, &[]);
    assert!(explore("--max-cycles 5").expect(1, &["on 2 of 2 machines"]).stdout.contains("limit of 5 cycles"));
}

#[cfg(unix)]
#[test]
fn a_name_steers_neither_a_terminal_nor_a_spreadsheet() {
    let folder = Folder::copy_of("examples");
    let names = ["=1.toml", "+1.toml", "-1.toml", "@1.toml", "a\x1b[2J\u{9b}.toml"];
    names.iter().for_each(|name| folder.write(name, "base = \"v1\""));
    let table = folder.output(&format!("explore dot.fsn --vary machine={} -o all.csv", names.join(",")));
    let (csv, marked) = (folder.read("all.csv"), "a\u{fffd}[2J\u{fffd}.toml");
    let first_cells: Vec<_> = csv.lines().map(|line| line.split(',').next().unwrap()).collect();
    assert_eq!(first_cells, ["machine", "'=1.toml", "'+1.toml", "'-1.toml", "'@1.toml", marked]);
    assert!(table.lines().last().unwrap().starts_with(marked), "{table}");

    folder.write(names[4], "\u{9b} = 1");
    for line in ["run dot.fsn --machine", "cc -c"] {
        let said = folder.fascine(&format!("{line} {}", names[4])).stderr;
        assert!(said.contains(marked) && !said.contains(['\x1b', '\u{9b}']), "{said:?}");
    }
}
