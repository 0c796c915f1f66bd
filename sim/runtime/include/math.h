#ifndef _MATH_H
#define _MATH_H

typedef float float_t;
typedef double double_t;

#define HUGE_VAL __builtin_huge_val()
#define HUGE_VALF __builtin_huge_valf()
#define HUGE_VALL __builtin_huge_vall()
#undef INFINITY
#undef NAN
#define INFINITY (__builtin_inff())
#define NAN (__builtin_nanf(""))

/* An error shows only in the result. */
#define MATH_ERRNO 1
#define MATH_ERREXCEPT 2
#define math_errhandling 0

#define FP_NAN 0
#define FP_INFINITE 1
#define FP_ZERO 2
#define FP_SUBNORMAL 3
#define FP_NORMAL 4
#define FP_ILOGB0 (-__INT_MAX__ - 1)
#define FP_ILOGBNAN (-__INT_MAX__ - 1)

#define fpclassify(x) __builtin_fpclassify(FP_NAN, FP_INFINITE, FP_NORMAL, FP_SUBNORMAL, FP_ZERO, x)
#define isfinite(x) __builtin_isfinite(x)
#define isinf(x) __builtin_isinf_sign(x)
#define isnan(x) __builtin_isnan(x)
#define isnormal(x) __builtin_isnormal(x)
#define signbit(x) __builtin_signbit(x)
#define isgreater(x, y) __builtin_isgreater(x, y)
#define isgreaterequal(x, y) __builtin_isgreaterequal(x, y)
#define isless(x, y) __builtin_isless(x, y)
#define islessequal(x, y) __builtin_islessequal(x, y)
#define islessgreater(x, y) __builtin_islessgreater(x, y)
#define isunordered(x, y) __builtin_isunordered(x, y)

#define M_E 2.71828182845904523536
#define M_LOG2E 1.44269504088896340736
#define M_LOG10E 0.43429448190325182765
#define M_LN2 0.69314718055994530942
#define M_LN10 2.30258509299404568402
#define M_PI 3.14159265358979323846
#define M_PI_2 (M_PI / 2)
#define M_PI_4 (M_PI / 4)
#define M_1_PI 0.31830988618379067154
#define M_2_PI (2 * M_1_PI)
#define M_2_SQRTPI 1.12837916709551257390
#define M_SQRT2 1.41421356237309504880
#define M_SQRT1_2 (M_SQRT2 / 2)

/* Each function comes in three sizes. A long double is a double, so the last is another name for the first. */
#define __SIZES(shape, name) \
    shape(double, name); shape(float, name##f); shape(long double, name##l) __asm__(#name);
#define __UNARY(T, name) T name(T)
#define __BINARY(T, name) T name(T, T)
#define __TERNARY(T, name) T name(T, T, T)
#define __TO_INT(T, name) int name(T)
#define __TO_LONG(T, name) long name(T)
#define __TO_LONG_LONG(T, name) long long name(T)
#define __SCALE(T, name) T name(T, int)
#define __SCALE_LONG(T, name) T name(T, long)
#define __FREXP(T, name) T name(T, int *)
#define __MODF(T, name) T name(T, T *)
#define __NAN(T, name) T name(const char *)

__SIZES(__UNARY, sin) __SIZES(__UNARY, cos) __SIZES(__UNARY, tan)
__SIZES(__UNARY, asin) __SIZES(__UNARY, acos) __SIZES(__UNARY, atan) __SIZES(__BINARY, atan2)
__SIZES(__UNARY, sinh) __SIZES(__UNARY, cosh) __SIZES(__UNARY, tanh)
__SIZES(__UNARY, asinh) __SIZES(__UNARY, acosh) __SIZES(__UNARY, atanh)
__SIZES(__UNARY, exp) __SIZES(__UNARY, exp2) __SIZES(__UNARY, exp10) __SIZES(__UNARY, expm1)
__SIZES(__UNARY, log) __SIZES(__UNARY, log2) __SIZES(__UNARY, log10) __SIZES(__UNARY, log1p)
__SIZES(__BINARY, pow) __SIZES(__UNARY, sqrt) __SIZES(__UNARY, cbrt) __SIZES(__BINARY, hypot)
__SIZES(__UNARY, erf) __SIZES(__UNARY, erfc) __SIZES(__UNARY, tgamma) __SIZES(__UNARY, lgamma)
__SIZES(__BINARY, fmod) __SIZES(__BINARY, remainder) __SIZES(__TERNARY, fma)
__SIZES(__UNARY, floor) __SIZES(__UNARY, ceil) __SIZES(__UNARY, trunc) __SIZES(__UNARY, round)
__SIZES(__UNARY, rint) __SIZES(__UNARY, nearbyint) __SIZES(__UNARY, roundeven)
__SIZES(__TO_LONG, lround) __SIZES(__TO_LONG, lrint) __SIZES(__TO_LONG_LONG, llround) __SIZES(__TO_LONG_LONG, llrint)
__SIZES(__UNARY, fabs) __SIZES(__BINARY, copysign) __SIZES(__BINARY, nextafter) __SIZES(__BINARY, fdim)
__SIZES(__BINARY, fmin) __SIZES(__BINARY, fmax) __SIZES(__BINARY, fminimum) __SIZES(__BINARY, fmaximum)
__SIZES(__SCALE, ldexp) __SIZES(__SCALE, scalbn) __SIZES(__SCALE_LONG, scalbln) __SIZES(__FREXP, frexp)
__SIZES(__MODF, modf) __SIZES(__TO_INT, ilogb) __SIZES(__UNARY, logb) __SIZES(__NAN, nan)

#endif
