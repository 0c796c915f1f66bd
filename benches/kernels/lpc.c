/* An all-pole filter on 32-bit samples, with 32 by 16 bit products written in halves as speech codecs do. */
#include "bench.h"

static int32_t history[10 + 320];
static int16_t excitation[320], coefficients[10], out[320];

static int32_t scaled(int32_t a, int16_t b) { return (a >> 16) * b + ((a & 0xffff) * b >> 16); }

KERNEL void synthesise(const int16_t *e, const int16_t *a, int32_t *restrict y, int16_t *restrict out, int n, int order) {
    for (int i = 0; i < n; i++) {
        int32_t prediction = order / 2;
        for (int k = 0; k < order; k++) prediction += scaled(y[i - 1 - k], a[k]);
        y[i] = e[i] * 256 + prediction;
        out[i] = sat16(((y[i] >> 7) + 1) >> 1);
    }
}

void setup(void) {
    fill(excitation, sizeof excitation);
    for (int i = 0; i < 10; i++) coefficients[i] = (int16_t)random32() >> 3;
}
void run(void) { synthesise(excitation, coefficients, history + 10, out, opaque(320), opaque(10)); }
uint32_t check(void) { return hash(out, sizeof out); }
