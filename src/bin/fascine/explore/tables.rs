//! The rows as a table for people, as CSV and as JSON.

use super::family::Family;
use super::{Measured, Row, Why};
use crate::diagnostic::printable;
use serde_json::{Map, Value, json};

impl Why {
    fn text(&self) -> String {
        match self {
            Why::Impossible(cause) => format!("impossible: {cause}"),
            Why::Wrong(cause) => format!("wrong: {cause}"),
        }
    }
}

fn unit_names(rows: &[Row]) -> impl Iterator<Item = &str> {
    rows.iter().find_map(|row| row.result.as_ref().ok()).into_iter().flat_map(|it| &it.units).map(|unit| unit.name)
}

/// A heading and then each row, as cells. The last is a note, and a machine without figures has empty ones before it.
fn cells(family: &Family, rows: &[Row], busy: fn(f64) -> String) -> Vec<Vec<String>> {
    let heading =
        family.keys().chain(["cycles", "stalls", "code_size"]).chain(unit_names(rows)).chain(["pareto", "note"]);
    let heading: Vec<String> = heading.map(str::to_owned).collect();
    let line = |row: &Row| {
        let mut cells = row.values.clone();
        if let Ok(Measured { counts, code_size, units, is_on_front, .. }) = &row.result {
            cells.extend([counts.cycles, counts.stalls, u64::from(*code_size)].map(|count| count.to_string()));
            cells.extend(units.iter().map(|unit| busy(unit.busy(counts.cycles))));
            cells.push(if *is_on_front { "yes" } else { "no" }.to_owned());
        }
        cells.resize(heading.len() - 1, String::new());
        cells.push(row.result.as_ref().err().map(Why::text).unwrap_or_default());
        cells
    };
    let shown = |cells: Vec<String>| cells.iter().map(|cell| printable(&cell.replace('\n', "; "))).collect();
    [heading.clone()].into_iter().chain(rows.iter().map(line)).map(shown).collect()
}

pub fn table(family: &Family, rows: &[Row]) -> String {
    let lines = cells(family, rows, |busy| format!("{:.0}%", 100.0 * busy));
    let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..lines[0].len() - 1).map(width).collect();
    let mut text = String::new();
    for (index, line) in lines.iter().enumerate() {
        let filled = line.iter().zip(&widths).take_while(|(cell, _)| !cell.is_empty());
        let mut shown: Vec<String> = filled.map(|(cell, &width)| format!("{cell:>width$}")).collect();
        shown.extend(line.last().filter(|note| index > 0 && !note.is_empty()).cloned());
        text += &(shown.join("  ") + "\n");
    }
    text
}

pub fn csv(family: &Family, rows: &[Row]) -> String {
    let field = |cell: &String| {
        // A spreadsheet would run such a cell as a formula. Tabs and line ends are gone already.
        let guard = if cell.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
        let quote = if cell.contains([',', ';', '"']) { "\"" } else { "" };
        format!("{quote}{guard}{}{quote}", cell.replace('"', "\"\""))
    };
    let lines = cells(family, rows, |busy| format!("{busy:.4}"));
    lines.iter().map(|line| line.iter().map(field).collect::<Vec<_>>().join(",") + "\n").collect()
}

pub fn json(family: &Family, rows: &[Row]) -> String {
    let of_row = |row: &Row| {
        let typed = |value: &String| value.parse::<Value>().ok().filter(|it| it.is_number() || it.is_boolean());
        let values = row.values.iter().map(|value| typed(value).unwrap_or_else(|| json!(value)));
        let settings: Map<String, Value> = family.keys().map(str::to_owned).zip(values).collect();
        match &row.result {
            Ok(Measured { counts, code_size, units, is_on_front, .. }) => json!({
                "settings": settings,
                "cycles": counts.cycles,
                "operations": counts.operations,
                "stalls": counts.stalls,
                "code_size": code_size,
                "units": crate::statistics::of_units(units, counts.cycles),
                "pareto": is_on_front,
            }),
            Err(Why::Impossible(cause)) => json!({ "settings": settings, "impossible": cause }),
            Err(Why::Wrong(cause)) => json!({ "settings": settings, "wrong": cause }),
        }
    };
    format!("{:#}\n", json!({ "version": 1, "machines": rows.iter().map(of_row).collect::<Value>() }))
}
