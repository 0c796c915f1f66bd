//! `fascine report`, and its page in a browser.

mod browser;
#[path = "../support/mod.rs"]
mod support;

use browser::visit;
use serde_json::{Value, json};
use support::Folder;

const HOSTILE: &str = "</script><img src=x onerror=alert(1)><!-- %1 &amp;";
const EVERY_VIEW: &str = r#"const seen = {};
    for (const title of texts("nav a")) {
        await openView(title);
        seen[title] = all("main")[0].textContent;
    }"#;

fn folder_with_hostile_names() -> Folder {
    let folder = Folder::copy_of("examples");
    let text = folder.read("dot.fsn").replace("@dot", &format!("@\"{HOSTILE}\""));
    folder.write("<img>.fsn", text);
    folder.output("report <img>.fsn");
    folder
}

#[track_caller]
fn assert_holds(text: &Value, part: &str) {
    assert!(text.as_str().unwrap().contains(part), "no `{part}` in {text}");
}

#[test]
fn the_page_is_the_same_on_any_threads_and_holds_no_name_as_markup() {
    let folder = folder_with_hostile_names();
    let page = folder.read("report.html");
    assert!(page.contains("default-src 'none'") && !page.contains("<img"));
    assert_eq!(folder.output("report <img>.fsn -j 1 -o -"), page);
}

#[test]
fn what_cannot_run_still_gets_a_page_and_what_cannot_compile_gets_none() {
    let folder = Folder::copy_of("examples");
    folder.write("library.fsn", folder.read("dot.fsn").replace("@main", "@other"));
    folder.write("wrong.fsn", "fascine 1\nfunction");
    folder.fascine("report wrong.fsn").expect(1, &["wrong.fsn:2"]);
    folder.fascine("report dot.fsn -o dot.fsn").expect(1, &["would replace an input"]);
    assert!(!folder.path("report.html").exists());
    folder.fascine("report library.fsn").expect(0, &["no profile", "main"]);
    folder.fascine("report dot.fsn --target x86-64").expect(0, &["only the modelled core"]);
    folder.fascine("report dot.fsn --max-cycles 50").expect(0, &["limit of 50 cycles"]);
    folder.fascine("report dot.fsn").expect(0, &["dot product: 238"]);
    assert_eq!(folder.fascine("report dot.fsn --no-run").expect(0, &[]).stderr, "");
}

#[test]
#[ignore = "needs chromium"]
fn a_click_follows_a_value_to_its_registers_and_back() {
    let folder = Folder::copy_of("examples");
    folder.output("report dot.fsn");
    let script = r#"
        await openFunction("dot");
        await openView("Passes");
        const column = pass => all(`[data-pass=${pass}]`)[0];
        const marked = pass => [...new Set(texts(".row.chosen .gutter", column(pass)).filter(Boolean))].sort();
        const row = (pass, line) => all(".row", column(pass)).find(row => texts(".gutter", row)[0] === line);
        click(all(".value", row("input", "20"))[0]);
        const forwards = ["input", "select", "bundle"].map(marked);
        const names = texts(".followed", column("bundle"));
        click(all(".followed", column("input"))[0]);
        const left = all(".followed").length;
        click(all(".value", row("bundle", "21"))[0]);
        return { forwards, areRegisters: names.every(name => /^r\d+$/.test(name)), left, backwards: marked("input") };"#;
    // Line 20 loads x and line 21 y. Line 22 multiplies them, until selection folds that into the sum on line 23.
    let forwards = [["20", "22"], ["20", "23"], ["20", "23"]];
    let expected = json!({ "forwards": forwards, "areRegisters": true, "left": 0, "backwards": ["21", "22"] });
    assert_eq!(visit(&folder, "report.html", script), expected);
}

#[test]
#[ignore = "needs chromium"]
fn a_narrow_value_is_followed_through_legalisation_and_packing() {
    let folder = Folder::copy_of("examples");
    let narrow = |text: String, (name, address)| {
        let new = format!("%narrow_{name}: i16 = load {address} [align 2]\n%{name}: i32 = sext %narrow_{name}");
        text.replace(&format!("%{name}: i32 = load {address} [align 4]"), &new)
    };
    let text = [("x", "%in_a"), ("y", "%in_b")].into_iter().fold(folder.read("dot.fsn"), narrow);
    folder.write("narrow.fsn", text.replace("shl %i, 2", "shl %i, 1"));
    folder.output("report narrow.fsn --no-run");
    let script = r#"
        click(all(".value", all(".row").find(row => row.textContent.includes("i16 = load")))[0]);
        const absent = all(".column").filter(column => !/line/.test(texts(".uses", column)[0]));
        return { isPacked: all("[data-pass=simd]").length === 1, absent: absent.map(column => column.dataset.pass) };"#;
    assert_eq!(visit(&folder, "report.html", script), json!({ "isPacked": true, "absent": [] }));
}

#[test]
#[ignore = "needs chromium"]
fn the_views_show_the_schedule_the_graph_the_pressure_and_the_profile() {
    let folder = Folder::copy_of("examples");
    folder.output("report dot.fsn -O1 -o plain.html");
    let script = r#"
        const cycles = texts(".figure strong")[0];
        await openFunction("dot");
        const sum = texts(".cost", all(".source .row").find(row => row.textContent.includes("%sum = add")));
        await openView("Graph");
        const graph = [all(".node").length, all(".edge").length, all(".edge.back").length];
        const runs = texts(".node h3").map(text => text.match(/(\d+) run/)[1]);
        await openView("Registers");
        const pressure = texts(".charts .aside").map(text => text.split(",")[0]);
        await openView("Loops");
        return { cycles, stalls: sum[2], graph, runs, pressure, waits: texts(".waiting") };"#;
    let stderr = folder.fascine("run dot.fsn -O1").stderr;
    let expected = json!({
        "cycles": stderr.split(' ').nth(1),
        "stalls": "8",
        "graph": [3, 3, 1],
        "runs": ["1", "8", "1"],
        // After the loads: a, b, count, i, the sum, x and y; and later the one predicate.
        "pressure": ["at most 7 live", "at most 1 live"],
        "waits": ["waits 1 cycle"],
    });
    let mut found = visit(&folder, "plain.html", script);
    found["cycles"] = json!(found["cycles"].as_str().unwrap().replace(',', ""));
    assert_eq!(found, expected);

    folder.output("report dot.fsn --set units.mem=1");
    let script = r#"
        await openFunction("dot");
        await openView("Loops");
        const stages = word => [...new Set(all(".issued").filter(cell => cell.textContent.includes(word)).map(cell => cell.classList[1]))];
        return { verdict: texts(".loop p")[0], loads: stages("= ld").sort(), sums: stages("mac") };"#;
    let found = visit(&folder, "report.html", script);
    assert_holds(&found["verdict"], "Bound by the mem unit");
    assert_eq!(found["loads"][0], "stage-0");
    assert!(found["sums"].as_array().unwrap().iter().any(|stage| stage != "stage-0"), "{found}");
}

#[test]
#[ignore = "needs chromium"]
fn a_crowded_function_shows_its_pressure_and_its_spills() {
    let folder = Folder::copy_of("examples");
    let loads: String = (0..20).map(|n| format!("%x{n}: i32 = load %p [volatile]\n")).collect();
    let stores: String = (0..20).map(|n| format!("store %p, %x{n} [volatile]\n")).collect();
    folder.write("crowded.fsn", format!("fascine 1\nfunction @f(%p: ptr) {{\n{loads}{stores}return\n}}\n"));
    folder.output("report crowded.fsn --no-run --set registers=16 --stats stats.json");
    let spills = serde_json::from_str::<Value>(&folder.read("stats.json")).unwrap()["spills"].take();
    let found = visit(&folder, "report.html", r#"await openView("Registers"); return texts("main")[0];"#);
    assert_ne!(spills, 0);
    assert_holds(&found, &format!("added {spills} spills"));
    assert_holds(&found, "at most 21 live");
}

#[test]
#[ignore = "needs chromium"]
fn hostile_names_and_source_text_show_as_text() {
    let script = format!(
        r#"click(all(".function .name").find(name => name.textContent.includes("onerror")));
        await until("the source", () => all("[data-shown=source]").length);
        let images = 0;
        new MutationObserver(() => (images += all("img").length)).observe(document.body, {{ childList: true, subtree: true }});
        {EVERY_VIEW}
        return {{ ...seen, images: images + all("img").length, title: document.title }};"#
    );
    let found = visit(&folder_with_hostile_names(), "report.html", &script);
    assert_eq!(found["images"], 0);
    assert_holds(&found["title"], "<img>.fsn");
    assert_holds(&found["Source"], &format!("function @\"{HOSTILE}\""));
    ["Profile", "Passes", "Graph", "Loops", "Registers"].iter().for_each(|view| assert_holds(&found[view], HOSTILE));
}

#[test]
#[ignore = "needs chromium"]
fn every_view_works_for_the_targets_that_have_no_simulator() {
    let folder = Folder::copy_of("examples");
    folder.output("report dot.fsn --target x86-64");
    let found = visit(&folder, "report.html", &format!("{EVERY_VIEW} return seen;"));
    let expected = [
        ("Profile", "There is no profile"),
        ("Source", "%product = mul %x, %y"),
        ("Passes", "leave-ssa"),
        ("Graph", "imul"),
        ("Loops", "reorders instructions itself"),
        ("Registers", "0 spills"),
    ];
    expected.iter().for_each(|(view, text)| assert_holds(&found[view], text));
    folder.output("report dot.fsn --target hexagon");
    assert_holds(&visit(&folder, "report.html", &format!("{EVERY_VIEW} return seen;"))["Loops"], "resources");
}
