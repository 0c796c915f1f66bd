/* Taking doubles apart, and putting floats together. */

#define SIGN (1ull << 63)
#define INFINITE (0x7ffull << 52)

/* A finite magnitude: `digits` times two to the `exponent`. */
typedef struct {
    uint64_t digits;
    int exponent;
} Binary;

static inline Binary binary_of(uint64_t bits) {
    int field = bits >> 52 & 0x7ff;
    return (Binary){(bits & ((1ull << 52) - 1)) | (uint64_t)(field != 0) << 52, MAX(field, 1) - 1075};
}

/* Divides by a power of two, to the nearest integer and on a tie to the even one. */
static inline uint64_t shift_right_to_even(uint64_t value, int count) {
    if (count == 0 || count > 64) return count ? 0 : value;
    uint64_t whole = value >> (count - 1) >> 1, rest = value << (64 - count);
    return whole + (rest > SIGN || (rest == SIGN && whole % 2));
}

/* The bits of the nearest float of a precision, in which one stands for two to the `least`. A value that is not exact has
 * two digits more than that precision, and its last digit set. */
static inline uint64_t nearest(Binary x, int precision, int least) {
    if (!x.digits) return 0;
    int zeros = __builtin_clzll(x.digits), exponent = x.exponent - zeros;
    int dropped = MAX(64 - precision, least - exponent), top_field = precision == 53 ? 0x7ff : 0xff;
    int field = exponent + dropped - least;
    if (field + 1 >= top_field) return (uint64_t)top_field << (precision - 1);
    /* The leading digit, and a carry out of the rounding, each add one to the field. */
    return ((uint64_t)field << (precision - 1)) + shift_right_to_even(x.digits << zeros, dropped);
}

static inline uint64_t nearest_double(Binary x) { return nearest(x, 53, -1074); }
static inline float nearest_single(Binary x) { return __builtin_bit_cast(float, (uint32_t)nearest(x, 24, -149)); }
