//! Gives an instruction with an immediate its shortest encoding. What it does, to the flags as well, stays the same.

use super::listing::{ListedInstruction, number_of, register_operand, resized};
use iced_x86::Code::{self, *};
use iced_x86::{Instruction, OpKind, Register};

/// The forms of a code for an immediate that fits a signed byte, and for the accumulator. `INVALID` stands for none.
#[rustfmt::skip]
fn shorter_forms(code: Code) -> Option<(Code, Code)> {
    Some(match code {
        Add_rm32_imm32 => (Add_rm32_imm8, Add_EAX_imm32), Add_rm64_imm32 => (Add_rm64_imm8, Add_RAX_imm32),
        Sub_rm32_imm32 => (Sub_rm32_imm8, Sub_EAX_imm32), Sub_rm64_imm32 => (Sub_rm64_imm8, Sub_RAX_imm32),
        And_rm32_imm32 => (And_rm32_imm8, And_EAX_imm32), And_rm64_imm32 => (And_rm64_imm8, And_RAX_imm32),
        Or_rm32_imm32  => (Or_rm32_imm8,  Or_EAX_imm32),  Or_rm64_imm32  => (Or_rm64_imm8,  Or_RAX_imm32),
        Xor_rm32_imm32 => (Xor_rm32_imm8, Xor_EAX_imm32), Xor_rm64_imm32 => (Xor_rm64_imm8, Xor_RAX_imm32),
        Cmp_rm32_imm32 => (Cmp_rm32_imm8, Cmp_EAX_imm32), Cmp_rm64_imm32 => (Cmp_rm64_imm8, Cmp_RAX_imm32),
        Test_rm32_imm32 => (INVALID, Test_EAX_imm32),     Test_rm64_imm32 => (INVALID, Test_RAX_imm32),
        Test_rm8_imm8 => (INVALID, Test_AL_imm8),
        Add_rm16_imm16 => (Add_rm16_imm8, INVALID), Sub_rm16_imm16 => (Sub_rm16_imm8, INVALID),
        And_rm16_imm16 => (And_rm16_imm8, INVALID), Or_rm16_imm16  => (Or_rm16_imm8,  INVALID),
        Xor_rm16_imm16 => (Xor_rm16_imm8, INVALID), Cmp_rm16_imm16 => (Cmp_rm16_imm8, INVALID),
        Imul_r32_rm32_imm32 => (Imul_r32_rm32_imm8, INVALID), Imul_r64_rm64_imm32 => (Imul_r64_rm64_imm8, INVALID),
        _ => return None,
    })
}

#[rustfmt::skip]
fn shift_by_one(code: Code) -> Option<Code> {
    Some(match code {
        Shl_rm32_imm8 => Shl_rm32_1, Shr_rm32_imm8 => Shr_rm32_1, Sar_rm32_imm8 => Sar_rm32_1, Rol_rm32_imm8 => Rol_rm32_1,
        Shl_rm64_imm8 => Shl_rm64_1, Shr_rm64_imm8 => Shr_rm64_1, Sar_rm64_imm8 => Sar_rm64_1, Rol_rm64_imm8 => Rol_rm64_1,
        _ => return None,
    })
}

pub(super) fn shorten(line: &mut ListedInstruction) {
    let instruction = &mut line.instruction;
    narrow_to_32_bits(instruction);
    if let Some((byte_form, accumulator_form)) = shorter_forms(instruction.code()) {
        let last = instruction.op_count() - 1;
        let (number, byte_kind) = match instruction.op_kind(last) {
            OpKind::Immediate16 => ((instruction.immediate16() as i16).into(), OpKind::Immediate8to16),
            OpKind::Immediate32 => (instruction.immediate32() as i32, OpKind::Immediate8to32),
            _ => (instruction.immediate32() as i32, OpKind::Immediate8to64),
        };
        if byte_form != INVALID && i8::try_from(number).is_ok() {
            instruction.set_code(byte_form);
            instruction.set_op_kind(last, byte_kind);
            instruction.set_immediate_i32(last, number);
        } else if accumulator_form != INVALID && register_operand(instruction, 0).and_then(number_of) == Some(0) {
            instruction.set_code(accumulator_form);
        }
    } else if let Some(code) = shift_by_one(instruction.code()).filter(|_| instruction.immediate8() == 1) {
        instruction.set_code(code);
    }
}

/// Writing 32 bits of a register clears the rest, which saves a prefix and half of a long immediate.
fn narrow_to_32_bits(instruction: &mut Instruction) {
    let (code, is_narrow) = match instruction.code() {
        Mov_r64_imm64 => (Mov_r32_imm32, u32::try_from(instruction.immediate64()).is_ok()),
        And_rm64_imm32 => (And_rm32_imm32, instruction.immediate32to64() >= 0),
        Test_rm64_imm32 => (Test_rm32_imm32, instruction.immediate32to64() >= 0),
        _ => return,
    };
    let (number, Some(register)) = (instruction.immediate(1) as i64, register_operand(instruction, 0)) else { return };
    let (code, register, kind) = match code {
        _ if is_narrow => (code, resized(register, Register::EAX), OpKind::Immediate32),
        Mov_r32_imm32 if i32::try_from(number).is_ok() => (Mov_rm64_imm32, register, OpKind::Immediate32to64),
        _ => return,
    };
    instruction.set_code(code);
    instruction.set_op0_register(register);
    instruction.set_op1_kind(kind);
    instruction.set_immediate_i64(1, number);
}
