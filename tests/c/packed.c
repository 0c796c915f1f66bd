/* Loops that can be packed, and some that only look it, at every short count and with arrays that overlap.
 * A comment `uses X` says that the function after it has instruction X on the default machine. */
#include <stdint.h>
#include <stdio.h>

typedef int8_t s8;
typedef uint8_t u8;
typedef int16_t s16;
typedef uint16_t u16;
typedef int32_t s32;
typedef struct { s16 re, im; } Complex;

static s32 clamp(s32 x, s32 least, s32 greatest) { return x > greatest ? greatest : x < least ? least : x; }
static s32 sat16(s32 x) { return clamp(x, -32768, 32767); }
static s32 magnitude(s32 x) { return x < 0 ? -x : x; }

/* The arrays of a MAP are distinct. Those of a LOOP may overlap. */
#define FUNCTION(name, In, Out, distinct)                                                          \
    __attribute__((noinline)) int64_t name(const In *a, const In *b, Out *distinct out, int k, int n)
#define MAP(name, In, Out, ...) FUNCTION(name, In, Out, restrict) { for (int i = 0; i < n; i++) { __VA_ARGS__; } return 0; }
#define LOOP(name, In, Out, ...) FUNCTION(name, In, Out, ) { for (int i = 0; i < n; i++) { __VA_ARGS__; } return 0; }
#define SUM(name, In, Sum, ...) \
    FUNCTION(name, In, In, ) { Sum sum = k; for (int i = 0; i < n; i++) { __VA_ARGS__; } return sum; }

/* uses add.h2 */ MAP(add16, s16, s16, out[i] = a[i] + b[i])
/* uses sub.b4 */ MAP(sub8, u8, u8, out[i] = (a[i] - b[i]) ^ k)
/* uses addsat.h2 */ MAP(add_sat16, s16, s16, out[i] = sat16(a[i] + b[i]))
/* uses addsatu.b4 */ MAP(add_sat8, u8, u8, out[i] = clamp(a[i] + b[i], 0, 255))
/* uses subsatu.b4 */ MAP(sub_sat8, u8, u8, out[i] = a[i] > b[i] ? a[i] - b[i] : 0)
/* uses subsat.b4 */ MAP(sub_sat_signed8, s8, s8, out[i] = clamp(a[i] - b[i], -128, 127))
/* uses avgru.b4 */ MAP(average8, u8, u8, out[i] = (a[i] + b[i] + 1) >> 1)
/* uses absdiffu.b4 */ MAP(difference8, u8, u8, out[i] = magnitude(a[i] - b[i]))
/* uses max.h2 */ MAP(rectify, s16, s16, out[i] = a[i] > 0 ? a[i] : 0)
/* uses minu.h2 */ MAP(least, u16, u16, out[i] = a[i] < b[i] ? a[i] : b[i])
/* uses shru.h2 */ MAP(halve, u16, u16, out[i] = (a[i] >> 3) + (b[i] << 2))
/* uses mulr.sat.h2 */ MAP(window, s16, s16, out[i] = sat16((a[i] * b[i] + 0x4000) >> 15))
/* uses mul.shr.h2 */ MAP(modulate, s16, s16, out[i] = a[i] * b[i] >> 13)
/* uses addsat.h2 */ MAP(mix, s16, s16, out[i] = sat16(a[i] + sat16(b[i] * k >> 9)))
/* uses packsatu.b4 */ MAP(to_bytes, s16, u8, out[i] = clamp(a[i] >> 4, 0, 255))
/* uses widenu.high */ MAP(blend, u8, u8, out[i] = (a[i] * 3 + b[i] * 5 + 4) >> 3)
/* uses swap.h2 */ MAP(reverse, s16, s16, out[i] = a[n - i] + b[i])
/* uses mask.ltu.b4 */ MAP(threshold, u8, u8, out[i] = a[i] > (u8)k ? a[i] ^ 21 : 7)
/* uses std */ MAP(copy_words, s32, s32, out[0] = a[0], out[1] = a[1], out += 2, a += 4)
/* uses dmuls.h2 */ MAP(rotate, Complex, Complex,
    out[i] = (Complex){(a[i].re * (b[i].re >> 1) - a[i].im * (b[i].im >> 1)) >> 15,
                       (a[i].re * (b[i].im >> 1) + a[i].im * (b[i].re >> 1)) >> 15})

/* uses dmac.h2 */ SUM(dot, s16, uint32_t, sum += a[i] * b[i])
/* uses dmacx.h2 */ SUM(convolve, s16, uint32_t, sum += a[i] * b[n - i])
/* uses dmsu.h2 */ SUM(predict, s16, uint32_t, sum -= a[i] * b[i])
/* uses dmacw.h2 */ SUM(energy, s16, int64_t, sum += (int64_t)a[i] * a[i])
/* uses dmacs.h2 */ SUM(correlate, Complex, uint32_t, sum += a[i].re * b[i].re, sum -= a[i].im * b[i].im)
/* uses qmac.b4 */ SUM(dot8, s8, s32, sum += a[i] * b[i])
/* uses sadu.b4 */ SUM(sad, u8, s32, sum += magnitude(a[i] - b[i]))
/* uses totalu.b4 */ SUM(total, u8, s32, sum += a[i])
/* uses sadu.b4 */ FUNCTION(sad_rows, u8, u8, ) {
    s32 sum = 0;
    for (int y = 0; y < n; y++)
        for (int x = 0; x < 8; x++) sum += magnitude(a[3 * y + x] - b[2 * y + x]);
    return sum;
}

/* What a lane would lose. */
MAP(wide_average, s16, s16, out[i] = (a[i] + b[i] + a[i + 1]) >> 1)
MAP(wide_maximum, s16, s16, out[i] = a[i] + b[i] > 100 ? a[i] + b[i] : 100)
MAP(mixed_signs, s16, s16, out[i] = sat16(a[i] + (u16)b[i]))
MAP(wide_gain, s16, s16, out[i] = sat16(a[i] + k * 40))
MAP(unsigned_shift, s16, s16, out[i] = (uint32_t)(a[i] * b[i]) >> 17)
MAP(uneven_shifts, s32, s16, out[2 * i] = a[i] >> 3, out[2 * i + 1] = b[i] >> 5)
MAP(counted, s16, s16, out[i] = a[i] + i)
SUM(unsigned_dot, u16, uint32_t, sum += (uint32_t)a[i] * b[i])
SUM(sum_is_read, s16, uint32_t, sum += a[i] * b[i], sum ^= sum >> 31)
SUM(seven, s16, uint32_t, for (int j = 0; j < 7; j++) sum += a[i + j] * b[j])
FUNCTION(last_value, s16, s16, restrict) {
    s32 last = k;
    for (int i = 0; i < n; i++) out[i] = last = sat16(a[i] - b[i]);
    return last;
}

/* What a store could change. */
LOOP(overlapping, s16, s16, out[i] = sat16(a[i] + b[i]))
LOOP(overlapping_bytes, u8, u8, out[i] = a[i] + b[i])
LOOP(running, s16, s16, out[i + 1] = out[i] + a[i])
LOOP(two_back, u8, u8, out[i + 2] = out[i] + 1)
LOOP(in_place, s16, s16, out[i] = out[i + 1] * 3)
LOOP(stored_twice, s16, s16, out[2 * i] = 1, ((s16 *)a)[i] = 2, out[2 * i + 1] = 3)
LOOP(read_between, s16, s16, out[2 * i] = a[2 * i], out[2 * i + 1] = a[2 * i + 1] + b[i])

static uint32_t seed = 1;
static union { u8 bytes[1024]; s16 halves[512]; s32 words[256]; } memory;

static uint32_t random32(void) { return seed ^= seed << 13, seed ^= seed >> 17, seed ^= seed << 5; }

static void scramble(void) {
    static const s16 edges[] = {0, -1, 32767, -32768, 0x7f80, 255};
    for (int i = 0; i < 512; i++) memory.halves[i] = random32() & 1 ? (s16)random32() : edges[random32() % 6];
}

static uint32_t digest(uint32_t hash, int64_t result) {
    for (int i = 0; i < 256; i++) hash = (hash << 5 | hash >> 27) * 31 + (uint32_t)memory.words[i];
    return hash * 31 + (uint32_t)result + (uint32_t)(result >> 32);
}

#define TRY(name, In, Out, overlaps)                                                                            \
    do {                                                                                                        \
        uint32_t hash = 0;                                                                                      \
        for (int n = 0; n <= 18; n++) {                                                                         \
            scramble();                                                                                         \
            In *a = (In *)(memory.bytes + 32) + n % 3, *b = (In *)(memory.bytes + 320) + n % 2;                 \
            Out *out = overlaps ? (Out *)a + n % 7 - 2 : (Out *)(memory.bytes + 768) + n % 4;                   \
            hash = digest(hash, name(a, b, out, (s16)random32(), n));                                           \
        }                                                                                                       \
        printf(#name " %08x\n", (unsigned)hash);                                                                \
    } while (0)
#define S16(name) TRY(name, s16, s16, 0)
#define U8(name) TRY(name, u8, u8, 0)

int main(void) {
    S16(add16); U8(sub8); S16(add_sat16); U8(add_sat8); U8(sub_sat8); TRY(sub_sat_signed8, s8, s8, 0);
    U8(average8); U8(difference8); S16(rectify); TRY(least, u16, u16, 0); TRY(halve, u16, u16, 0);
    S16(window); S16(modulate); S16(mix); TRY(to_bytes, s16, u8, 0); U8(blend); U8(threshold); S16(reverse);
    TRY(copy_words, s32, s32, 0); TRY(rotate, Complex, Complex, 0);
    S16(dot); S16(convolve); S16(predict); S16(energy); TRY(correlate, Complex, Complex, 0);
    TRY(dot8, s8, s8, 0); U8(sad); U8(total); U8(sad_rows);
    S16(wide_average); S16(wide_maximum); S16(mixed_signs); S16(wide_gain); S16(unsigned_shift);
    TRY(uneven_shifts, s32, s16, 0); S16(counted); TRY(unsigned_dot, u16, u16, 0); S16(sum_is_read); S16(seven);
    S16(last_value);
    TRY(overlapping, s16, s16, 1); TRY(overlapping_bytes, u8, u8, 1); TRY(running, s16, s16, 1);
    TRY(two_back, u8, u8, 1); TRY(in_place, s16, s16, 1); TRY(stored_twice, s16, s16, 1); TRY(read_between, s16, s16, 1);
}
