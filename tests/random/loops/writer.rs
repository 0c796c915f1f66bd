//! The text of a function, and what its next operation can read.

use super::Style;
use crate::dice::Dice;

pub struct Writer<'d> {
    pub dice: &'d mut Dice,
    pub style: Style,
    pub text: String,
    /// The blocks that leave the function early, which follow all others.
    pub early_exits: String,
    /// The block that is being written.
    pub block: String,
    /// The `i32` values that the next operation can read.
    pub values: Vec<String>,
    /// What it can load from and store to, give or take a few elements. The first is written most.
    pub pointers: Vec<String>,
    /// A sum that nothing reads but its next term.
    pub sum: String,
    /// Which copy of a hand-unrolled body this is. Each is an element further on.
    pub copy: i32,
    names: u32,
}

impl<'d> Writer<'d> {
    pub fn new(dice: &'d mut Dice, style: Style) -> Writer<'d> {
        Writer {
            dice,
            style,
            text: String::new(),
            early_exits: String::new(),
            block: "entry".to_owned(),
            values: vec!["%n".to_owned()],
            pointers: vec!["%a".to_owned(), "%b".to_owned()],
            sum: "%n".to_owned(),
            copy: 0,
            names: 0,
        }
    }

    pub fn line(&mut self, line: impl AsRef<str>) {
        self.text += &format!("    {}\n", line.as_ref());
    }

    pub fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    pub fn define(&mut self, ty: &str, operation: String) -> String {
        let name = self.name("%v");
        self.line(format!("{name}: {ty} = {operation}"));
        name
    }

    pub fn start(&mut self, block: &str) {
        self.text += &format!("{block}:\n");
        self.block = block.to_owned();
    }

    /// Recent values are the likeliest, which makes long chains.
    pub fn value(&mut self) -> String {
        let among = if self.dice.one_in(2) { self.values.len().min(3) } else { self.values.len() };
        self.dice.pick(&self.values[self.values.len() - among..])
    }

    /// A φ-function of a loop's header. Its last source comes from [`Writer::close`].
    pub fn open(&mut self, ty: &str, from: &str, first: &str) -> String {
        let name = self.name("%r");
        self.line(format!("{name}: {ty} = phi {from}: {first}, <{name}>"));
        name
    }

    /// Gives a φ-function its value for the next iteration. The block that is being written is the latch.
    pub fn close(&mut self, phi: &str, next: &str) {
        let gap = format!("<{phi}>");
        let start = self.text.rfind(&gap).expect("it is open");
        self.text.replace_range(start..start + gap.len(), &format!("{}: {next}", self.block));
    }
}
