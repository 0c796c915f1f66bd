/* The rest of string.h and strings.h. */
#include <stdlib.h>
#include <string.h>
#include "internal.h"

typedef unsigned char Byte;

void *memrchr(const void *start, int byte, size_t size) {
    while (size--)
        if (((const Byte *)start)[size] == (Byte)byte) return (Byte *)start + size;
    return NULL;
}

void *mempcpy(void *to, const void *from, size_t size) { return memcpy(to, from, size) + size; }

void *memccpy(void *to, const void *from, int last, size_t size) {
    const void *found = memchr(from, last, size);
    if (found) size = found - from + 1;
    memcpy(to, from, size);
    return found ? to + size : NULL;
}

static size_t bounded_length(const char *text, size_t most) {
    const char *end = memchr(text, 0, most);
    return end ? (size_t)(end - text) : most;
}

/* Copies `length` characters and a zero, and points at the zero. */
static char *copy_text(char *to, const char *from, size_t length) {
    to = memcpy(to, from, length) + length;
    *to = 0;
    return to;
}

static char *duplicate(const char *text, size_t length) {
    char *copy = malloc(length + 1);
    if (copy) copy_text(copy, text, length);
    return copy;
}

size_t strnlen(const char *text, size_t most) { return bounded_length(text, most); }
char *stpcpy(char *to, const char *from) { return copy_text(to, from, strlen(from)); }
char *strcpy(char *to, const char *from) { return memcpy(to, from, strlen(from) + 1); }
char *strdup(const char *text) { return duplicate(text, strlen(text)); }
char *strndup(const char *text, size_t most) { return duplicate(text, bounded_length(text, most)); }

char *strncpy(char *to, const char *from, size_t size) {
    size_t length = bounded_length(from, size);
    memset(to + length, 0, size - length);
    return memcpy(to, from, length);
}

char *strcat(char *to, const char *from) {
    strcpy(to + strlen(to), from);
    return to;
}

char *strncat(char *to, const char *from, size_t most) {
    copy_text(to + strlen(to), from, bounded_length(from, most));
    return to;
}

int strcmp(const char *a, const char *b) {
    while (*a && *a == *b) a++, b++;
    return (Byte)*a - (Byte)*b;
}

int strncmp(const char *a, const char *b, size_t most) {
    for (; most--; a++, b++)
        if (!*a || *a != *b) return (Byte)*a - (Byte)*b;
    return 0;
}

static int compare_caseless(const char *a, const char *b, size_t most) {
    for (; most--; a++, b++) {
        int difference = lower_case((Byte)*a) - lower_case((Byte)*b);
        if (difference || !*a) return difference;
    }
    return 0;
}

int strcasecmp(const char *a, const char *b) { return compare_caseless(a, b, SIZE_MAX); }
int strncasecmp(const char *a, const char *b, size_t most) { return compare_caseless(a, b, most); }
int strcoll(const char *a, const char *b) { return strcmp(a, b); }

size_t strxfrm(char *to, const char *from, size_t size) {
    size_t length = strlen(from);
    if (length < size) copy_text(to, from, length);
    return length;
}

char *strchr(const char *text, int c) {
    for (; *text != (char)c; text++)
        if (!*text) return NULL;
    return (char *)text;
}

char *strrchr(const char *text, int c) {
    const char *found = NULL;
    do
        if (*text == (char)c) found = text;
    while (*text++);
    return (char *)found;
}

char *strstr(const char *text, const char *part) {
    size_t length = strlen(part);
    if (!length) return (char *)text;
    while ((text = strchr(text, *part)) && strncmp(text, part, length)) text++;
    return (char *)text;
}

/* The length of the leading run of characters that are in the set, or that are not. */
static size_t span(const char *text, const char *set, unsigned inside) {
    uint32_t members[8] = {0};
    for (; *set; set++) members[(Byte)*set / 32] |= 1u << (*set & 31);
    const char *at = text;
    while (*at && (members[(Byte)*at / 32] >> (*at & 31) & 1) == inside) at++;
    return at - text;
}

size_t strspn(const char *text, const char *set) { return span(text, set, 1); }
size_t strcspn(const char *text, const char *set) { return span(text, set, 0); }

char *strpbrk(const char *text, const char *set) {
    text += strcspn(text, set);
    return *text ? (char *)text : NULL;
}

static char *next_token(char *text, const char *separators, char **rest) {
    if (!text && !(text = *rest)) return NULL;
    text += strspn(text, separators);
    *rest = text + strcspn(text, separators);
    if (**rest) *(*rest)++ = 0;
    return *text ? text : NULL;
}

char *strtok_r(char *text, const char *separators, char **rest) { return next_token(text, separators, rest); }

char *strtok(char *text, const char *separators) {
    static char *rest;
    return next_token(text, separators, &rest);
}

int ffs(int bits) { return __builtin_ffs(bits); }
