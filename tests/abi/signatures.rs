//! Random signatures, called in both directions. `FASCINE_SEEDS=100..200` chooses other seeds than the usual few.
//!
//! For each signature, both sides have a `take` that stores its arguments in `got` variables and returns a `want` variable,
//! and a `give` that calls the other side's `take` with `want` variables and stores the result. The driver compares them.

use crate::dice::Dice;
use crate::shapes::{Shape, Shapes};
use crate::support::{Folder, finish, hexagon_clang};
use crate::{LEVELS, files, shell};
use fascine::{Access, Builder, CSignature, CType, Level, Module, Options, Signature, Target, Type, Value};
use std::fmt::Write;

const SIGNATURES_FOR_A_SEED: usize = 40;

struct Case {
    number: usize,
    /// The parameters, then the result.
    shapes: Vec<Shape>,
    /// For a variadic function.
    named: Option<usize>,
}

struct Program {
    declarations: String,
    cases: Vec<Case>,
}

fn programs(target: Target, has_int128: bool) -> impl Iterator<Item = Program> {
    let seeds = std::env::var("FASCINE_SEEDS").map_or(0..2, |text| {
        let bounds = text.split_once("..").and_then(|(start, end)| Some(start.parse().ok()?..end.parse().ok()?));
        bounds.expect("FASCINE_SEEDS is a range such as 100..200")
    });
    seeds.map(move |seed| {
        println!("seed {seed}");
        let declarations = "#include \"signatures.h\"\n".to_owned();
        let mut shapes = Shapes { dice: Dice(seed), target: &target, has_int128, declarations, count: 0 };
        let cases: Vec<Case> = (0..SIGNATURES_FOR_A_SEED).map(|number| Case::new(number, &mut shapes)).collect();
        for case in &cases {
            for (index, shape) in case.shapes.iter().enumerate() {
                writeln!(shapes.declarations, "extern {} want{1}_{index}, got{1}_{index};", shape.name, case.number)
                    .unwrap();
            }
        }
        Program { declarations: shapes.declarations, cases }
    })
}

impl Case {
    fn new(number: usize, shapes: &mut Shapes) -> Case {
        let count = 1 + shapes.below(14);
        let named = shapes.dice.one_in(3).then(|| 1 + shapes.below(count));
        // With scalars alone, the builder's `va_arg` can take them all.
        let unnamed_depth = shapes.dice.pick(&[0, 2]);
        // With small or ragged aggregates, clang's own callers and callees for Hexagon disagree on where a list starts.
        let has_only_scalars = shapes.target.name() == "hexagon";
        let shape = |index| match named {
            Some(named) if has_only_scalars && index < count => shapes.scalar(index + 1 >= named),
            Some(named) if (named..count).contains(&index) => shapes.any(unnamed_depth, true),
            _ => shapes.any(2, named == Some(index + 1)),
        };
        Case { number, shapes: (0..=count).map(shape).collect(), named }
    }

    fn params(&self) -> &[Shape] {
        &self.shapes[..self.shapes.len() - 1]
    }

    fn named(&self) -> usize {
        self.named.unwrap_or(self.params().len())
    }

    fn prototype(&self, side: &str) -> String {
        let named =
            self.params()[..self.named()].iter().enumerate().map(|(index, shape)| format!("{} p{index}", shape.name));
        let list: Vec<String> = named.chain(self.named.map(|_| "...".into())).collect();
        format!("{} {side}_take{}({})", self.shapes[self.params().len()].name, self.number, list.join(", "))
    }

    /// One side's two functions, in C.
    fn side(&self, own: &str, other: &str) -> String {
        let (n, count) = (self.number, self.params().len());
        let mut text = format!("{};\n{} {{\n", self.prototype(other), self.prototype(own));
        if let Some(named) = self.named {
            writeln!(text, "va_list list; va_start(list, p{});", named - 1).unwrap();
        }
        for (index, shape) in self.params().iter().enumerate() {
            let value =
                if index < self.named() { format!("p{index}") } else { format!("va_arg(list, {})", shape.name) };
            writeln!(text, "got{n}_{index} = {value};").unwrap();
        }
        let arguments = Vec::from_iter((0..count).map(|index| format!("want{n}_{index}"))).join(", ");
        text + &format!(
            "return want{n}_{count};\n}}\nvoid {own}_give{n}(void) {{ got{n}_{count} = {other}_take{n}({arguments}); }}\n"
        )
    }

    fn builder_can_take(&self) -> bool {
        self.params()[self.named()..].iter().all(|shape| shape.scalar.is_some() && shape.name != "vector16")
    }

    fn signature(&self, target: &Target, count: usize) -> CSignature {
        let types: Vec<CType> = self.shapes.iter().map(|shape| shape.ty.clone()).collect();
        match self.named {
            None => CSignature::new(target, &types[..count], types.last()),
            Some(named) => CSignature::variadic(target, &types[..named], &types[named..count], types.last()),
        }
    }

    fn variable(&self, builder: &mut Builder, kind: &str, index: usize) -> Value {
        let symbol = builder.module().symbol(&format!("{kind}{}_{index}", self.number));
        builder.address(symbol, 0)
    }

    fn want(&self, builder: &mut Builder, index: usize) -> Value {
        let address = self.variable(builder, "want", index);
        self.shapes[index].scalar.map_or(address, |ty| builder.load(ty, address, Access::default()))
    }

    fn got(&self, builder: &mut Builder, index: usize, value: Value) {
        let (address, shape) = (self.variable(builder, "got", index), &self.shapes[index]);
        let size = builder.constant(Type::I64, shape.ty.size().into());
        match shape.scalar {
            Some(_) => builder.store(address, value, Access::default()),
            None => builder.memcpy(address, value, size, Access::default()),
        }
    }

    /// Our side, through the builder.
    fn build(&self, module: &mut Module, target: &Target) {
        let count = self.params().len();
        let [take, give, theirs] =
            ["our_take", "our_give", "their_take"].map(|name| module.symbol(&format!("{name}{}", self.number)));
        let mut builder = module.define_function(give, Signature::new());
        let (callee, arguments) =
            (builder.address(theirs, 0), Vec::from_iter((0..count).map(|index| self.want(&mut builder, index))));
        let result = builder.c_call(callee, &self.signature(target, count), &arguments).unwrap();
        self.got(&mut builder, count, result);
        builder.ret(&[]);
        builder.finish().unwrap();
        if !self.builder_can_take() {
            return;
        }
        let signature = self.signature(target, self.named());
        let mut builder = module.define_function(take, signature.signature());
        let mut values = builder.c_parameters(&signature);
        if self.named.is_some() {
            let [list, copy] = [24; 2].map(|size| builder.stack_slot(size, 8));
            builder.va_start(list);
            builder.va_copy(copy, list);
            values
                .extend(self.params()[self.named()..].iter().map(|shape| builder.va_arg(shape.scalar.unwrap(), copy)));
        }
        values.into_iter().enumerate().for_each(|(index, value)| self.got(&mut builder, index, value));
        let result = self.want(&mut builder, count);
        builder.c_return(&signature, Some(result));
        builder.finish().unwrap();
    }
}

impl Program {
    /// Leaves the other side and the driver in `theirs.c`.
    fn write_theirs(&self, folder: &Folder, can_take: fn(&Case) -> bool) {
        let (mut text, mut main) = (self.declarations.clone(), String::new());
        for case in &self.cases {
            let (n, mut fill, mut compare) = (case.number, String::new(), String::new());
            for (index, shape) in case.shapes.iter().enumerate() {
                writeln!(text, "{} want{n}_{index}, got{n}_{index};", shape.name).unwrap();
                for (path, name) in &shape.leaves {
                    let suffix = if *name == "long double" { "_EXTENDED" } else { "" };
                    writeln!(fill, "FILL{suffix}(want{n}_{index}{path});").unwrap();
                    writeln!(compare, "SAME{suffix}(want{n}_{index}{path}, got{n}_{index}{path});").unwrap();
                }
            }
            write!(
                text,
                "void our_give{n}(void);\nstatic void check{n}(void (*give)(void)) {{\n{fill}give();\n{compare}}}\n"
            )
            .unwrap();
            writeln!(main, "side = \"our call\"; check{n}(our_give{n});").unwrap();
            if can_take(case) {
                writeln!(main, "side = \"their call\"; check{n}(their_give{n});").unwrap();
            } else {
                writeln!(text, "{} {{ __builtin_trap(); }}", case.prototype("our")).unwrap();
            }
            text += &case.side("their", "our");
        }
        folder.write("theirs.c", format!("{text}int main(void) {{\n{main}puts(\"ok\");\n}}\n"));
    }
}

fn link_and_run(folder: &Folder) {
    shell(folder, "cc theirs.o ours.o -o program");
    assert_eq!(shell(folder, "./program"), "ok\n");
}

#[test]
fn classified_signatures_agree_with_cc() {
    let (folder, target) = (files(), Target::x86_64());
    for program in programs(target.clone(), true) {
        program.write_theirs(&folder, Case::builder_can_take);
        shell(&folder, "cc -w -Wno-psabi -c theirs.c");
        let mut module = Module::new();
        program.cases.iter().for_each(|case| case.build(&mut module, &target));
        for level in [Level::O0, Level::O2] {
            let compiled =
                fascine::compile(module.clone(), &target, &Options::new().level(level).verify(true)).unwrap();
            folder.write("ours.o", compiled.object().unwrap());
            link_and_run(&folder);
        }
    }
}

#[test]
#[ignore = "needs clang"]
fn clangs_signatures_agree_with_clang() {
    let mut names = std::env::var("FASCINE_CLANG")
        .into_iter()
        .chain(["clang".into()])
        .chain((14..40).map(|n| format!("clang-{n}")));
    let clang =
        names.find(|name| std::process::Command::new(name).arg("--version").output().is_ok()).expect("clang is there");
    let folder = files();
    for program in programs(Target::x86_64(), false) {
        program.write_theirs(&folder, |_| true);
        shell(&folder, &format!("{clang} -w -c theirs.c"));
        folder.write(
            "ours.c",
            program.cases.iter().fold(program.declarations.clone(), |text, case| text + &case.side("our", "their")),
        );
        for level in LEVELS {
            folder.output(&format!("compile --target x86-64 --verify {level} -w ours.c --emit obj -o ours.o"));
            link_and_run(&folder);
        }
    }
}

#[test]
#[ignore = "needs clang"]
fn classified_signatures_agree_with_clang_on_the_modelled_core() {
    let (folder, target) = (files(), Target::vliw(&fascine::vliw::Machine::default()));
    for program in programs(target.clone(), false) {
        program.write_theirs(&folder, Case::builder_can_take);
        let mut module = Module::new();
        program.cases.iter().for_each(|case| case.build(&mut module, &target));
        folder.write("ours.fsn", module.print(&target));
        assert_eq!(folder.output("run -O0 -w theirs.c ours.fsn"), "ok\n");
    }
}

#[test]
#[ignore = "needs clang, llvm-mc, lld and qemu-hexagon"]
fn signatures_agree_with_clang_on_hexagon() {
    let (folder, target) = (files(), Target::hexagon());
    for program in programs(target.clone(), false) {
        program.write_theirs(&folder, |_| true);
        finish(hexagon_clang(&folder).args(["-O1", "-c", "theirs.c"])).expect(0, &[]);
        let mut module = Module::new();
        program.cases.iter().for_each(|case| case.build(&mut module, &target));
        folder.write("ours.fsn", module.print(&target));
        let sides = program.cases.iter().map(|case| case.side("our", "their"));
        folder.write("ours.c", sides.fold(program.declarations.clone(), |text, side| text + &side));
        for ours in ["ours.fsn -O0", "ours.fsn -O2", "ours.c -O0", "ours.c -O2"] {
            assert_eq!(folder.output(&format!("run --target hexagon --verify -w theirs.o {ours}")), "ok\n", "{ours}");
        }
    }
}
