/* A stream's buffer holds unread input or unwritten output, never both. */
#include <errno.h>
#include <stdio.h>
#include "internal.h"

/* Bytes in front of a buffer, for ungetc. */
enum { Pushback = 8 };

struct __file {
    unsigned char *read, *read_end;
    size_t unwritten;
    unsigned char *buffer; /* BUFSIZ bytes */
    int descriptor, mode, buffering;
    _Bool at_end, failed, allocated;
    FILE *next;
};

/* Every open stream. */
extern FILE *__streams;

/* The result of a file service in the manner of C: -1 and errno if it failed. */
static inline int64_t checked(int64_t result) {
    if (result >= 0) return result;
    errno = -result;
    return -1;
}
