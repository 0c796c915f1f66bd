/* Division of integers, for which the core has no instruction: one round for each bit of the quotient. */
#include "../internal.h"

#define DIVISIONS(Signed, Unsigned, mode, leading_zeros)                                              \
    static inline Unsigned divide_##mode(Unsigned x, Unsigned y, int wants_remainder) {               \
        if (!y) __builtin_trap();                                                                     \
        if (x < y) return wants_remainder ? x : 0;                                                    \
        int shift = leading_zeros(y) - leading_zeros(x);                                              \
        Unsigned quotient = 0;                                                                        \
        y <<= shift;                                                                                  \
        for (int i = 0; i <= shift; i++, y >>= 1) {                                                   \
            quotient = quotient << 1 | (x >= y);                                                      \
            x = x >= y ? x - y : x;                                                                   \
        }                                                                                             \
        return wants_remainder ? x : quotient;                                                        \
    }                                                                                                 \
    static inline Unsigned negated_##mode(Unsigned x, Signed sign) { return sign < 0 ? -x : x; }      \
    Unsigned __hexagon_udiv##mode##3(Unsigned x, Unsigned y) { return divide_##mode(x, y, 0); }       \
    Unsigned __hexagon_umod##mode##3(Unsigned x, Unsigned y) { return divide_##mode(x, y, 1); }       \
    Signed __hexagon_div##mode##3(Signed x, Signed y) {                                               \
        return negated_##mode(divide_##mode(negated_##mode(x, x), negated_##mode(y, y), 0), x ^ y);   \
    }                                                                                                 \
    Signed __hexagon_mod##mode##3(Signed x, Signed y) {                                               \
        return negated_##mode(divide_##mode(negated_##mode(x, x), negated_##mode(y, y), 1), x);       \
    }

DIVISIONS(int32_t, uint32_t, si, __builtin_clz)
DIVISIONS(int64_t, uint64_t, di, __builtin_clzll)
