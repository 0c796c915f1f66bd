use super::memory::Memory;
use super::{Cause, Externals, Interpreter, Outcome, Reply};
use crate::Target;
use crate::ir::Module;
use fascine_isa::Machine;

/// Provides `exit`, and `twice`, which doubles a 64-bit argument.
struct Outside;

impl Externals for Outside {
    fn call(&mut self, name: &str, arguments: [u32; 8], memory: &mut Memory) -> Result<Reply, Cause> {
        match name {
            "exit" => Ok(Reply::Exit(arguments[0] as i32)),
            "twice" => Ok(Reply::Value(2 * (u64::from(arguments[1]) << 32 | u64::from(arguments[0])))),
            _ => ().call(name, arguments, memory),
        }
    }
}

/// Runs `@main` of some modules.
fn run(texts: &[&str], arguments: &[u128]) -> Result<Outcome, Cause> {
    let target = Target::vliw(&Machine::default());
    let parse = |text| Module::parse(&format!("fascine 1\n{text}"), &target).unwrap_or_else(|error| panic!("{error}"));
    let modules: Vec<Module> = texts.iter().map(parse).collect();
    let mut interpreter = Interpreter::new(&modules, &target).unwrap().step_limit(3_000_000);
    interpreter.call("main", arguments, &mut Outside).map_err(|fault| fault.cause)
}

fn returned(results: &[u128]) -> Result<Outcome, Cause> {
    Ok(Outcome::Returned(results.to_vec()))
}

#[test]
fn phis_of_a_block_read_before_they_write() {
    let fibonacci = "function @main(%n: i8) -> i128 {
            goto loop
        loop:
            %a: i128 = phi entry: 0, loop: %b
            %b: i128 = phi entry: 1, loop: %sum
            %i: i8 = phi entry: %n, loop: %left
            %sum = add %a, %b
            %left = sub %i, 1
            switch %left, loop, -1: done
        done:
            return %a
        }";
    assert_eq!(run(&[fibonacci], &[100]), returned(&[354_224_848_179_261_915_075]));
}

#[test]
fn a_portable_caller_meets_the_convention_that_bundled_code_expects() {
    let caller = "constant @pair = i32 30, 40
        function @main() -> (i32, i64, i32, i32, i32, i32, i32) {
            %a: i32, %b: i64, %c: i32, %d: i32, %e: i32, %f: i32, %g: i32 = call @callee(i8 -1 signed,
                i128 0x20000000000000001, i32 3, i64 4, i32 5, @pair by_value(8, 4), i32 6, i64 7)
            return %a, %b, %c, %d, %e, %f, %g
        }";
    // The arguments are in r0, d2 and d4, r6, at 0, in r7, then at 8, 16 and 24. The last result follows them.
    let callee = "function @callee() [stage bundled] {
            entry
            r1 = ldw r15, 0
         || r2 = add r2, r4
            r4 = ldw r15, 12
            r5 = ldw r15, 24
            stw r15, 32, r1
            ret r14, r0, d2, r4, r5, r6, r7
        }";
    assert_eq!(run(&[caller, callee], &[]), returned(&[0xffff_ffff, 3, 40, 7, 3, 5, 4]));
}

#[test]
fn unnamed_arguments_and_dynamic_allocations_share_the_stack() {
    let text = "function @sum(%first: i32, ...) -> i64 {
            slot $list [size 4, align 4]
            slot $again [size 4, align 4]
            va_start $list
            %a: i8 = va_arg $list
            va_copy $again, $list
            %b: i64 = va_arg $list
            %c: i64 = va_arg $again
            %wide: i64 = sext %a
            %both = add %b, %c
            %sum = add %both, %wide
            return %sum
        }
        function @main() -> (i64, i16, i32) {
            %space: ptr = stack_allocate 2 [align 64]
            memset %space, 0x11, 2
            %sum: i64 = call @sum(i32 0, ..., i8 -1, i64 0x100000000)
            %kept: i16 = load %space
            %address: i32 = ptrtoint %space
            %low = and %address, 63
            return %sum, %kept, %low
        }";
    assert_eq!(run(&[text], &[]), returned(&[0x1_ffff_ffff, 0x1111, 0]));
}

#[test]
fn guards_ties_slots_and_tables_work_after_selection() {
    let text = "function @main(i32) -> i32 [stage selected] {
            slot $kept [size 4, align 4]
            table #cases = even, odd
            %n: i32 in r0 = entry
            %null: i32 = mov.i 0
            %never: i1 = movp.i 0
            stw frame, $kept, %n
            stw.if %null, 0, %n, %never
            %same: i32 = ldw.if %null, 0, %never, %n
            %zero: i32 = ldw.d %null, 0
            %bit: i32 = and.i %same, 1
            %table: i32 = mov.i #cases
            %address: i32 = ldw.xs %table, %bit
            jump.r %address, even, odd [table #cases]
        even:
            ret r14, %zero in r0
        odd:
            %again: i32 = ldw frame, $kept
            %result: i32 = mac %n, %again, %again
            ret r14, %result in r0
        }";
    assert_eq!([4, 5].map(|n| run(&[text], &[n])), [returned(&[0]), returned(&[30])]);
}

#[test]
fn modules_link_by_linkage() {
    let first = "weak extern @absent
        weak data @chosen = i32 1
        local data @own = i32 2
        data @pointers = @second+4
        constructor @main
        function @main() -> (i32, i32, i32, ptr, i1, i64) {
            %chosen: i32 = load @chosen
            %own: i32 = load @own
            %pointer: ptr = load @pointers
            %last: i32 = load %pointer
            %hook: ptr = load @__init_array_end-4
            %is_main = eq %hook, @main
            %doubled: i64 = call @twice(i64 0x180000000)
            return %chosen, %own, %last, @absent, %is_main, %doubled
        }";
    let second = "data @chosen = i32 3\nlocal data @own = i32 4, 5, 6\nalias @second = @via\nalias @via = @own+4";
    assert_eq!(run(&[first, second], &[]), returned(&[3, 2, 6, 0, 1, 0x3_0000_0000]));
    let target = Target::vliw(&Machine::default());
    let twice = Module::parse("fascine 1\ndata @a", &target).unwrap();
    let error = Interpreter::new([&twice, &twice], &target).err().unwrap();
    assert_eq!(error.to_string(), "symbol `a` is defined in two modules");
}

#[test]
fn longjmp_unwinds_frames_and_restores_registers() {
    let text = "data @buffer [size 128, align 8]
        function @leap() [stage framed] {
            entry
            r15 = add.i r15, -16
            r8 = mov.i 0
            r0 = mov.i @buffer
            r1 = mov.i 0
            call @longjmp, r0, r1
            trap
        }
        function @main() -> i32 [stage allocated] {
            entry
            r8 = mov.i 40
            r0 = mov.i @buffer
            r0 = call @setjmp, r0 [returns_twice]
            p0 = cmp.eq.i r0, 0
            br p0, first, second
        first:
            call @leap
            trap
        second:
            r0 = add r0, r8
            ret r14, r0
        }";
    assert_eq!(run(&[text], &[]), returned(&[41]));
}

#[test]
fn longjmp_restores_virtual_registers() {
    let text = "data @buffer [size 128, align 8]
        function @main() -> i32 [stage virtual] {
            entry
            %reused: i32 = mov.i 40
            %buffer: i32 = mov.i @buffer
            %given: i32 in r0 = call @setjmp, %buffer in r0 [returns_twice]
            %is_first: i1 = cmp.eq.i %given, 0
            br %is_first, first, second
        first:
            %reused = mov.i 2
            call @longjmp, %buffer in r0, %reused in r1
            trap
        second:
            %sum: i32 = add %reused, %given
            ret r14, %sum in r0
        }";
    assert_eq!(run(&[text], &[]), returned(&[42]));
}

#[test]
fn each_fault_is_named() {
    let others = "constant @fixed = i8 1
        data @buffer [size 128]
        function @set() {
            %zero: i32 = call @setjmp(@buffer) [returns_twice]
            return
        }";
    let clobbered = |name: &str| Err(Cause::Clobbered(name.to_owned()));
    let cases = [
        ("{/call @exit(i32 3)/trap", Ok(Outcome::Exited(3))),
        ("{/trap", Err(Cause::Trap)),
        ("{/%x: i32 = div 1, 0/return", Err(Cause::DivisionByZero)),
        ("{/%x: i24 = load 8/return", Err(Cause::Read(8, 3))),
        ("{/goto b/b:/goto b", Err(Cause::StepLimit(3_000_000))),
        ("{/call @main()/return", Err(Cause::StackOverflow)),
        ("{/%x: ptr = stack_allocate -1/return", Err(Cause::StackOverflow)),
        ("{/call 4()/return", Err(Cause::Destination(4))),
        ("{/call @missing()/return", Err(Cause::Undefined("missing".to_owned()))),
        ("{/call @set()/call @longjmp(@buffer, i32 1)/return", Err(Cause::StaleJump)),
        ("[stage framed] {/entry/r9 = mov.i 1/ret r14", clobbered("r9")),
        ("[stage framed] {/entry/r15 = add.i r15, -8/ret r14", clobbered("r15")),
        ("[stage framed] {/entry/call @set/ret r14", clobbered("r14")),
        ("[stage framed] {/entry/stw r15, -4, r0/ret r14", Err(Cause::Write(0x7fff_effc, 4))),
    ];
    for (rest, expected) in cases {
        assert_eq!(run(&[&format!("function @main() {rest}/}}").replace('/', "\n"), others], &[]), expected, "{rest}");
    }
    let overwrite = "function @main() {\nstore @fixed, i8 0\nreturn\n}";
    assert!(matches!(run(&[overwrite, others], &[]), Err(Cause::Write(_, 1))));
    assert_eq!(run(&[overwrite], &[1]), Err(Cause::Arguments(0, 1)));
}

#[test]
fn a_variadic_function_cannot_return_on_the_stack() {
    let target = Target::vliw(&Machine::default());
    let module = Module::parse("fascine 1\nfunction @f(...) -> (i128, i128, i1) {\ntrap\n}", &target).unwrap();
    let error = Interpreter::new([&module], &target).err().unwrap();
    assert!(error.to_string().contains("more results than registers hold"));
}
