//! Rewrites that depend on which flags are live, which is only known once nothing more will be put between instructions.
//!
//! Needs the lines of one block, at whose end no flag is live. It goes backwards, so it knows at each line which flags
//! are read later.

use super::listing::{
    FlagSet, ListedInstruction, PARITY, SIGN, ZERO, destination, number_of, register_operand, resized,
};
use iced_x86::Code::{self, *};
use iced_x86::{Instruction, Mnemonic, OpKind, Register};

/// How many lines back a `test` looks for the instruction that gave its register.
const REACH: usize = 8;

pub(super) fn improve(lines: &mut [ListedInstruction]) {
    let mut live: FlagSet = 0;
    for index in (0..lines.len()).rev() {
        let (earlier, [line, ..]) = lines.split_at_mut(index) else { unreachable!("the index is in range") };
        if !line.is_fixed {
            let instruction = &mut line.instruction;
            let better = match instruction.code() {
                Mov_r32_imm32 | Mov_r64_imm64 if live == 0 => zero_by_xor(instruction),
                Lea_r32_m | Lea_r64_m if live == 0 => sum_in_place(instruction),
                Cmp_rm32_imm32 | Cmp_rm64_imm32 => test_for_zero(instruction),
                Test_rm32_imm32 | Test_rm64_imm32 if live == ZERO => test_one_byte(instruction),
                _ => None,
            };
            *instruction = better.unwrap_or(*instruction);
            if tested_register(instruction).is_some_and(|register| reuse_flags(earlier, register, live)) {
                (*instruction, line.flags.writes) = (Instruction::default(), false);
            }
        }
        live = line.flags.reads | if line.flags.writes { 0 } else { live };
    }
}

fn is_wide(register: Register) -> bool {
    register >= Register::RAX
}

fn sized(register: Register, [narrow, wide]: [Code; 2]) -> Code {
    if is_wide(register) { wide } else { narrow }
}

fn zero_by_xor(mov: &Instruction) -> Option<Instruction> {
    let register = resized(mov.op0_register(), Register::EAX);
    (mov.immediate(1) == 0).then(|| Instruction::with2(Xor_r32_rm32, register, register).ok())?
}

/// An `add` for a `lea` whose destination is one of its two addends.
fn sum_in_place(lea: &Instruction) -> Option<Instruction> {
    let sum = lea.op0_register();
    let family = if is_wide(sum) { Register::RAX } else { Register::EAX };
    let [base, index] = [lea.memory_base(), lea.memory_index()].map(|addend| resized(addend, family));
    let displacement = lea.memory_displacement64() as i32;
    let made = match (index, displacement) {
        (Register::None, _) if base != sum => return None,
        (Register::None, 1) => Instruction::with1(sized(sum, [Inc_rm32, Inc_rm64]), sum),
        (Register::None, -1) => Instruction::with1(sized(sum, [Dec_rm32, Dec_rm64]), sum),
        // Of 128 and -128, only the second fits a byte.
        (Register::None, _)
            if displacement == 128 || (displacement < 0 && ![-128, i32::MIN].contains(&displacement)) =>
        {
            Instruction::with2(sized(sum, [Sub_rm32_imm32, Sub_rm64_imm32]), sum, -displacement)
        }
        (Register::None, _) => Instruction::with2(sized(sum, [Add_rm32_imm32, Add_rm64_imm32]), sum, displacement),
        (_, 0) if lea.memory_index_scale() == 1 && (base == sum || index == sum) => {
            Instruction::with2(sized(sum, [Add_r32_rm32, Add_r64_rm64]), sum, if base == sum { index } else { base })
        }
        _ => return None,
    };
    made.ok()
}

fn test_for_zero(cmp: &Instruction) -> Option<Instruction> {
    let register = register_operand(cmp, 0).filter(|_| cmp.immediate32() == 0)?;
    Instruction::with2(sized(register, [Test_rm32_r32, Test_rm64_r64]), register, register).ok()
}

/// Tests the low byte of a register, if the mask has no other bits. A load keeps its width, in case it is volatile.
fn test_one_byte(test: &Instruction) -> Option<Instruction> {
    let (register, mask) = (register_operand(test, 0)?, u8::try_from(test.immediate32()).ok()?);
    Instruction::with2(Test_rm8_imm8, resized(register, Register::AL), u32::from(mask)).ok()
}

fn tested_register(test: &Instruction) -> Option<Register> {
    let is_test = matches!(test.code(), Test_rm32_r32 | Test_rm64_r64) && test.op0_kind() == OpKind::Register;
    Some(test.op1_register()).filter(|&register| is_test && test.op0_register() == register)
}

/// Whether the `live` flags already are, or have now been made, as a `test` of a register with itself would leave them.
fn reuse_flags(earlier: &mut [ListedInstruction], register: Register, live: FlagSet) -> bool {
    const OF_RESULT: FlagSet = ZERO | SIGN | PARITY;
    for line in earlier.iter_mut().rev().take(REACH) {
        let instruction = line.instruction;
        if line.is_fixed || line.flags.reads != 0 {
            return false;
        }
        if register_operand(&instruction, 0) == Some(register) {
            match instruction.mnemonic() {
                Mnemonic::And | Mnemonic::Or | Mnemonic::Xor => return true,
                Mnemonic::Add | Mnemonic::Sub | Mnemonic::Neg => return live & !OF_RESULT == 0,
                Mnemonic::Lea if live & !OF_RESULT == 0 => {
                    let Some(sum) = sum_in_place(&instruction) else { return false };
                    (line.instruction, line.flags.writes) = (sum, true);
                    return true;
                }
                _ => {}
            }
        }
        // These write their first operand and nothing else.
        use Mnemonic::{Lea, Mov, Movaps, Movsd, Movss, Movsx, Movsxd, Movzx};
        let is_move = matches!(instruction.mnemonic(), Lea | Mov | Movaps | Movsd | Movss | Movsx | Movsxd | Movzx);
        if !is_move || line.flags.writes || destination(&instruction) == number_of(register) {
            return false;
        }
    }
    false
}
