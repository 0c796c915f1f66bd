//! The JSON that the page's scripts read: an index, and a chunk for each function and each source file.
//!
//! A place is `[file, line]` or null, where the file is a number in the index. Long lists hold arrays, which `page/data.js`
//! turns into objects.

use super::Findings;
use super::page::Chunk;
use crate::arguments::Report;
use crate::profile::causes;
use crate::sources;
use fascine::Target;
use fascine::history::{BlockText, Bundle, History, LoopOutline, PassSnapshot, PressureProfile, SourcePlace};
use fascine::vliw::{FunctionProfile, LineProfile, LoopProfile, Profile, Run, SourceLine, Tally};
use rayon::prelude::*;
use serde_json::{Value, json};
use std::collections::HashMap;

/// The overview lists this many loops and lines.
const HOTTEST: usize = 12;

/// The source files, in the order of their names.
struct Files<'a>(Vec<&'a str>);

pub(super) fn chunks(findings: &Findings, request: &Report, target: &Target) -> Vec<Chunk> {
    let profile = findings.run.as_ref().ok().map(|(_, profile)| profile);
    let lines = profile.map_or(&[][..], |profile| &profile.lines);
    let named = findings.functions.iter().flat_map(|function| &function.files);
    let mut files = Files(named.chain(lines.iter().map(|line| &line.at.file)).map(|file| &**file).collect());
    files.0.sort_unstable();
    files.0.dedup();

    let (own, others) = pair_up(&findings.functions, profile);
    let compiled = findings.functions.iter().zip(&own).map(|(function, &ran)| {
        let (name, at) = (&function.name, files.place_in(function, function.at));
        json!({ "name": name, "at": at, "hasCode": true, "ran": ran.map(of_calls) })
    });
    let linked = others.iter().map(|ran| json!({ "name": ran.name, "at": files.place(&ran.at), "ran": of_calls(ran) }));
    let pipeline = &target.isa().pipeline;
    let mut index = json!({
        "inputs": request.files.iter().map(|file| file.display().to_string()).collect::<Vec<_>>(),
        "settings": settings(request, target),
        "files": files.0.iter().map(|file| sources::short_name(file)).collect::<Vec<_>>(),
        "units": pipeline.units.values().map(|unit| json!({ "name": unit.name, "count": unit.count })).collect::<Value>(),
        "isScheduled": !target.isa().traits.issues_out_of_order,
        "functions": compiled.chain(linked).collect::<Value>(),
    });
    match &findings.run {
        Ok((run, profile)) => index["run"] = of_run(run, profile, &files),
        Err(why) => index["whyNoRun"] = json!(why),
    }

    let mut lines_by_file = vec![Vec::new(); files.0.len()];
    for line in lines {
        lines_by_file[files.number(&line.at.file)].push(json!([line.at.line, line.cycles, line.stalls]));
    }
    let of_file = |(number, (file, lines))| {
        Chunk::new(&format!("file-{number}"), &json!({ "text": sources::read(file), "lines": lines }))
    };
    let of_function =
        |(number, (function, ran))| Chunk::new(&format!("function-{number}"), &files.function(function, ran));
    let mut chunks = vec![Chunk::new("index", &index)];
    chunks.par_extend(findings.functions.par_iter().zip(own).enumerate().map(of_function));
    chunks.par_extend(files.0.par_iter().copied().zip(&lines_by_file).enumerate().map(of_file));
    chunks
}

/// The profile of each compiled function, and then those of the code that came without a history.
fn pair_up<'a>(
    functions: &[History],
    profile: Option<&'a Profile>,
) -> (Vec<Option<&'a FunctionProfile>>, Vec<&'a FunctionProfile>) {
    let mut by_name = HashMap::<&str, Vec<usize>>::new();
    functions.iter().enumerate().for_each(|(index, function)| by_name.entry(&function.name).or_default().push(index));
    let (mut own, mut others) = (vec![None; functions.len()], Vec::new());
    for ran in profile.iter().flat_map(|profile| &profile.functions) {
        match by_name.get(&*ran.name).and_then(|namesakes| namesakes.get(ran.namesakes)) {
            Some(&index) if functions[index].bundles.len() == ran.bundles.len() => own[index] = Some(ran),
            _ => others.push(ran),
        }
    }
    (own, others)
}

fn settings(request: &Report, target: &Target) -> Vec<String> {
    let build = &request.build;
    let disabled = build.disable.iter().map(|pass| format!("without {pass}"));
    let machine = [target.name().to_owned()].into_iter().chain(build.machine.clone()).chain(build.settings.clone());
    machine.chain([format!("-{:?}", build.level)]).chain(disabled).collect()
}

fn of_run(run: &Run, profile: &Profile, files: &Files) -> Value {
    let of_loop = |found: &LoopProfile| {
        let (name, at, tally) = (&found.function, files.place(&found.at), of_tally(&found.tally));
        json!({ "name": name, "at": at, "rounds": found.rounds, "tally": tally })
    };
    let of_line = |line: &LineProfile| json!({ "at": [files.number(&line.at.file), line.at.line], "cycles": line.cycles, "stalls": line.stalls });
    json!({
        "status": run.outcome.as_ref().ok(),
        "fault": run.outcome.as_ref().err().map(ToString::to_string),
        "total": of_tally(&profile.total),
        "causes": causes(&profile.total).collect::<Vec<_>>(),
        "units": crate::statistics::of_units(run.units.iter().chain([&run.slots]), run.counts.cycles),
        "loops": profile.loops.iter().filter(|found| found.is_innermost).take(HOTTEST).map(of_loop).collect::<Value>(),
        "lines": profile.lines.iter().take(HOTTEST).map(of_line).collect::<Value>(),
    })
}

fn of_tally(tally: &Tally) -> Value {
    json!({ "cycles": tally.cycles, "stalls": tally.stalled(), "operations": tally.operations })
}

fn of_calls(function: &FunctionProfile) -> Value {
    let mut all = of_tally(&function.tally);
    all["calls"] = json!(function.calls);
    all
}

fn of_step(step: &PassSnapshot) -> Value {
    let PassSnapshot { pass, stage, has_registers, blocks, heirs } = step;
    json!({ "pass": pass, "stage": stage, "hasRegisters": has_registers, "blocks": blocks, "heirs": heirs })
}

fn of_pressure(pressure: &PressureProfile) -> Value {
    let banks =
        pressure.banks.iter().map(|bank| json!({ "name": bank.name, "available": bank.available, "live": bank.live }));
    json!({ "step": pressure.step, "banks": banks.collect::<Value>() })
}

impl Files<'_> {
    fn number(&self, file: &str) -> usize {
        self.0.partition_point(|&other| other < file)
    }

    fn place(&self, at: &Option<SourceLine>) -> Option<(usize, u32)> {
        at.as_ref().map(|at| (self.number(&at.file), at.line))
    }

    fn place_in(&self, function: &History, at: SourcePlace) -> Option<(usize, u32)> {
        at.map(|(file, line)| (self.number(&function.files[file]), line))
    }

    fn function(&self, function: &History, ran: Option<&FunctionProfile>) -> Value {
        let lines =
            function.lines.iter().map(|line| json!([line.text, self.place_in(function, line.at), line.joins_bundle]));
        let of_block = |block: &BlockText| json!([block.number, block.lines, block.successors]);
        let of_bundle = |(index, bundle): (usize, &Bundle)| {
            let operations: Vec<_> = bundle.operations.iter().map(|op| (op.line, op.unit, op.stage)).collect();
            let tally = ran.map(|ran| ran.bundles[index]).unwrap_or_default();
            json!([bundle.block, bundle.within, bundle.cycle, operations, tally.bundles, tally.cycles, tally.stalled()])
        };
        let of_loop = |outline: &LoopOutline| {
            let (at, report) =
                (self.place_in(function, outline.at), outline.report.as_ref().map(crate::statistics::of_loop));
            json!({ "header": outline.header, "outer": outline.outer, "at": at, "report": report })
        };
        json!({
            "lines": lines.collect::<Value>(),
            "blocks": function.blocks.iter().map(of_block).collect::<Value>(),
            "steps": function.steps.iter().map(of_step).collect::<Value>(),
            "bundles": function.bundles.iter().enumerate().map(of_bundle).collect::<Value>(),
            "loops": function.loops.iter().map(of_loop).collect::<Value>(),
            "pressure": function.pressure.as_ref().map(of_pressure),
            "spills": function.spills,
            "reloads": function.reloads,
        })
    }
}
