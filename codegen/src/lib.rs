//! Internal to Fascine: the IR and its passes.
