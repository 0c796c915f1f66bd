//! The file that `--stats` writes.

use fascine::vliw::UnitUse;
use fascine::{LoopReport, Statistics, Validation};
use serde_json::{Map, Value, json};

const VERSION: u32 = 1;

pub fn json(statistics: &Statistics, counts: &[(&str, Value)]) -> String {
    let passes: Map<String, Value> =
        statistics.passes.iter().map(|&(name, time)| (name.to_owned(), json!(time.as_secs_f64()))).collect();
    let mut all = json!({
        "version": VERSION,
        "passes": passes,
        "copies": { "inserted": statistics.copies_inserted, "remaining": statistics.copies_remaining },
        "spills": statistics.spills,
        "reloads": statistics.reloads,
        "memory": {
            "loads_removed": statistics.memory.loads_removed,
            "stores_removed": statistics.memory.stores_removed,
            "loads_moved": statistics.memory.loads_moved,
            "stores_moved": statistics.memory.stores_moved,
        },
        "loops": statistics.loops.iter().map(of_loop).collect::<Vec<_>>(),
    });
    if statistics.estimate.packets > 0.0 {
        all["estimate"] = json!({ "packets": statistics.estimate.packets, "stalls": statistics.estimate.stalls });
    }
    if statistics.validation.functions > 0 {
        all["validation"] = of_validation(&statistics.validation);
    }
    for (name, count) in counts {
        all[name] = count.clone();
    }
    format!("{all:#}\n")
}

fn of_validation(validation: &Validation) -> Value {
    let of_loops = |changed: u64, reached: u64| {
        let share = if changed == 0 { 1.0 } else { reached as f64 / changed as f64 };
        json!({ "changed": changed, "reached": reached, "share": share })
    };
    let passes = validation.passes.iter().map(|loops| (loops.pass.to_owned(), of_loops(loops.changed, loops.reached)));
    json!({
        "functions": { "changed": validation.functions, "run": validation.functions_run },
        "inputs": validation.inputs,
        "loops": of_loops(validation.loops_changed(), validation.loops_reached()),
        "passes": passes.collect::<Map<_, _>>(),
    })
}

/// The use of each kind of unit, and then of the issue slots.
pub fn of_units<'a>(units: impl IntoIterator<Item = &'a UnitUse>, cycles: u64) -> Value {
    let of_unit = |unit: &UnitUse| json!({ "name": unit.name, "count": unit.count, "uses": unit.uses, "busy": unit.busy(cycles) });
    units.into_iter().map(of_unit).collect()
}

pub fn of_loop(report: &LoopReport) -> Value {
    let mut all = json!({
        "function": report.function,
        "line": report.line,
        "res_mii": report.res_mii,
        "rec_mii": report.rec_mii,
        "bound_by": report.bound_by,
    });
    match report.kernel {
        Ok(kernel) => {
            let figures =
                [("ii", kernel.ii()), ("stages", kernel.stages), ("copies", kernel.copies), ("cycles", kernel.cycles)];
            figures.into_iter().for_each(|(name, figure)| all[name] = json!(figure));
        }
        Err(reason) => all["reason"] = json!(reason),
    }
    all
}
