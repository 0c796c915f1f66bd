//! Opens a page in headless Chromium, and runs a script on it.

use crate::support::{Folder, finish};
use serde_json::Value;
use std::process::Command;

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
    --disable-component-update --disable-sync --window-size=1400,900 --virtual-time-budget=60000 --dump-dom";

/// What the body of an asynchronous function returns. It can use the helpers in `driver.js`.
pub fn visit(folder: &Folder, page: &str, script: &str) -> Value {
    let driver = format!("<script>{}\ndrive(async () => {{ {script} }});</script></body>", include_str!("driver.js"));
    folder.write("driven.html", folder.read(page).replace("</body>", &driver));
    let mut command = Command::new("chromium");
    command.args(FLAGS.split_whitespace()).arg(format!("--user-data-dir={}", folder.path("browser").display()));
    // Chromium refuses to start as root with its sandbox.
    command.args((finish(Command::new("id").arg("-u")).stdout.trim() == "0").then_some("--no-sandbox"));
    let browser = finish(command.arg(folder.path("driven.html")));
    let found = browser.stdout.split_once("<output>").and_then(|(_, rest)| rest.split_once("</output>"));
    let (json, _) = found.unwrap_or_else(|| panic!("the script did not finish:\n{}", browser.stderr));
    let mut outcome: Value = serde_json::from_str(json).unwrap();
    assert_eq!(outcome["errors"], Value::Array(Vec::new()));
    outcome["result"].take()
}
