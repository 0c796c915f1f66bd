/* The library's own messages. */
#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void __assert_fail(const char *condition, const char *file, unsigned line, const char *function) {
    fflush(stdout);
    fprintf(stderr, "%s:%u: %s: assertion failed: %s\n", file, line, function, condition);
    abort();
}

void perror(const char *prefix) {
    if (prefix && *prefix) fprintf(stderr, "%s: %s\n", prefix, strerror(errno));
    else fprintf(stderr, "%s\n", strerror(errno));
}
