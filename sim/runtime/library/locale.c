/* Character classes and conventions of "C", the only locale. */
#include <ctype.h>
#include <limits.h>
#include <locale.h>
#include <string.h>
#include "internal.h"

static int within(int c, unsigned first, unsigned last) { return c - first <= last - first; }

int isalnum(int c) { return is_letter(c) || is_digit(c); }
int isalpha(int c) { return is_letter(c); }
int isascii(int c) { return within(c, 0, 127); }
int isblank(int c) { return c == ' ' || c == '\t'; }
int iscntrl(int c) { return within(c, 0, 31) || c == 127; }
int isdigit(int c) { return is_digit(c); }
int isgraph(int c) { return within(c, '!', '~'); }
int islower(int c) { return within(c, 'a', 'z'); }
int isprint(int c) { return within(c, ' ', '~'); }
int ispunct(int c) { return within(c, '!', '~') && !is_letter(c) && !is_digit(c); }
int isspace(int c) { return is_space(c); }
int isupper(int c) { return within(c, 'A', 'Z'); }
int isxdigit(int c) { return digit_value(c) < 16; }
int tolower(int c) { return lower_case(c); }
int toupper(int c) { return is_letter(c) ? c & ~32 : c; }

char *setlocale(int category, const char *name) {
    return !name || !*name || !strcmp(name, "C") || !strcmp(name, "POSIX") ? "C" : NULL;
}

struct lconv *localeconv(void) {
    enum { X = CHAR_MAX };
    static struct lconv plain = {".", "", "", "", "", "", "", "", "", "", X, X, X, X, X, X, X, X, X, X, X, X, X, X};
    return &plain;
}
