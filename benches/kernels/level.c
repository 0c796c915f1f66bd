/* The peak and the 64-bit energy of a frame, and a gain that ramps across it. */
#include "bench.h"

static int16_t frame[960];
static int64_t measures[2];

KERNEL int peak(const int16_t *x, int n) {
    int16_t least = 0, greatest = 0;
    for (int i = 0; i < n; i++) {
        if (x[i] < least) least = x[i];
        if (x[i] > greatest) greatest = x[i];
    }
    return greatest > -least ? greatest : -least;
}

KERNEL int64_t energy(const int16_t *x, int n) {
    int64_t sum = 0;
    for (int i = 0; i < n; i++) sum += x[i] * x[i];
    return sum;
}

KERNEL void ramp(int16_t *x, int32_t gain, int32_t step, int n) {
    for (int i = 0; i < n; i++, gain += step) x[i] = sat16(x[i] * (gain >> 16) >> 12);
}

void setup(void) { fill(frame, sizeof frame); }
void run(void) {
    ramp(frame, opaque(1000 << 16), opaque(200000), opaque(960));
    measures[0] = peak(frame, opaque(960)), measures[1] = energy(frame, opaque(960));
}
uint32_t check(void) { return hash(measures, sizeof measures); }
