//! How clang is to see the modelled core: its data layout and its macros.

use super::Machine;
use std::ffi::OsString;

/// Clang does not know the core. Bare 32-bit ARM has the same types, alignments and `va_list`.
const FLAGS: &[&str] =
    &["--target=armv7-none-eabi", "-fsigned-char", "-fno-math-errno", "-nostdlibinc", "-D__fascine__"];

/// What would lead a program to ARM's assembly and intrinsics.
const ARM_MACROS: &str = "__arm __arm__ __ARMEL__ __APCS_32__ __SOFTFP__ __THUMB_INTERWORK__ __VFP_FP__ \
    __ARM_32BIT_STATE __ARM_ACLE __ARM_ARCH __ARM_ARCH_7A__ __ARM_ARCH_ISA_ARM __ARM_ARCH_ISA_THUMB __ARM_ARCH_PROFILE \
    __ARM_EABI__ __ARM_FEATURE_CLZ __ARM_FEATURE_COPROC __ARM_FEATURE_DSP __ARM_FEATURE_LDREX __ARM_FEATURE_QBIT \
    __ARM_FEATURE_SAT __ARM_FEATURE_SIMD32 __ARM_FEATURE_UNALIGNED __ARM_FP16_ARGS __ARM_FP16_FORMAT_IEEE __ARM_PCS \
    __ARM_SIZEOF_MINIMAL_ENUM __ARM_SIZEOF_WCHAR_T";

pub(crate) fn clang_flags() -> impl Iterator<Item = OsString> {
    let undefined = ARM_MACROS.split_whitespace().map(|name| format!("-U{name}").into());
    FLAGS.iter().map(OsString::from).chain(undefined)
}

/// For each custom instruction, a macro that says it is there, and its declaration for `fascine_dsp.h`.
pub(super) fn custom_flags(machine: &Machine) -> impl Iterator<Item = OsString> {
    let declarations: String = machine.instructions.iter().map(|custom| custom.declaration()).collect();
    let present = machine.instructions.iter().map(|custom| format!("-D__fascine_has_{}", custom.name));
    present.chain([format!("-D__FASCINE_CUSTOM={declarations}")]).map(OsString::from)
}
