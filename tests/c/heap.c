/* Blocks keep their contents through a long mix of heap calls; qsort and bsearch. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static uint32_t next(void) {
    static uint32_t state = 1;
    return (state = state * 1664525 + 1013904223) >> 8;
}

static int holds(const unsigned char *block, size_t size, int byte) {
    return !size || (block[0] == byte && !memcmp(block, block + 1, size - 1));
}

static int order(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

int main(void) {
    static unsigned char *blocks[64];
    static size_t sizes[64];
    int intact = 0;
    for (int round = 0; round < 3000; round++) {
        int i = next() % 64, kind = next() % 4;
        size_t size = 1 + next() % (round % 100 ? 300 : 90000), alignment = kind == 3 ? 64 : 8;
        int right = holds(blocks[i], sizes[i], i);
        if (kind) free(blocks[i]);
        if (kind == 0) blocks[i] = realloc(blocks[i], size), right &= holds(blocks[i], size < sizes[i] ? size : sizes[i], i);
        if (kind == 1) blocks[i] = malloc(size);
        if (kind == 2) blocks[i] = calloc(size, 1), right &= holds(blocks[i], size, 0);
        if (kind == 3) blocks[i] = aligned_alloc(alignment, size);
        intact += right && (uintptr_t)blocks[i] % alignment == 0;
        memset(blocks[i], i, sizes[i] = size);
    }
    void *volatile huge = malloc(SIZE_MAX - next() % 2);
    printf("%d intact, huge %s\n", intact, huge ? "given" : "refused");

    int numbers[25];
    for (int i = 0; i < 25; i++) numbers[i] = next() % 100;
    int key = numbers[0], missing = 100;
    qsort(numbers, 25, sizeof *numbers, order);
    for (int i = 0; i < 25; i++) printf("%d ", numbers[i]);
    printf("| %d %d\n", *(int *)bsearch(&key, numbers, 25, sizeof key, order), !bsearch(&missing, numbers, 25, sizeof key, order));
}
