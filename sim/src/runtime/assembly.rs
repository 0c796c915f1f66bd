//! The library's functions that C cannot express, written out from one machine's ABI tables.
//!
//! A bundle holds one operation, and no operation here reads a result that is still on its way, so the code is
//! right at every width and with no interlocks.

use crate::host::HOST_FUNCTION;
use fascine_isa::vliw::registers::{GENERAL, PAIR};
use fascine_isa::{Isa, assembly::VERSION};

/// The assembly text of `__host`, `setjmp` and `longjmp`.
pub fn assembly(isa: &Isa) -> String {
    let saved = jump_buffer(isa);
    let store = saved.iter().map(|(size, register, offset)| format!("st{size} [r0 + {offset}], {register}"));
    let load = saved.iter().map(|(size, register, offset)| format!("ld{size} {register}, [r0 + {offset}]"));
    // `longjmp(buffer, 0)` makes `setjmp` give one.
    [
        format!(".version {VERSION}\n.text\n"),
        function(isa, &[HOST_FUNCTION], ["host".to_owned()].into_iter()),
        function(isa, &["setjmp", "_setjmp"], store.chain(["mov r0, 0".to_owned()])),
        function(isa, &["longjmp", "_longjmp"], load.chain(["maxu r0, r1, 1".to_owned()])),
    ]
    .concat()
}

/// The size suffix, name and offset of each register in a `jmp_buf`. Pairs come first, which keeps them aligned.
fn jump_buffer(isa: &Isa) -> Vec<(char, &str, usize)> {
    let (registers, abi) = (&isa.registers, &isa.abi);
    let mut unsaved = abi.callee_saved | registers[abi.link].cells | registers[abi.stack_pointer].cells;
    let (mut saved, mut offset) = (Vec::new(), 0);
    for (class, size) in [(PAIR, 'd'), (GENERAL, 'w')] {
        for register in registers[class].members.iter().map(|&member| &registers[member]) {
            if unsaved.contains_all(register.cells) {
                unsaved = unsaved - register.cells;
                saved.push((size, register.name.as_str(), offset));
                offset += 4 * register.cells.len();
            }
        }
    }
    saved
}

/// A function that does independent operations in order, waits for their results, and returns.
fn function(isa: &Isa, names: &[&str], operations: impl Iterator<Item = String>) -> String {
    let mut text: String = names.iter().map(|name| format!(".weak {name}\n{name}:\n")).collect();
    let mut pending: u32 = 0;
    let mut bundle = |operation: &str| text += &format!("    {operation}\n    ;;\n");
    for operation in operations {
        let row = isa.instructions.values().find(|row| operation.split(' ').next() == Some(&row.mnemonic));
        pending = pending.max(row.map_or(0, |row| row.latency)).saturating_sub(1);
        bundle(&operation);
    }
    (0..pending).for_each(|_| bundle("nop"));
    bundle("ret");
    text
}
