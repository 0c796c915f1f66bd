/* Formatted input, with one character of look-ahead. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "conversion.h"

/* No numeral is read beyond this many characters. */
enum { LongestNumeral = 1200 };

/* A file, or else a string. */
typedef struct {
    FILE *file;
    const unsigned char *text;
    size_t count;
    size_t width; /* what the present conversion may still take */
    char *kept;   /* where taken characters go, if anywhere */
} Source;

static int peek(Source *source) {
    if (!source->width) return EOF;
    return source->file ? ungetc(fgetc(source->file), source->file) : *source->text ?: EOF;
}

static void take(Source *source) {
    int c = source->file ? fgetc(source->file) : *source->text++;
    if (source->kept) *source->kept++ = c;
    source->count++;
    source->width--;
}

/* Takes the next character if, in lower case, it is this one. */
static int accept(Source *source, int c) { return lower_case(peek(source)) == c && (take(source), 1); }
static int accept_sign(Source *source) { return accept(source, '+') || accept(source, '-'); }

static int accept_word(Source *source, const char *word) {
    while (*word && accept(source, *word)) word++;
    return !*word;
}

static int accept_digits(Source *source, int base) {
    int found = 0;
    for (; digit_value(peek(source)) < base; found = 1) take(source);
    return found;
}

static void skip_spaces(Source *source) {
    while (is_space(peek(source))) take(source);
}

static int accept_integer(Source *source, int base) {
    accept_sign(source);
    int zero = accept(source, '0');
    if (zero && (base == 0 || base == 16) && accept(source, 'x')) base = 16;
    return accept_digits(source, base ? base : zero ? 8 : 10) | zero;
}

static int accept_float(Source *source) {
    accept_sign(source);
    if (accept(source, 'n')) return accept_word(source, "an");
    if (accept(source, 'i')) return accept_word(source, "nf") && (!accept(source, 'i') || accept_word(source, "nity"));
    int digits = accept(source, '0'), base = digits && accept(source, 'x') ? 16 : 10;
    digits |= accept_digits(source, base);
    if (accept(source, '.')) digits |= accept_digits(source, base);
    if (digits && accept(source, base == 16 ? 'p' : 'e')) accept_sign(source), accept_digits(source, 10);
    return digits;
}

static int scan_number(Source *source, char conversion, int length, void *to) {
    char text[LongestNumeral + 1];
    source->kept = text;
    source->width = MIN(source->width, LongestNumeral);
    int is_float = !!strchr("aefg", conversion), is_signed = conversion == 'd' || conversion == 'i';
    int base = conversion == 'i' ? 0 : conversion == 'o' ? 8 : conversion == 'x' || conversion == 'p' ? 16 : 10;
    if (!(is_float ? accept_float(source) : accept_integer(source, base))) return 0;
    *source->kept = 0;
    if (!to) return 1;
    if (!is_float) store_integer(to, length, is_signed ? strtoll(text, NULL, base) : strtoull(text, NULL, base));
    else if (length) *(double *)to = strtod(text, NULL);
    else *(float *)to = strtof(text, NULL);
    return 1;
}

/* Fills in which characters `%[` takes, and gives the rest of the format. */
static const char *parse_set(const char *format, char members[static 256]) {
    int inverted = *format == '^';
    const unsigned char *first = (const unsigned char *)format + inverted, *at = first;
    memset(members, inverted, 256);
    for (; *at && (*at != ']' || at == first); at++) {
        int low = *at;
        if (at[1] == '-' && at[2] != ']' && at[2] >= low) at += 2;
        memset(members + low, !inverted, *at - low + 1);
    }
    return (const char *)at + (*at != 0);
}

static int scan_characters(Source *source, char conversion, const char **format, char *to) {
    char members[256];
    if (conversion == '[') *format = parse_set(*format, members);
    size_t start = source->count;
    source->kept = to;
    for (int c; (c = peek(source)) != EOF; take(source))
        if (conversion == 's' ? is_space(c) : conversion == '[' && !members[c]) break;
    if (source->count == start) return 0;
    if (to && conversion != 'c') *source->kept = 0;
    return 1;
}

enum { Mismatch, Matched, Assigned, Ended };

static int match(Source *source, unsigned char expected) {
    int c = peek(source);
    return c == EOF ? Ended : c == expected ? (take(source), Matched) : Mismatch;
}

/* Follows what comes after a percent sign. */
static int convert(Source *source, const char **format, va_list *arguments) {
    int discard = **format == '*';
    *format += discard;
    int width = parse_count(format), length = parse_length(format);
    char conversion = lower_case(*(*format)++);
    if (!conversion || !strchr("diuoxpaefgcs[n%", conversion)) return Mismatch;
    if (!strchr("c[n", conversion)) skip_spaces(source);
    if (conversion == '%') return match(source, '%');
    void *to = discard ? NULL : va_arg(*arguments, void *);
    if (conversion == 'n') {
        if (to) store_integer(to, length, source->count);
        return Matched;
    }
    if (peek(source) == EOF) return Ended;
    if (width || conversion == 'c') source->width = width ?: 1;
    int found = strchr("cs[", conversion) ? !length && scan_characters(source, conversion, format, to)
                                          : scan_number(source, conversion, length, to);
    return !found ? Mismatch : to ? Assigned : Matched;
}

static int scan(Source source, const char *format, va_list arguments) {
    int assigned = 0;
    while (*format) {
        source.width = SIZE_MAX;
        source.kept = NULL;
        char c = *format++;
        if (is_space(c)) {
            skip_spaces(&source);
            continue;
        }
        int outcome = c == '%' ? convert(&source, &format, &arguments) : match(&source, c);
        if (outcome == Ended) return assigned ?: EOF;
        if (outcome == Mismatch) break;
        assigned += outcome == Assigned;
    }
    return assigned;
}

int vfscanf(FILE *file, const char *format, va_list arguments) { return scan((Source){.file = file}, format, arguments); }
int vscanf(const char *format, va_list arguments) { return vfscanf(stdin, format, arguments); }

int vsscanf(const char *text, const char *format, va_list arguments) {
    return scan((Source){.text = (const unsigned char *)text}, format, arguments);
}

int scanf(const char *format, ...) { FORWARD(vfscanf, stdin); }
int fscanf(FILE *file, const char *format, ...) { FORWARD(vfscanf, file); }
int sscanf(const char *text, const char *format, ...) { FORWARD(vsscanf, text); }
