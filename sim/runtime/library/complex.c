/* Complex products and quotients for compiled code, and the common functions of complex.h.
 *
 * As C requires, a value with one infinite part is infinite even if its other part is NaN. */
#include <complex.h>
#include <math.h>

/* Replaces an infinite value by a finite one that points the same way. */
static int tame_infinite(double *real, double *imaginary) {
    if (!isinf(*real) && !isinf(*imaginary)) return 0;
    *real = __builtin_copysign(!!isinf(*real), *real);
    *imaginary = __builtin_copysign(!!isinf(*imaginary), *imaginary);
    return 1;
}

static double zero_if_nan(double x) { return isnan(x) ? __builtin_copysign(0, x) : x; }
static int is_lost(double complex z) { return isnan(__real__ z) && isnan(__imag__ z); }

static double complex product(double a, double b, double c, double d, double factor) {
    return CMPLX((a * c - b * d) * factor, (a * d + b * c) * factor);
}

double complex __muldc3(double a, double b, double c, double d) {
    double complex z = product(a, b, c, d, 1);
    if (!is_lost(z)) return z;
    int infinite = tame_infinite(&a, &b) | tame_infinite(&c, &d);
    if (!infinite && !isinf(a * c) && !isinf(b * d) && !isinf(a * d) && !isinf(b * c)) return z;
    return product(zero_if_nan(a), zero_if_nan(b), zero_if_nan(c), zero_if_nan(d), INFINITY);
}

double complex __divdc3(double a, double b, double c, double d) {
    /* With the divisor scaled to about one, its squared length neither overflows nor vanishes. */
    double larger = fmax(__builtin_fabs(c), __builtin_fabs(d));
    int exponent = larger != 0 && isfinite(larger) ? ilogb(larger) : 0;
    c = scalbn(c, -exponent), d = scalbn(d, -exponent);
    double complex z = product(a, b, c, -d, 1);
    double norm = c * c + d * d;
    z = CMPLX(scalbn(__real__ z / norm, -exponent), scalbn(__imag__ z / norm, -exponent));
    if (!is_lost(z)) return z;
    if (norm == 0) return CMPLX(a / c, b / c);
    if (isfinite(norm) && tame_infinite(&a, &b)) return product(a, b, c, -d, INFINITY);
    if (isfinite(a) && isfinite(b) && tame_infinite(&c, &d)) return product(a, b, c, -d, 0);
    return z;
}

float complex __mulsc3(float a, float b, float c, float d) { return __muldc3(a, b, c, d); }
float complex __divsc3(float a, float b, float c, float d) { return __divdc3(a, b, c, d); }

#define PARTS(T, f)                                \
    T creal##f(T complex z) { return __real__ z; } \
    T cimag##f(T complex z) { return __imag__ z; } \
    T complex conj##f(T complex z) { return ~z; }

PARTS(double, )
PARTS(float, f)

#define POLAR(T, f)                                                                  \
    T cabs##f(T complex z) { return hypot(__real__ z, __imag__ z); }                 \
    T carg##f(T complex z) { return atan2(__imag__ z, __real__ z); }                 \
    T complex cexp##f(T complex z) {                                                 \
        double length = exp(__real__ z), angle = __imag__ z;                         \
        return CMPLX(length * cos(angle), angle == 0 ? angle : length * sin(angle)); \
    }

/* These need the host's math. */
#ifdef __fascine__
POLAR(double, )
POLAR(float, f)
#endif
