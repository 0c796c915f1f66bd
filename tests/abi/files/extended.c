#include "check.h"
#include <complex.h>
#include <float.h>
#include <math.h>
#include <string.h>

typedef long double real;
typedef unsigned __int128 u128;

real our_fadd(real, real), our_fsub(real, real), our_fmul(real, real), our_fdiv(real, real);
_Bool our_oeq(real, real), our_une(real, real), our_olt(real, real), our_ole(real, real);
_Bool our_ogt(real, real), our_oge(real, real), our_uno(real, real);
real our_fneg(real), our_sqrt(real), our_fabs(real), our_floor(real), from_float(float), from_double(double);
real from_s32(int), from_s64(long), from_u64(unsigned long), from_s128(__int128), from_u128(u128), folded(void);
float to_float(real);
double to_double(real);
int to_s32(real);
long to_s64(real);
unsigned long to_u64(real);
__int128 to_s128(real);
u128 to_u128(real);
long double complex turned(real, real);

long double complex their_complex(real a, real b) { return __builtin_complex(a, b); }

static int same(real a, real b) { return isnan(a) ? isnan(b) : !memcmp(&a, &b, 10); }

int main(void) {
    static volatile real values[] = {0, -0.0L, 1, -1, 0.1L, -0.75L, 2.5L, -1e9L - 0.5L, 0x1p63L - 1, -0x1p63L, 0x1p64L - 1,
                                     1e30L, -1e38L, 3e38L, LDBL_MAX, LDBL_MIN / 8, INFINITY, NAN};
    int count = sizeof values / sizeof *values;
    for (int i = 0; i < count; i++) {
        real a = values[i];
        for (int j = 0; j < count; j++) {
            real b = values[j];
            CHECK(same(our_fadd(a, b), a + b) && same(our_fsub(a, b), a - b));
            CHECK(same(our_fmul(a, b), a * b) && same(our_fdiv(a, b), a / b));
            CHECK(our_oeq(a, b) == (a == b) && our_une(a, b) == (a != b) && our_uno(a, b) == isunordered(a, b));
            CHECK(our_olt(a, b) == (a < b) && our_ole(a, b) == (a <= b));
            CHECK(our_ogt(a, b) == (a > b) && our_oge(a, b) == (a >= b));
            CHECK(same(creall(turned(a, b)), b) && same(cimagl(turned(a, b)), a));
        }
        CHECK(same(our_fneg(a), -a) && same(our_fabs(a), fabsl(a)));
        CHECK(same(our_sqrt(a), sqrtl(a)) && same(our_floor(a), floorl(a)));
        CHECK(same(to_float(a), (float)a) && same(to_double(a), (double)a));
        CHECK(same(from_float(a), (float)a) && same(from_double(a), (double)a));
        if (fabsl(a) < 0x1p31L) CHECK(to_s32(a) == (int)a);
        if (a >= -0x1p63L && a < 0x1p63L) CHECK(to_s64(a) == (long)a);
        if (a > -1 && a < 0x1p64L) CHECK(to_u64(a) == (unsigned long)a);
        if (fabsl(a) < 0x1p127L) CHECK(to_s128(a) == (__int128)a);
        if (a > -1 && a < 0x1p128L) CHECK(to_u128(a) == (u128)a);
    }
    u128 n = 1;
    for (int i = 0; i < 200; i++, n = n * -3 + 1) {
        CHECK(from_s32(n) == (int)n && from_s64(n) == (long)n && from_u64(n) == (unsigned long)n);
        CHECK(from_s128(n) == (real)(__int128)n && from_u128(n) == (real)n);
    }
    CHECK(folded() == sqrtl(values[2] / 3));
    puts("ok");
}
