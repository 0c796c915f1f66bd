/* Fixed-point idioms as programs spell them, on every pair of some edge values.
 * A comment `uses X` says that the function after it has instruction X on the default machine. */
#include <stdint.h>
#include <stdio.h>

typedef int16_t s16;
typedef int32_t s32;
typedef uint32_t u32;
typedef int64_t s64;

#define CLAMP(x, least, greatest) ((x) > (greatest) ? (greatest) : (x) < (least) ? (least) : (x))
#define SAT16(x) CLAMP(x, -32768, 32767)
#define SAT32(x) CLAMP(x, INT32_MIN, INT32_MAX)
#define ADD(a, b) ((s32)((u32)(a) + (u32)(b)))
#define F(name, ...) __attribute__((noinline)) s64 name(s32 a, s32 b) { return __VA_ARGS__; }

/* Keeps a result from being widened again before it was ever narrowed. */
static volatile s32 word;

/* uses sath */ F(saturate, SAT16(a))
/* uses sath */ F(saturate_by_sign, (u32)a + 32768 < 65536 ? a : (a >> 31) ^ 32767)
/* uses satbu */ F(pixel, CLAMP(a, 0, 255))
/* uses shr.sath */ F(scale, SAT16(a >> 14))
/* uses add.sath */ F(add16, SAT16((s16)a + (s16)b))
/* uses addsat */ F(add32, (s32)SAT32((s64)a + b))
/* uses subsatu */ F(floor_at_zero, (u32)a > (u32)b ? (u32)a - b : 0)
/* uses satw */ F(narrow, (word = SAT32((s64)a * 3 + (s64)b * 2), word))
/* uses shr.round */ F(rounded, ((a >> 9) + 1) >> 1)
/* uses sum.shr */ F(mean, ADD(a, b) >> 1)
/* uses absdiff */ F(distance, (s16)a > (s16)b ? (s16)a - (s16)b : (s16)b - (s16)a)
/* uses xor.shru */ F(stir, (u32)a ^ (u32)b >> 7)
/* uses extractu */ F(field, (u32)a >> 9 & 63)
/* uses extract */ F(signed_field, (s32)((u32)a << 7) >> 20)
/* uses mul.lh */ F(halves, (s16)a * (b >> 16))
/* uses mulr.sath */ F(q15, SAT16(((s16)a * (s16)b + 0x4000) >> 15))
/* uses mulw.satw */ F(q31, (word = SAT32((s64)a * b >> 31), word))
/* uses msuw */ F(long_difference, ((s64)a ^ 0x123456789) - (s64)a * b)
/* uses mulw.shr */ F(split16, ADD((a >> 16) * (s16)b, (a & 0xffff) * (s16)b >> 16))
/* uses mulw.shr */ F(split15, ADD((u32)((a >> 16) * (s16)b) << 1, (a & 0xffff) * (s16)b >> 15))
/* uses macw.shr */ F(split_sum, ADD(ADD(b, (a >> 16) * (s16)b), (a & 0xffff) * (s16)b >> 16))

/* These only look like the ones above. */
F(split_wide_factor, ADD((u32)(a >> 16) * b, (s32)((u32)(a & 0xffff) * b) >> 16))
F(split_unsigned, ADD((a >> 16) * (s16)b, (u32)((a & 0xffff) * (s16)b) >> 16))
F(split_unscaled, ADD((a >> 16) * (s16)b, (a & 0xffff) * (s16)b >> 15))
F(only_above, (s16)a * (s16)b >> 14 > 32767 ? 32767 : (s16)a * (s16)b >> 14)
F(bounds_cross, a > 10 ? 10 : a < 20 ? 20 : a)
F(bound_differs, a > 100 ? 102 : a)
F(range_differs, (u32)a + 32768 < 65535 ? a : (a >> 31) ^ 32767)

static const s32 edges[] = {0, 1, -1, 11, 101, 255, 256, 32767, 32768, -32768, -32769, 65535, 0x12345678, -0x5a5a5a5b,
                            INT32_MAX, INT32_MIN};

static void try(const char *name, s64 (*function)(s32, s32)) {
    uint64_t hash = 0;
    for (int i = 0; i < 256; i++) hash = hash * 31 + function(edges[i / 16], edges[i % 16]);
    printf("%s %016llx\n", name, (unsigned long long)hash);
}
#define TRY(name) try(#name, name)

int main(void) {
    TRY(saturate), TRY(saturate_by_sign), TRY(pixel), TRY(scale), TRY(add16), TRY(add32), TRY(floor_at_zero);
    TRY(narrow), TRY(rounded), TRY(mean), TRY(distance), TRY(stir), TRY(field), TRY(signed_field), TRY(halves);
    TRY(q15), TRY(q31), TRY(long_difference), TRY(split16), TRY(split15), TRY(split_sum);
    TRY(split_wide_factor), TRY(split_unsigned), TRY(split_unscaled), TRY(bounds_cross), TRY(bound_differs);
    TRY(range_differs), TRY(only_above);
}
