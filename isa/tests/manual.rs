//! The manual's tables are those of the code. `UPDATE_GOLDENFILES=1 cargo test -p fascine-isa` writes them anew.

use fascine_isa::assembly::output_letter;
use fascine_isa::vliw::{self, encoding::Encoding};
use fascine_isa::{CellSet, Effect, Input, Instruction, Isa, Machine, Naming};
use std::io::Write;

/// Checks a page against itself with the text between each `<!-- name -->` and `<!-- end -->` made afresh.
fn check(page: &str, parts: &[(&str, String)]) {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs");
    let mut text = std::fs::read_to_string(format!("{folder}/{page}")).unwrap();
    for (name, part) in parts {
        let marker = format!("<!-- generated: {name} -->\n");
        let start = text.find(&marker).unwrap() + marker.len();
        let length = text[start..].find("<!-- end -->").unwrap();
        text.replace_range(start..start + length, part);
    }
    let mut mint = goldenfile::Mint::new(folder);
    mint.new_goldenfile(page).unwrap().write_all(text.as_bytes()).unwrap();
}

fn table<const N: usize>(headings: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    let lines = [headings.map(String::from), ["---"; N].map(String::from)].into_iter().chain(rows);
    lines.map(|cells| format!("| {} |\n", cells.join(" | "))).collect()
}

fn meaning(isa: &Isa, row: &Instruction) -> String {
    let letter = |index| char::from(b'a' + index as u8);
    let last = letter(row.inputs.len().saturating_sub(1));
    let outputs =
        (0..).zip(&row.outputs).map(|(index, output)| format!("`{} = {}`", output_letter(index), output.value));
    let effect = match &row.effect {
        Effect::None | Effect::Barrier => None,
        Effect::Store { address, value, bytes } => Some(format!("`store{}({address}, {value})`", 8 * bytes)),
        Effect::Jump | Effect::Return => Some(format!("go to `{last}`")),
        Effect::Branch(condition) => Some(format!("go to `{last}` if `{condition}`")),
        Effect::Call => Some(format!("call `{last}`")),
        Effect::Loop(_) => Some(format!("run the bundles from here up to `{last}`, `a` times")),
        Effect::Trap => Some("stop with a fault".to_owned()),
        Effect::Host => Some("call the host".to_owned()),
    };
    let inputs = row.inputs.iter().enumerate().filter_map(|(index, input)| match (input, row.tied_output(index)) {
        (Input::Dedicated(reg), _) => Some(format!("`{}` is `{}`", letter(index), isa.registers[*reg].name)),
        (Input::Accumulator(_), Some(output)) => {
            Some(format!("`{}` accumulates in `{}`", letter(index), output_letter(output)))
        }
        (_, Some(output)) => Some(format!("`{}` is the old `{}`", letter(index), output_letter(output))),
        _ => None,
    });
    let is_distinct = row.outputs.iter().any(|output| output.naming == Naming::Distinct);
    let distinct = is_distinct.then(|| "no result shares a register with an input".to_owned());
    outputs.chain(effect).chain(inputs).chain(distinct).collect::<Vec<_>>().join("; ")
}

fn instructions(encoding: &Encoding) -> String {
    let isa = &encoding.isa;
    let rows = isa.instructions.iter().filter(|(_, row)| row.guard.is_none()).map(|(id, row)| {
        let numbers = row.inputs.iter().filter_map(|input| match input {
            Input::Immediate(field) => Some(format!("{}{}", if field.extendable { 's' } else { 'u' }, field.bits)),
            Input::Target { bits } => Some(format!("t{bits}")),
            _ => None,
        });
        let forms = [id].into_iter().chain(row.guarded_forms.into_iter().flatten());
        [
            format!("`{}`", row.pattern(&isa.registers)),
            meaning(isa, row),
            numbers.collect::<Vec<_>>().join(" "),
            isa.pipeline.units[row.unit].name.to_owned(),
            if row.latency_class.is_empty() { row.latency.to_string() } else { row.latency_class.to_owned() },
            forms.map(|id| format!("{:08x}", encoding.formats[id].opcode)).collect::<Vec<_>>().join(" "),
        ]
    });
    table(["Operation", "Meaning", "Number", "Unit", "Latency", "Opcodes"], rows)
}

/// Single registers, with runs of them as ranges.
fn ranges(isa: &Isa, cells: CellSet) -> String {
    let singles = isa.registers.all.iter().filter(|(_, info)| info.halves.is_none() && cells.overlaps(info.cells));
    let singles: Vec<_> = singles.map(|(reg, info)| (reg.as_u32(), format!("`{}`", info.name))).collect();
    let runs = singles.chunk_by(|low, high| low.0 + 1 == high.0).map(|run| match run {
        [(_, first), .., (_, last)] => format!("{first}–{last}"),
        _ => run[0].1.clone(),
    });
    runs.collect::<Vec<_>>().join(", ")
}

fn roles(isa: &Isa) -> String {
    let (abi, cells) = (&isa.abi, |reg: &fascine_isa::Reg| isa.registers[*reg].cells);
    let roles = [
        ("Arguments and results", abi.arguments.iter().map(cells).collect()),
        ("Frame pointer, in a function whose frame changes size", cells(&abi.frame_pointer)),
        ("Return address", abi.link.iter().map(cells).collect()),
        ("Stack pointer", cells(&abi.stack_pointer)),
        ("Kept across a call", abi.callee_saved),
        ("Lost in a call", abi.caller_saved),
    ];
    table(["Role", "Registers"], roles.into_iter().map(|(role, cells)| [role.to_owned(), ranges(isa, cells)]))
}

#[test]
fn the_cores_page_is_current() {
    let encoding = Encoding::new(vliw::isa(&Machine::default())).unwrap();
    let words: u64 = encoding.formats.values().map(|format| 1 << format.field_bits()).sum();
    let (rows, percent) = (encoding.formats.len(), (100 * (words + (1 << 26))).div_ceil(1 << 31));
    let space = format!("The {rows} rows and the long immediates take {percent}% of the words.\n");
    check("core.md", &[("instructions", instructions(&encoding)), ("roles", roles(&encoding.isa)), ("space", space)]);
}

#[test]
fn the_machines_page_is_current() {
    let default = Machine::default().to_toml();
    let machines = Machine::BUILT_IN.iter().map(|name| {
        let file = Machine::built_in(name).unwrap().to_toml();
        let changed = file.lines().zip(default.lines()).filter(|(line, default)| line != default);
        let settings: Vec<_> =
            changed.map(|(line, _)| format!("`{}`", line.split('#').next().unwrap().trim())).collect();
        [format!("`{name}`"), if settings.is_empty() { "nothing".to_owned() } else { settings.join(", ") }]
    });
    let machines = table(["Machine", "Differs from `v4` in"], machines);
    check("machines.md", &[("keys", format!("```toml\n{default}```\n")), ("machines", machines)]);
}
