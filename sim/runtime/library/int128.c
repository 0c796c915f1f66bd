/* Division of 128-bit integers, and their conversion to and from floats, for compiled code. */
#include "divide.h"
#include "internal.h"

typedef __int128 Signed;
typedef unsigned __int128 Unsigned;

/* Of a value that is not zero. */
static int bit_length(Unsigned x) { return x >> 64 ? 128 - __builtin_clzll(x >> 64) : 64 - __builtin_clzll(x); }

static __attribute__((noinline)) Unsigned divide(Unsigned x, Unsigned y) {
    if (!((x | y) >> 64) || !y) return (uint64_t)x / (uint64_t)y;
    if (x < y) return 0;
    Unsigned quotient = 0;
    int shift = bit_length(x) - bit_length(y);
    for (y <<= shift; shift >= 0; shift--, y >>= 1) {
        quotient = quotient << 1 | (x >= y);
        if (x >= y) x -= y;
    }
    return quotient;
}

DIVISIONS(Signed, Unsigned, ti)

/* The top 64 bits, the last of them set if any below are: rounding that is the same as rounding the whole. */
static uint64_t top_bits(Unsigned x, int *dropped) {
    *dropped = x >> 64 ? bit_length(x) - 64 : 0;
    return x >> *dropped | (x >> *dropped << *dropped != x);
}

static Unsigned truncate(double x) {
    uint64_t high = x * 0x1p-64;
    return (Unsigned)high << 64 | (uint64_t)(x - high * 0x1p64);
}

#define CONVERSIONS(T, mode)                                                                       \
    T __floatunti##mode(Unsigned x) {                                                              \
        int dropped;                                                                               \
        T top = top_bits(x, &dropped);                                                             \
        return dropped ? top * 2 * (T)(1ull << (dropped - 1)) : top;                               \
    }                                                                                              \
    T __floatti##mode(Signed x) { return x < 0 ? -__floatunti##mode(-(Unsigned)x) : __floatunti##mode(x); } \
    Unsigned __fixuns##mode##ti(T x) { return truncate(x); }                                       \
    Signed __fix##mode##ti(T x) { return x < 0 ? -truncate(-x) : truncate(x); }

CONVERSIONS(double, df)
CONVERSIONS(float, sf)
