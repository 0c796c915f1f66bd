/* Floats to text and back, by exact arithmetic on decimal digits. Halving is multiplying by five and moving the point. */
#include "../internal.h"
#include "float_text.h"
#include "rounding.h"

/* No point halfway between two doubles has more significant digits than are read. */
enum { MostRead = 800, MostDigits = 2000, Far = 100000000 };

/* The digits, least significant first, times ten to the `exponent`. The last is not zero. */
typedef struct {
    int count, exponent;
    unsigned char digits[MostDigits];
} Decimal;

static int whole_digits(const Decimal *x) { return x->count ? x->count + x->exponent : 1; }

/* The digit that counts ten to the `place`. */
static int digit_at(const Decimal *x, int place) {
    return place >= x->exponent && place - x->exponent < x->count ? x->digits[place - x->exponent] : 0;
}

static int has_digits_below(const Decimal *x, int place) {
    for (int below = x->exponent; below < place && below < whole_digits(x); below++)
        if (digit_at(x, below)) return 1;
    return 0;
}

/* Multiplies by two to the `power`. */
static void scale(Decimal *x, int power) {
    while (power) {
        int step = power > 0 ? MIN(power, 26) : MAX(power, -11);
        uint32_t factor = 1u << MAX(step, 0), carry = 0;
        for (int i = step; i < 0; i++) factor *= 5, x->exponent--;
        for (int i = 0; i < x->count; i++, carry /= 10) x->digits[i] = (carry += x->digits[i] * factor) % 10;
        for (; carry; carry /= 10) x->digits[x->count++] = carry % 10;
        power -= step;
    }
}

/* Rounds to a multiple of ten to the `place`. */
static void round_at(Decimal *x, int place) {
    int next = digit_at(x, place - 1);
    int carry = next > 5 || (next == 5 && (digit_at(x, place) % 2 || has_digits_below(x, place - 1)));
    for (int i = 0; i < x->count; i++) {
        int sum = i + x->exponent < place ? 0 : x->digits[i] + carry;
        if (i + x->exponent >= place) carry = sum == 10;
        x->digits[i] = sum % 10;
    }
    if (carry) x->digits[x->count++] = 1;
}

static char *write_exponent(char *at, char letter, int exponent, int width) {
    *at++ = letter, *at++ = exponent < 0 ? '-' : '+';
    unsigned size = exponent < 0 ? -exponent : exponent;
    for (unsigned unit = 1000; unit; unit /= 10)
        if (size >= unit || unit == 1 || (unit == 10 && width == 2)) *at++ = '0' + size / unit % 10;
    return at;
}

static char *write_hexadecimal(char *at, Binary x, int precision, int alternative) {
    if (precision < 0) precision = x.digits ? MAX(13 - __builtin_ctzll(x.digits) / 4, 0) : 0;
    int kept = MIN(precision, 13);
    uint64_t digits = shift_right_to_even(x.digits, 4 * (13 - kept));
    for (int i = 0; i <= precision; i++) {
        *at++ = "0123456789abcdef"[i <= kept ? digits >> 4 * (kept - i) & 15 : 0];
        if (!i && (precision || alternative)) *at++ = '.';
    }
    return write_exponent(at, 'p', x.digits ? x.exponent + 52 : 0, 1);
}

size_t __format_float(char *text, int conversion, uint64_t bits, int precision, int alternative) {
    Binary binary = binary_of(bits);
    if (conversion == 'a') return write_hexadecimal(text, binary, precision, alternative) - text;
    Decimal x;
    x.count = x.exponent = 0;
    for (uint64_t rest = binary.digits; rest; rest /= 10) x.digits[x.count++] = rest % 10;
    scale(&x, x.count ? binary.exponent : 0);
    int decimals = precision < 0 ? 6 : precision, is_general = conversion == 'g';
    if (is_general) decimals = MAX(decimals, 1) - 1;
    round_at(&x, (conversion == 'f' ? 0 : whole_digits(&x) - 1) - decimals);
    int top = whole_digits(&x) - 1;
    if (is_general && top >= -4 && top <= decimals) conversion = 'f', decimals -= top;
    int units = conversion == 'f' ? 0 : top;
    while (is_general && !alternative && decimals && !digit_at(&x, units - decimals)) decimals--;
    char *at = text;
    for (int place = MAX(top, units); place >= units - decimals; place--) {
        *at++ = '0' + digit_at(&x, place);
        if (place == units && (decimals || alternative)) *at++ = '.';
    }
    return (conversion == 'f' ? at : write_exponent(at, 'e', top, 2)) - text;
}

/* Reads what follows the digits. */
static int read_exponent(const char *at, const char *end) {
    int size = 0, negative = 0;
    for (; at < end; at++)
        if (is_digit(*at)) size = MIN(10 * size + *at - '0', Far);
        else negative |= *at == '-';
    return negative ? -size : size;
}

static Binary read_hexadecimal(const char *at, const char *end) {
    Binary x = {0, 0};
    for (int is_fraction = 0; at < end && lower_case(*at) != 'p'; at++) {
        if (*at == '.') is_fraction = 1;
        else if (x.digits >> 60) x.digits |= *at != '0', x.exponent += is_fraction ? 0 : 4;
        else x.digits = x.digits << 4 | digit_value(*at), x.exponent -= is_fraction ? 4 : 0;
    }
    x.exponent += read_exponent(at, end);
    return x;
}

static Binary read_decimal(const char *at, const char *end) {
    Decimal x;
    x.count = x.exponent = 0;
    for (int is_fraction = 0; at < end && lower_case(*at) != 'e'; at++) {
        if (*at == '.') is_fraction = 1;
        else if (x.count == MostRead) x.digits[MostRead - 1] |= *at != '0', x.exponent += !is_fraction;
        else x.digits[x.count] = *at - '0', x.count += x.count || *at != '0', x.exponent -= is_fraction;
    }
    for (int low = 0, high = x.count - 1; low < high; low++, high--) {
        int digit = x.digits[low];
        x.digits[low] = x.digits[high], x.digits[high] = digit;
    }
    x.exponent += read_exponent(at, end);
    if (!x.count || whole_digits(&x) < -330) return (Binary){0, 0};
    if (whole_digits(&x) > 310) return (Binary){1, Far};
    /* With 18 or 19 whole digits, it has more than 56 bits and at most 64. Three bits are less than one digit. */
    Binary result = {0, 0};
    for (int whole; (whole = whole_digits(&x)) < 18 || whole > 19;) {
        int power = 3 * ((whole < 18 ? 18 : 19) - whole);
        scale(&x, power), result.exponent -= power;
    }
    for (int place = 18; place >= 0; place--) result.digits = 10 * result.digits + digit_at(&x, place);
    result.digits |= has_digits_below(&x, 0);
    return result;
}

uint64_t __parse_float(const char *text, const char *end, int single) {
    Binary x = end - text > 2 && lower_case(text[1]) == 'x' ? read_hexadecimal(text + 2, end) : read_decimal(text, end);
    return single ? bits_of(nearest_single(x)) : nearest_double(x);
}
