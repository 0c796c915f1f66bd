//! The encoder beside the system's assembler, on the rows of the table and on jumps of every length.

use crate::compiled;
use crate::support::{Folder, finish};
use fascine_isa::x86_64::registers::STATUS;
use fascine_isa::{Class, Effect, Holds, Input, Instruction, Isa, Naming, Reg};
use object::{Object, ObjectSection, ObjectSymbol};
use std::fmt::Write;
use std::process::Command;

const NUMBERS: [i64; 8] = [0, 1, 127, 128, -128, -129, 0x7fff_ffff, -0x1_0000_0000];

/// A folder with `ours.o`, and with `theirs.o` from the assembly.
fn both_objects(text: &str) -> Folder {
    let (folder, compiled) = (Folder::copy_of("examples"), compiled(text));
    folder.write("ours.o", compiled.object().unwrap());
    folder.write("theirs.s", compiled.assembly().unwrap());
    let assembled = finish(Command::new("cc").args(["-c", "theirs.s"]).current_dir(folder.path("")));
    assert_eq!(assembled.expect(0, &[]).stderr, "");
    folder
}

/// The code of each function, by name.
fn functions(folder: &Folder, name: &str) -> Vec<(String, Vec<u8>)> {
    let bytes = std::fs::read(folder.path(name)).unwrap();
    let file = object::File::parse(&bytes[..]).unwrap();
    let text = file.section_by_name(".text").unwrap().data().unwrap();
    let functions = file.symbols().filter(|symbol| symbol.kind() == object::SymbolKind::Text);
    let mut all: Vec<_> = functions
        .map(|it| (it.name().unwrap().to_owned(), text[it.address() as usize..][..it.size() as usize].to_vec()))
        .collect();
    all.sort();
    all
}

/// One use of a row. The variants go through the registers, and through the numbers at which encodings change.
fn operation(isa: &Isa, row: &Instruction, variant: usize) -> String {
    let name = |reg: Reg| isa.registers[reg].name.clone();
    let mut taken = 2 * variant;
    let mut any = |class: Class| {
        let members = &isa.registers[class].members;
        taken += 1;
        // The last general register is the stack pointer.
        name(members[if class == STATUS { 0 } else { (taken - 1) % (members.len() - 1).max(1) }])
    };
    let input = |input: &Input| match *input {
        Input::Register(class) | Input::Accumulator(class) => any(class),
        Input::Dedicated(reg) => name(reg),
        Input::Immediate(field) if field.holds == Holds::NearSymbol => "@near+4".to_owned(),
        Input::Immediate(field) if field.holds == Holds::Symbol => {
            ["@near+4", "@far", "@far+200"][variant % 3].to_owned()
        }
        Input::Immediate(field) => Some(NUMBERS[variant]).filter(|&it| field.fits(it)).unwrap_or(1).to_string(),
        Input::Target { .. } => "@far".to_owned(),
    };
    let inputs: Vec<String> = row.inputs.iter().map(input).collect();
    let outputs = row.outputs.iter().map(|output| match output.naming {
        Naming::Dedicated(reg) => name(reg),
        Naming::SameAs(input) => inputs[usize::from(input)].clone(),
        Naming::Free | Naming::Distinct => any(output.class),
    });
    let outputs = outputs.collect::<Vec<_>>().join(", ");
    format!("{outputs}{}{} {}", if outputs.is_empty() { "" } else { " = " }, row.name, inputs.join(", "))
}

/// A function for each row that has an encoding and does not end a block.
fn every_row() -> String {
    let (isa, encodings) = fascine_isa::x86_64::tables();
    let mut text = "local data @near [size 64]\n".to_owned();
    for (id, row) in isa.available() {
        if !encodings[id].is_empty() && matches!(row.effect, Effect::None | Effect::Store { .. } | Effect::Call) {
            writeln!(text, "function @row.{}() [stage bundled] {{\nentry", row.name).unwrap();
            (0..NUMBERS.len()).for_each(|variant| writeln!(text, "{}", operation(&isa, row, variant)).unwrap());
            text += "ret\n}\n";
        }
    }
    text
}

#[test]
fn every_row_is_as_short_as_the_assembler_makes_it() {
    let folder = both_objects(&every_row());
    let [ours, theirs] = ["ours.o", "theirs.o"].map(|name| functions(&folder, name));
    assert!(ours.len() > 300 && ours.len() == theirs.len());
    let differing = ours.iter().zip(&theirs).filter(|(ours, theirs)| ours.1.len() != theirs.1.len());
    assert_eq!(differing.map(|(ours, _)| &ours.0).collect::<Vec<_>>(), [""; 0]);
}

/// The bytes may differ, since an instruction between two registers has two encodings.
#[test]
#[ignore = "needs objdump"]
fn every_row_disassembles_as_the_assemblers_does() {
    let folder = both_objects(&every_row());
    let [ours, theirs] = ["ours.o", "theirs.o"].map(|name| {
        let listing = finish(Command::new("objdump").args(["-d", "--no-show-raw-insn"]).arg(folder.path(name))).stdout;
        let is_padding = |line: &str| ["nop", "int3", "xchg   %ax,%ax"].iter().any(|filler| line.contains(filler));
        listing.lines().filter(|line| line.contains(":\t") && !is_padding(line)).map(str::to_owned).collect::<Vec<_>>()
    });
    assert!(ours.len() > 2400 && ours.len() == theirs.len());
    ours.iter().zip(&theirs).for_each(|(ours, theirs)| assert_eq!(ours, theirs));
}

#[test]
fn jumps_around_the_limit_of_a_byte_are_the_assemblers() {
    // A call keeps a loop from being aligned, since assemblers differ in their padding.
    let filler = |bytes: usize| "call @far\n".to_owned() + &"rsp = push rsp, rax\n".repeat(bytes - 5);
    let mut text = String::new();
    for bytes in 115..135 {
        // Whether the first jump reaches depends on the size of the second.
        let (first, second) = (filler(bytes), filler(125));
        let blocks =
            format!("je rflags, c, a\na:\n{first}jne rflags, a, b\nb:\njb rflags, d, c\nc:\n{second}jmp b\nd:\nret");
        writeln!(text, "function @over{bytes}() [stage bundled] {{\nentry\n{blocks}\n}}").unwrap();
    }
    let folder = both_objects(&text);
    assert_eq!(functions(&folder, "ours.o"), functions(&folder, "theirs.o"));
}
