//! Machine files and `--set`.

use fascine_isa::{Machine, Predication};

#[test]
fn a_file_overrides_its_base_wherever_the_base_is_named() {
    let machine = Machine::from_toml("registers = 0x20\nbase = 'lx'\n[latency]\nload = 5\n[units]").unwrap();
    assert_eq!((machine.registers, machine.latency.load, machine.latency.mul), (32, 5, 2));
    assert_eq!((machine.predication, machine.units.mem, machine.interlocks), (Predication::Select, 1, false));
    assert_eq!(Machine::from_toml(""), Machine::built_in("v4"));
}

#[test]
fn every_built_in_machine_reads_back_from_its_file() {
    for name in Machine::BUILT_IN {
        let machine = Machine::built_in(name).unwrap();
        assert_eq!(Machine::from_toml(&machine.to_toml()), Ok(machine));
    }
}

#[test]
fn a_bad_file_gets_its_line_and_cause() {
    let cases = [
        ("\nissue_width = 9", "line 2: `issue_width` takes 1 to 8, not `9`"),
        ("registers = -1", "line 1: `registers` takes 16 to 64, not `-1`"),
        ("registers = '32'", "line 1: `registers` takes 16 to 64, not `'32'`"),
        ("interlocks = 1", "line 1: `interlocks` takes true or false, not `1`"),
        ("[latency]\nlaod = 2", "line 2: unknown key `latency.laod`; did you mean `latency.load`?"),
        ("base = 'v44'", "line 1: unknown machine `v44`; did you mean `v4`?"),
        ("base = 4", "line 1: `base` takes a machine's name in quotes, not `4`"),
        ("novelty = 1\nversion = 2", "line 2: this is a machine file of version 2, and only version 1 is known"),
    ];
    for (text, message) in cases {
        assert_eq!(Machine::from_toml(text).unwrap_err().to_string(), message);
    }
    assert_eq!(Machine::from_toml("\n\nregisters = = 3").unwrap_err().line, Some(3));
}

#[test]
fn a_setting_changes_one_key_or_nothing() {
    let mut machine = Machine::default();
    let refusals = [
        ("registers", "a setting is written KEY=VALUE, not `registers`"),
        ("units.mem=0", "`units.mem` takes 1 to 8, not `0`"),
        ("load=2", "unknown key `load`; did you mean `latency.load`?"),
        ("predication=some", r#"`predication` takes "select", "full", "cmov" or "conditional", not `some`"#),
    ];
    for (setting, message) in refusals {
        assert_eq!(machine.set(setting).unwrap_err().to_string(), message);
    }
    assert_eq!(machine, Machine::default());
    for setting in ["predication=cmov", "interlocks=false", "latency.taken_branch = 0"] {
        machine.set(setting).unwrap();
    }
    assert_eq!((machine.predication, machine.interlocks, machine.latency.taken_branch), (Predication::Cmov, false, 0));
}
