/* An adaptive filter: a short dot product, then an update of its taps. */
#include "bench.h"

static int16_t x[224], wanted[200], taps[24], errors[200];

KERNEL void lms(const int16_t *x, const int16_t *wanted, int16_t *restrict h, int16_t *restrict errors, int n, int m) {
    for (int i = 0; i < n; i++) {
        int32_t sum = 0;
        for (int k = 0; k < m; k++) sum += x[i + k] * h[k];
        int16_t error = errors[i] = sat16(wanted[i] - (sum >> 15)), step = error >> 4;
        for (int k = 0; k < m; k++) h[k] = sat16(h[k] + ((step * x[i + k] + 0x4000) >> 15));
    }
}

void setup(void) {
    for (int i = 0; i < 224; i++) x[i] = (int16_t)random32() >> 4;
    for (int i = 0; i < 200; i++) wanted[i] = x[i + 3] - x[i + 11] / 2;
}
void run(void) { lms(x, wanted, taps, errors, opaque(200), opaque(24)); }
uint32_t check(void) { return hash(errors, sizeof errors) ^ hash(taps, sizeof taps); }
