//! A random machine, with all that it takes to run a program on it in the interpreter and in the simulator.

use crate::dice::Dice;
use fascine::interpret::{Cause, Externals, Interpreter, Memory, Outcome, Reply};
use fascine::{Module, Options, Target, compile};
use fascine_isa::Machine;
use fascine_sim::host::{HOST_FUNCTION, Host, Service};
use fascine_sim::{Core, Object, link, runtime};

pub const MOST_STEPS: u64 = 20_000_000;
/// One symbol from each member of the C library that compiled code may call.
const HELPERS: [&str; 3] = ["memcpy", "__divdi3", "__divti3"];

pub type Checked<T = ()> = Result<T, Box<dyn std::error::Error>>;

pub struct Bench {
    /// The machine, as options of the command.
    pub settings: String,
    pub target: Target,
    pub core: Core,
    helpers: Vec<Module>,
    library: Vec<Object>,
}

impl Bench {
    /// Consecutive numbers go through the four classes of predication.
    pub fn numbered(number: u64) -> Bench {
        let dice = &mut Dice(number);
        let (any, class) = (dice.between(16, 64), ["full", "select", "cmov", "conditional"][number as usize % 4]);
        let mut settings =
            vec![format!("predication={class}"), format!("registers={}", dice.pick(&[16, 16, 64, any, any]))];
        settings.extend(["interlocks", "dismissible_loads"].map(|key| format!("{key}={}", dice.one_in(2))));
        let ranges = [
            ("issue_width", 1, 8),
            ("units.alu", 1, 6),
            ("units.mul", 1, 3),
            ("units.mem", 1, 3),
            ("units.branch", 1, 2),
            ("latency.alu", 1, dice.pick(&[1, 1, 3])),
            ("latency.mul", 1, 5),
            ("latency.load", 1, 8),
            ("latency.float", 1, 6),
            ("latency.divide", 1, 30),
            ("latency.taken_branch", 0, 3),
            ("hardware_loops", 0, 2),
        ];
        settings.extend(ranges.map(|(key, least, most)| format!("{key}={}", dice.between(least, most))));
        let mut machine = Machine::default();
        settings.iter().for_each(|setting| machine.set(setting).unwrap());
        let settings = settings.iter().map(|setting| format!("--set {setting}")).collect::<Vec<_>>().join(" ");
        let (target, core) = (Target::vliw(&machine), Core::new(&machine).unwrap());
        let members =
            runtime::MEMBERS.iter().filter(|member| HELPERS.iter().any(|helper| member.symbols.contains(helper)));
        let helpers = members.map(|member| Module::parse(member.ir, &target).unwrap()).collect();
        let library = vec![core.assemble("assembly", &runtime::assembly(target.isa())).unwrap()];
        let mut bench = Bench { settings, target, core, helpers, library };
        for helper in bench.helpers.clone() {
            let object = bench.object(helper, &Options::new().verify(true).threads(1));
            bench.library.push(object.unwrap_or_else(|error| panic!("a helper, with {}: {error}", bench.settings)));
        }
        bench
    }

    pub fn object(&self, module: Module, options: &Options) -> Checked<Object> {
        Ok(self.core.assemble("random", &compile(module, &self.target, options)?.assembly()?)?)
    }

    /// What a program prints in the simulator.
    pub fn simulate(&self, objects: &[Object]) -> Checked<Vec<u8>> {
        let (program, mut output) = (link(objects, &self.library)?, Vec::new());
        let status =
            self.core.simulate(&program, &mut Host::new().stdout(&mut output), Some(10 * MOST_STEPS)).outcome?;
        if status == 0 { Ok(output) } else { Err(format!("exit status {status}").into()) }
    }

    /// What a program prints in the interpreter.
    pub fn interpret(&self, modules: [&Module; 2], most_steps: u64) -> Checked<Vec<u8>> {
        output_of(Interpreter::new(modules.into_iter().chain(&self.helpers), &self.target)?.step_limit(most_steps))
    }

    /// The same for a portable program, whose accesses must lie in their predicted regions.
    pub fn check_regions(&self, module: &Module) -> Checked<Vec<u8>> {
        let interpreter = Interpreter::new([module].into_iter().chain(&self.helpers), &self.target)?;
        output_of(interpreter.step_limit(MOST_STEPS).check_regions())
    }
}

pub fn output_of(mut interpreter: Interpreter) -> Checked<Vec<u8>> {
    let mut output = Output(Vec::new());
    match interpreter.call("_start", &[], &mut output)? {
        Outcome::Exited(0) => Ok(output.0),
        outcome => Err(format!("{outcome:?}").into()),
    }
}

struct Output(Vec<u8>);

impl Externals for Output {
    fn call(&mut self, name: &str, arguments: [u32; 8], memory: &mut Memory) -> Result<Reply, Cause> {
        match (name, arguments) {
            (HOST_FUNCTION, [service, status, ..]) if service == Service::Exit as u32 => Ok(Reply::Exit(status as i32)),
            (HOST_FUNCTION, [service, _, address, len, ..]) if service == Service::Write as u32 => {
                self.0.extend(memory.read(address, len).ok_or(Cause::Read(address, len))?);
                Ok(Reply::Value(len.into()))
            }
            _ => ().call(name, arguments, memory),
        }
    }
}
