//! Reads LLVM IR and runs it in the interpreter. Expected values are Rust's own or worked out by hand.

mod control;
mod errors;
mod floats;
mod globals;
mod integers;
mod memory;
mod metadata;
mod vectors;
mod wide;

use fascine_codegen::interpret::{Cause, Externals, Interpreter, Memory, Outcome, Reply};
use fascine_codegen::{Module, Target};
use std::sync::LazyLock;

static TARGET: LazyLock<Target> = LazyLock::new(|| Target::vliw(&fascine_isa::Machine::default()));

#[track_caller]
fn read(text: &str) -> Module {
    fascine_frontend::read(text, 32).unwrap_or_else(|error| panic!("{error} in\n{text}"))
}

/// The module in Fascine's own text form.
#[track_caller]
fn printed(text: &str) -> String {
    read(text).print(&TARGET)
}

/// A few functions of the C library.
struct Library;

impl Externals for Library {
    fn call(&mut self, name: &str, words: [u32; 8], memory: &mut Memory) -> Result<Reply, Cause> {
        let [a, b] = [0, 2].map(|low| f64::from_bits(u64::from(words[low + 1]) << 32 | u64::from(words[low])));
        Ok(Reply::Value(match name {
            "fmod" => (a % b).to_bits(),
            "pow" => a.powf(b).to_bits(),
            "floorf" => f32::from_bits(words[0]).floor().to_bits().into(),
            "llround" => a.round() as i64 as u64,
            "ldexp" => (a * 2f64.powi(words[2] as i32)).to_bits(),
            "modf" => {
                memory.write(words[2], 8).unwrap().copy_from_slice(&a.trunc().to_le_bytes());
                a.fract().to_bits()
            }
            _ => return Err(Cause::Undefined(name.to_owned())),
        }))
    }
}

/// Reads a module, and gives its `@f` as a function from the bits of its parameters to those of its results.
#[track_caller]
fn fallible(text: &str) -> impl FnMut(&[u128]) -> Result<Vec<u128>, Cause> + use<> {
    let module: &'static Module = Box::leak(Box::new(read(text)));
    let mut interpreter = Interpreter::new([module], &TARGET).unwrap().step_limit(10_000_000);
    move |arguments| match interpreter.call("f", arguments, &mut Library).map_err(|fault| fault.cause)? {
        Outcome::Returned(results) => Ok(results),
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn function(text: &str) -> impl FnMut(&[u128]) -> Vec<u128> + use<> {
    let mut function = fallible(text);
    move |arguments| function(arguments).unwrap()
}

#[track_caller]
fn run(text: &str, arguments: &[u128]) -> Vec<u128> {
    function(text)(arguments)
}

/// The function of the parameters `%a`, `%b` and `%c`, as many as there are types, that is one instruction.
#[track_caller]
fn instruction(parameters: &[&str], result: &str, instruction: &str) -> impl FnMut(&[u128]) -> Vec<u128> + use<> {
    let parameters: Vec<_> = parameters.iter().zip(["a", "b", "c"]).map(|(ty, name)| format!("{ty} %{name}")).collect();
    function(&format!("define {result} @f({}) {{\n %r = {instruction}\n ret {result} %r\n}}", parameters.join(", ")))
}

/// The function that passes its parameters to an intrinsic.
#[track_caller]
fn intrinsic(name: &str, parameters: &[&str], result: &str) -> impl FnMut(&[u128]) -> Vec<u128> + use<> {
    let arguments: Vec<_> = parameters.iter().zip(["a", "b", "c"]).map(|(ty, name)| format!("{ty} %{name}")).collect();
    instruction(parameters, result, &format!("call {result} @llvm.{name}({})", arguments.join(", ")))
}
