/* Loops that pack, at every alignment and many counts, each beside the same loop on volatile arrays. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

enum { BYTES = 128 };
static _Alignas(8) unsigned char left[BYTES], right[BYTES], packed[BYTES], plain[BYTES];
static int failures;

static int clamp(int x, int least, int most) { return x < least ? least : x > most ? most : x; }
static int magnitude(int x) { return x < 0 ? -x : x; }

#define LOOP(name, T, quality, Sum, count, body) \
    __attribute__((noinline)) Sum name(const quality T *a, const quality T *b, quality T *restrict c, int n) { \
        Sum sum = 0; \
        for (int i = 0; i < count; i++) body; \
        return sum; \
    }

#define CASE(name, T, Sum, count, body) \
    LOOP(name, T, , Sum, count, body) \
    LOOP(plain_##name, T, volatile, Sum, count, body) \
    static void check_##name(void) { \
        for (int skew = 0; skew < 16; skew++) \
            for (int n = 0; n < 27; n += n < 10 ? 1 : 8) { \
                int i = skew & 3, j = skew == 4, k = skew >> 2 & 2; \
                const T *a = (T *)left + i, *b = (T *)right + j; \
                Sum ours = name(a, b, (T *)packed + k, n), theirs = plain_##name(a, b, (T *)plain + k, n); \
                if (ours != theirs || memcmp(packed, plain, BYTES)) { \
                    failures++, printf(#name " at skew %d, count %d\n", skew, n); \
                    memcpy(packed, plain, BYTES); \
                } \
            } \
    }

#define CASES(X) \
    X(dot, int16_t, uint32_t, n, sum += a[i] * b[i]) \
    X(long_dot, int16_t, int64_t, n, sum += a[i] * b[i]) \
    X(byte_dot, uint8_t, uint32_t, 64, sum += a[i] * b[i]) \
    X(distance, uint8_t, uint32_t, n, sum += magnitude(a[i] - b[i])) \
    X(saturate, int16_t, int, n, c[i] = clamp(a[i] + b[i], -32768, 32767)) \
    X(brighten, uint8_t, int, n, c[i] = clamp(a[i] + b[i], 0, 255)) \
    X(average, uint8_t, int, n, c[i] = (a[i] + b[i] + 1) >> 1) \
    X(larger, int16_t, int, n, c[i] = clamp(a[i], b[i], 32767)) \
    X(mask, uint8_t, int, n, c[i] = a[i] ^ b[i]) \
    X(backwards, int16_t, int, n, c[n - 1 - i] = a[n - 1 - i] - b[n - 1 - i]) \
    X(copy, int32_t, int, n, c[i] = a[i] ^ b[i])

CASES(CASE)

struct __attribute__((packed)) odd { char skip; int16_t half; uint32_t word; uint64_t pair; float single; };

__attribute__((noinline)) void step(struct odd *to, const struct odd *from) {
    *to = (struct odd){0, from->half >> 1, from->word + 1, from->pair + 1, from->single * 2};
}

int main(void) {
    uint32_t state = 1;
    for (int i = 0; i < BYTES; i++) left[i] = (state = state * 1664525 + 1013904223) >> 24, right[i] = state >> 16;
#define CHECK(name, ...) check_##name();
    CASES(CHECK)
    for (int skew = 0; skew < 8; skew++) {
        struct odd *from = (void *)(left + skew), *to = (void *)(right + 7 - skew);
        *from = (struct odd){0, -300, 0x12ffffff, 0x1234ffffffff, 1.5f};
        step(to, from);
        failures += to->half != -150 || to->word != 0x13000000 || to->pair != 0x123500000000 || to->single != 3;
    }
    printf("%d failures\n", failures);
}
