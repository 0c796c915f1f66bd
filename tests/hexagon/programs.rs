//! The programs in `tests/c`, beside what a native build printed.

use crate::support::{Folder, finish, source};

fn check(name: &str) {
    let folder = Folder::copy_of("tests/c");
    let expected = folder.read(&format!("{name}.out"));
    for flags in ["-O0", "-O2", "-O3"] {
        let line = format!("run --target hexagon {name}.c --verify -fsigned-char -fforce-enable-int128 {flags}");
        assert_eq!(folder.output(&line), expected, "{flags}");
    }
}

macro_rules! programs {
    ($($name:ident)*) => {$(
        #[test]
        #[ignore = "needs clang, llvm-mc, lld and qemu-hexagon"]
        fn $name() {
            check(stringify!($name));
        }
    )*};
}

programs!(calls dates files fixed_point heap jumps lifetime loops memory packed printf rounding strings wide);

#[test]
#[ignore = "needs clang, llvm-mc, lld and qemu-hexagon"]
fn atomics_of_each_width() {
    for flags in ["-O0", "-O2", "--stop-after bundle"] {
        assert_eq!(crate::files().output(&format!("run --target hexagon --verify atomics.c {flags}")), "0 failures\n");
    }
}

#[test]
#[ignore = "needs clang, llvm-mc, lld and qemu-hexagon"]
fn kernels_give_the_checksums_of_a_native_build() {
    let (folder, harness) = (Folder::copy_of("benches/kernels"), source("benches/kernels/harness"));
    let mut command = folder.command("cc --target hexagon -c");
    finish(command.args([harness.join("main.c"), harness.join("data.c")])).expect(0, &[]);
    for (kernel, checksum) in folder.read("checksums.txt").lines().map(|line| line.split_once(' ').unwrap()) {
        let line = format!("run --target hexagon --verify -ffp-contract=off {kernel}.c main.o data.o -I");
        let finished = finish(folder.command(&line).arg(&harness));
        assert_eq!(finished.expect(0, &[]).stdout.split(' ').next(), Some(checksum), "{kernel}");
    }
}
