/* Loops that reuse elements across iterations, at every short count and with arrays that overlap. */
#include <stdint.h>
#include <stdio.h>

#define KERNEL static __attribute__((noinline)) void
#define SIZE 160

KERNEL smooth(int32_t *a, int32_t *b, int n) {
    for (int i = 1; i <= n; i++) b[i] = (a[i - 1] + a[i] + a[i + 1]) / 3;
}

KERNEL gap(int32_t *a, int32_t *b, int n) {
    for (int i = n; i > 0; i--) a[i] = (a[i + 3] - a[i - 1]) >> 1;
}

KERNEL window(int32_t *a, int32_t *b, int width) {
    const uint8_t *in = (uint8_t *)a;
    uint8_t *out = (uint8_t *)b;
    for (int y = 1; y < 4; y++)
        for (int x = 1; x < width - 1; x++) {
            int sum = 0;
            for (int j = -1; j <= 1; j++)
                for (int i = -1; i <= 1; i++) sum += in[(y + j) * width + x + i] * (5 + i + 3 * j);
            out[y * width + x] = sum >> 5;
        }
}

/* What is read back is what the narrow store kept. */
KERNEL narrow(int32_t *a, int32_t *b, int n) {
    unsigned char *bytes = (unsigned char *)a;
    for (int i = 3; i < n; i++) bytes[i] = ((signed char)bytes[i - 2] >> 1) + (bytes[i - 3] >> 1) + 200;
}

KERNEL branching(int32_t *a, int32_t *b, int n) {
    for (int i = 1; i <= n; i++) {
        if (a[a[i] & 7] & 1) a[i + 1] = (a[i - 1] ^ i) & 1023;
        a[i] = (a[i] + 7) & 1023;
    }
}

KERNEL scatter(int32_t *a, int32_t *b, int n) {
    for (int i = 0; i < n; i++) a[i] += i, a[i + 1] ^= 3 * i, a[i + 2] -= 5;
}

KERNEL column(int32_t *a, int32_t *b, int n) {
    int pitch = n % 4, sum = 0;
    for (int y = 1; y <= n; y++) sum += a[(y - 1) * pitch] ^ a[y * pitch] ^ (a[(y + 1) * pitch] >> 1);
    *b = sum;
}

KERNEL search(int32_t *a, int32_t *b, int n) {
    int i = 0;
    while (i < n && ((a[i] + a[i + 1] + a[i + 2]) & 7) != 3) i++;
    *b = i;
}

int main(void) {
    static void (*const kernels[])(int32_t *, int32_t *, int) = {smooth, gap,     window, narrow,
                                                                 branching, scatter, column, search};
    static const int distances[] = {0, 1, -1, 2, 70};
    static int32_t memory[SIZE];
    for (int kernel = 0; kernel < 8; kernel++) {
        uint32_t hash = 0, seed = 1;
        for (int distance = 0; distance < 5; distance++)
            for (int n = 0; n < 20; n++) {
                for (int i = 0; i < SIZE; i++) memory[i] = (seed = seed * 1664525 + 1013904223) >> 8;
                kernels[kernel](memory + 4, memory + 4 + distances[distance], n);
                for (int i = 0; i < SIZE; i++) hash = hash * 31 + memory[i];
            }
        printf("%d %08x\n", kernel, (unsigned)hash);
    }
}
