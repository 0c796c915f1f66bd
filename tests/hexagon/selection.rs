//! Which instructions C becomes.

use crate::files;

/// The body of a function of `int a, int b, int c, int *p, short *h`, and what its assembly must hold.
const IDIOMS: &[(&str, &str)] = &[
    ("return a + (b << 3);", "addasl("),
    ("return a + (b >> 3);", "+= asr("),
    ("return a + b + 5;", ",add("),
    ("return a | b & c;", "|= and("),
    ("return a + b * c;", "+= mpyi("),
    ("return (short)a * (b >> 16);", ".l,r1.h)"),
    ("return (long long)a * (short)b >> 16;", "r0 = mpy("),
    ("return (long long)a * (short)b >> 15;", "):<<1"),
    ("return ((a >> 4) + 1) >> 1;", "asr(r0,#4):rnd"),
    ("return a >> 5 & 0x7ff;", "extractu(r0,#11,#5)"),
    ("return a | 1 << 20;", "setbit(r0,#20)"),
    ("return a | 4;", "or(r0,#4)"),
    ("return a & 0x4000 ? b : c;", "tstbit(r0,#14)"),
    ("return a < 5 ? b : c;", "cmp.gt(r0,#4)"),
    ("return a > 32767 ? 32767 : a < -32768 ? -32768 : a;", "sath(r0)"),
    ("*(long long *)p = 0x500000003; return 0;", "combine(#5,#3)"),
    ("return p[a];", "memw(r3+r0<<#2)"),
    ("extern int table[]; return table[a];", "memw(r0<<#2+##table)"),
    ("extern int one; return one;", "memw(##one)"),
    ("p[2] = 7; return 0;", "memw(r3+#8) = #7"),
    ("p[2] -= 3; return 0;", "memw(r3+#8) -= #3"),
    ("*h = a >> 16; return 0;", "= r0.h"),
    ("return a / b;", "__hexagon_divsi3"),
    ("return (float)a / b;", "sfrecipa("),
];

#[test]
#[ignore = "needs clang"]
fn idioms_are_single_instructions() {
    let folder = files();
    let function = |(index, (body, _))| format!("int f{index}(int a, int b, int c, int *p, short *h) {{ {body} }}\n");
    folder.write("idioms.c", IDIOMS.iter().copied().enumerate().map(function).collect::<String>());
    let text = folder.output("compile --target hexagon --verify -w idioms.c");
    for (index, (body, wanted)) in IDIOMS.iter().enumerate() {
        let code = code_of(&text, &format!("f{index}"));
        assert!(code.contains(wanted), "`{body}` has no `{wanted}`:\n{code}");
    }
}

fn code_of<'t>(assembly: &'t str, function: &str) -> &'t str {
    assembly.split_once(&format!("\n{function}:")).unwrap().1.split_once(".size").unwrap().0
}

/// QEMU lets a misaligned access pass, but the interpreter does not.
#[test]
#[ignore = "needs clang, llvm-mc, lld and qemu-hexagon"]
fn packed_loops_are_right_at_every_alignment() {
    let folder = files();
    let text = folder.output("compile --target hexagon lanes.c");
    let packed = [
        ("dot", "vrmpyh("),
        ("long_dot", "+= vrmpyh("),
        ("byte_dot", "vrmpybu("),
        ("distance", "vrsadub("),
        ("saturate", "vaddh("),
        ("brighten", "vaddub("),
        ("average", "vavgub("),
        ("larger", "vmaxh("),
        ("backwards", "vsubh("),
    ];
    for (function, wanted) in packed {
        assert!(code_of(&text, function).contains(wanted), "{function} has no `{wanted}`");
    }
    for flags in ["", "--stop-after bundle"] {
        assert_eq!(folder.output(&format!("run --target hexagon --verify lanes.c {flags}")), "0 failures\n");
    }
}

#[test]
#[ignore = "needs clang"]
fn the_interpreter_stops_at_a_misaligned_access() {
    let folder = files();
    folder
        .write("odd.c", "int words[2]; volatile int one = 1; int main(void) { return *(int *)((char *)words + one); }");
    let finished = crate::support::finish(&mut folder.command("run --target hexagon --stop-after bundle odd.c"));
    assert!(finished.stderr.contains("is not a multiple of 4"), "{}", finished.stderr);
}
