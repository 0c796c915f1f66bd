/* Division of 64-bit integers, for compiled code. */
#include "divide.h"
#include "internal.h"

/* Each round takes off an estimate from the floating-point unit that is never too large and has 49 good bits, so
 * two rounds leave at most one divisor over. */
static __attribute__((noinline)) uint64_t divide(uint64_t x, uint64_t y) {
    if (!y) __builtin_trap();
    if (!((x | y) >> 32)) return (uint32_t)x / (uint32_t)y;
    double reciprocal = (1 - 0x1p-50) / (double)y;
    uint64_t quotient = (double)x * reciprocal, rest = x - quotient * y;
    if (rest < y) return quotient;
    uint64_t more = (double)rest * reciprocal;
    return quotient + more + (rest - more * y >= y);
}

DIVISIONS(int64_t, uint64_t, di)
