//! Timing, and the tables that report it.

use crate::Result;
use fascine::Statistics;
use std::time::Duration;

/// The least of the times that some runs report. A run times what it chooses, so its set-up need not count.
pub fn best_of(runs: usize, mut run: impl FnMut() -> Result<Duration>) -> Result<Duration> {
    (0..runs).try_fold(Duration::MAX, |best, _| Ok(best.min(run()?)))
}

/// The time that all threads spent in the passes with some names.
pub fn time_in(statistics: &Statistics, passes: &[&str]) -> Duration {
    statistics.passes.iter().filter(|(name, _)| passes.contains(name)).map(|&(_, time)| time).sum()
}

pub fn milliseconds(time: Duration) -> String {
    format!("{:.2} ms", time.as_secs_f64() * 1e3)
}

pub fn percent(part: f64, whole: f64) -> String {
    format!("{:.1}%", if whole == 0.0 { 0.0 } else { 100.0 * part / whole })
}

/// A Markdown table, printed as its rows come. A blank line follows it.
pub struct Table(());

impl Table {
    pub fn new(titles: &[&str]) -> Table {
        println!("| {} |\n|---|{}", titles.join(" | "), "--:|".repeat(titles.len() - 1));
        Table(())
    }

    pub fn row(&self, title: &str, cells: impl IntoIterator<Item = impl std::fmt::Display>) {
        println!("| {title} |{}", cells.into_iter().map(|cell| format!(" {cell} |")).collect::<String>());
    }
}

impl Drop for Table {
    fn drop(&mut self) {
        println!();
    }
}
