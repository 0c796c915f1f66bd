//! Assembly text: the one printer behind the compiler's emitter, the disassembler and the manual.
//!
//! The assembler reads back whatever these functions write.

use crate::{Instruction, Piece, Registers};
use std::fmt::{self, Write};

/// The number in the `.version` directive that opens an assembly file.
pub const VERSION: u32 = 1;

impl Instruction {
    /// Writes the guard, the mnemonic and the operands, with no indentation and no line end.
    ///
    /// `operand` writes each [`Piece::Output`] and [`Piece::Input`], the guard among them; it never sees text.
    pub fn write<W: Write>(&self, out: &mut W, mut operand: impl FnMut(&mut W, &Piece) -> fmt::Result) -> fmt::Result {
        if let Some(guard) = self.guard {
            out.write_str(if guard.sense { "(" } else { "(!" })?;
            operand(out, &Piece::Input(guard.input))?;
            out.write_str(") ")?;
        }
        out.write_str(&self.mnemonic)?;
        if !self.syntax.is_empty() {
            out.write_char(' ')?;
        }
        self.syntax.iter().try_for_each(|piece| match piece {
            Piece::Text(text) => out.write_str(text),
            _ => operand(out, piece),
        })
    }

    /// The text with a name for each operand, as in `add rx, ra, b`: outputs are `x`, `y` and so on, inputs are
    /// named as in the trees, and a register has the letter of its class in front.
    pub fn pattern(&self, registers: &Registers) -> String {
        let mut text = String::new();
        let written = self.write(&mut text, |out, piece| {
            let (class, letter) = match *piece {
                Piece::Output(index) => (Some(self.outputs[usize::from(index)].class), output_letter(index.into())),
                Piece::Input(index) | Piece::Half(index, _) => {
                    (self.input_class(index.into()), char::from(b'a' + index))
                }
                Piece::Text(_) => return Ok(()),
            };
            out.extend(class.and_then(|class| registers[*registers[class].members.first()?].name.chars().next()));
            out.write_char(letter)
        });
        written.expect("writing to a string cannot fail");
        text
    }
}

/// An output's name in a [`Instruction::pattern`].
pub fn output_letter(index: usize) -> char {
    b"xyzwvuts".get(index).map_or('?', |&letter| letter.into())
}

/// Whether a byte can be part of an unquoted name. A name does not start with a digit.
pub fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'$')
}

/// Whether an unquoted name stands for a register, be it one that the machine has or not.
pub fn reads_as_register(name: &str) -> bool {
    let number = name.strip_prefix(['r', 'd', 'p']).unwrap_or("");
    !number.is_empty() && number.bytes().all(|byte| byte.is_ascii_digit())
}

/// Writes a symbol's name, in quotes if it would otherwise read as something else.
pub fn write_symbol(out: &mut impl Write, name: &str) -> fmt::Result {
    let is_name = name.bytes().all(is_name_byte) && name.bytes().next().is_some_and(|first| !first.is_ascii_digit());
    let is_reserved = name == "." || reads_as_register(name);
    if is_name && !is_reserved { out.write_str(name) } else { write_quoted(out, name.as_bytes()) }
}

/// Writes `symbol`, `symbol+8` or `symbol-8`.
pub fn write_address(out: &mut impl Write, symbol: &str, offset: i64) -> fmt::Result {
    write_symbol(out, symbol)?;
    if offset == 0 { Ok(()) } else { write!(out, "{offset:+}") }
}

/// Writes bytes between double quotes, as `.ascii` takes them.
pub fn write_quoted(out: &mut impl Write, bytes: &[u8]) -> fmt::Result {
    out.write_char('"')?;
    for &byte in bytes {
        match byte {
            b' '..=b'~' if byte != b'"' && byte != b'\\' => out.write_char(byte.into())?,
            _ => write!(out, "\\x{byte:02x}")?,
        }
    }
    out.write_char('"')
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Machine, vliw};

    fn text_of(name: &str) -> String {
        let isa = vliw::isa(&Machine::default());
        let row = isa.instructions.values().find(|row| row.name == name).unwrap();
        let mut text = String::new();
        row.write(&mut text, |out, piece| match piece {
            Piece::Output(index) => write!(out, "out{index}"),
            Piece::Input(index) => write!(out, "in{index}"),
            _ => panic!("no other piece is an operand"),
        })
        .unwrap();
        text
    }

    #[test]
    fn instructions_print_guard_mnemonic_and_written_operands() {
        assert_eq!(text_of("ret"), "ret");
        assert_eq!(text_of("add.i"), "add out0, in0, in1");
        assert_eq!(text_of("mac.if"), "(in3) mac out0, in1, in2");
        assert_eq!(text_of("stw.xs.unless"), "(!in3) stw [in0 + in1 << 2], in2");
    }

    #[test]
    fn only_names_that_need_quotes_get_them() {
        let cases = [
            ("main", 0, "main"),
            (".L.str.1", 8, ".L.str.1+8"),
            ("r", -8, "r-8"),
            ("r1x", 0, "r1x"),
            ("r1", 0, r#""r1""#),
            ("d0", 4, r#""d0"+4"#),
            ("p99", 0, r#""p99""#),
            ("1st", 0, r#""1st""#),
            ("", 0, r#""""#),
            (".", 0, r#"".""#),
            ("a \"b\\\né", 0, r#""a \x22b\x5c\x0a\xc3\xa9""#),
        ];
        for (name, offset, expected) in cases {
            let mut text = String::new();
            write_address(&mut text, name, offset).unwrap();
            assert_eq!(text, expected);
        }
    }
}
