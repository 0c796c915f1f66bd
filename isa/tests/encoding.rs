//! The modelled core's words. Each row's way from text to bits and back is tested with the assembler.

use fascine_isa::vliw::encoding::{Encoding, Operand, Operation, Undecodable, VERSION};
use fascine_isa::vliw::{self, registers::general};
use fascine_isa::{Immediate, Input, Instruction, Isa, Machine};

fn tables() -> Isa {
    vliw::isa(&Machine::default())
}

fn opcodes(isa: Isa) -> Vec<u32> {
    Encoding::new(isa).unwrap().formats.values().map(|format| format.opcode).collect()
}

fn with_immediate(bits: u32) -> Isa {
    let mut isa = tables();
    let model = isa.instructions.values().find(|row| row.name == "mov.i").unwrap().clone();
    let inputs = vec![Input::Immediate(Immediate::extendable(bits))];
    isa.instructions.push(Instruction { name: "new".to_owned(), inputs, ..model });
    isa
}

#[test]
fn the_rows_of_this_version_keep_their_words() {
    const ROWS: usize = 516;
    let encoding = Encoding::new(tables()).unwrap();
    let rows = encoding.isa.instructions.values().zip(encoding.formats.values()).take(ROWS);
    let numbers = rows.flat_map(|(row, format)| {
        let fields = format.fields.iter().map(|field| field.bits);
        row.name.bytes().map(u32::from).chain(fields).chain([format.opcode])
    });
    let fingerprint = numbers.fold(0_u32, |sum, number| sum.wrapping_mul(31).wrapping_add(number));
    assert_eq!((VERSION, fingerprint), (1, 1917358126), "add new rows at the end, or raise the version");
}

#[test]
fn neither_a_machine_nor_a_new_row_moves_an_opcode() {
    let known = opcodes(tables());
    assert_eq!(opcodes(with_immediate(12))[..known.len()], known);
    for setting in ["registers=16", "predication=select", "predication=cmov", "dismissible_loads=false"] {
        let mut machine = Machine::default();
        machine.set(setting).unwrap();
        assert_eq!(opcodes(vliw::isa(&machine)), known, "{setting}");
    }
}

#[test]
fn no_two_rows_share_a_word() {
    let encoding = Encoding::new(tables()).unwrap();
    let mut blocks: Vec<_> = encoding.formats.values().map(|row| (row.opcode, 1 << row.field_bits())).collect();
    // The long immediates.
    blocks.push((0x7c00_0000, 1 << 26));
    blocks.sort();
    assert!(blocks.iter().all(|(first, count)| first % count == 0));
    assert!(blocks.is_sorted_by(|(first, count), (next, _)| first + count <= *next));
}

#[test]
fn a_row_that_cannot_be_encoded_is_refused() {
    let error = |bits| Encoding::new(with_immediate(bits)).unwrap_err().to_string();
    assert_eq!(error(25), "`new` cannot be encoded: its operands take more bits than are left");
    assert_eq!(error(5), "`new` cannot be encoded: only one immediate can be long, and it needs a field of six bits");
}

#[test]
fn a_bundle_is_its_words_with_a_stop_bit_in_the_last() {
    let encoding = Encoding::new(tables()).unwrap();
    let (id, _) = encoding.isa.available().find(|(_, row)| row.name == "add.i").unwrap();
    let add = |number, long| Operation {
        id,
        outputs: [Operand::Register(general(1))].into_iter().collect(),
        inputs: [Operand::Register(general(2)), Operand::Number(number)].into_iter().collect(),
        long,
    };
    let (bundle, opcode) = ([add(-1, false), add(0x1234_5678, true)], encoding.formats[id].opcode);
    let (mut words, mut decoded) = (Vec::new(), Vec::new());
    encoding.encode(&bundle, &mut words);
    assert_eq!(words, [opcode | 0xfff << 12 | 2 << 6 | 1, opcode | 0x38 << 12 | 2 << 6 | 1, 0xfc48_d159]);
    assert_eq!((encoding.decode(&words, &mut decoded), &decoded[..]), (Ok(()), &bundle[..]));
    assert_eq!(encoding.decode(&words[..2], &mut decoded), Err(Undecodable::Unfinished));
    assert_eq!(encoding.decode(&[words[0], words[2]], &mut decoded), Err(Undecodable::Word(words[2])));
}
