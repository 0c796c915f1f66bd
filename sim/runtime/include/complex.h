#ifndef _COMPLEX_H
#define _COMPLEX_H

#define complex _Complex
#define _Complex_I (__extension__ 1.0iF)
#define I _Complex_I
#define CMPLX(x, y) __builtin_complex((double)(x), (double)(y))
#define CMPLXF(x, y) __builtin_complex((float)(x), (float)(y))

#define __COMPLEX(T, f)         \
    T creal##f(T _Complex);     \
    T cimag##f(T _Complex);     \
    T cabs##f(T _Complex);      \
    T carg##f(T _Complex);      \
    T _Complex conj##f(T _Complex); \
    T _Complex cexp##f(T _Complex);
__COMPLEX(double, )
__COMPLEX(float, f)
#undef __COMPLEX

#endif
