//! The trace: a line of text for each bundle, with what it changed. `docs/profiling.md` describes it.

use super::block::{Block, ExitKind};
use super::observer::{Code, Observer};
use super::step::{Slot, State, Store};
use super::timing::Timing;
use super::translate::register;
use super::{Cause, Run};
use crate::host::Host;
use crate::{Core, Program};
use fascine_isa::vliw::encoding::{Operand, Operation};
use fascine_isa::vliw::registers::{LINK, pair};
use fascine_isa::{Effect, Input, Piece, Reg, Type};
use std::fmt::{self, Write as _};
use std::io::Write;

/// Changes start in this column of a bundle's text, unless that is longer.
const OPERATIONS_WIDTH: usize = 56;

impl Core {
    /// Runs a program as [`Core::simulate`] does, and writes its trace. The run ends if that cannot be written.
    pub fn trace(&self, program: &Program, host: &mut Host, max_cycles: Option<u64>, out: &mut dyn Write) -> Run {
        let code = Code::new(self, program);
        let mut tracer = Tracer { code, out, cycle: 0, function: None, stores: Vec::new(), unfinished: None };
        let mut run = self.observe(program, host, max_cycles, &mut tracer);
        if let Err(cause) = tracer.finish()
            && run.outcome.is_ok()
        {
            run.outcome = Err(super::Fault { function: None, address: program.entry, cause });
        }
        run
    }
}

struct Tracer<'a> {
    code: Code<'a>,
    out: &'a mut dyn Write,
    cycle: u64,
    /// That of the last bundle.
    function: Option<usize>,
    /// Those of the present bundle.
    stores: Vec<Store>,
    /// The address of a bundle that has started, and has no line yet.
    unfinished: Option<u32>,
}

impl Observer for Tracer<'_> {
    const MOST_BUNDLES: usize = 1;

    fn run(&mut self, block: &Block, state: &mut State) -> Result<(), (usize, Cause)> {
        self.unfinished = Some(block.last_address);
        self.stores.clear();
        state.run_watching(&block.steps, |state, step| self.stores.extend(step.stores(state)))
    }

    fn ran(&mut self, block: &Block, state: &State, timing: &Timing, exits: bool) -> Result<(), Cause> {
        let Some((waits, lost)) = timing.explain(block, state.nullified, exits) else { return Ok(()) };
        let (isa, bundle, wait) = (self.code.core.isa(), &block.bundles[0], waits[0]);
        let operations = self.code.bundle_at(bundle.address - self.code.start);
        let mut notes = Vec::new();
        for ((_, operation), demand) in operations.iter().zip(&bundle.demands) {
            let row = &isa[operation.id];
            if !demand.runs(state.nullified) {
                notes.push(format!("{} nullified", row.mnemonic));
                continue;
            }
            let link = self.code.core.isa()[row.guard.map_or(operation.id, |guard| guard.plain)].effect == Effect::Call;
            let written = operation.outputs.iter().filter_map(register).chain(link.then_some(LINK));
            notes.extend(written.map(|reg| self.contents(reg, state)));
        }
        for &Store { address, bytes, value } in &self.stores {
            notes.push(format!("[{address:#x}] = {value:#0width$x}", width = 2 + 2 * usize::from(bytes)));
        }
        notes.extend((wait.cycles > 0).then(|| format!("waited {} for {}", wait.cycles, wait.cause)));
        if exits && block.exit.kind == ExitKind::Jump {
            notes.push("taken".to_owned());
        }
        self.cycle += u64::from(wait.cycles);
        self.write_bundle(bundle.address, &notes.join(", "))?;
        self.cycle += u64::from(bundle.cycles + lost);
        // What the program writes should come after the bundle that asked for it.
        if exits && block.exit.kind == ExitKind::Host { self.out.flush().map_err(unwritable) } else { Ok(()) }
    }

    fn host_replied(&mut self, state: &State) -> Result<(), Cause> {
        let reply = self.contents(pair(0), state);
        writeln!(self.out, "{:22}{:OPERATIONS_WIDTH$} -> {reply}", "", "(the host replies)").map_err(unwritable)
    }
}

impl Tracer<'_> {
    fn finish(&mut self) -> Result<(), Cause> {
        self.unfinished.map_or(Ok(()), |address| self.write_bundle(address, "fault"))?;
        self.out.flush().map_err(unwritable)
    }

    fn contents(&self, reg: Reg, state: &State) -> String {
        let (isa, info) = (self.code.core.isa(), &self.code.core.isa().registers[reg]);
        match state.read(Slot::of(isa, reg), Type::Int(32 * info.cells.len() as u8)) {
            digit @ 0..10 => format!("{} = {digit}", info.name),
            value => format!("{} = {value:#x}", info.name),
        }
    }

    fn write_bundle(&mut self, address: u32, notes: &str) -> Result<(), Cause> {
        self.unfinished = None;
        let offset = address - self.code.start;
        let function = self.code.function_at(offset);
        if std::mem::replace(&mut self.function, function) != function {
            let name = function.map_or("", |index| &self.code.functions[index].1.name).escape_debug();
            let line = self.code.line_at(offset).map(|line| format!("  # {}", line.to_string().escape_debug()));
            writeln!(self.out, "{name}:{}", line.unwrap_or_default()).map_err(unwritable)?;
        }
        let mut text = String::new();
        for (index, (_, operation)) in self.code.bundle_at(offset).iter().enumerate() {
            text.push_str(if index == 0 { "" } else { " | " });
            self.write_operation(&mut text, offset, operation).expect("a string takes any text");
        }
        match notes {
            "" => writeln!(self.out, "{:>10}  {address:08x}  {text}", self.cycle),
            _ => writeln!(self.out, "{:>10}  {address:08x}  {text:OPERATIONS_WIDTH$} -> {notes}", self.cycle),
        }
        .map_err(unwritable)
    }

    fn write_operation(&self, text: &mut String, bundle: u32, operation: &Operation) -> fmt::Result {
        let (isa, code) = (self.code.core.isa(), &self.code);
        let row = &isa[operation.id];
        row.write(text, |text, piece| match (operation[piece], piece) {
            (Operand::Register(reg), _) => text.write_str(&isa.registers[reg].name),
            (Operand::Number(distance), &Piece::Input(index))
                if matches!(row.inputs[usize::from(index)], Input::Target { .. }) =>
            {
                let target = bundle.wrapping_add_signed(4 * distance);
                match code.function_at(target).map(|index| code.functions[index]) {
                    Some((start, symbol)) if start == target => write!(text, "{}", symbol.name.escape_debug()),
                    _ => write!(text, "{:#x}", code.start.wrapping_add(target)),
                }
            }
            (Operand::Number(number), _) => write!(text, "{number}"),
        })
    }
}

fn unwritable(error: std::io::Error) -> Cause {
    Cause::Trace(error.to_string())
}
