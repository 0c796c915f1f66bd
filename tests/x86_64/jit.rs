//! Code in memory.
#![allow(unsafe_code, reason = "the tests call compiled code, with the signatures that their texts give")]

use crate::compiled;
use fascine::x86_64::{Jit, JitError};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

fn load(texts: &[&str], symbols: &[(&str, *const ())]) -> Result<Jit, JitError> {
    let modules: Vec<_> = texts.iter().map(|text| compiled(text)).collect();
    Jit::new(&modules, |name| symbols.iter().find(|symbol| symbol.0 == name).map(|symbol| symbol.1))
}

fn call<R>(jit: &Jit, name: &str) -> R {
    unsafe { jit.function::<extern "C" fn() -> R>(name) }.unwrap()()
}

/// The protection of the page at an address, as the kernel has it.
fn protection(address: *mut u8) -> Option<String> {
    std::fs::read_to_string("/proc/self/maps").unwrap().lines().find_map(|line| {
        let words: Vec<_> = line.splitn(3, [' ', '-']).collect();
        let [start, end] = [0, 1].map(|index| usize::from_str_radix(words[index], 16).unwrap());
        (start..end).contains(&(address as usize)).then(|| words[2][..3].to_owned())
    })
}

#[test]
fn modules_link_with_each_other_and_with_the_users_symbols() {
    static PRINTED: Mutex<Vec<String>> = Mutex::new(Vec::new());
    static NUMBERS: [i32; 2] = [0, 3000];
    extern "C" fn puts(text: *const std::ffi::c_char) -> i32 {
        PRINTED.lock().unwrap().push(unsafe { std::ffi::CStr::from_ptr(text) }.to_str().unwrap().to_owned());
        0
    }
    let texts = [include_str!("programs/library.fsn"), "function @replaced() -> i32 {\nreturn 2\n}"];
    let mut jit = load(&texts, &[("puts", puts as _), ("from_c", NUMBERS.as_ptr().cast())]).unwrap();
    assert_eq!(call::<i32>(&jit, "total"), 3122);
    assert_eq!(call::<usize>(&jit, "address_of_absent"), 0);
    assert_eq!(unsafe { std::ffi::CStr::from_ptr(call(&jit, "relative")) }, c"relative");
    assert_eq!(jit.address("aligned").unwrap() as usize % 4096, 0);
    assert_eq!(jit.address("say_first"), None);

    let counter = jit.address("counter").unwrap().cast::<i32>();
    assert_eq!(unsafe { *counter }, 40);
    (0..2).for_each(|_| unsafe { jit.run_constructors() });
    assert_eq!(unsafe { *counter }, 41);
    assert!(PRINTED.lock().unwrap().is_empty());
    drop(jit);
    assert_eq!(*PRINTED.lock().unwrap(), ["first", "second"]);
}

#[test]
fn the_c_library_and_the_helpers_come_from_the_process() {
    let text = "function @f(%text: ptr, %x: f64) -> i64 {
        %length: i64 = call @strlen(%text)
        %root: f64 = call @cbrt(%x)
        %divisor: i128 = ftoi %root
        %wide: i128 = zext %length
        %dividend = shl %wide, 64
        %quotient = div %dividend, %divisor
        %high = shr %quotient, 64
        %result: i64 = trunc %high
        return %result
    }";
    let jit = load(&[text], &[]).unwrap();
    let function: extern "C" fn(*const u8, f64) -> i64 = unsafe { jit.function("f") }.unwrap();
    assert_eq!(function(c"twelve bytes".as_ptr().cast(), 30.0), 4);
}

#[test]
fn no_page_is_writable_and_executable_and_all_are_freed() {
    // No other test maps enough to be given the middle of so large an object.
    const SIZE: usize = 1 << 30;
    let text = format!("data @d [size {SIZE}]\nconstant @c = @d\nfunction @f() {{\nreturn\n}}");
    let jit = load(&[&text], &[]).unwrap();
    let addresses = ["f", "c", "d"].map(|name| jit.address(name).unwrap());
    assert_eq!(addresses.map(|address| protection(address).unwrap()), ["r-x", "r--", "rw-"]);
    drop(jit);
    assert_ne!(protection(addresses[2].wrapping_add(SIZE / 8)).as_deref(), Some("rw-"));
}

#[test]
fn a_panic_unwinds_through_our_frames() {
    static WAS_CALLED: AtomicBool = AtomicBool::new(false);
    extern "C-unwind" fn innermost() {
        WAS_CALLED.store(true, Ordering::Relaxed);
        std::panic::resume_unwind(Box::new(7));
    }
    let jit = load(&[include_str!("programs/frames.fsn")], &[("innermost", innermost as _)]).unwrap();
    let saving: extern "C-unwind" fn(i64) -> i64 = unsafe { jit.function("saving") }.unwrap();
    assert_eq!(std::panic::catch_unwind(|| saving(100)).unwrap_err().downcast_ref(), Some(&7));
    assert!(WAS_CALLED.load(Ordering::Relaxed));
}

/// Each jump passes over the next, and is in reach only while that one is short.
#[test]
fn a_long_chain_of_jumps_that_grow_still_arrives() {
    let mut text = "function @f() -> i32 [stage bundled] {\nentry\nrax = mov.32.i 7\n".to_owned();
    for n in 0..40 {
        // With its comparison and its jump, a link has 67 bytes, and the jump must pass 127.
        let [before, after] = [30, 1].map(|count| "rcx = not.32 rcx\n".repeat(count));
        let jump = format!("rflags = cmp.32.i rax, 5\njne rflags, landing{}, next{n}", n + 1);
        text += &format!("goto link{n}\nlink{n}:\n{jump}\nnext{n}:\n{before}goto landing{n}\nlanding{n}:\n{after}");
    }
    text += &format!("{}goto landing40\nlanding40:\nret rax\n}}", "rcx = not.32 rcx\n".repeat(100));
    assert_eq!(call::<i32>(&load(&[&text], &[]).unwrap(), "f"), 7);
}

#[test]
fn what_cannot_be_linked_is_an_error_that_names_the_symbol() {
    let error = |texts: &[&str]| load(texts, &[("far", 8 as _)]).unwrap_err().to_string();
    assert_eq!(error(&["constant @c = @no_such_symbol"]), "symbol `no_such_symbol` is not defined");
    assert_eq!(error(&["constant @c = i8 1"; 2]), "symbol `c` is defined twice");
    assert!(error(&["data @t [size 4, thread_local]"]).starts_with("symbol `t` is thread-local"));
    assert!(
        error(&["hidden extern @far\nfunction @f() -> ptr {\nreturn @far\n}"])
            .starts_with("symbol `far` is out of reach")
    );
    let empty = load(&[""], &[]).unwrap();
    assert_eq!(unsafe { empty.function::<fn()>("f") }.unwrap_err().to_string(), "symbol `f` is not defined");
}
