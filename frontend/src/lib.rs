//! Internal to Fascine: the LLVM IR reader.
