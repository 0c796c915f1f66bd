/* What the library's members share. A program may replace any function, so members call only standard or __ names. */
#include <stddef.h>
#include <stdint.h>

/* Written from the host's tables when the library is generated. */
#include "host_numbers.h"

int64_t __host(int service, uint32_t, uint32_t, uint32_t, uint32_t, uint32_t, uint32_t, uint32_t);

#define HOST(...) HOST_PADDED(__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)
#define HOST_PADDED(service, a, b, c, d, e, f, g, ...) \
    __host(service, (uint32_t)(a), (uint32_t)(b), (uint32_t)(c), (uint32_t)(d), (uint32_t)(e), (uint32_t)(f), (uint32_t)(g))
/* A 64-bit value as two arguments of HOST. */
#define HALVES(value) (value), (value) >> 32

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

static inline uint64_t bits_of(double x) { return __builtin_bit_cast(uint64_t, x); }
static inline double double_of(uint64_t bits) { return __builtin_bit_cast(double, bits); }

static inline int is_digit(int c) { return (unsigned)c - '0' < 10; }
static inline int is_letter(int c) { return (unsigned)(c | 32) - 'a' < 26; }
static inline int is_space(int c) { return c == ' ' || (unsigned)c - '\t' < 5; }
static inline int lower_case(int c) { return is_letter(c) ? c | 32 : c; }
/* More than any base for what is not a digit. */
static inline int digit_value(int c) { return is_digit(c) ? c - '0' : is_letter(c) ? (c | 32) - 'a' + 10 : 99; }

/* Set once a stream holds output, so that a program without streams links none of them. */
extern void (*__flush_at_exit)(void);
