use super::verify;
use crate::driver::{Options, compile};
use crate::ir::{Block, Constant, Data, Function, Module, Op, Opcode, Operand, Signature, Stage, Symbol};
use crate::{Error, Operator, Target, Type};
use cranelift_entity::EntityRef;
use fascine_isa::{Machine, Predication};

/// Each body, with `/` for its line ends, must be refused for its cause. `start` is the text before the body.
fn assert_refused(machine: &Machine, start: &str, cases: &[(&str, &str)]) {
    let target = Target::vliw(machine);
    for (body, cause) in cases {
        let text = format!("fascine 1/function @f{start}/{body}/}}").replace('/', "\n");
        let error = Module::parse(&text, &target).err().map(|error| error.to_string());
        assert!(error.as_ref().is_some_and(|error| error.contains(cause)), "{text}\ngave {error:?}, not `{cause}`");
    }
}

#[test]
fn portable_faults_are_refused() {
    let cases = [
        ("%x: f32 = fadd %a, %a/trap", "`fadd` cannot give f32 from (i32, i32)"),
        ("%x: i32 = zext %a/trap", "`zext` cannot give i32"),
        ("%x: i32 = sext32 %a/trap", "`sext32` cannot give"),
        ("add %a, %a/trap", "the number of results is 0, not 1"),
        ("%x: i32 = load %a/trap", "operand 1 has type i32, not ptr"),
        ("%x: i32 = load %p [bytes 1]/trap", "no narrow accesses"),
        ("store %p/trap", "the number of operands is 1, not 2"),
        ("memset %p, %a, 4/trap", "operand 2 has type i32, not i8"),
        ("memcpy %p, %p, %p/trap", "operand 3 has type ptr"),
        ("%x: ptr = atomic.add %p, %p/trap", "cannot update a value of type ptr"),
        ("%x: f32 = compare_swap %p, 1, 2/trap", "only integers and pointers"),
        ("%x: ptr = stack_allocate 4 [align 0x200000]/trap", "nothing can be aligned"),
        ("va_start %p/trap", "no unnamed arguments"),
        ("call %a()/trap", "the callee must be an address"),
        ("call %p(%a) as (i64)/trap", "argument 1 has type i32, not i64"),
        ("call %p(%p signed)/trap", "only an integer is passed signed"),
        ("call %p(%a by_value(4, 4))/trap", "passed by its address"),
        ("call %p(%p by_value(0xffffffff, 4))/trap", "the arguments take more"),
        ("%x: ptr by_value(4, 4) = call %p()/trap", "a result cannot be"),
        ("store %p, i32 @f/trap", "an address has type ptr, not i32"),
        ("slot $s [size 0xffffffff]/trap", "the stack slots take more"),
        ("slot $s [size 4, spill]/store $s, %a/trap", "no such kind of slot"),
        ("table #t/store %p, #t/trap", "no tables in portable code"),
        ("return", "the number of operands is 0, not 1"),
        ("return %p", "operand 1 has type ptr, not i32"),
        ("return %a in r0", "no pinned values at the portable stage"),
        ("branch %a, b, b/b:/trap", "operand 1 has type i32, not i1"),
        ("branch 1, b/b:/trap", "the number of successors is 1, not 2"),
        ("branch 1, b, b [likelihood 101]/b:/trap", "at most 100"),
        ("branch 1, b, b [weight 1]/b:/trap", "each edge needs a weight"),
        ("switch %a, b, -1: b, 0xffffffff: b/b:/trap", "case -1 appears twice"),
        ("switch %p, b/b:/trap", "an integer of at most 64 bits"),
        ("%x = add %a, 1", "without a terminator"),
        ("trap/trap", "must be the last operation"),
        ("goto b/b:", "the block is empty"),
        ("goto entry", "nothing may go to the entry block"),
        ("%x: i32, %y: ptr = entry/trap", "has no other"),
        ("|| trap", "no bundles yet"),
        ("goto b/b:/fence/%x: i32 = phi entry: 1/trap", "a phi must come before"),
        ("goto b/b:/%x: i64 = phi entry: %a/trap", "operand 1 has type i32, not i64"),
        ("%x: i32 = add %x, 1/trap", "operand 1 is not defined on every path"),
        ("branch 1, b, c/b:/%x = add %a, 1/goto c/c:/return %x", "operand 1 is not defined on every path"),
        ("goto b/b:/%x: i32 = phi entry: %x, b: 0/goto b", "every path through its predecessor"),
        ("return %x/dead:/%x = add %a, 1/trap", "nothing defines operand 1"),
    ];
    assert_refused(&Machine::default(), "(%a: i32, %p: ptr) -> i32 {", &cases);
    assert_refused(&Machine::default(), "(..., %a: i32) {", &[("trap", "a parameter follows the `...`")]);
}

#[test]
fn legal_and_lowered_faults_are_refused() {
    let legal = [
        ("%x: i8 = trunc %a/trap", "no register holds a value of type i8"),
        ("store %a, ptr 0/trap", "no register holds a value of type ptr"),
        ("store %a, i1 0/trap", "an i1 needs widening"),
        ("call %a(i1 0)/trap", "an i1 is passed in a wider type"),
        ("store %a, %a [bytes 8]/trap", "cannot move 8 bytes of i32"),
        ("%x: i32 = load %a [bytes 3]/trap", "cannot move 3 bytes of i32"),
        ("%x: i32 = atomic.min %a, 1 [bytes 1]/trap", "only a load or a store can be narrow"),
    ];
    assert_refused(&Machine::default(), "(%a: i32) [stage legal] {", &legal);
    let lowered = [
        ("memset %a, %a, 4/trap", "no such operation at the lowered stage"),
        ("return %a", "needs its register"),
        ("return %a in d0", "d0 cannot hold a value of type i32"),
        ("return %a in r15", "which is reserved"),
        ("call @f(%a in r1, i64 0 in d0)/trap", "share a register"),
        ("%x: i32 = add %a in r0, 1/trap", "only plain values"),
        ("table #t = c/computed_goto %a, b [table #t]/b:/goto c/c:/trap", "not a successor"),
        ("table #t = b/goto b [table #t]/b:/trap", "only a computed jump has a table"),
    ];
    assert_refused(&Machine::default(), "(i32) [stage lowered] {/%a: i32 in r0 = entry", &lowered);
}

#[test]
fn machine_faults_are_refused() {
    let start = |stage| format!("(i32, i64) [stage {stage}] {{/%a: i32 in r0, %d: i64 in d2 = entry");
    let selected = [
        ("%x: i32 = add %a/trap", "the number of operands is 1, not 2"),
        ("%x: i32 = div %a, %a/trap", "the number of results is 1, not 2"),
        ("%x: i32 = add %a, %d/trap", "operand 2 must be in a general register"),
        ("%x: i32 = add %a, 1/trap", "operand 2 must be in a general register"),
        ("%x: i1 = add %a, %a/trap", "result 1 must be in a general register"),
        ("%x: i32 = add %a, r3/trap", "only a pinned value can be in r3"),
        ("%x: i32 = add.i %a, %a/trap", "operand 2 must be an immediate"),
        ("%x: i32 = add.i %a, 0x80000000/trap", "does not fit its field"),
        ("%x: i32 = shl.i %a, 32/trap", "does not fit its field"),
        ("%x: i32 = shl.i %a, @f/trap", "no room for an address"),
        ("%x: i32 = ldw frame, 4/trap", "`frame` and a slot go together"),
        ("%x: i32 = mac r15, %a, %a/trap", "must share its register with operand 1"),
        ("r15 = mov %a/trap", "a result must be a value"),
        ("%x: i32 = copy r15/trap", "only plain values"),
        ("%x: i32 = mov %a in r1/trap", "operand 1 has no dedicated register"),
        ("%x: i32 in r1 = mac %a, %a, %a/trap", "result 1 has no dedicated register"),
        ("%x: i32 = copy %d/trap", "the register classes differ"),
        ("%x: i32 = copy %a, %a/trap", "the number of operands or results"),
        ("%x: i32 = mov %a [returns_twice]/trap", "only a call can return twice"),
        ("call 4/trap", "must be a symbol"),
        ("call @f, %a/trap", "needs its register"),
        ("ret %a", "operand 1 must be in r14"),
        ("jump", "the number of successors is 0, not 1"),
    ];
    assert_refused(&Machine::default(), &start("selected"), &selected);
    let virtual_registers = [
        ("%x: i32 = mac %a, %a, %a/trap", "must share its register with operand 1"),
        ("%a, %x: i32 = div %a, %a/trap", "result 1 shares a register with an operand"),
        ("%x: i32, %x = div %a, %a/trap", "result 2 shares a register with another"),
        ("%a, %d = copy %a, %d/trap", "a copy has one source"),
        ("goto b/b:/%x: i32 = phi entry: %a/trap", "no such operation at the virtual stage"),
    ];
    assert_refused(&Machine::default(), &start("virtual"), &virtual_registers);
    let unguarded = [("%p: i1 = movp.i 1/%x: i32 = mov.if %a, %p, %a/trap", "no such instruction")];
    assert_refused(&Machine::built_in("lx").unwrap(), &start("selected"), &unguarded);
}

#[test]
fn faults_after_allocation_are_refused() {
    let mut machine = Machine::default();
    machine.predication = Predication::Cmov;
    let check = |stage, cases: &[_]| assert_refused(&machine, &format!("() [stage {stage}] {{/entry"), cases);
    check("allocated", &[("%x: i32 = mov r0/trap", "no values at the allocated stage")]);
    check("allocated", &[("r0 = mov.if r1, r2, r0/trap", "operand 2 must be in a condition register")]);
    check("allocated", &[("r0 = mov.if r1, r4, r2/trap", "must share its register with operand 3")]);
    check("allocated", &[("r0, r1 = divu r1, r2/trap", "result 2 shares a register with an operand")]);
    check("allocated", &[("r0 = copy r1/trap", "no such operation at the allocated stage")]);
    check("allocated", &[("slot $s [size 4, align 16]/r0 = ldw frame, $s/trap", "more aligned than the stack")]);
    check("framed", &[("r0 = stack_save/trap", "no such operation at the framed stage")]);
    check("framed", &[("slot $s [size 4]/r0 = ldw frame, $s/trap", "no frame operands")]);
    check("laid_out", &[("br p0, b, c/b:/trap/c:/trap", "not the next one"), ("trap/b:/trap", "cannot be reached")]);
    check("bundled", &[("goto b/b:/|| trap", "cannot span two blocks")]);
}

/// Faults that only a pass can make, since the text cannot say them.
#[test]
fn corrupted_structures_are_refused() {
    let text = "fascine 1
        function @f(%a: i1) -> i1 {
            %b = xor %a, 1
            branch %a, left, join
        left:
            goto join
        join:
            %c: i1 = phi entry: %a, left: %b
            return %c
        }";
    let target = Target::vliw(&Machine::default());
    let module = Module::parse(text, &target).unwrap();
    let ([entry, left, join], [xor, phi]) = ([0, 1, 2].map(Block::new), [1, 4].map(Op::new));
    let assert_refused = |corrupt: &dyn Fn(&mut Function), cause: &str| {
        let mut function = module.functions[0].clone();
        corrupt(&mut function);
        let error = verify(&function, &module.symbols, Some(target.isa())).unwrap_err().to_string();
        assert!(error.contains(cause), "`{error}` is not `{cause}`");
    };
    assert_refused(&|f| f.layout.swap(1, 2), "not in reverse post-order");
    assert_refused(&|f| f.layout.push(left), "repeats a block");
    assert_refused(&|f| _ = f.layout.pop(), "a successor is not in the layout");
    assert_refused(&|f| f[join].predecessors[0] = left, "block b2: its predecessors are not");
    assert_refused(&|f| f[left].predecessors.push(entry), "block b1: its predecessors are not");
    assert_refused(&|f| f.swap_remove_source(phi, 0), "one value for each predecessor");
    assert_refused(&|f| f[left].ops.insert(0, xor), "in two places");
    assert_refused(&|f| f.replace(f.result(xor), f.source(xor, 0)), "is a constant or an alias");
    assert_refused(&|f| f.set_result(phi, 0, f.results(xor)[0]), "another operation on record");
    assert_refused(&|f| f.set_result(xor, 0, Operand::Imm(0)), "must be a value or a register");
    assert_refused(&|f| f.sources_mut(xor)[1] = f.constant(Type::I1, Constant::Bits(2)).into(), "too wide for i1");
    assert_refused(
        &|f| (f.stage, f.signature) = (Stage::Selected, Signature::new()),
        "no constant values after selection",
    );
    assert_refused(&|f| f[xor].opcode = Opcode::Load, "`%1: i1 = load %0, i1 1` in block b0: the number of operands");
}

#[test]
fn the_builder_refuses_what_the_verifier_does() {
    let mut module = Module::new();
    let symbol = module.symbol("f");
    let mut builder = module.define_function(symbol, Signature::new().param(Type::I8).param(Type::I32));
    let operands = [builder.parameter(0), builder.parameter(1)];
    builder.set_line(7);
    builder.compute(Operator::Add, &operands);
    builder.ret(&[]);
    let expected = "in function `f`: `%2: i8 = add %0, %1 [line 7]` in block b0: `add` cannot give i8 from (i8, i32)";
    assert_eq!(builder.finish().unwrap_err().to_string(), expected);
    assert!(module.functions.is_empty());
}

#[test]
fn compiling_checks_the_data_and_aliases_that_the_builder_took() {
    let refusal = |define: &dyn Fn(&mut Module, Symbol) -> Result<(), Error>| {
        let mut module = Module::new();
        let symbol = module.symbol("a");
        define(&mut module, symbol).unwrap();
        compile(module, &Target::vliw(&Machine::default()), &Options::new()).unwrap_err().to_string()
    };
    let mut overlapping = Data::zeroed(8, 1);
    overlapping.put_bytes(0, b"abc");
    overlapping.put_bytes(2, b"d");
    assert!(refusal(&|module, a| module.define_data(a, overlapping.clone())).contains("at offset 2 that overlap"));
    assert!(refusal(&|module, a| module.define_data(a, Data::zeroed(8, 3))).contains("not a power of two"));
    assert_eq!(refusal(&|module, a| module.define_alias(a, a, 0)), "symbol `a` is an alias of itself");
}
