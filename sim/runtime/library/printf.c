/* Formatted output. The host writes the digits of floats. */
#include <errno.h>
#include <float.h>
#include <stdio.h>
#include <string.h>
#include "conversion.h"

/* A buffer that is emptied into a file when it is full. With no file, what does not fit is only counted. */
typedef struct {
    char *buffer;
    size_t used, size;
    FILE *file;
    uint64_t count;
    _Bool failed;
} Sink;

typedef struct {
    _Bool left, zeros, alternative;
    char sign, conversion;
    int width, precision, length;
} Specification;

/* A converted value: its parts in the order of printing. */
typedef struct {
    char prefix[4];
    size_t leading_zeros;
    const char *body;
    size_t body_size, trailing_zeros, suffix_size; /* the suffix follows the body in memory */
} Field;

static void drain(Sink *sink) {
    sink->failed |= fwrite(sink->buffer, 1, sink->used, sink->file) != sink->used;
    sink->used = 0;
}

/* Writes `size` bytes, which without `bytes` are all `filler`. */
static __attribute__((noinline)) void emit_some(Sink *sink, const char *bytes, char filler, size_t size) {
    sink->count += size;
    for (;; drain(sink)) {
        size_t part = MIN(size, sink->size - sink->used);
        if (bytes) memcpy(sink->buffer + sink->used, bytes, part), bytes += part;
        else memset(sink->buffer + sink->used, filler, part);
        sink->used += part;
        size -= part;
        if (!size || !sink->file) return;
    }
}

static void emit(Sink *sink, const char *bytes, size_t size) {
    if (size) emit_some(sink, bytes, 0, size);
}

static void repeat(Sink *sink, char filler, size_t size) {
    if (size) emit_some(sink, NULL, filler, size);
}

static void emit_field(Sink *sink, const Specification *spec, const Field *field) {
    size_t prefix_size = strlen(field->prefix);
    size_t size = prefix_size + field->leading_zeros + field->body_size + field->trailing_zeros + field->suffix_size;
    size_t padding = MAX((size_t)spec->width, size) - size;
    if (!spec->left && !spec->zeros) repeat(sink, ' ', padding);
    emit(sink, field->prefix, prefix_size);
    repeat(sink, '0', field->leading_zeros + (!spec->left && spec->zeros ? padding : 0));
    emit(sink, field->body, field->body_size);
    repeat(sink, '0', field->trailing_zeros);
    emit(sink, field->body + field->body_size, field->suffix_size);
    if (spec->left) repeat(sink, ' ', padding);
}

static void emit_text(Sink *sink, Specification *spec, const char *text, size_t size) {
    spec->zeros = 0;
    emit_field(sink, spec, &(Field){.body = text, .body_size = size});
}

static void emit_string(Sink *sink, Specification *spec, const char *text) {
    if (!text) text = "(null)";
    const char *end = spec->precision < 0 ? text + strlen(text) : memchr(text, 0, spec->precision);
    emit_text(sink, spec, text, end ? end - text : spec->precision);
}

static int is_upper(char conversion) { return conversion < 'a'; }

/* Writes backwards from `at`. Zero has no digits. */
static char *integer_digits(char *at, uint64_t value, char conversion) {
    if (conversion == 'o' || conversion == 'b' || lower_case(conversion) == 'x') {
        const char *digits = is_upper(conversion) ? "0123456789ABCDEF" : "0123456789abcdef";
        int bits = conversion == 'b' ? 1 : conversion == 'o' ? 3 : 4;
        for (; value; value >>= bits) *--at = digits[value & ((1 << bits) - 1)];
        return at;
    }
    for (; value > UINT32_MAX; value /= 10) *--at = '0' + value % 10;
    for (uint32_t low = value; low; low /= 10) *--at = '0' + low % 10;
    return at;
}

static void emit_integer(Sink *sink, Specification *spec, uint64_t value) {
    char digits[64], *end = digits + sizeof digits, conversion = spec->conversion;
    Field field = {0};
    int is_signed = conversion == 'd' || conversion == 'i', unused = 64 - 8 * (spec->length ?: sizeof(int));
    value <<= unused;
    if (is_signed) *field.prefix = (int64_t)value < 0 ? (value = -value, '-') : spec->sign;
    value >>= unused;
    field.body = integer_digits(end, value, conversion);
    field.body_size = end - field.body;
    size_t least = spec->precision < 0 ? 1 : spec->precision;
    field.leading_zeros = MAX(least, field.body_size) - field.body_size;
    if (spec->alternative && conversion == 'o') field.leading_zeros = MAX(field.leading_zeros, 1);
    else if (spec->alternative && value && !is_signed && conversion != 'u') field.prefix[0] = '0', field.prefix[1] = conversion;
    spec->zeros &= spec->precision < 0;
    emit_field(sink, spec, &field);
}

static __attribute__((noinline)) void emit_float(Sink *sink, Specification *spec, double value) {
    char text[DBL_MAX_10_EXP + MostPrecision + 8], conversion = lower_case(spec->conversion);
    Field field = {.prefix = {__builtin_signbit(value) ? '-' : spec->sign}, .body = text};
    size_t size = 3;
    if (__builtin_isfinite(value)) {
        int precision = MIN(spec->precision, MostPrecision);
        size = HOST(HostFormatFloat, conversion, HALVES(bits_of(value)), precision, spec->alternative, text, sizeof text);
        if (conversion != 'g' || spec->alternative) field.trailing_zeros = spec->precision - precision;
        if (conversion == 'a') strcat(field.prefix, is_upper(spec->conversion) ? "0X" : "0x");
    } else {
        memcpy(text, value != value ? "nan" : "inf", size);
        spec->zeros = 0;
    }
    const char *exponent = memchr(text, conversion == 'a' ? 'p' : 'e', size);
    field.body_size = exponent ? (size_t)(exponent - text) : size;
    field.suffix_size = size - field.body_size;
    if (is_upper(spec->conversion))
        for (size_t i = 0; i < size; i++)
            if (is_letter(text[i])) text[i] &= ~32;
    emit_field(sink, spec, &field);
}

static int parse_amount(const char **format, va_list *arguments) {
    return **format == '*' ? ++*format, va_arg(*arguments, int) : parse_count(format);
}

static const char *parse_specification(const char *format, va_list *arguments, Specification *spec) {
    *spec = (Specification){.precision = -1};
    for (;; format++) {
        if (*format == '-') spec->left = 1;
        else if (*format == '0') spec->zeros = 1;
        else if (*format == '#') spec->alternative = 1;
        else if (*format == '+' || *format == ' ') spec->sign = MAX(spec->sign, *format);
        else if (*format != '\'') break;
    }
    spec->width = parse_amount(&format, arguments);
    if (spec->width < 0) spec->left = 1, spec->width = -(unsigned)spec->width;
    if (*format == '.') format++, spec->precision = parse_amount(&format, arguments);
    spec->length = parse_length(&format);
    spec->conversion = *format;
    return format + (*format != 0);
}

static void convert(Sink *sink, Specification *spec, va_list *arguments) {
    switch (spec->conversion) {
    case 'p':
        spec->conversion = 'x', spec->alternative = 1;
        uintptr_t address = (uintptr_t)va_arg(*arguments, void *);
        if (!address) return emit_text(sink, spec, "(nil)", 5);
        return emit_integer(sink, spec, address);
    case 'd': case 'i': case 'u': case 'b': case 'o': case 'x': case 'X':
        return emit_integer(sink, spec, spec->length == 8 ? va_arg(*arguments, uint64_t) : va_arg(*arguments, unsigned));
    case 'a': case 'e': case 'f': case 'g': case 'A': case 'E': case 'F': case 'G':
        return emit_float(sink, spec, va_arg(*arguments, double));
    case 'c': return emit_text(sink, spec, &(char){va_arg(*arguments, int)}, 1);
    case 'n': return store_integer(va_arg(*arguments, void *), spec->length, sink->count);
    case '%': return emit(sink, "%", 1);
    case 's':
        if (!spec->length) return emit_string(sink, spec, va_arg(*arguments, const char *));
        /* There are no wide strings. */
    default: sink->failed = 1, errno = EINVAL;
    }
}

static int print(Sink *sink, const char *format, va_list arguments) {
    while (*format && !sink->failed) {
        const char *plain = format;
        while (*format && *format != '%') format++;
        emit(sink, plain, format - plain);
        if (!*format) break;
        Specification spec;
        format = parse_specification(format + 1, &arguments, &spec);
        convert(sink, &spec, &arguments);
    }
    if (sink->file) drain(sink);
    if (sink->count > INT_MAX) sink->failed = 1, errno = EOVERFLOW;
    return sink->failed ? -1 : (int)sink->count;
}

int vfprintf(FILE *file, const char *format, va_list arguments) {
    char buffer[256];
    return print(&(Sink){.buffer = buffer, .size = sizeof buffer, .file = file}, format, arguments);
}

int vsnprintf(char *text, size_t size, const char *format, va_list arguments) {
    Sink sink = {.buffer = text, .size = size ? size - 1 : 0};
    int count = print(&sink, format, arguments);
    if (size) text[sink.used] = 0;
    return count;
}

int vprintf(const char *format, va_list arguments) { return vfprintf(stdout, format, arguments); }
int vsprintf(char *text, const char *format, va_list arguments) { return vsnprintf(text, SIZE_MAX, format, arguments); }

int printf(const char *format, ...) { FORWARD(vfprintf, stdout); }
int fprintf(FILE *file, const char *format, ...) { FORWARD(vfprintf, file); }
int sprintf(char *text, const char *format, ...) { FORWARD(vsnprintf, text, SIZE_MAX); }
int snprintf(char *text, size_t size, const char *format, ...) { FORWARD(vsnprintf, text, size); }
