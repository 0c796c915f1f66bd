/* Division, products, roots and the digits of floats, on random operands and at the edges. Each line is a hash. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef __hexagon__
/* Compiled code may have instructions for these, and the library must be right all the same. */
double __hexagon_muldf3(double, double);
float __hexagon_divsf3(float, float);
#else
#define __hexagon_muldf3(x, y) ((x) * (y))
#define __hexagon_divsf3(x, y) ((x) / (y))
#endif

static uint64_t state = 1, hash;

static uint64_t next(void) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return state ^ state >> 31;
}

static void note(uint64_t bits) { hash = (hash ^ bits ^ hash >> 29) * 1099511628211u; }
static void note_double(double x) { note(x != x ? 1 : ((union { double x; uint64_t bits; }){x}).bits); }

static void show(const char *name) {
    printf("%s %016llx\n", name, (unsigned long long)hash);
    hash = 0;
}

/* Often with few digits, so that results are exact or ties, and often near an end of the range. */
static uint64_t any_float(int fraction_bits, int top) {
    int fields[] = {0, 0, 1, top / 4, top / 2 - 1, top / 2, top / 2 + 1, top - 1, top, next() % top};
    uint64_t fraction = next() >> (64 - fraction_bits), field = fields[next() % 10], sign = next() % 4 == 0;
    int kind = next() % 3, shift = next() % (fraction_bits + 1);
    fraction = kind == 0 ? fraction >> shift << shift : kind == 1 ? fraction >> shift : fraction;
    return (sign * (top + 1) + field) << fraction_bits | fraction;
}

static double any_double(void) { return ((union { uint64_t bits; double x; }){any_float(52, 2047)}).x; }
static float any_single(void) { return ((union { uint32_t bits; float x; }){any_float(23, 255)}).x; }

static uint64_t any_integer(void) {
    uint64_t bits = next();
    bits >>= next() % 64;
    return next() % 3 ? bits : -bits;
}

static void integers(void) {
    for (int i = 0; i < 1000; i++) {
        uint64_t x = any_integer(), y = any_integer();
        if ((uint32_t)y == 0 || (int32_t)y == -1) continue;
        note(x / y), note((int64_t)x / (int64_t)y), note((uint32_t)x / (uint32_t)y), note((int32_t)x / (int32_t)y);
        y |= 2, y &= ~4;
        note(x % y), note((int64_t)x % (int64_t)y), note((uint32_t)x % (uint32_t)y), note((int32_t)x % (int32_t)y);
    }
    show("integers");
}

static void floats(void) {
    for (int i = 0; i < 2000; i++) {
        double x = any_double(), y = any_double();
        note_double(x * y), note_double(__hexagon_muldf3(x, y)), note_double(x / y), note_double(sqrt(x));
    }
    show("doubles");
    for (int i = 0; i < 2000; i++) {
        float x = any_single(), y = any_single();
        note_double(x / y), note_double(__hexagon_divsf3(x, y)), note_double(sqrtf(x));
    }
    show("singles");
}

static void digits(void) {
    static const char *const formats[] = {"%.*e", "%.*f", "%.*g", "%#.*g", "%.*a", "%#.*f"};
    for (int i = 0; i < 600; i++) {
        char text[400];
        double x = i % 2 ? any_double() : i % 4 ? any_single() : (int)(next() % 2000) / 16.0;
        if (!isfinite(x)) continue;
        snprintf(text, sizeof text, formats[i / 4 % 6], (int)(next() % (i % 5 ? 8 : 40)) - 1, x);
        for (char *at = text; *at; at++) note(*at);
        note_double(strtod(text, NULL)), note_double(strtof(text, NULL));
    }
    show("digits");
    static const char *const edges[] = {"9007199254740993", "9007199254740993.0000000000000000001", "2.4703282292062327e-324",
        "2.4703282292062328e-324", "1.7976931348623158e308", "1.7976931348623159e308", "1e-9999999999", "0e9999", "0x.8p-1074",
        "0x1.00000000000008000000001p0", "16777217.0000000001", "00.00012e+4"};
    for (size_t i = 0; i < sizeof edges / sizeof *edges; i++) printf("%a %a\n", strtod(edges[i], NULL), strtof(edges[i], NULL));
}

int main(void) {
    integers();
    floats();
    digits();
}
