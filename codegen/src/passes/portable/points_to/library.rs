//! What the C standard promises of some functions of its library: that they keep no pointer to what they are given.
//!
//! Each may also touch whatever has escaped, such as `errno` and the buffers of streams, and call any function that has
//! escaped but `main`, since a program can supply its own allocator or streams.

/// What a function does with a pointer that it is given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Argument {
    /// Anything: it is no pointer, or one that escapes.
    Other,
    Read,
    /// It may also be read.
    Written,
    /// Its contents go to the first argument.
    Copied,
    /// It is written, but no pointer in it changes.
    Kept,
}

/// Where the pointer that a function returns points.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Returned {
    Outside,
    New,
    /// Into the first argument.
    Within,
    /// To a new object, which holds what the first argument did. Pointing to both saves the copy.
    Resized,
}

#[rustfmt::skip]
pub(super) fn behaviour(name: &str) -> Option<(&'static [Argument], Returned)> {
    use {Argument::*, Returned::*};
    Some(match name {
        "malloc" | "calloc" | "aligned_alloc" => (&[], New),
        "realloc" => (&[Kept], Resized),
        "free" => (&[Kept], Outside),
        "memcpy" | "memmove" => (&[Kept, Copied], Within),
        "memset" => (&[Written], Within),
        "strcpy" | "strncpy" | "strcat" | "strncat" => (&[Written, Read], Within),
        "memchr" | "strchr" | "strrchr" | "strstr" | "strpbrk" => (&[Read, Read], Within),
        "memcmp" | "bcmp" | "strcmp" | "strncmp" | "strspn" | "strcspn" => (&[Read, Read], Outside),
        "strlen" | "atoi" | "atol" | "atof" | "puts" | "fputs" | "fwrite" | "printf" => (&[Read], Outside),
        "fprintf" => (&[Other, Read], Outside),
        "sprintf" => (&[Written, Read], Outside),
        "snprintf" => (&[Written, Other, Read], Outside),
        "fread" => (&[Written], Outside),
        "fgets" => (&[Written], Within),
        "putchar" | "putc" | "fputc" | "getchar" | "getc" | "fgetc" | "fflush" => (&[], Outside),
        _ if is_mathematical(name) || name.strip_suffix('f').is_some_and(is_mathematical) => (&[], Outside),
        _ => return None,
    })
}

fn is_mathematical(name: &str) -> bool {
    const NAMES: &str = "acos asin atan atan2 cbrt ceil cos cosh exp exp2 floor fmax fmin fmod hypot ldexp log log10 \
        log2 lrint lround pow rint round sin sinh sqrt tan tanh trunc";
    NAMES.split(' ').any(|known| known == name)
}
