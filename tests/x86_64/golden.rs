//! Compares assembly with golden files. To bless new output, and then read it:
//!
//!     UPDATE_GOLDENFILES=1 cargo test --test x86_64 golden && git diff tests/x86_64/golden

use crate::compiled;
use crate::support::source;
use goldenfile::Mint;
use std::fs;
use std::io::Write;

#[test]
fn assembly() {
    let folder = source("tests/x86_64/golden");
    let mut mint = Mint::new(&folder);
    for name in ["peepholes", "unwinding", "sections", "program"] {
        let text = compiled(&fs::read_to_string(folder.join(format!("{name}.fsn"))).unwrap()).assembly().unwrap();
        mint.new_goldenfile(format!("{name}.s")).unwrap().write_all(text.as_bytes()).unwrap();
    }
}
