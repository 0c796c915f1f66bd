//! The tables that `run --profile` prints.

use crate::diagnostic::printable;
use crate::sources;
use fascine::vliw::{Profile, Run, SourceLine, Stall, Tally};
use std::collections::HashMap;
use std::fmt::Write;

/// A table lists this many at most, and sums up the rest.
const MOST_ROWS: usize = 15;
const LONGEST_EXCERPT: usize = 60;

pub fn tables(run: &Run, profile: &Profile) -> String {
    let all = profile.total.cycles;
    let cycles = |cycles: u64| [grouped(cycles), format!("{:.1}%", 100.0 * cycles as f64 / all.max(1) as f64)];
    let per_cycle = |tally: &Tally| format!("{:.2}", tally.operations as f64 / tally.cycles.max(1) as f64);
    let mut text = String::new();

    let mut table = Table::new(&["cycles", "share", "stalls", "ops/cycle", "calls"], "function");
    for function in profile.functions.iter().take(MOST_ROWS) {
        let figures = [grouped(function.tally.stalled()), per_cycle(&function.tally), grouped(function.calls)];
        table.row(cycles(function.tally.cycles).into_iter().chain(figures), function.name.clone());
    }
    if let Some(rest @ [_, ..]) = profile.functions.get(MOST_ROWS..) {
        table.row(cycles(rest.iter().map(|function| function.tally.cycles).sum()), format!("({} more)", rest.len()));
    }
    table.write(&mut text);

    let mut table = Table::new(&["cycles", "share", "stalls", "ops/cycle", "rounds", "cycles/round"], "loop");
    for found in profile.loops.iter().take(MOST_ROWS) {
        let each = format!("{:.1}", found.tally.cycles as f64 / found.rounds.max(1) as f64);
        let figures = [grouped(found.tally.stalled()), per_cycle(&found.tally), grouped(found.rounds), each];
        let at = found.at.as_ref().map(|at| format!(" at {}", place(at))).unwrap_or_default();
        let nest = if found.is_innermost { "" } else { ", with inner loops" };
        table.row(cycles(found.tally.cycles).into_iter().chain(figures), format!("{}{at}{nest}", found.function));
    }
    if profile.loops.len() > MOST_ROWS {
        table.row([], format!("({} more)", profile.loops.len() - MOST_ROWS));
    }
    table.write(&mut text);

    let (mut table, mut texts) = (Table::new(&["cycles", "share", "stalls"], "line"), HashMap::new());
    let (shown, rest) = profile.lines.split_at(profile.lines.len().min(MOST_ROWS));
    let width = shown.iter().map(|line| place(&line.at).chars().count()).max().unwrap_or(0);
    for line in shown {
        let file = texts.entry(&line.at.file).or_insert_with(|| sources::read(&line.at.file));
        let source = file.as_ref().and_then(|text| text.lines().nth(line.at.line as usize - 1));
        let excerpt = source.unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ");
        let excerpt: String = excerpt.chars().take(LONGEST_EXCERPT).collect();
        let figures = cycles(line.cycles).into_iter().chain([grouped(line.stalls)]);
        table.row(figures, format!("{:width$}  {excerpt}", place(&line.at)));
    }
    if !rest.is_empty() {
        table.row(cycles(rest.iter().map(|line| line.cycles).sum()), format!("({} more)", rest.len()));
    }
    if let unknown @ 1.. = all - profile.lines.iter().map(|line| line.cycles).sum::<u64>() {
        table.row(cycles(unknown), "(no lines: the C library, and objects built without -g)".to_owned());
    }
    table.write(&mut text);

    let mut table = Table::new(&["cycles", "share"], "spent");
    causes(&profile.total).for_each(|(cause, count)| table.row(cycles(count), cause));
    table.write(&mut text);

    let mut table = Table::new(&["uses", "busy", "count"], "unit");
    for unit in run.units.iter().chain([&run.slots]) {
        let busy = format!("{:.1}%", 100.0 * unit.busy(all));
        table.row([grouped(unit.uses), busy, unit.count.to_string()], unit.name.to_owned());
    }
    table.write(&mut text);
    text
}

/// What some cycles were spent on. The parts add up to the whole, and none is zero.
pub fn causes(tally: &Tally) -> impl Iterator<Item = (String, u64)> {
    let stalls = Stall::ALL.map(|cause| (format!("stalled for {cause}"), tally.stalls(cause)));
    let lost = [("lost after taken branches", tally.branch_cycles), ("issuing only nop", tally.idle_cycles)];
    let working = [("issuing operations".to_owned(), tally.working_cycles())];
    let all = working.into_iter().chain(stalls).chain(lost.map(|(name, cycles)| (name.to_owned(), cycles)));
    all.filter(|&(_, cycles)| cycles > 0)
}

fn place(at: &SourceLine) -> String {
    format!("{}:{}", sources::short_name(&at.file), at.line)
}

fn grouped(number: u64) -> String {
    let digits = number.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// Columns of figures, and then a name. The first row is the heading.
struct Table(Vec<(Vec<String>, String)>);

impl Table {
    fn new(figures: &[&str], name: &str) -> Table {
        Table(vec![(figures.iter().map(|&heading| heading.to_owned()).collect(), name.to_owned())])
    }

    fn row(&mut self, figures: impl IntoIterator<Item = String>, name: String) {
        self.0.push((figures.into_iter().collect(), printable(&name)));
    }

    fn write(&self, text: &mut String) {
        if self.0.len() == 1 {
            return;
        }
        let width = |column| self.0.iter().filter_map(|row| row.0.get(column)).map(String::len).max().unwrap_or(0);
        let widths: Vec<_> =
            (0..self.0[0].0.len()).map(|column| width(column).max(if column == 0 { 13 } else { 6 })).collect();
        text.push('\n');
        for (figures, name) in &self.0 {
            for (column, &width) in widths.iter().enumerate() {
                _ = write!(text, "{:>width$}  ", figures.get(column).map_or("", String::as_str));
            }
            _ = writeln!(text, "{}", name.trim_end());
        }
    }
}
