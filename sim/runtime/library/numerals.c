/* Numbers from text. */
#include <errno.h>
#include <float.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include "internal.h"

static const char *after_sign(const char *text, int *negative) {
    while (is_space(*text)) text++;
    *negative = *text == '-';
    return text + (*text == '-' || *text == '+');
}

/* The length of a lower-case word if the text starts with it in either case, or else zero. */
static size_t starts_with(const char *text, const char *word) {
    size_t length = 0;
    for (; word[length]; length++)
        if (lower_case(text[length]) != word[length]) return 0;
    return length;
}

static void set_end(char **end, const char *at) {
    if (end) *end = (char *)at;
}

/* `most` is the largest value of the result's type. */
static uint64_t parse_integer(const char *text, char **end, int base, uint64_t most, int is_signed) {
    int negative, overflow = 0;
    const char *at = after_sign(text, &negative);
    set_end(end, text);
    if (base < 0 || base == 1 || base > 36) {
        errno = EINVAL;
        return 0;
    }
    if ((base == 0 || base == 16) && starts_with(at, "0x") && digit_value(at[2]) < 16) base = 16, at += 2;
    if (base == 0) base = *at == '0' ? 8 : 10;
    uint64_t value = 0;
    for (int digit; (digit = digit_value(*at)) < base; set_end(end, ++at)) {
        uint64_t low = (value & UINT32_MAX) * base + digit, high = (value >> 32) * base + (low >> 32);
        overflow |= high > UINT32_MAX;
        value = high << 32 | (uint32_t)low;
    }
    most += is_signed && negative;
    if (overflow || value > most) {
        errno = ERANGE;
        return most;
    }
    return negative ? -value : value;
}

long strtol(const char *text, char **end, int base) { return parse_integer(text, end, base, LONG_MAX, 1); }
long long strtoll(const char *text, char **end, int base) { return parse_integer(text, end, base, LLONG_MAX, 1); }
unsigned long strtoul(const char *text, char **end, int base) { return parse_integer(text, end, base, ULONG_MAX, 0); }
uint64_t strtoull(const char *text, char **end, int base) { return parse_integer(text, end, base, ULLONG_MAX, 0); }
intmax_t strtoimax(const char *text, char **end, int base) { return strtoll(text, end, base); }
uintmax_t strtoumax(const char *text, char **end, int base) { return strtoull(text, end, base); }
int atoi(const char *text) { return strtol(text, NULL, 10); }
long atol(const char *text) { return strtol(text, NULL, 10); }
long long atoll(const char *text) { return strtoll(text, NULL, 10); }

/* The end of the digits, point and exponent that start at `at`, or null if there is no digit. */
static const char *after_numeral(const char *at, int base, int *nonzero) {
    int digits = 0;
    for (int points = 0; digit_value(*at) < base || (*at == '.' && !points++); at++)
        if (*at != '.') digits = 1, *nonzero |= *at != '0';
    if (!digits) return NULL;
    if (lower_case(*at) == (base == 16 ? 'p' : 'e'))
        for (const char *next = at + 1 + (at[1] == '+' || at[1] == '-'); is_digit(*next);) at = ++next;
    return at;
}

static const char *after_nan_payload(const char *at) {
    if (*at != '(') return at;
    const char *close = at + 1;
    while (digit_value(*close) < 36 || *close == '_') close++;
    return *close == ')' ? close + 1 : at;
}

static double parse_float(const char *text, char **end, int single) {
    int negative, nonzero = 0;
    const char *start = after_sign(text, &negative), *stop;
    double value;
    if (starts_with(start, "inf")) {
        value = __builtin_inf(), stop = start + 3 + starts_with(start + 3, "inity");
    } else if (starts_with(start, "nan")) {
        value = __builtin_nan(""), stop = after_nan_payload(start + 3);
    } else if ((starts_with(start, "0x") && (stop = after_numeral(start + 2, 16, &nonzero))) ||
               (stop = after_numeral(start, 10, &nonzero))) {
        value = double_of(HOST(HostParseFloat, start, stop - start, single));
        if (value > DBL_MAX || (nonzero && value < (single ? FLT_MIN : DBL_MIN))) errno = ERANGE;
    } else {
        value = negative = 0, stop = text;
    }
    set_end(end, stop);
    return negative ? -value : value;
}

float strtof(const char *text, char **end) { return parse_float(text, end, 1); }
double strtod(const char *text, char **end) { return parse_float(text, end, 0); }
long double strtold(const char *text, char **end) { return strtod(text, end); }
double atof(const char *text) { return strtod(text, NULL); }
