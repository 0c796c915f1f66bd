//! What follows the options in each `--help`.

macro_rules! with_clang {
    ($examples:literal) => {
        concat!("These go to clang: -I -isystem -idirafter -include -D -U -w -W… -f… -g -std=…\n\nExamples:", $examples)
    };
}

pub const FASCINE: &str = "Examples:
  fascine run fir.c                              simulate it on the default core
  fascine compile fir.c --target hexagon         assembly for Hexagon
  fascine report fir.c -o fir.html               every pass, schedule and hot line
  fascine explore fir.c --vary issue_width=1..4  cycles on four cores

`fascine COMMAND --help` has more.";

pub const COMPILE: &str = with_clang!(
    "
  fascine compile fir.c --machine v2
  fascine compile fir.c --target x86-64 --emit obj -o fir.o
  fascine compile fir.c --stop-after select -o fir.fsn"
);

pub const RUN: &str = with_clang!(
    "
  fascine run fir.c --profile
  fascine run fir.c --machine v2 --set latency.load=5
  fascine run fir.c --dir . -- input.raw"
);

pub const LINK: &str = with_clang!(
    "
  fascine link fir.c --machine lx -o fir"
);

pub const REPORT: &str = with_clang!(
    "
  fascine report fir.c -o fir.html
  fascine report fir.c --target x86-64"
);

pub const EXPLORE: &str = with_clang!(
    "
  fascine explore fir.c --vary machine=v2,v4 --vary latency.load=2,4
  fascine explore fir.c --vary issue_width=1..4 --against issue_width -o front.svg -o all.csv"
);

pub const MACHINES: &str = "Examples:
  fascine machines
  fascine machines v2 > mine.toml";

pub const CC: &str =
    "As with cc: -c -S -E -o -x -MD -MMD -MF -MT -L -l -Wl,… @FILE --version. Other options go to clang.
--print-cmake-toolchain prints a toolchain file for CMake.

Examples:
  make CC='fascine cc --target x86-64'
  fascine cc --machine v2 main.c -L. -lfilters -o main && fascine run main";
