/* Cross-fade of two 8-bit images, then a saturating change of brightness. */
#include "bench.h"

static uint8_t front[1600], back[1600], out[1600];

KERNEL void blend(const uint8_t *a, const uint8_t *b, uint8_t *restrict out, uint8_t alpha, int n) {
    for (int i = 0; i < n; i++) out[i] = (a[i] * alpha + b[i] * (256 - alpha) + 128) >> 8;
}

KERNEL void brighten(uint8_t *pixels, uint8_t by, int n) {
    for (int i = 0; i < n; i++) pixels[i] = pixels[i] + by > 255 ? 255 : pixels[i] + by;
}

void setup(void) { fill(front, sizeof front), fill(back, sizeof back); }
void run(void) { blend(front, back, out, opaque(77), opaque(1599)), brighten(out, opaque(40), opaque(1598)); }
uint32_t check(void) { return hash(out, sizeof out); }
