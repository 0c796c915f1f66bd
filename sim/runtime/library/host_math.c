/* The math functions that the host computes, at no cost in cycles. A float goes by way of a double. */
#include <math.h>
#include "internal.h"

static __attribute__((noinline)) double ask(double x, double y, double z, int function) {
    return double_of(HOST(HostMath, function, HALVES(bits_of(x)), HALVES(bits_of(y)), HALVES(bits_of(z))));
}

#define UNARY(name)                                             \
    double name(double x) { return ask(x, 0, 0, Math_##name); } \
    float name##f(float x) { return ask(x, 0, 0, Math_##name); }
#define BINARY(name)                                                      \
    double name(double x, double y) { return ask(x, y, 0, Math_##name); } \
    float name##f(float x, float y) { return ask(x, y, 0, Math_##name); }

UNARY(sin) UNARY(cos) UNARY(tan) UNARY(asin) UNARY(acos) UNARY(atan) BINARY(atan2)
UNARY(sinh) UNARY(cosh) UNARY(tanh) UNARY(asinh) UNARY(acosh) UNARY(atanh)
UNARY(exp) UNARY(exp2) UNARY(exp10) UNARY(expm1) UNARY(log) UNARY(log2) UNARY(log10) UNARY(log1p)
BINARY(pow) UNARY(cbrt) BINARY(hypot) UNARY(erf) UNARY(erfc) UNARY(tgamma) UNARY(lgamma)
BINARY(fmod) BINARY(remainder)

double fma(double x, double y, double z) { return ask(x, y, z, Math_fma); }
float fmaf(float x, float y, float z) { return ask(x, y, z, Math_fmaf); }
