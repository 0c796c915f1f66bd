/* The math functions that are exact and short, and so run on the core. */
#include <limits.h>
#include <math.h>
#include "internal.h"

enum { FractionBits = 52, Bias = 1023 };

static double power_of_two(int exponent) { return double_of((uint64_t)(exponent + Bias) << FractionBits); }

static __attribute__((noinline)) double scale(double x, int exponent) {
    /* Steps down stop short of the subnormals, so that only the last product rounds. */
    enum { Up = Bias, Down = 1 - Bias + FractionBits + 1 };
    exponent = MIN(MAX(exponent, 2 * Down + 1 - Bias), 3 * Up);
    for (; exponent > Bias; exponent -= Up) x *= power_of_two(Up);
    for (; exponent <= -Bias; exponent -= Down) x *= power_of_two(Down);
    return x * power_of_two(exponent);
}

/* Of a finite number that is not zero. */
static int exponent_of(double x) {
    uint64_t magnitude = bits_of(__builtin_fabs(x));
    int field = magnitude >> FractionBits;
    return (field ? field : 64 - FractionBits - __builtin_clzll(magnitude)) - Bias;
}

static int is_ordinary(double x) { return x != 0 && isfinite(x); }

/* `whole` is the power of two from which on every value is an integer: adding it rounds to the nearest. */
#define FUNCTIONS(T, f, Bits, whole)                                                                         \
    static T nearest##f(T x) {                                                                               \
        T size = __builtin_fabs##f(x);                                                                       \
        return size < whole ? __builtin_copysign##f(size + whole - whole, x) : x;                            \
    }                                                                                                        \
    static T down##f(T x) { return nearest##f(x) > x ? nearest##f(x) - 1 : nearest##f(x); }                  \
    static T inward##f(T x) { return __builtin_copysign##f(down##f(__builtin_fabs##f(x)), x); }              \
    T rint##f(T x) { return nearest##f(x); }                                                                 \
    T nearbyint##f(T x) { return nearest##f(x); }                                                            \
    T roundeven##f(T x) { return nearest##f(x); }                                                            \
    T floor##f(T x) { return down##f(x); }                                                                   \
    T ceil##f(T x) { return -down##f(-x); }                                                                  \
    T trunc##f(T x) { return inward##f(x); }                                                                 \
    T round##f(T x) {                                                                                        \
        T part = inward##f(x);                                                                               \
        return __builtin_fabs##f(x - part) >= 0.5f ? part + __builtin_copysign##f(1, x) : part;              \
    }                                                                                                        \
    long lrint##f(T x) { return nearest##f(x); }                                                             \
    long long llrint##f(T x) { return nearest##f(x); }                                                       \
    long lround##f(T x) { return round##f(x); }                                                              \
    long long llround##f(T x) { return round##f(x); }                                                        \
    T modf##f(T x, T *part) {                                                                                \
        *part = inward##f(x);                                                                                \
        return __builtin_copysign##f(isinf(x) ? 0 : x - *part, x);                                           \
    }                                                                                                        \
    T sqrt##f(T x) { return __builtin_sqrt##f(x); }                                                          \
    T fabs##f(T x) { return __builtin_fabs##f(x); }                                                          \
    T copysign##f(T x, T y) { return __builtin_copysign##f(x, y); }                                          \
    T fdim##f(T x, T y) { return x <= y ? 0 : x - y; }                                                       \
    static int below##f(T x, T y) { return x < y || (x == y && signbit(x)); }                                \
    T fmin##f(T x, T y) { return below##f(x, y) || isnan(y) ? x : y; }                                       \
    T fmax##f(T x, T y) { return below##f(x, y) || isnan(x) ? y : x; }                                       \
    T fminimum##f(T x, T y) { return below##f(x, y) || isnan(x) ? x : y; }                                   \
    T fmaximum##f(T x, T y) { return below##f(x, y) || isnan(y) ? y : x; }                                   \
    T nan##f(const char *payload) { return NAN; }                                                            \
    T nextafter##f(T x, T y) {                                                                               \
        if (isunordered(x, y) || x == y) return isnan(x) ? x : y;                                            \
        if (x == 0) return __builtin_copysign##f(__builtin_bit_cast(T, (Bits)1), y);                         \
        return __builtin_bit_cast(T, __builtin_bit_cast(Bits, x) + ((x < y) == (x > 0) ? 1 : -1));           \
    }                                                                                                        \
    T ldexp##f(T x, int exponent) { return scale(x, exponent); }                                             \
    T scalbn##f(T x, int exponent) { return scale(x, exponent); }                                            \
    T scalbln##f(T x, long exponent) { return scale(x, exponent); }                                          \
    T frexp##f(T x, int *exponent) { return scale(x, -(*exponent = is_ordinary(x) ? exponent_of(x) + 1 : 0)); } \
    int ilogb##f(T x) { return is_ordinary(x) ? exponent_of(x) : isinf(x) ? INT_MAX : FP_ILOGB0; }           \
    T logb##f(T x) { return is_ordinary(x) ? exponent_of(x) : x == 0 ? -INFINITY : x * x; }

FUNCTIONS(double, , uint64_t, 0x1p52)
FUNCTIONS(float, f, uint32_t, 0x1p23f)

/* What compiled code calls to raise a float to an integer power. */
#define POWER(T, name)                                                                     \
    T name(T x, int exponent) {                                                            \
        T product = 1;                                                                     \
        for (unsigned rest = exponent < 0 ? -(unsigned)exponent : exponent; rest; rest /= 2, x *= x) \
            if (rest % 2) product *= x;                                                    \
        return exponent < 0 ? 1 / product : product;                                       \
    }

POWER(double, __powidf2)
POWER(float, __powisf2)
