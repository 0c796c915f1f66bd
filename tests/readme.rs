//! The README does what it says.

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
