/* Edge strength of an 8-bit image: a 3x3 window, magnitudes and a clamp. */
#include "bench.h"

static uint8_t image[24 * 66], edges[24 * 66];

static int magnitude(int x) { return x < 0 ? -x : x; }

KERNEL void sobel(const uint8_t *image, uint8_t *restrict edges, int width, int height) {
    for (int y = 1; y < height - 1; y++) {
        const uint8_t *up = image + (y - 1) * width, *row = up + width, *down = row + width;
        for (int x = 1; x < width - 1; x++) {
            int across = up[x + 1] + 2 * row[x + 1] + down[x + 1] - up[x - 1] - 2 * row[x - 1] - down[x - 1];
            int along = down[x - 1] + 2 * down[x] + down[x + 1] - up[x - 1] - 2 * up[x] - up[x + 1];
            int strength = magnitude(across) + magnitude(along);
            edges[y * width + x] = strength > 255 ? 255 : strength;
        }
    }
}

void setup(void) {
    for (int i = 0; i < 24 * 66; i++) image[i] = i % 66 * 3 + random32() % 48;
}
void run(void) { sobel(image, edges, opaque(66), opaque(24)); }
uint32_t check(void) { return hash(edges, sizeof edges); }
