//! Shows how far a long compilation is, on a terminal.

use fascine::Options;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

/// A shorter compilation shows nothing.
const PATIENCE: Duration = Duration::from_millis(500);

/// A bar on standard error, if that is a terminal. It is wiped when it is dropped.
pub fn bar(template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the template is well formed");
    ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear)
}

/// Options that draw a bar for the compilation of a file, for as long as they live.
pub fn shown(options: Options, name: &str) -> Options {
    if !io::stderr().is_terminal() {
        return options;
    }
    let name = name.replace(char::is_control, "\u{fffd}");
    let (bar, start) = (bar("{bar:40} {percent}% of {wide_msg}").with_message(name), Instant::now());
    bar.set_draw_target(ProgressDrawTarget::hidden());
    options.on_progress(move |done, all| {
        if bar.is_hidden() && start.elapsed() > PATIENCE {
            bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        bar.set_length(all as u64);
        bar.set_position(done as u64);
    })
}
