/* The parts of a conversion specification that printf and scanf share. */
#include <limits.h>
#include "internal.h"

/* Saturates, which makes a count too large to print. */
static inline int parse_count(const char **format) {
    int count = 0;
    for (; is_digit(**format); ++*format) count = count < INT_MAX / 10 ? count * 10 + **format - '0' : INT_MAX;
    return count;
}

/* The bytes in an integer that a length modifier names, or zero if there is no modifier. */
static inline int parse_length(const char **format) {
    switch (*(*format)++) {
    case 'h': return **format == 'h' ? ++*format, sizeof(char) : sizeof(short);
    case 'l': return **format == 'l' ? ++*format, sizeof(long long) : sizeof(long);
    case 'z': case 't': return sizeof(size_t);
    case 'j': case 'L': return sizeof(intmax_t);
    default: return --*format, 0;
    }
}

static inline void store_integer(void *to, int length, uint64_t value) {
    if (length == 1) *(uint8_t *)to = value;
    else if (length == 2) *(uint16_t *)to = value;
    else if (length == 8) *(uint64_t *)to = value;
    else *(uint32_t *)to = value;
}

/* The body of a function that passes its `format, ...` on to one that takes a va_list. */
#define FORWARD(function, ...)                             \
    va_list arguments;                                     \
    va_start(arguments, format);                           \
    int result = function(__VA_ARGS__, format, arguments); \
    va_end(arguments);                                     \
    return result
