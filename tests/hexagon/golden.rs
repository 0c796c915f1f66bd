//! Compares assembly with golden files. To bless new output, and then read it:
//!
//!     UPDATE_GOLDENFILES=1 cargo test --test hexagon golden && git diff tests/hexagon/golden

use crate::support::{Folder, finish, hexagon_clang, source};
use goldenfile::Mint;
use std::io::Write;

const NAMES: [&str; 4] = ["calls", "frames", "packets", "sections"];

#[test]
fn assembly() {
    let (folder, mut mint) = (Folder::copy_of("tests/hexagon/golden"), Mint::new(source("tests/hexagon/golden")));
    for name in NAMES {
        let text = folder.output(&format!("compile --target hexagon --verify {name}.fsn"));
        mint.new_goldenfile(format!("{name}.s")).unwrap().write_all(text.as_bytes()).unwrap();
    }
}

#[test]
#[ignore = "needs clang and llvm-mc"]
fn both_assemblers_take_the_golden_files() {
    let folder = Folder::copy_of("tests/hexagon/golden");
    for name in NAMES {
        folder.output(&format!("cc --target hexagon -c {name}.s"));
        assert_eq!(finish(hexagon_clang(&folder).args(["-c", &format!("{name}.s")])).expect(0, &[]).stderr, "");
    }
}
