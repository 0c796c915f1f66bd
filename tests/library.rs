//! Misuse of the library gives errors that say where it is, and never a panic.

use fascine::vliw::Machine;
use fascine::{Access, Builder, Compiled, Data, Error, Linkage, Module, Operator, Options, Signature, Target, Type};

/// What `finish` says of a function `f(i32, i64) -> i32`.
#[track_caller]
fn refusal(build: impl FnOnce(&mut Builder)) -> String {
    let mut module = Module::new();
    let symbol = module.symbol("f");
    let mut builder =
        module.define_function(symbol, Signature::new().param(Type::I32).param(Type::I64).result(Type::I32));
    builder.set_line(12);
    build(&mut builder);
    match builder.finish() {
        Err(Error::Function { function, line: 12, cause, .. }) if function == "f" => cause,
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn assert_mentions(message: String, words: &[&str]) {
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

fn for_x86(module: Module) -> Compiled {
    fascine::compile(module, &Target::x86_64(), &Options::new()).unwrap()
}

#[test]
fn a_wrong_type_names_the_operation() {
    let sum = refusal(|b| {
        let operands = [b.parameter(0), b.parameter(1)];
        let sum = b.compute(Operator::Add, &operands);
        b.ret(&[sum]);
    });
    assert_mentions(sum, &["add", "i64"]);
    let load = refusal(|b| {
        let number = b.parameter(0);
        let loaded = b.load(Type::I32, number, Access::default());
        b.ret(&[loaded]);
    });
    assert_mentions(load, &["load", "ptr"]);
    let result = refusal(|b| {
        let wide = b.parameter(1);
        b.ret(&[wide]);
    });
    assert_mentions(result, &["return", "i64"]);
    let call = refusal(|b| {
        let symbol = b.module().symbol("g");
        let callee = b.address(symbol, 0);
        let results = b.call(callee, &Signature::new().param(Type::F64).result(Type::I32), &[]);
        b.ret(&results);
    });
    assert_mentions(call, &["call", "@g"]);
}

#[test]
fn a_block_needs_one_terminator() {
    let none = refusal(|b| {
        let empty = b.block();
        b.jump(empty);
    });
    assert_eq!(none, "block b1 has no terminator");
    assert_eq!(refusal(|b| (0..2).for_each(|_| b.trap())), "block b0 has two terminators");
}

#[test]
fn a_value_needs_a_definition_that_dominates_its_use() {
    let unbound = refusal(|b| {
        let later = b.placeholder(Type::I32);
        b.ret(&[later]);
    });
    assert_mentions(unbound, &["return", "defin"]);
    let one_sided = refusal(|b| {
        let (number, condition, [arm, join]) = (b.parameter(0), b.constant(Type::I1, 1), [b.block(), b.block()]);
        b.branch(condition, arm, join);
        b.switch_to(arm);
        let square = b.compute(Operator::Mul, &[number, number]);
        b.jump(join);
        b.switch_to(join);
        b.ret(&[square]);
    });
    assert_mentions(one_sided, &["return", "not defined on every path"]);
    assert_eq!(refusal(|b| _ = b.parameter(2)), "there is no parameter 2");
}

#[test]
fn a_local_symbol_that_is_used_needs_a_definition() {
    let mut module = Module::new();
    let [caller, missing] = ["caller", "missing"].map(|name| module.symbol(name));
    module.set_linkage(missing, Linkage::Local);
    let mut builder = module.define_function(caller, Signature::new());
    let callee = builder.address(missing, 0);
    builder.call(callee, &Signature::new(), &[]);
    builder.ret(&[]);
    builder.finish().unwrap();
    for target in [Target::x86_64(), Target::vliw(&Machine::default())] {
        let error = fascine::compile(module.clone(), &target, &Options::new()).unwrap_err();
        assert_mentions(error.to_string(), &["`missing`", "`caller`", "no definition"]);
    }
}

#[test]
fn data_that_no_file_can_hold_is_refused() {
    let with_data = |name: &str, size| {
        let mut module = Module::new();
        let symbol = module.symbol(name);
        module.define_data(symbol, Data::zeroed(size, 1)).unwrap();
        assert!(module.define_data(symbol, Data::zeroed(1, 1)).unwrap_err().to_string().ends_with("is defined twice"));
        module
    };
    let refusal = fascine::compile(with_data("huge", 1 << 40), &Target::x86_64(), &Options::new()).unwrap_err();
    assert_mentions(refusal.to_string(), &["`huge`", "2 GiB"]);
    let refusal = fascine::compile(with_data("a\0b", 1), &Target::x86_64(), &Options::new()).unwrap_err();
    assert_mentions(refusal.to_string(), &["zero byte"]);
    assert!(for_x86(with_data("a\nb", 1)).object().is_ok());
    assert_mentions(for_x86(with_data("a\nb", 1)).assembly().unwrap_err().to_string(), &["assembly cannot"]);
}

#[test]
fn a_result_that_a_compilation_does_not_have_is_refused() {
    let compile = |target: &Target, options| {
        fascine::compile(Module::parse("fascine 1\nfunction @f() {\nreturn\n}", target).unwrap(), target, &options)
            .unwrap()
    };
    let stopped = compile(&Target::x86_64(), Options::new().stop_after("select").unwrap());
    assert_mentions(stopped.object().unwrap_err().to_string(), &["`f`", "stopped early"]);
    let for_the_core = compile(&Target::vliw(&Machine::default()), Options::new());
    assert_mentions(for_the_core.object().unwrap_err().to_string(), &["`vliw`", "assembler"]);
}

#[test]
fn finished_code_cannot_hold_a_row_that_has_no_encoding() {
    let text = "fascine 1\nfunction @f() [stage bundled] {\nentry\nrax = eq.cmp.32 rdi, rsi\nret\n}";
    assert_mentions(Module::parse(text, &Target::x86_64()).unwrap_err().to_string(), &["4:", "through the flags"]);
}
