//! What `-O3` knows of pointers and calls, as the command shows it. Each program also runs under `--check-regions`.

mod support;

use support::Folder;

const COMMON: &str = "fascine 1
    data @a [size 64, align 8]
    data @b [size 64, align 8]
    data @cell [size 64, align 8]
    data @other [size 64, align 8]
    data @table = @first, @second
    data @filled = @a, @b
    alias @synonym = @a
    constant @empty = \"\\0\"
    function @first(%x: ptr, %y: ptr) -> ptr {\n return %x\n }
    function @second(%x: ptr, %y: ptr) -> ptr {\n return %y\n }
    function @unnamed(%n: i32, ...) -> ptr {
        slot $list [size 24, align 8]
        va_start $list
        %next: ptr = va_arg $list
        return %next
    }
    function @unwrap(%copy: ptr by_value(8, 4)) -> ptr {\n %held: ptr = load %copy\n return %held\n }
    function @as_number(%x: i32) -> i32 {\n return %x\n }
    function @set_a() {\n store @a, i32 1\n return\n }
    function @get_a() -> i32 {\n %x: i32 = load @a\n return %x\n }
    function @set(%p: ptr) {\n store %p, i32 2\n return\n }
    function @deep(%n: i32) {
        %done = eq %n, 0
        branch %done, last, more
    more:
        %less = sub %n, 1
        call @deep(%less)
        return
    last:
        call @set_a()
        return
    }
    function @synchronise() {\n fence [sequential]\n return\n }
";

/// Code that the analysis does not see. It names nothing of the program.
const FOREIGN: &str = "fascine 1
    local data @kept [size 4, align 4]
    function @keep(%p: ptr) {\n store @kept, %p\n return\n }
    function @fetch() -> ptr {\n %p: ptr = load @kept\n return %p\n }
";

fn folder() -> Folder {
    let folder = Folder::copy_of("tests/programs");
    folder.write("foreign.fsn", FOREIGN);
    folder
}

/// Checks a program by running it, and gives the lines of one of its functions after the analysis.
fn analysed(folder: &Folder, functions: &str, name: &str) -> Vec<String> {
    let local = |text: &str| {
        ["function", "data", "constant", "alias"]
            .iter()
            .fold(text.to_owned(), |text, word| text.replace(&format!(" {word} @"), &format!(" local {word} @")))
    };
    folder.write("case.fsn", local(&format!("{COMMON}{functions}")).replace("local function @main", "function @main"));
    let text = folder.output("compile case.fsn -O3 --verify --stop-after points-to");
    folder.write("analysed.fsn", &text);
    folder.fascine("run analysed.fsn foreign.fsn --check-regions").expect(0, &[]);
    let body = text.split_once(&format!("function @{name}(")).unwrap().1;
    body.lines().take_while(|&line| line != "}").map(str::to_owned).collect()
}

/// The bits of `parts` or `writes` on the last line that holds a word.
fn bits(lines: &[String], word: &str, attribute: &str) -> u16 {
    let line = lines.iter().rfind(|line| line.contains(word)).unwrap();
    line.split_once(&format!("{attribute} 0x"))
        .map_or(u16::MAX, |(_, rest)| u16::from_str_radix(rest.split([',', ']']).next().unwrap(), 16).unwrap())
}

/// Whether a store through `%p` is told from a load through `%q`, which some code makes. `%one` is 1.
fn are_apart(folder: &Folder, code: &str) -> bool {
    let functions = format!(
        " function @test(%p: ptr, %q: ptr) {{\n store %p, i32 7\n %x: i32 = load %q\n return\n }}
        function @main(%one: i32) -> i32 {{\n {}\n call @test(%p, %q)\n return 0\n }}",
        code.replace("; ", "\n")
    );
    let lines = analysed(folder, &functions, "test");
    bits(&lines, "store", "parts") & bits(&lines, "load", "parts") == 0
}

#[test]
fn pointers_to_different_objects_and_fields_are_told_apart() {
    let folder = folder();
    for code in [
        "%p = offset @a, %one; %q = offset @b, %one",
        "%p: ptr = copy @a; %q: ptr = copy @a+4",
        "%p: ptr = load @filled; %q: ptr = load @filled+4",
        "store @cell, @a; store @cell+4, @b; memcpy @other, @cell, i32 8; %p: ptr = load @other; %q: ptr = load @other+4",
        "%p: ptr = call @malloc(i32 8); %q: ptr = call @malloc(i32 8); %n: i32 = call @memcmp(%p, %q, i32 0)",
        "%f: ptr = load @table; %p: ptr = call %f(@a, @b); %q: ptr = copy @b",
        "call @keep(@a); %p: ptr = call @fetch(); %q: ptr = copy @b",
        "call @keep(@a); call @keep(@b); %p: ptr = copy @a; %q: ptr = copy @b",
    ] {
        assert!(are_apart(&folder, code), "{code}");
    }
}

#[test]
fn a_pointer_is_followed_or_escapes_whichever_way_it_travels() {
    let folder = folder();
    for code in [
        "%p: ptr = copy @b+2",
        "%by = sub %one, 1; %p = offset @b, %by",
        "%n: i32 = ptrtoint @b; %m = xor %n, 0; %p: ptr = inttoptr %m",
        "store @cell, @b; %n: i32 = load @cell; store @other, %n; %p: ptr = load @other",
        "store @cell+1, @b; %at = offset @cell, %one; %p: ptr = load %at",
        "%at = offset @cell, %one; store %at, @b; %p: ptr = load @cell+1",
        "store @cell+4, @b; %size = shl %one, 3; memmove @other, @cell, %size; %p: ptr = load @other+4",
        "store @cell, @b; memcpy @other+1, @cell, i32 6; %p: ptr = load @other+1",
        "store @cell, @b; %r: ptr = call @memcpy(@other, @cell, i32 4); %p: ptr = load %r",
        "%old: ptr = call @malloc(i32 4); store %old, @b; %new: ptr = call @realloc(%old, i32 99); %p: ptr = load %new",
        "%p: ptr = call @unnamed(%one, ..., @b)",
        "store @cell, @b; %p: ptr = call @unwrap(@cell by_value(8, 4))",
        "%p: ptr = call @as_number(@b)",
        "%by = shl %one, 2; %at = offset @table, %by; %f: ptr = load %at; %p: ptr = call %f(@a, @b)",
        "call @keep(@b); %p: ptr = call @fetch()",
        "store @cell, @b; call @keep(@cell); %at: ptr = call @fetch(); %p: ptr = load %at",
        "call @keep(@cell); %at: ptr = call @fetch(); store %at, @b; %p: ptr = load @cell",
        "call @keep(@second); %f: ptr = call @fetch(); %p: ptr = call %f(@a, @b)",
        "store @cell, @b; %n: i32 = atomic.exchange @cell, i32 0 [relaxed]; %p: ptr = inttoptr %n",
    ] {
        // A pointer with no target at all would count as unknown, so `%p` gets one that is known.
        let code =
            code.replace("%p", "%real") + "; %yes = eq %one, 1; %p = select %yes, %real, @cell+32; %q: ptr = copy @b";
        assert!(!are_apart(&folder, &code), "{code}");
    }
    assert!(!are_apart(&folder, "%p: ptr = copy @synonym; %q: ptr = copy @a"));
}

#[test]
fn each_call_counts_by_itself_unless_something_else_touches_an_argument() {
    let folder = folder();
    for (body, before, is_apart) in [
        ("", "", true),
        ("%y: i32 = load @cell", "", true),
        ("%y: i32 = load @a", "", false),
        ("%y: i32 = call @get_a()", "", false),
        ("", "call @test(@b, @b)", false),
        ("", "call @keep(@b)\n %kept: ptr = call @fetch()\n call @test(%kept, @b)", false),
        ("", "call @keep(@test)", false),
    ] {
        let functions = format!(
            " function @test(%p: ptr, %q: ptr) {{\n {body}\n store %p, i32 7\n %x: i32 = load %q\n return\n }}
            function @main() -> i32 {{\n {before}\n call @test(@a, @b)\n call @test(@b, @a)\n return 0\n }}"
        );
        let lines = analysed(&folder, &functions, "test");
        assert_eq!(bits(&lines, "store", "parts") & bits(&lines, "load", "parts") == 0, is_apart, "{body}{before}");
    }
}

#[test]
fn a_call_touches_what_its_callees_do() {
    let folder = folder();
    for (place, call, reads, writes) in [
        ("@a", "call @set_a()", true, true),
        ("@b", "call @set_a()", false, false),
        ("@a+4", "call @set_a()", false, false),
        ("@a", "%y: i32 = call @get_a()", true, false),
        ("@a", "call @deep(i32 3)", true, true),
        ("@b", "call @deep(i32 3)", false, false),
        ("@b", "%y: i32 = call @printf(@empty, ...)", false, false),
        ("@b", "%y: i32 = call @strlen(@b)", true, false),
        // Unknown code may wait for another thread, or end in `longjmp`.
        ("@b", "call @keep(@a)", true, true),
        ("@b", "call @synchronise()", true, true),
        ("$own", "call @keep(@a)", false, false),
        ("$own", "call @keep($own)", true, true),
    ] {
        let main = format!(
            " function @main() -> i32 {{
                slot $own [size 4, align 4]
                call @set($own)\n store {place}, i32 0\n {call}\n %x: i32 = load {place}\n return 0\n }}"
        );
        let lines = analysed(&folder, &main, "main");
        let meets = |attribute| bits(&lines, "load", "parts") & bits(&lines, "call", attribute) != 0;
        assert_eq!((meets("parts"), meets("writes")), (reads, writes), "{place}, {call}");
    }
}

#[test]
fn the_interpreter_catches_a_wrong_prediction() {
    let folder = folder();
    for (store, call, is_right) in [
        ("parts 1", "parts 3, writes 1", true),
        ("parts 2", "parts 3, writes 1", false),
        ("parts 1", "parts 3, writes 2", false),
        ("parts 1", "parts 2", false),
    ] {
        let main = format!(
            "function @main() -> i32 {{
                store @a+2, i8 1 [{store}]\n call @deep(i32 2) [{call}]\n %x: i32 = load @a [parts 1]\n return 0\n }}"
        );
        folder.write("planted.fsn", format!("{COMMON}{main}"));
        let (status, message) =
            if is_right { (0, "2 predicted accesses") } else { (125, "outside the predicted parts") };
        folder.fascine("run planted.fsn --check-regions").expect(status, &[message]);
    }
}

/// The bounds and the interval of each loop of a kernel, whose caller is in another file.
fn intervals(restrict: &str, arguments: &str, flags: &str) -> Vec<[Option<u64>; 3]> {
    let folder = folder();
    let kernel = format!(
        "fascine 1
        function @kernel(%to: ptr {restrict}, %from: ptr {restrict}, %n: i32) {{
            goto loop
        loop:
            %i: i32 = phi entry: 0, loop: %next
            %bytes = shl %i, 2
            %p = offset %from, %bytes
            %q = offset %to, %bytes
            %x: i32 = load %p [align 4]
            %y = mul %x, %x
            store %q, %y [align 4]
            %next = add %i, 1
            %more = lt %next, %n
            branch %more, loop, done
        done:
            return
        }}"
    );
    let calls: String = arguments.split("; ").map(|pair| format!("call @kernel({pair}, i32 90)\n")).collect();
    let caller = format!(
        "fascine 1
        data @a [size 400, align 8] = i32 3
        data @b [size 400, align 8]
        function @main() -> i32 {{\n {calls} %x: i32 = load @a+8\n return %x\n }}"
    );
    folder.write("kernel.fsn", kernel);
    folder.write("caller.fsn", caller);
    let status = if arguments.ends_with("@a+4, @a") { 81 } else { 0 };
    folder.fascine(&format!("run kernel.fsn caller.fsn --verify --stats s.json {flags}")).expect(status, &[]);
    let statistics: serde_json::Value = serde_json::from_str(&folder.read("s.json")).unwrap();
    let loops = statistics["loops"].as_array().unwrap().iter();
    loops.map(|report| ["res_mii", "rec_mii", "ii"].map(|key| report[key].as_u64())).collect()
}

#[test]
fn a_kernel_pipelines_as_with_restrict_if_its_callers_pass_distinct_arrays() {
    let with_restrict = intervals("restrict", "@b, @a", "-O2");
    assert!(with_restrict.iter().any(|[.., interval]| interval.is_some()));
    assert_eq!(intervals("", "@b, @a", "-O3"), with_restrict);
    assert_eq!(intervals("", "@b, @a; @a, @b", "-O3"), with_restrict);
    let without = intervals("", "@b, @a", "-O2");
    assert_ne!(without, with_restrict);
    assert_eq!(intervals("", "@a+4, @a", "-O3"), without);
    assert_eq!(intervals("", "@b, @a; @a+4, @a", "-O3"), without);
    assert_eq!(intervals("", "@b, @a", "-O3 --disable points-to"), without);
}

#[test]
fn past_its_budget_the_analysis_predicts_nothing() {
    // Each load reads 31 objects, each of which holds 31 pointers.
    let predicts = |loads: usize| {
        let list = (0..31).map(|n| format!("@o{n}")).collect::<Vec<_>>().join(", ");
        let objects: String = (0..31).map(|n| format!(" data @o{n} = {list}\n")).collect();
        let step = |n| format!("%a{n} = offset %p{n}, %by\n %p{}: ptr = load %a{n}\n", n + 1);
        let steps: String = (0..loads).map(step).collect();
        let main = format!(
            "{objects} function @main(%one: i32) -> i32 {{
                %by = shl %one, 2\n %p0: ptr = copy @o0\n {steps} store @b, i32 0\n return 0\n }}"
        );
        analysed(&folder(), &main, "main").iter().any(|line| line.contains("parts"))
    };
    assert!(predicts(5));
    assert!(!predicts(2000));
}

#[test]
fn files_are_joined_as_a_linker_would_join_them() {
    let folder = folder();
    let file = |value: u32, linkage: &str, getter: &str| {
        format!(
            "fascine 1
            local data @count = i32 {value}
            local function @memcpy() -> i32 {{\n %x: i32 = load @count\n return %x\n }}
            {linkage} function @choice() -> i32 {{\n %x: i32 = call @memcpy()\n return %x\n }}
            alias @{getter} = @choice\n"
        )
    };
    let main = "fascine 1
        weak extern @absent
        data @buffer [size 400]
        function @main(%one: i32) -> i32 {
            memcpy @buffer, @buffer+200, %one
            %a: i32 = call @choice()
            %b: i32 = call @of_weak()
            %c: i32 = ptrtoint @absent
            %sum = add %a, %b
            %all = add %sum, %c
            return %all
        }";
    folder.write("main.fsn", main);
    folder.write("weak.fsn", file(1, "weak", "of_weak"));
    folder.write("later.fsn", file(10, "weak", "of_later"));
    folder.write("strong.fsn", file(100, "", "of_strong"));
    folder.write("rival.fsn", file(0, "", "of_rival"));
    folder.output("compile strong.fsn --emit obj");
    for (files, status) in [("later.fsn", 2), ("later.fsn strong.fsn", 101), ("later.fsn strong.o", 101)] {
        folder.fascine(&format!("run -O3 --verify main.fsn weak.fsn {files}")).expect(status, &[]);
    }
    let twice = "`choice` is defined in both strong.fsn and rival.fsn";
    folder.fascine("run -O3 main.fsn weak.fsn strong.fsn rival.fsn").expect(1, &[twice]);
}

#[test]
fn only_what_other_code_names_stays_global() {
    let folder = folder();
    let function = |name: &str, body: &str| format!("function @{name}() -> i32 {{\n {body}\n return %x\n }}\n");
    let seven = "%x: i32 = copy i32 7";
    let own = [function("main", "%x: i32 = call @relay()"), function("wanted", seven), function("unwanted", seven)];
    folder.write("own.fsn", format!("fascine 1\n{}{}", own.concat(), function("rand", seven)));
    folder.write("relay.fsn", format!("fascine 1\n{}", function("relay", "%x: i32 = call @wanted()")));
    let is_native = cfg!(all(target_arch = "x86_64", target_os = "linux"));
    for target in ["vliw"].into_iter().chain(is_native.then_some("x86-64")) {
        for (emit, other) in [("obj", "relay.o"), ("asm", "relay.s")] {
            folder.output(&format!("compile relay.fsn --target {target} --emit {emit} -o {other}"));
            let finished =
                folder.fascine(&format!("run -O3 --target {target} own.fsn {other} --print-after points-to"));
            let heads = ["main", "wanted", "rand"].map(|name| format!("\nfunction @{name}("));
            finished.expect(7, &heads.each_ref().map(String::as_str)).expect(7, &["local function @unwanted("]);
        }
    }
}
