//! Files as people save them give what the clean file gives.

use crate::samples;
use crate::support::finish;
use std::fs;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// `marker` starts a comment, in a format that has them.
fn forms(clean: &str, marker: Option<&str>) -> Vec<Vec<u8>> {
    let commented = marker.map_or(clean.to_owned(), |marker| format!("{marker} “Größe” 日本 🙂\n{clean}"));
    let windows = format!("\u{feff}{}", commented.replace('\n', "\r\n"));
    let texts = [
        format!("\u{feff}{clean}"),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.replace("    ", "\t").replace(", ", ",\t").replace(" = ", "\t=\t"),
        clean.trim_end().to_owned(),
    ];
    let mut forms: Vec<_> = texts.into_iter().chain([commented, windows.clone()]).map(String::into_bytes).collect();
    for text in [&windows, clean] {
        forms.extend([utf16(text, u16::to_le_bytes), utf16(text, u16::to_be_bytes)]);
    }
    forms.extend(marker.map(|marker| [clean.as_bytes(), marker.as_bytes(), b" Gr\xf6\xdfe\n"].concat()));
    forms
}

#[test]
fn every_kind_of_text_is_read_in_every_form() {
    let folder = samples();
    folder.write("words", "--machine v2\n-O1    'mix.fsn'\n");
    fs::create_dir(folder.path("mes données 日本")).unwrap();
    let kinds = [
        ("mix.fsn", Some(";"), "run", "", 35),
        ("length.ll", Some(";"), "run", "", 5),
        ("sum.s", Some("#"), "run", "", 60),
        ("own.toml", Some("#"), "compile mix.fsn --machine", "", 0),
        ("words", None, "cc -S -o -", "@", 0),
    ];
    for (file, marker, line, prefix, status) in kinds {
        let path = format!("mes données 日本/à {file}");
        let outcome = |contents: &[u8]| {
            folder.write(&path, contents);
            let finished = finish(folder.command(line).arg(format!("{prefix}{path}")));
            finished.expect(status, &[]);
            (finished.stdout, finished.stderr)
        };
        let clean = outcome(folder.read(file).as_bytes());
        assert!(clean.0.contains("main:") || clean.1.contains("cycles"));
        for (number, form) in forms(&folder.read(file), marker).iter().enumerate() {
            assert_eq!(outcome(form), clean, "form {number} of {file}");
        }
    }
}

#[test]
fn an_extension_of_ours_may_be_in_capitals() {
    let folder = samples();
    for (name, capitals, status) in [("mix.fsn", "MIX.FSN", 35), ("length.ll", "LENGTH.LL", 5)] {
        fs::rename(folder.path(name), folder.path(capitals)).unwrap();
        folder.fascine(&format!("run {capitals}")).expect(status, &[]);
    }
}

#[test]
fn an_error_has_its_place_in_every_form() {
    let folder = samples();
    let text = folder.read("mix.fsn").replace("mul %x", "mul %y");
    for form in forms(&text, None) {
        folder.write("bad.fsn", form);
        folder.fascine("compile bad.fsn").expect(1, &["bad.fsn:14:", "mul %y"]);
    }
}

#[test]
fn text_that_would_have_to_be_guessed_is_refused() {
    let folder = samples();
    let cut = utf16("\u{feff}fascine 1\n; 🙂", u16::to_le_bytes);
    let latin = b"fascine 1\nconstant @a = \"\\\"; caf\xe9\"\n";
    for contents in [&latin[..], &cut[..cut.len() - 1], &cut[..cut.len() - 2]] {
        folder.write("bad.fsn", contents);
        folder.fascine("compile bad.fsn").expect(1, &["bad.fsn:2", "as UTF-8"]);
    }
}
