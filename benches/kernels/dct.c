/* The rows of 8x8 blocks through an integer cosine transform, and a quantiser with a dead zone. */
#include "bench.h"

static int16_t blocks[16 * 64], spectra[16 * 64], basis[8][8], scales[64];

KERNEL void transform(const int16_t *x, const int16_t (*basis)[8], int16_t *restrict y, int rows) {
    for (; rows > 0; rows--, x += 8, y += 8)
        for (int u = 0; u < 8; u++) {
            int32_t sum = 64;
            for (int k = 0; k < 8; k++) sum += basis[u][k] * x[k];
            y[u] = sum >> 7;
        }
}

KERNEL void quantise(int16_t *restrict y, const int16_t *scales, int count) {
    for (; count > 0; count--, y += 64)
        for (int i = 0; i < 64; i++) y[i] = y[i] > -8 && y[i] < 8 ? 0 : y[i] * scales[i] >> 15;
}

void setup(void) {
    static const int8_t quarter[] = {64, 63, 59, 53, 45, 36, 24, 12, 0};
    for (int i = 0; i < 16 * 64; i++) blocks[i] = (int8_t)random32();
    for (int i = 0; i < 64; i++) {
        int angle = (2 * (i % 8) + 1) * (i / 8) % 32, folded = angle > 16 ? 32 - angle : angle;
        basis[i / 8][i % 8] = folded > 8 ? -quarter[16 - folded] : quarter[folded];
        scales[i] = 32767 / (2 + i / 4);
    }
}
void run(void) { transform(blocks, basis, spectra, opaque(128)), quantise(spectra, scales, opaque(16)); }
uint32_t check(void) { return hash(spectra, sizeof spectra); }
