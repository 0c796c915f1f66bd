/* The float arithmetic that the ABI leaves to helpers, correctly rounded to the nearest. */
#include "../internal.h"
#include "rounding.h"

#define ALIAS(name, original) extern __typeof__(original) name __attribute__((alias(#original)))

static const double not_a_number = __builtin_nan("");

/* With its leading digit in bit 52. */
static Binary normal(uint64_t bits) {
    Binary x = binary_of(bits);
    int shift = __builtin_clzll(x.digits) - 11;
    return (Binary){x.digits << shift, x.exponent - shift};
}

static int is_ordinary(uint64_t magnitude) { return magnitude && magnitude < INFINITE; }

double __hexagon_muldf3(double x, double y) {
    uint64_t sign = (bits_of(x) ^ bits_of(y)) & SIGN, left = bits_of(x) & ~SIGN, right = bits_of(y) & ~SIGN;
    if (!is_ordinary(left) || !is_ordinary(right)) {
        uint64_t larger = MAX(left, right), smaller = MIN(left, right);
        if (larger > INFINITE || (larger == INFINITE && !smaller)) return not_a_number;
        return double_of(sign | (smaller ? INFINITE : 0));
    }
    Binary a = normal(left), b = normal(right);
    uint64_t a0 = (uint32_t)a.digits, a1 = a.digits >> 32, b0 = (uint32_t)b.digits, b1 = b.digits >> 32;
    uint64_t low = a0 * b0, middle = a0 * b1 + a1 * b0 + (low >> 32);
    uint64_t digits = (a1 * b1 << 20) + (middle >> 12), is_inexact = (uint32_t)low || middle % 4096;
    return double_of(sign | nearest_double((Binary){digits | is_inexact, a.exponent + b.exponent + 44}));
}

/* The quotient of two magnitudes, to more than `precision` and one digits. */
static inline Binary quotient(uint64_t dividend, uint64_t divisor, int precision) {
    Binary a = normal(dividend), b = normal(divisor);
    uint64_t digits = 0, rest = a.digits;
    for (int i = 0; i < precision + 3; i++) {
        int fits = rest >= b.digits;
        digits = digits << 1 | fits, rest = (fits ? rest - b.digits : rest) << 1;
    }
    return (Binary){digits | (rest != 0), a.exponent - b.exponent - precision - 2};
}

static inline double divide(double x, double y, int single) {
    uint64_t sign = (bits_of(x) ^ bits_of(y)) & SIGN, left = bits_of(x) & ~SIGN, right = bits_of(y) & ~SIGN;
    if (!is_ordinary(left) || !is_ordinary(right))
        return left == right || MAX(left, right) > INFINITE ? not_a_number : double_of(sign | (left > right ? INFINITE : 0));
    Binary exact = quotient(left, right, single ? 24 : 53);
    return double_of(sign | (single ? bits_of(nearest_single(exact)) : nearest_double(exact)));
}

/* One digit of the root for each two of the operand. */
static inline double root(double x, int single) {
    if (!(x > 0) || bits_of(x) == INFINITE) return x >= 0 ? x : not_a_number;
    Binary a = normal(bits_of(x));
    int is_odd = a.exponent & 1, count = single ? 26 : 55;
    uint64_t pairs = a.digits << (10 + is_odd), digits = 0, rest = 0;
    for (int i = 0; i < count; i++, pairs <<= 2) {
        uint64_t trial = digits << 2 | 1;
        rest = rest << 2 | pairs >> 62;
        int fits = rest >= trial;
        digits = digits << 1 | fits, rest = fits ? rest - trial : rest;
    }
    Binary exact = {digits | (rest || pairs), (a.exponent - is_odd) / 2 + 27 - count};
    return single ? nearest_single(exact) : double_of(nearest_double(exact));
}

double __hexagon_divdf3(double x, double y) { return divide(x, y, 0); }
float __hexagon_divsf3(float x, float y) { return divide(x, y, 1); }
double __hexagon_sqrtdf2(double x) { return root(x, 0); }
float __hexagon_sqrtf(float x) { return root(x, 1); }

/* Code for older cores calls these too. */
double __hexagon_adddf3(double x, double y) { return x + y; }
double __hexagon_subdf3(double x, double y) { return x - y; }

/* The names in code that clang has compiled with -ffast-math. */
ALIAS(__hexagon_fast_adddf3, __hexagon_adddf3);
ALIAS(__hexagon_fast_subdf3, __hexagon_subdf3);
ALIAS(__hexagon_fast_muldf3, __hexagon_muldf3);
ALIAS(__hexagon_fast_divdf3, __hexagon_divdf3);
ALIAS(__hexagon_fast_divsf3, __hexagon_divsf3);
ALIAS(__hexagon_fast2_sqrtdf2, __hexagon_sqrtdf2);
ALIAS(__hexagon_fast2_sqrtf, __hexagon_sqrtf);
