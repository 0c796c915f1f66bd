/* math.h and complex arithmetic. Inexact functions print fewer digits than any library gets wrong. */
#include <complex.h>
#include <math.h>
#include <stdio.h>

int main(void) {
    static volatile const double values[] = {0, -0.0, 0.5, -0.5, 2.5, -3.5, 0.49999999999999994, 4503599627370497, 1e-310, -INFINITY};
    for (int i = 0; i < 10; i++) {
        double x = values[i], whole, fraction = modf(x, &whole);
        int exponent = 0;
        double mantissa = isinf(x) ? x : frexp(x, &exponent);
        printf("%.17g %.17g %.17g %.17g %.17g | %g %g | ", floor(x), ceil(x), trunc(x), round(x), rint(x), floorf(x), roundf(x));
        printf("%g %g %g %d %g | %g %g %d\n", whole, fraction, mantissa, exponent, ldexp(x, i * 100), fabs(x), copysign(2, x), fpclassify(x) == FP_SUBNORMAL);
    }
    volatile double x = 0.75, nothing = NAN;
    volatile int power = -3;
    printf("%.12g %.12g %.12g %.12g %.12g %.12g\n", sin(x), cos(x), atan2(x, -2), exp(x), log(x), pow(x, 2.5));
    printf("%.17g %.9g %g %g %.5g\n", sqrt(x), sqrtf(x), fmod(-7.25, x), fmodf(8, x), tanf(x));
    printf("%g %g %ld %lld %a %a\n", fmin(x, nothing), fmax(nothing, x), lround(x * 2), llrint(x * 6), nextafter(x, 1), fma(x + 0x1p-50, x + 0x1p-50, -0.5625));
    printf("%.12g %.5g\n", __builtin_powi(x, power), __builtin_powif(x, -power));
    volatile double complex a = CMPLX(1, 2), b = CMPLX(3, -4), far = CMPLX(INFINITY, NAN);
    volatile float complex c = CMPLXF(1, 2);
    printf("%g %g %g %g %g %g %d\n", creal(a * b), cimag(a * b), creal(a / b), cimag(a / b), cabs(b), crealf(c / c), !!isinf(creal(far * a)));
}
