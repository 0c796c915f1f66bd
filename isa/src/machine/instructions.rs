//! The `[[instruction]]` tables of a machine file, and the keys by which `--set` reaches them.

use super::{Machine, MachineError};
use crate::custom::{self, Custom, LATENCIES, MOST_INSTRUCTIONS, Operand, UNITS};
use toml::de::{DeTable, DeValue};

pub(super) const TABLE: &str = "instruction";
const KEYS: [&str; 6] = ["name", "operands", "in_place", "unit", "latency", "semantics"];

/// A mistake, and its position in the text.
type Located<T> = Result<T, (usize, MachineError)>;

/// Reads the value of the key `instruction`, which is at a position.
pub(super) fn read(value: &DeValue, position: usize) -> Located<Vec<Custom>> {
    let malformed = || (position, MachineError::new(format!("each instruction is a table that starts `[[{TABLE}]]`")));
    let tables = value.as_array().ok_or_else(malformed)?;
    if tables.len() > MOST_INSTRUCTIONS {
        return Err((position, MachineError::new(format!("a machine adds at most {MOST_INSTRUCTIONS} instructions"))));
    }
    // An intrinsic has `_` for each `.` of its row's name.
    let built_in = crate::vliw::isa(&Machine::default()).instructions;
    let mut taken: Vec<_> =
        built_in.values().flat_map(|row| [row.name.replace('.', "_"), row.mnemonic.clone()]).collect();
    let mut all = Vec::new();
    for table in tables.iter() {
        let fields = Fields { table: table.get_ref().as_table().ok_or_else(malformed)?, position: table.span().start };
        let custom = fields.instruction(&taken)?;
        taken.push(custom.name.clone());
        all.push(custom);
    }
    Ok(all)
}

struct Fields<'a> {
    table: &'a DeTable<'a>,
    position: usize,
}

impl<'a> Fields<'a> {
    fn instruction(&self, taken: &[String]) -> Located<Custom> {
        if let Some(key) = self.table.keys().find(|key| !KEYS.contains(&&**key.get_ref())) {
            return Err((key.span().start, MachineError::unknown("key", key.get_ref(), KEYS.into_iter())));
        }
        let name = self.get("name", None, |value| match text(value)? {
            name if taken.iter().any(|known| known == name) => Err(format!("the machine has a `{name}` already")),
            name => custom::check_name(name).map(|()| name.to_owned()),
        })?;
        let operands = self.get("operands", None, |value| {
            let list = value.as_array().ok_or("this is a list, such as [\"a\", \"b: i64\"]")?;
            Operand::read_all(list.iter().map(|item| text(item.get_ref())).collect::<Result<Vec<_>, _>>()?.into_iter())
        })?;
        let in_place =
            self.get("in_place", Some(false), |value| Ok(value.as_bool().ok_or("this is true or false")?))?;
        let unit = self.get("unit", None, |value| unit(text(value)?))?;
        let latency = self.get("latency", None, |value| {
            latency(value.as_integer().and_then(|it| u32::from_str_radix(it.as_str(), it.radix()).ok()))
        })?;
        let (semantics, tree) = self.get("semantics", None, |value| {
            let words = text(value)?.split_whitespace().collect::<Vec<_>>().join(" ");
            custom::tree(&words, &operands, in_place).map(|tree| (words, tree))
        })?;
        Ok(Custom { name, operands, in_place, unit, latency, semantics, tree })
    }

    fn get<T>(&self, key: &str, default: Option<T>, read: impl FnOnce(&'a DeValue) -> Result<T, String>) -> Located<T> {
        let Some(value) = self.table.get(key) else {
            return default
                .ok_or_else(|| (self.position, MachineError::new(format!("this instruction has no `{key}`"))));
        };
        read(value.get_ref()).map_err(|cause| (value.span().start, MachineError::new(format!("in `{key}`: {cause}"))))
    }
}

fn text<'a>(value: &'a DeValue) -> Result<&'a str, String> {
    Ok(value.as_str().ok_or("this is text, in quotes")?)
}

fn unit(name: &str) -> Result<usize, String> {
    let refusal = || format!("a unit is one of {}, not `{name}`", UNITS.join(", "));
    UNITS.iter().position(|&known| known == name).ok_or_else(refusal)
}

fn latency(cycles: Option<u32>) -> Result<u32, String> {
    let refusal = || format!("a latency is {} to {} cycles", LATENCIES.start(), LATENCIES.end());
    cycles.filter(|cycles| LATENCIES.contains(cycles)).ok_or_else(refusal)
}

/// The table that reads back as an instruction. Nothing in it needs an escape.
pub(super) fn written(Custom { name, operands, in_place, unit, latency, semantics, .. }: &Custom) -> String {
    let operands = operands.iter().map(|operand| format!("\"{operand}\"")).collect::<Vec<_>>().join(", ");
    format!(
        "\n[[{TABLE}]]\nname = \"{name}\"\noperands = [{operands}]\nin_place = {in_place}\nunit = \"{}\"\n\
         latency = {latency}\nsemantics = \"{semantics}\"\n",
        UNITS[*unit]
    )
}

/// Changes `instruction.NAME.latency` or `instruction.NAME.unit`.
pub(super) fn set(instructions: &mut [Custom], key: &str, value: &str) -> Result<(), MachineError> {
    let keys = instructions.iter().flat_map(|it| ["latency", "unit"].map(|last| format!("{TABLE}.{}.{last}", it.name)));
    let keys: Vec<String> = keys.collect();
    let found = keys.iter().position(|known| known == key);
    let found = found.ok_or_else(|| MachineError::unknown("key", key, keys.iter().map(String::as_str)))?;
    let custom = &mut instructions[found / 2];
    let changed = match key.ends_with("unit") {
        true => unit(value).map(|unit| custom.unit = unit),
        false => latency(value.parse().ok()).map(|latency| custom.latency = latency),
    };
    changed.map_err(MachineError::new)
}
