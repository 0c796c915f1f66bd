//! Internal to Fascine: register allocation.
