//! The README, the tutorial and `--help` do what they say.

mod support;

use std::fs;
use support::{Folder, finish, source};

fn readme() -> String {
    fs::read_to_string(source("README.md")).unwrap()
}

/// The lines of the shell blocks, without their comments.
fn commands(readme: &str) -> impl Iterator<Item = &str> {
    let blocks = readme.split("```sh\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    blocks.flat_map(str::lines).map(|line| line.split('#').next().unwrap().trim())
}

/// Runs the command at the repository's root, where it can find no other program.
fn run_alone(arguments: &str) -> support::Finished {
    finish(Folder::copy_of("examples").command(arguments).current_dir(source("")).env("PATH", ""))
}

#[test]
fn the_first_command_simulates_the_example_with_nothing_else_installed() {
    let readme = readme();
    let arguments = commands(&readme).next().unwrap().strip_prefix("cargo run -- ").unwrap();
    // 2·8 + 3·7 + 5·6 + 7·5 + 11·4 + 13·3 + 17·2 + 19·1
    assert_eq!(run_alone(arguments).expect(0, &["cycles"]).stdout, "dot product: 238\n");
    assert!(readme.contains("`dot product: 238`"));
}

#[test]
fn the_other_commands_on_the_example_succeed() {
    let readme = readme();
    let lines = commands(&readme).filter(|line| line.contains("examples/dot.fsn") && !line.contains(" -o "));
    // Linking for x86-64 needs `cc`, and is tested with that target.
    let lines = lines.filter(|line| !line.contains("x86-64"));
    let arguments: Vec<_> = lines.filter_map(|line| line.strip_prefix("fascine ")).collect();
    assert!(!arguments.is_empty());
    for arguments in arguments {
        assert_ne!(run_alone(arguments).expect(0, &[]).stdout, "", "{arguments}");
    }
}

#[test]
fn it_links_to_every_page_and_to_no_missing_file() {
    let readme = readme();
    let links: Vec<_> = readme.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap()).collect();
    for link in links.iter().filter(|link| !link.contains("://")) {
        assert!(source(link).exists(), "{link} is missing");
    }
    for page in fs::read_dir(source("docs")).unwrap().map(|entry| entry.unwrap().file_name()) {
        let page = format!("docs/{}", page.display());
        assert!(!page.ends_with(".md") || links.contains(&page.as_str()), "add {page} to the README's table");
    }
}

/// The arguments of each line that starts with the command's name.
fn invocations<'a>(lines: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let found: Vec<_> = lines.filter_map(|line| line.strip_prefix("fascine ")).collect();
    assert!(!found.is_empty());
    found
}

#[test]
#[ignore = "needs clang, and the tools for x86-64 and Hexagon"]
fn every_command_of_the_readme_succeeds() {
    let (readme, folder) = (readme(), Folder::copy_of("examples"));
    for arguments in invocations(commands(&readme)) {
        let placed = |word: &str| if source(word).is_file() { source(word) } else { word.into() };
        finish(folder.command("").args(arguments.split_whitespace().map(placed))).expect(0, &[]);
    }
}

#[test]
#[ignore = "needs clang"]
fn the_tutorial_gets_faster_as_it_says() {
    let (tutorial, folder) = (fs::read_to_string(source("docs/tutorial.md")).unwrap(), Folder::copy_of("examples/fir"));
    let mut cycles = Vec::new();
    for arguments in invocations(commands(&tutorial)) {
        let finished = folder.fascine(arguments);
        finished.expect(0, &[]);
        if arguments.starts_with("run") {
            // The window's halves cancel in the middle of the edge, and at a quarter 7/8 of it is on one side.
            assert_eq!(finished.stdout, "across an edge: 10000 7500 0 -7500 -10000\n");
            let count = finished.stderr.rsplit("fascine: ").next().unwrap().split(' ').next().unwrap();
            cycles.push(count.parse::<f64>().unwrap());
        }
    }
    let [plain, profiled, constant, tuned] = cycles[..] else { panic!("{cycles:?}") };
    assert!(plain == profiled && constant < plain / 2.0 && tuned < 1.2 * constant, "{cycles:?}");
    assert!(folder.read("fir.html").contains("</html>") && folder.read("front.svg").contains("</svg>"));
}

#[test]
#[ignore = "needs clang"]
fn the_examples_of_help_succeed() {
    let folder = Folder::copy_of("examples/fir");
    for action in ["", "compile", "run", "link", "report", "explore", "machines"] {
        let help = folder.output(&format!("{action} --help"));
        let examples = help.split_once("Examples:").unwrap().1.lines().map(str::trim);
        for arguments in invocations(examples) {
            folder.output(arguments.split("  ").next().unwrap().split('>').next().unwrap());
        }
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    for arguments in ["compile dot.fsn", "run dot.fsn", "machines", "explore dot.fsn --vary registers=16", "--help"] {
        let (folder, (reader, writer)) = (Folder::copy_of("examples"), std::io::pipe().unwrap());
        drop(reader);
        let finished = finish(folder.command(arguments).stdout(writer));
        assert!(!finished.stderr.contains("error") && !finished.stderr.contains("panic"), "{arguments}: {finished:?}");
    }
}
