//! A program that needs nothing of `core` but what is inlined.
#![no_std]

use core::ffi::{c_char, c_int};
use core::hint::black_box;
use core::sync::atomic::{AtomicU32, Ordering};

unsafe extern "C" {
    fn printf(format: *const c_char, ...) -> c_int;
}

static CALLS: AtomicU32 = AtomicU32::new(0);

trait Shape {
    fn area(&self) -> f64;
}

struct Rectangle(f64, f64);
struct Triangle(f32, f32);

impl Shape for Rectangle {
    fn area(&self) -> f64 {
        self.0 * self.1
    }
}

impl Shape for Triangle {
    fn area(&self) -> f64 {
        f64::from(self.0 * self.1) / 2.0
    }
}

#[inline(never)]
fn primes_below(limit: u32) -> usize {
    CALLS.fetch_add(1, Ordering::SeqCst);
    (2..limit).filter(|&n| (2..n).all(|divisor| n.checked_rem(divisor) != Some(0))).count()
}

#[inline(never)]
fn factorial(n: u32) -> Option<u128> {
    CALLS.fetch_add(1, Ordering::Relaxed);
    (1..=n).try_fold(1u128, |product, factor| product.checked_mul(factor.into()))
}

#[unsafe(no_mangle)]
extern "C" fn main() -> c_int {
    let (mut rest, mut zeros) = (factorial(black_box(30)).unwrap_or(1), 0);
    while rest % 10 == 0 {
        (rest, zeros) = (rest / 10, zeros + 1);
    }
    let shapes: [&dyn Shape; 2] = black_box([&Rectangle(2.0, 5.5), &Triangle(3.0, 5.0)]);
    let area: f64 = shapes.iter().map(|shape| shape.area()).sum();
    let (primes, overflows) = (primes_below(black_box(1000)), factorial(black_box(40)).is_none());
    let format = c"%zu primes, 30! ends in %d zeros, area %g, %u calls\n";
    unsafe { printf(format.as_ptr(), primes, zeros, area, CALLS.load(Ordering::SeqCst)) };
    (!overflows).into()
}
