//! The keys of a machine: one table behind `--set`, the file reader, the file writer and the manual.

use super::{Machine, MachineError, Predication, instructions};
use std::{fmt, ops::RangeInclusive};

pub(super) struct Key {
    pub name: &'static str,
    pub meaning: &'static str,
    pub setting: fn(&mut Machine) -> Setting<'_>,
}

/// Where a key's value is kept, and what it may be.
pub(super) enum Setting<'a> {
    Number(&'a mut u32, RangeInclusive<u32>),
    Flag(&'a mut bool),
    Class(&'a mut Predication),
}

pub(super) const KEYS: &[Key] = {
    use Setting::{Class, Flag, Number};
    const fn key(name: &'static str, meaning: &'static str, setting: fn(&mut Machine) -> Setting<'_>) -> Key {
        Key { name, meaning, setting }
    }
    &[
        key("issue_width", "Words in a bundle", |m| Number(&mut m.issue_width, 1..=8)),
        key("registers", "General registers", |m| Number(&mut m.registers, 16..=64)),
        key("predication", "How code runs conditionally", |m| Class(&mut m.predication)),
        key("interlocks", "Whether an early bundle stalls; if not, it is an error", |m| Flag(&mut m.interlocks)),
        key("hardware_loops", "Levels of hardware loop", |m| Number(&mut m.hardware_loops, 0..=2)),
        key("dismissible_loads", "Whether loads have a form that cannot fault", |m| Flag(&mut m.dismissible_loads)),
        key("units.alu", "Simple operations in a bundle", |m| Number(&mut m.units.alu, 1..=8)),
        key("units.mul", "Multiplies, divides and float operations in a bundle", |m| Number(&mut m.units.mul, 1..=8)),
        key("units.mem", "Loads and stores in a bundle", |m| Number(&mut m.units.mem, 1..=8)),
        key("units.branch", "Control operations in a bundle", |m| Number(&mut m.units.branch, 1..=8)),
        key("latency.alu", "Cycles of a simple operation", |m| Number(&mut m.latency.alu, 1..=64)),
        key("latency.mul", "Cycles of an integer multiply", |m| Number(&mut m.latency.mul, 1..=64)),
        key("latency.load", "Cycles of a load", |m| Number(&mut m.latency.load, 1..=64)),
        key("latency.float", "Cycles of a float operation", |m| Number(&mut m.latency.float, 1..=64)),
        key("latency.divide", "Cycles of a divide or square root", |m| Number(&mut m.latency.divide, 1..=64)),
        key("latency.taken_branch", "Cycles lost after a taken jump", |m| Number(&mut m.latency.taken_branch, 0..=16)),
    ]
};

const CLASSES: [(&str, Predication); 4] = [
    ("select", Predication::Select),
    ("full", Predication::Full),
    ("cmov", Predication::Cmov),
    ("conditional", Predication::Conditional),
];

impl Key {
    /// The key with a name. The error suggests the nearest of all keys and of `others`.
    pub fn named(name: &str, others: &[&str]) -> Result<&'static Key, MachineError> {
        let known = KEYS.iter().map(|key| key.name).chain(others.iter().copied());
        KEYS.iter().find(|key| key.name == name).ok_or_else(|| MachineError::unknown("key", name, known))
    }

    pub fn refusal(&self, value: &str) -> MachineError {
        let range = (self.setting)(&mut Machine::default()).range();
        MachineError::new(format!("`{}` takes {range}, not `{value}`", self.name))
    }
}

impl Setting<'_> {
    /// Sets the value from unquoted text, if that is one of the allowed values.
    pub fn assign(self, text: &str) -> Option<()> {
        match self {
            Setting::Number(number, range) => *number = text.parse().ok().filter(|new| range.contains(new))?,
            Setting::Flag(flag) => *flag = text.parse().ok()?,
            Setting::Class(class) => *class = CLASSES.iter().find(|(name, _)| *name == text)?.1,
        }
        Some(())
    }

    pub fn range(&self) -> String {
        match self {
            Setting::Number(_, range) => format!("{} to {}", range.start(), range.end()),
            Setting::Flag(_) => "true or false".to_owned(),
            Setting::Class(_) => {
                let [others @ .., last] = CLASSES.map(|(name, _)| format!("\"{name}\""));
                format!("{} or {last}", others.join(", "))
            }
        }
    }
}

/// The value as TOML.
impl fmt::Display for Setting<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Setting::Number(number, _) => write!(f, "{number}"),
            Setting::Flag(flag) => write!(f, "{flag}"),
            Setting::Class(class) => {
                CLASSES.iter().filter(|(_, known)| known == *class).try_for_each(|(name, _)| write!(f, "\"{name}\""))
            }
        }
    }
}

impl Machine {
    /// Changes one key, given `KEY=VALUE` as `--set` takes it: with no quotes. An error leaves the machine as it was.
    pub fn set(&mut self, assignment: &str) -> Result<(), MachineError> {
        let malformed = || MachineError::new(format!("a setting is written KEY=VALUE, not `{assignment}`"));
        let (key, value) = assignment.split_once('=').ok_or_else(malformed)?;
        let (key, value) = (key.trim(), value.trim());
        if key.starts_with(instructions::TABLE) {
            return instructions::set(&mut self.instructions, key, value);
        }
        let key = Key::named(key, &[])?;
        (key.setting)(self).assign(value).ok_or_else(|| key.refusal(value))
    }
}
