//! Fascine: a compiler back end that keeps machine code in SSA form.
