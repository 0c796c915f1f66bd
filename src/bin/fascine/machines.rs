//! `fascine machines`: the built-in machines, and machine files to start from.

use crate::diagnostic::Result;
use fascine::vliw::Machine;
use std::path::Path;

const HOW_TO_ADD: &str = r#"
# An instruction of your own. Fascine finds it in plain C, and <fascine_dsp.h> declares it as fascine_average.
# [[instruction]]
# name = "average"
# operands = ["a", "b"]     # Each is i32 unless it says otherwise, as in "a: i64" or, for a constant, "n: u5"
# unit = "alu"              # alu, mul or mem
# latency = 1
# semantics = "(a + b + 1) >> 1"
"#;

pub fn machines(name: Option<&str>) -> Result<u8> {
    let text = match name {
        Some(name) => {
            let machine = crate::vliw::base_machine(name)?;
            format!(
                "# A machine for Fascine. Save this, edit it, and pass it as --machine FILE.toml.\n{}{HOW_TO_ADD}",
                machine.to_toml()
            )
        }
        None => list()?,
    };
    crate::write(Path::new("-"), text.as_bytes()).map(|()| 0)
}

fn list() -> Result<String> {
    let mut text = String::from("name  width  alu  mul  mem  predication  interlocks  hardware loops\n");
    for name in Machine::BUILT_IN {
        let Machine { issue_width, units, predication, interlocks, hardware_loops, .. } = Machine::built_in(name)?;
        let (alu, mul, mem, class) = (units.alu, units.mul, units.mem, format!("{predication:?}").to_lowercase());
        text += &format!(
            "{name:4}  {issue_width:5}  {alu:3}  {mul:3}  {mem:3}  {class:11}  {interlocks:10}  {hardware_loops}\n"
        );
    }
    Ok(text + "\nv4 is the default. `fascine machines NAME` prints one as a file to start from.\n")
}
