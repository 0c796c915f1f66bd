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
    let mut unsaved =
        abi.callee_saved | registers[fascine_isa::vliw::registers::LINK].cells | registers[abi.stack_pointer].cells;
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
    let mut text: String =
        names.iter().map(|name| format!(".weak {name}\n.type {name}, function\n{name}:\n")).collect();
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Core, host::Host, link};
    use fascine_isa::{Machine, vliw};

    /// Numbers the preserved registers, spoils them between `setjmp` and `longjmp`, and exits with the sum of them, of
    /// what `setjmp` gave, of how far the stack pointer moved, and of the word after the 128 bytes of the buffer.
    fn program(preserved: &[usize], value: u32) -> String {
        let each =
            |operation: &dyn Fn(usize) -> String| preserved.iter().map(|&n| operation(n) + ";").collect::<String>();
        let (number, spoil) = (each(&|n| format!("mov r{n}, {n}")), each(&|n| format!("mov r{n}, -1")));
        let add = each(&|n| format!("add r1, r1, r{n}"));
        let operations = format!(
            "{number} mov r0, buffer; stw [r0 + 132], r15; call setjmp; cmp.ne p0, r0, 0; br p0, back;
            {spoil} add r15, r15, -64; mov r0, buffer; mov r1, {value}; call longjmp; trap;
            back: mov r2, buffer; ldw r3, [r2 + 128]; ldw r2, [r2 + 132]; sub r1, r15, r2;
            add r1, r1, r0; add r1, r1, r3; {add} mov r0, 0; call __host"
        );
        // The caller waits before each operation but those that read what the library left in a register.
        let bundles = operations.split(';').map(|operation| {
            let wait = if operation.contains("cmp") { 0 } else { 8 };
            let (label, operation) = operation.split_at(operation.find(':').map_or(0, |colon| colon + 1));
            format!("{label}\n{}{operation}\n;;\n", "nop\n;;\n".repeat(wait))
        });
        format!(".global _start\n_start:\n{}.data\n.align 8\nbuffer: .zero 136\n", bundles.collect::<String>())
    }

    #[test]
    fn longjmp_restores_every_preserved_register_on_any_machine() {
        for settings in ["registers=64", "registers=16", "registers=26 issue_width=1 latency.alu=3 latency.load=8"] {
            let mut machine = Machine::built_in("lx").unwrap();
            settings.split(' ').for_each(|setting| machine.set(setting).unwrap());
            let preserved = (8..14).chain(24..32).chain(40..48).chain(56..64);
            let preserved: Vec<_> = preserved.filter(|&n| n < machine.registers as usize).collect();
            let core = Core::new(&machine).unwrap();
            let library = [core.assemble("library", &assembly(&vliw::isa(&machine))).unwrap()];
            for (passed, given) in [(0, 1), (5000, 5000)] {
                let object = core.assemble("test", &program(&preserved, passed)).unwrap();
                let run = core.simulate(&link(&[object], &library).unwrap(), &mut Host::new(), Some(10_000));
                assert_eq!(run.outcome.unwrap() as usize, given + preserved.iter().sum::<usize>(), "{settings}");
            }
        }
    }
}
