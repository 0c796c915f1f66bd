/* A 32-tap low-pass filter on Q15 samples. docs/tutorial.md takes it from here to a tuned core. */
#include <stdint.h>
#include <stdio.h>

enum { TAPS = 32, SAMPLES = 4096 };

/* With -DLENGTH=TAPS, the compiler knows how long the inner loop is. */
#ifndef LENGTH
#define LENGTH length
#endif

int16_t input[SAMPLES + TAPS], taps[TAPS], output[SAMPLES];

__attribute__((noinline)) void fir(const int16_t *x, const int16_t *h, int16_t *restrict y, int n, int length) {
    for (int i = 0; i < n; i++) {
        int32_t sum = 1 << 14;
        for (int k = 0; k < LENGTH; k++) sum += x[i + k] * h[k];
        sum >>= 15;
        y[i] = sum > 32767 ? 32767 : sum < -32768 ? -32768 : sum;
    }
}

int main(void) {
    /* A triangular window with a gain of one, and a square wave. */
    for (int k = 0; k < TAPS; k++) taps[k] = 64 * (k < TAPS / 2 ? 2 * k + 1 : 2 * (TAPS - k) - 1);
    for (int i = 0; i < SAMPLES + TAPS; i++) input[i] = i & 64 ? -10000 : 10000;
    fir(input, taps, output, SAMPLES, TAPS);
    printf("across an edge: %d %d %d %d %d\n", output[32], output[40], output[48], output[56], output[64]);
}
