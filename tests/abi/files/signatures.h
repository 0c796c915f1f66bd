/* What the programs with random signatures share. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef void *pointer;
typedef short vector8 __attribute__((vector_size(8)));
typedef float vector16 __attribute__((vector_size(16)));

static const char *side;
static unsigned long long state;

static unsigned long long next(void) {
    return state = state * 6364136223846793005 + 1442695040888963407;
}

static void fill(void *start, size_t size) {
    for (unsigned char *byte = start; size--; byte++) *byte = next() >> 56;
}

static void same(const void *want, const void *got, size_t size, const char *name) {
    if (memcmp(want, got, size)) exit(printf("%s differs in %s\n", name, side) > 0);
}

#define FILL(x) fill(&x, sizeof x)
#define FILL_EXTENDED(x) x = next() / 3.0L
#define SAME(want, got) same(&want, &got, sizeof want, #got)
#define SAME_EXTENDED(want, got) same(&want, &got, 10, #got)
