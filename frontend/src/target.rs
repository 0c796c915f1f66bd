//! What the module's data layout and triple say, checked against the target that it is read for.

use crate::error::{Result, fail};
use fascine_codegen::Type;

#[derive(Clone)]
pub(crate) struct Target<'t> {
    pub pointer_bits: u32,
    pub pointer_align: u32,
    /// The least alignment of a structure that is not packed.
    pub struct_align: u32,
    stack_align: Option<u32>,
    /// A kind (`i`, `f` or `v`), a width in bits and an alignment in bytes. Of two for one type the later counts.
    alignments: Vec<(u8, u64, u32)>,
    triple: &'t str,
}

impl<'t> Target<'t> {
    /// An empty `layout` or `triple` is one that the module does not give.
    pub fn new(pointer_bits: u32, layout: &str, triple: &'t str) -> Result<Target<'t>> {
        if !matches!(pointer_bits, 32 | 64) {
            fail!("a target with {pointer_bits}-bit pointers is not supported");
        }
        let alignments = vec![(b'i', 8, 1), (b'i', 16, 2), (b'i', 32, 4), (b'i', 64, 4)];
        let pointer_align = pointer_bits / 8;
        let mut target = Target { pointer_bits, pointer_align, struct_align: 1, stack_align: None, alignments, triple };
        let written_for = if layout.is_empty() { target.assume_layout()? } else { target.read_layout(layout)? };
        if written_for != u64::from(pointer_bits) {
            let triple = if pointer_bits == 64 { "x86_64-linux-gnu" } else { "armv7-none-eabi" };
            let other = match written_for {
                64 => ", or compile it with `--target x86-64`",
                32 => ", or compile it with `--target vliw` or `--target hexagon`",
                _ => "",
            };
            fail!(
                "this module is for {written_for}-bit pointers, and the target has {pointer_bits}-bit pointers: \
                 make it again with `clang --target={triple}`{other}"
            );
        }
        Ok(target)
    }

    /// Gives the width of a pointer.
    fn read_layout(&mut self, layout: &str) -> Result<u64> {
        let mut pointer_bits = 64;
        for item in layout.split('-') {
            let field = |index: usize| match item.get(1..).and_then(|rest| rest.split(':').nth(index)?.parse().ok()) {
                Some(number) => Ok::<u32, _>(number),
                None => fail!("`{item}` in the data layout lacks a number"),
            };
            let align = |index: usize| -> Result<u32> {
                match (field(index)? / 8).max(1) {
                    bytes if bytes.is_power_of_two() => Ok(bytes),
                    _ => fail!("`{item}` in the data layout has an alignment that is not a power of two"),
                }
            };
            match *item.as_bytes() {
                [b'E'] => fail!("a big-endian data layout is not supported"),
                [b'p', b':', ..] | [b'p', b'0', b':', ..] => {
                    (pointer_bits, self.pointer_align) = (field(1)?.into(), align(2)?)
                }
                [kind @ (b'i' | b'f' | b'v'), b'0'..=b'9', ..] => {
                    self.alignments.push((kind, field(0)?.into(), align(1)?))
                }
                [b'a', ..] => self.struct_align = align(1)?,
                [b'S', ..] => self.stack_align = Some(align(0)?),
                _ => {}
            }
        }
        Ok(pointer_bits)
    }

    /// Lays types out as C does on the triple, or on the target if there is none. Gives the width of a pointer.
    fn assume_layout(&mut self) -> Result<u64> {
        let architecture = self.architecture();
        let is = |prefixes: &[&str]| prefixes.iter().any(|prefix| architecture.starts_with(prefix));
        let little = architecture.ends_with("el") || architecture.ends_with("le");
        if is(&["armeb", "thumbeb", "aarch64_be", "s390", "m68k"])
            || is(&["mips", "powerpc", "ppc", "sparc"]) && !little
        {
            fail!("the big-endian triple `{}` is not supported", self.triple);
        }
        let pointer_bits = match architecture {
            "" | "unknown" => self.pointer_bits.into(),
            "avr" | "msp430" => 16,
            _ if architecture.contains("64") && !architecture.ends_with("32") && !self.triple.ends_with("32") => 64,
            _ => 32,
        };
        match architecture {
            "i386" | "i486" | "i586" | "i686" if !self.triple.contains("windows") => {
                self.alignments.push((b'f', 64, 4))
            }
            _ => self.alignments.extend([(b'i', 64, 8), (b'i', 128, self.pointer_bits / 4)]),
        }
        Ok(pointer_bits)
    }

    pub fn architecture(&self) -> &'t str {
        self.triple.split('-').next().unwrap_or_default()
    }

    /// The integer as wide as a pointer.
    pub fn word(&self) -> Type {
        Type::Int(self.pointer_bits as u8)
    }

    pub fn bits(&self, ty: Type) -> u32 {
        ty.resolved(self.word()).bits()
    }

    /// The alignment of an integer (`i`), a float (`f`) or a vector (`v`) of a width.
    pub fn align(&self, kind: u8, bits: u64) -> u32 {
        let known = || self.alignments.iter().rev().filter(|entry| entry.0 == kind);
        let entry = if kind == b'i' {
            let wider = known().filter(|entry| entry.1 >= bits).min_by_key(|entry| entry.1);
            wider.or_else(|| known().min_by_key(|entry| std::cmp::Reverse(entry.1)))
        } else {
            known().find(|entry| entry.1 == bits)
        };
        entry.map_or_else(|| bits.div_ceil(8).min(1 << 31).next_power_of_two() as u32, |entry| entry.2)
    }

    /// Clang expands `va_arg` itself, so a variadic definition works only where its triple's `va_list` is ours. On 32
    /// bits that is one pointer over 4-byte slots, with 64-bit values at multiples of 8; on 64 bits it is System V's.
    pub fn check_va_list(&self) -> Result<()> {
        let architecture = self.architecture();
        let agrees = match architecture {
            "" | "unknown" => true,
            "x86_64" | "amd64" => self.pointer_bits == 64 && !self.triple.contains("windows"),
            "hexagon" => !self.triple.contains("musl"),
            _ => {
                ["arm", "thumb", "riscv32"].iter().any(|prefix| architecture.starts_with(prefix))
                    && !architecture.contains("64")
                    && self.align(b'i', 64) == 8
                    && self.stack_align.is_none_or(|align| align >= 8)
            }
        };
        if !agrees {
            fail!("`va_start` is not supported for the triple `{}`, whose `va_list` is not the target's", self.triple);
        }
        Ok(())
    }
}
