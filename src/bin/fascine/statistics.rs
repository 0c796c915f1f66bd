//! The file that `--stats` writes.

use fascine::Statistics;
use serde_json::{Map, json};

const VERSION: u32 = 1;

pub fn json(statistics: &Statistics, counts: &[(&str, u64)]) -> String {
    let mut passes = Map::new();
    for &(name, time) in &statistics.passes {
        // A pass may stand in the table more than once.
        let earlier = passes.get(name).and_then(|seconds| seconds.as_f64()).unwrap_or(0.0);
        passes.insert(name.to_owned(), json!(earlier + time.as_secs_f64()));
    }
    let mut all = json!({
        "version": VERSION,
        "passes": passes,
        "copies": { "inserted": statistics.copies_inserted, "remaining": statistics.copies_remaining },
        "spills": statistics.spills,
        "reloads": statistics.reloads,
    });
    for &(name, count) in counts {
        all[name] = json!(count);
    }
    format!("{all:#}\n")
}
