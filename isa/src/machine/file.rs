//! Machine files: TOML that names a `base` and overrides keys.

use super::keys::{KEYS, Key, Setting};
use super::{Machine, MachineError, instructions};
use toml::de::{DeTable, DeValue};

const VERSION: i64 = 1;

/// One `key = value` of a file, with the key's tables in front of its name.
struct Entry<'a> {
    name: String,
    value: &'a DeValue<'a>,
    /// The value as it was written.
    text: &'a str,
    position: usize,
}

impl Machine {
    /// Reads the text of a machine file. Keys that it leaves out are those of its `base`, by default `v4`.
    pub fn from_toml(text: &str) -> Result<Machine, MachineError> {
        let locate = |position: usize, error| {
            let line = 1 + text.bytes().take(position).filter(|&byte| byte == b'\n').count();
            MachineError { line: Some(line), ..error }
        };
        let table = DeTable::parse(text).map_err(|error| {
            locate(error.span().map_or(0, |span| span.start), MachineError::new(error.message().to_owned()))
        })?;
        let mut entries = entries(table.get_ref(), text);
        // The version decides how the rest is read, and the base what it overrides.
        entries.sort_by_key(|entry| (entry.name != "version", entry.name != "base", entry.position));
        let mut machine = Machine::default();
        for entry in entries {
            if entry.name == instructions::TABLE {
                let read = instructions::read(entry.value, entry.position);
                machine.instructions = read.map_err(|(position, error)| locate(position, error))?;
            } else {
                entry.apply(&mut machine).map_err(|error| locate(entry.position, error))?;
            }
        }
        Ok(machine)
    }

    /// A machine file that gives every key, each with a comment on its meaning and range.
    pub fn to_toml(&self) -> String {
        let mut machine = self.clone();
        let lines = KEYS.iter().map(|key| {
            let setting = (key.setting)(&mut machine);
            format!("{:<27} # {}: {}\n", format!("{} = {setting}", key.name), key.meaning, setting.range())
        });
        let lines = lines.chain(self.instructions.iter().map(instructions::written));
        format!("version = {VERSION}\n{}", lines.collect::<String>())
    }
}

fn entries<'a>(root: &'a DeTable<'a>, source: &'a str) -> Vec<Entry<'a>> {
    let mut entries = Vec::new();
    let mut tables = vec![(String::new(), root)];
    while let Some((prefix, table)) = tables.pop() {
        for (key, value) in table {
            let name = format!("{prefix}{}", key.get_ref());
            let group = format!("{name}.");
            match value.get_ref() {
                DeValue::Table(inner)
                    if name != instructions::TABLE
                        && (!inner.is_empty() || KEYS.iter().any(|key| key.name.starts_with(&group))) =>
                {
                    tables.push((group, inner))
                }
                other => {
                    let text = source.get(value.span()).unwrap_or_default();
                    entries.push(Entry { name, value: other, text, position: key.span().start })
                }
            }
        }
    }
    entries
}

impl Entry<'_> {
    fn apply(&self, machine: &mut Machine) -> Result<(), MachineError> {
        let text = self.text;
        match (self.name.as_str(), self.value) {
            ("version", _) if self.integer() == Some(VERSION) => Ok(()),
            ("version", _) => Err(MachineError::new(format!(
                "this is a machine file of version {text}, and only version {VERSION} is known"
            ))),
            ("base", DeValue::String(name)) => Machine::built_in(name).map(|base| *machine = base),
            ("base", _) => Err(MachineError::new(format!("`base` takes a machine's name in quotes, not `{text}`"))),
            (name, _) => {
                let key = Key::named(name, &["version", "base", instructions::TABLE])?;
                self.assign((key.setting)(machine)).ok_or_else(|| key.refusal(text))
            }
        }
    }

    fn assign(&self, setting: Setting) -> Option<()> {
        match (&setting, self.value) {
            (Setting::Number(..), _) => setting.assign(&self.integer()?.to_string()),
            (Setting::Flag(_), DeValue::Boolean(_)) => setting.assign(self.text),
            (Setting::Class(_), DeValue::String(name)) => setting.assign(name),
            _ => None,
        }
    }

    fn integer(&self) -> Option<i64> {
        let DeValue::Integer(integer) = self.value else { return None };
        i64::from_str_radix(integer.as_str(), integer.radix()).ok()
    }
}
