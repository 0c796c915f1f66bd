//! A target's ABI, as far as no table says it: where values travel, and which library functions stand in for instructions.

use super::c_types::{CType, Way};
use super::calls::CallLayout;
use super::helpers::Helper;
use crate::ir::{Failure, Signature};
use fascine_isa::Isa;

pub(crate) trait Platform: Send + Sync {
    fn name(&self) -> &'static str;

    /// The functions that its ABI has for the operators that it lacks.
    fn helpers(&self) -> &'static [Helper] {
        &[]
    }

    /// How the parameters and the result of a C function travel.
    fn classify(&self, params: &[CType], result: Option<&CType>) -> (Vec<Way>, Option<Way>);

    /// Where the values of a signature travel. Its types are legal.
    fn call_layout(&self, signature: &Signature, isa: &Isa) -> Result<CallLayout, Failure>;

    /// Whether that is the plain convention that the interpreter knows by itself.
    fn has_plain_convention(&self) -> bool {
        false
    }

    /// Whether a caller can rely on a narrow result's extension.
    fn extends_results(&self) -> bool {
        true
    }
}
