/* Arguments in registers and on the stack, aggregates, variadic functions, and frames that change size. */
#include <alloca.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#define APART __attribute__((noinline))

typedef struct { char tag; short low, high; } Small;
typedef struct { double weight; int counts[30]; } Large;

APART double mixed(signed char a, long long b, float c, double d, unsigned short e, long long f, int g, double h, char i) {
    return a + 2 * b + 3 * c + 4 * d + 5 * e + 6 * f + 7 * g + 8 * h + 9 * i;
}

APART Small flip(Small x) { return (Small){x.tag + 1, x.high, x.low}; }

APART Large bump(int index, Large x, int amount) {
    x.counts[index] += amount;
    x.weight *= 2;
    return x;
}

APART double total(const char *kinds, va_list list) {
    double sum = 0;
    for (; *kinds; kinds++)
        sum = 2 * sum + (*kinds == 'i'   ? va_arg(list, int)
                         : *kinds == 'l' ? va_arg(list, long long)
                         : *kinds == 'd' ? va_arg(list, double)
                         : *kinds == 's' ? va_arg(list, Small).high
                                         : va_arg(list, Large).counts[29]);
    return sum;
}

APART double twice(const char *kinds, ...) {
    va_list list, copy;
    va_start(list, kinds);
    va_copy(copy, list);
    double sum = total(kinds, list) + total(kinds, copy);
    va_end(copy);
    va_end(list);
    return sum;
}

APART int frames(int size) {
    _Alignas(64) char aligned[3] = {1, 2, 3};
    volatile uintptr_t address = (uintptr_t)aligned;
    char *fixed = memset(alloca(size), 7, size);
    int sum = address % 64;
    for (int round = 1; round < 2000; round++) {
        volatile int varying[size * 100 + round];
        varying[round] = round;
        sum += mixed(aligned[round % 3], 0, 0, 0, 0, 0, varying[round], 0, fixed[size - 1]);
    }
    return sum;
}

int main(void) {
    volatile int one = 1;
    printf("%.2f\n", mixed(-one, 1ll << 40, 0.5f, 0.25, 65535, -7, 8, 9.5, 10));
    Small small = flip((Small){one, -2, 3});
    Large large = {1.5, {[29] = 4}}, bumped = bump(29, large, one);
    printf("%d %d %d, %g %d, %g %d\n", small.tag, small.low, small.high, large.weight, large.counts[29], bumped.weight, bumped.counts[29]);
    printf("%.2f\n", twice("ildisLid", 1, 1ll << 33, 2.5, -3, small, bumped, 6, 0.25f));
    printf("%d\n", frames(one * 21));
}
