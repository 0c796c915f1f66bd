//! Random programs, made with the public builder.
//!
//! A program ends, does nothing unspecified, and depends on no address. It prints its global state, which includes a
//! checksum of values from all over it. Each program uses only some types and some kinds of statement (Groce et al.,
//! "Swarm Testing", ISSTA 2012), so that rare shapes are common in some programs and a failing one is easier to read.

mod calls;
mod control;
mod lanes;
mod memory;
mod sweep;
mod values;

use crate::dice::Dice;
use fascine::{Access, Builder, Data, Module, Operator, Param, Signature, Type, Value, Variable};
use fascine_sim::host::{HOST_FUNCTION, Service};

pub use lanes::narrow_loops;

const AREA_BYTES: u32 = 128;
/// The checksum follows the area that programs use freely.
pub const STATE_BYTES: u32 = AREA_BYTES + 4;

/// Where a program is to run.
#[derive(Clone, Copy, PartialEq)]
pub enum Platform {
    Core,
    /// Here the least integer divided by -1 traps, and which NaN an operation gives depends on the order of its
    /// operands. `_start` returns, and leaves the state in memory.
    X86,
    /// Here every NaN that an operation gives is the same, and an atomic access has a usual width.
    Hexagon,
}

/// Two modules that call each other, so that they can be at different stages.
pub fn program(dice: &mut Dice, platform: Platform) -> [Module; 2] {
    let style = Style::new(dice, platform);
    let mut modules = modules_with_data(dice);
    let mut callees = Vec::new();
    for number in 0..dice.pick(&[1, 1, 2, 3, 5]) {
        let mut callee = Callee::new(format!("f{number}"), dice, &style);
        let module = &mut modules[dice.below(2) as usize];
        callee.cost = Generator::start(module, &callee, dice, &style, &callees).body(&callee);
        callees.push(callee);
    }
    let start = Callee { name: "_start".into(), ..Callee::default() };
    Generator::start(&mut modules[1], &start, dice, &style, &callees).driver();
    modules
}

/// A program that applies every operator to all pairs of some telling values of one type.
pub fn sweep(dice: &mut Dice, platform: Platform, ty: Type) -> [Module; 2] {
    let style = Style { platform, types: vec![ty], statements: Vec::new(), size: 0 };
    let (mut modules, start) = (modules_with_data(dice), Callee { name: "_start".into(), ..Callee::default() });
    let mut generator = Generator::start(&mut modules[1], &start, dice, &style, &[]);
    generator.sweep(ty);
    generator.driver();
    modules
}

fn modules_with_data(dice: &mut Dice) -> [Module; 2] {
    let mut modules = [Module::new(), Module::new()];
    for (name, writable) in [("state", true), ("constants", false)] {
        let mut data = Data::zeroed(STATE_BYTES.into(), 16);
        data.put_bytes(0, &(0..AREA_BYTES).map(|_| dice.bits() as u8).collect::<Vec<_>>());
        let symbol = modules[0].symbol(name);
        modules[0].define_data(symbol, if writable { data } else { data.read_only() }).unwrap();
    }
    modules
}

/// What one program is made of.
struct Style {
    platform: Platform,
    types: Vec<Type>,
    /// Each as often as it is likely.
    statements: Vec<Statement>,
    /// The statements in a function.
    size: u32,
}

type Statement = fn(&mut Generator);

impl Style {
    fn new(dice: &mut Dice, platform: Platform) -> Style {
        let mut types = vec![Type::I32; 2];
        for _ in 0..dice.below(6) {
            let odd = Type::Int(dice.between(1, 128) as u8);
            let edge = Type::Int(dice.pick(&[2, 7, 24, 31, 33, 48, 63, 65, 96, 127]));
            let usual =
                [Type::I1, Type::I8, Type::I16, Type::I64, Type::I64, Type::I128, Type::F32, Type::F64, Type::Ptr];
            types.push(if dice.one_in(4) { dice.pick(&[odd, edge]) } else { dice.pick(&usual) });
        }
        let optional: [(Statement, usize); 16] = [
            (|g| g.idiom(), 3),
            (|g| g.assign(), 4),
            (|g| g.load(), 4),
            (|g| g.store(), 4),
            (|g| g.block_move(), 1),
            (|g| g.atomic(), 1),
            (|g| g.dynamic_stack(), 1),
            (|g| g.call(), 2),
            (|g| g.long_jump(), 1),
            (|g| g.choice(), 4),
            (|g| g.guarded_hazard(), 1),
            (|g| g.counted_loop(), 2),
            (|g| g.switch(), 1),
            (|g| g.maze(), 1),
            (|g| g.early_return(), 1),
            (|g| g.crowd(), 1),
        ];
        let mut statements: Vec<Statement> = vec![|g| g.compute(); 10];
        let rarity = dice.between(1, 4);
        for (statement, weight) in optional {
            statements.extend(std::iter::repeat_n(statement, if dice.one_in(rarity) { weight } else { 0 }));
        }
        Style { platform, types, statements, size: dice.pick(&[3, 6, 12, 25, 50]) }
    }
}

/// A parameter or a result.
#[derive(Clone, Copy)]
enum Passed {
    Scalar(Type, Param),
    /// The size and the alignment.
    Aggregate(u32, u32),
}

/// A function that later ones may call.
#[derive(Clone, Default)]
struct Callee {
    name: String,
    params: Vec<Passed>,
    /// What every call passes after the `...`.
    unnamed: Option<Vec<Type>>,
    results: Vec<Passed>,
    /// A bound on the statements that one call runs.
    cost: u32,
}

/// Memory that is initialised.
#[derive(Clone, Copy)]
struct Area {
    start: Value,
    bytes: u32,
    kind: AreaKind,
}

#[derive(Clone, Copy, PartialEq)]
enum AreaKind {
    Constant,
    Global,
    Local,
}

/// Writes one function.
struct Generator<'a> {
    b: Builder<'a>,
    dice: &'a mut Dice,
    style: &'a Style,
    callees: &'a [Callee],
    own: &'a Callee,
    /// The values whose definitions dominate this point. A pointer among them is a mere number.
    values: Vec<Value>,
    areas: Vec<Area>,
    variables: Vec<Variable>,
    checksum: Variable,
    /// The statements that are still to be written.
    budget: u32,
    /// A bound on how often this point runs in one call.
    repeats: u32,
    cost: u32,
    /// Between a `setjmp` and its `longjmp`, where a change to anything local would be unspecified afterwards.
    frozen: bool,
}

impl<'a> Generator<'a> {
    fn start(
        module: &'a mut Module,
        own: &'a Callee,
        dice: &'a mut Dice,
        style: &'a Style,
        callees: &'a [Callee],
    ) -> Self {
        let symbol = module.symbol(&own.name);
        let mut b = module.define_function(symbol, own.signature());
        let (checksum, zero) = (b.variable(Type::I32), b.constant(Type::I32, 0));
        b.set(checksum, zero);
        let (values, areas, variables) = (Vec::new(), Vec::new(), Vec::new());
        let (budget, repeats, cost, frozen) = (style.size, 1, 1, false);
        let mut generator = Generator {
            b,
            dice,
            style,
            callees,
            own,
            values,
            areas,
            variables,
            checksum,
            budget,
            repeats,
            cost,
            frozen,
        };
        for (name, kind) in [("constants", AreaKind::Constant), ("state", AreaKind::Global)] {
            let start = generator.symbol(name, 0);
            generator.areas.push(Area { start, bytes: AREA_BYTES, kind });
        }
        generator
    }

    /// Gives the function's cost.
    fn body(mut self, own: &Callee) -> u32 {
        self.parameters();
        self.locals();
        while self.budget > 0 {
            self.statement();
        }
        self.observe_since(0);
        self.leave();
        self.b.finish().unwrap_or_else(|error| panic!("{}: {error}", own.name));
        self.cost
    }

    /// Calls every function twice, then prints the state and exits.
    fn driver(mut self) {
        for callee in self.callees.iter().chain(self.callees) {
            self.call_to(callee);
            self.observe_since(0);
            self.values.clear();
        }
        self.publish_checksum();
        if self.style.platform == Platform::X86 {
            self.b.ret(&[]);
            return self.b.finish().unwrap();
        }
        let state = self.symbol("state", 0);
        let state = self.b.convert(Operator::PtrToInt, Type::I32, state);
        let [zero, standard_output, size] = [0, 1, STATE_BYTES].map(|number| self.i32(number));
        let (host, signature) =
            (self.symbol(HOST_FUNCTION, 0), (0..4).fold(Signature::new(), |s, _| s.param(Type::I32)));
        for (service, [a, b, c]) in [(Service::Write, [standard_output, state, size]), (Service::Exit, [zero; 3])] {
            let service = self.i32(service as u32);
            self.b.call(host, &signature, &[service, a, b, c]);
        }
        self.b.trap();
        self.b.finish().unwrap();
    }

    fn statement(&mut self) {
        if self.budget > 0 {
            (self.budget, self.cost) = (self.budget - 1, self.cost + self.repeats);
            self.dice.pick(&self.style.statements)(self);
        }
    }

    /// Up to `most` statements, then `end`, which can still use their values.
    fn scope<R>(&mut self, most: u32, end: impl FnOnce(&mut Self) -> R) -> R {
        let (values, areas) = (self.values.len(), self.areas.len());
        (0..self.dice.between(0, most)).for_each(|_| self.statement());
        self.observe_since(values);
        let ended = end(self);
        self.values.truncate(values);
        self.areas.truncate(areas);
        ended
    }

    /// Adds most of the newer values to the checksum. The others are dead, or live only through those.
    fn observe_since(&mut self, first: usize) {
        for index in first..self.values.len() {
            if !self.frozen && !self.dice.one_in(3) {
                self.observe(self.values[index]);
            }
        }
    }

    fn observe(&mut self, value: Value) {
        let value = match self.b.type_of(value) {
            Type::Ptr => self.b.convert(Operator::PtrToInt, Type::I32, value),
            ty if ty.is_float() => self.b.convert(Operator::Bitcast, Type::Int(ty.bits() as u8), value),
            _ => value,
        };
        let mut sum = self.b.get(self.checksum);
        for shift in (0..self.b.type_of(value).bits()).step_by(32) {
            let part = if shift == 0 { value } else { self.with_i32(Operator::ShrU, value, shift) };
            let (part, scaled) = (self.resize(part, Type::I32), self.with_i32(Operator::Mul, sum, 33));
            sum = self.b.compute(Operator::Add, &[scaled, part]);
        }
        self.b.set(self.checksum, sum);
    }

    fn publish_checksum(&mut self) {
        let address = self.symbol("state", AREA_BYTES as i32);
        let (old, own) = (self.b.load(Type::I32, address, Access::aligned(4)), self.b.get(self.checksum));
        let scaled = self.with_i32(Operator::Mul, old, 1_000_003);
        let sum = self.b.compute(Operator::Add, &[scaled, own]);
        self.b.store(address, sum, Access::aligned(4));
    }

    fn symbol(&mut self, name: &str, offset: i32) -> Value {
        let symbol = self.b.module().symbol(name);
        self.b.address(symbol, offset)
    }

    fn i32(&mut self, number: u32) -> Value {
        self.b.constant(Type::I32, number.into())
    }

    fn with_i32(&mut self, operator: Operator, value: Value, number: u32) -> Value {
        let number = self.i32(number);
        self.b.compute(operator, &[value, number])
    }
}
