/* The block functions at every small size, alignment and overlap, beside loops of bytes. */
#include <stdio.h>
#include <string.h>

enum { Size = 160 };
static unsigned char block[Size];
static volatile unsigned char model[Size], source[Size];

/* The compiler cannot expand calls through these. */
static void *(*volatile copy)(void *, const void *, size_t) = memcpy;
static void *(*volatile move)(void *, const void *, size_t) = memmove;
static void *(*volatile set)(void *, int, size_t) = memset;
static int (*volatile compare)(const void *, const void *, size_t) = memcmp;
static void *(*volatile search)(const void *, int, size_t) = memchr;
static size_t (*volatile length)(const char *) = strlen;

static void reset(void) {
    for (int i = 0; i < Size; i++) block[i] = model[i] = source[i] = i + 1;
}

static int matches(void) {
    for (int i = 0; i < Size; i++)
        if (block[i] != model[i]) return 0;
    return 1;
}

int main(void) {
    static const int starts[] = {0, 1, 7, 8, 33, 80};
    int moves = 0, sets = 0, orders = 0, lengths = 0, searches = 0;
    for (int size = 0; size <= 72; size++)
        for (int a = 0; a < 6; a++) {
            int to = starts[a], from = starts[(a + size) % 6], apart = to >= from + size || from >= to + size;
            reset();
            /* Each byte is one more than its place: look before the block, at its ends, and after it. */
            searches += !search(block + to, to, size) && !search(block + to, to + size + 1, size) &&
                        search(block + to, to + 1, size) == (size ? block + to : NULL) &&
                        search(block + to, 256 + to + size, size) == (size ? block + to + size - 1 : NULL) &&
                        search(block + to, to + size + 1, -1) == block + to + size;
            for (int i = 0; i < size; i++) model[to + i] = source[from + i];
            moves += (apart ? copy : move)(block + to, block + from, size) == block + to && matches();
            for (int i = 0; i < size; i++) model[to + i] = 0x80;
            sets += set(block + to, 0x180, size) == block + to && matches();
            block[to + size] = 0;
            lengths += length((char *)block + to) == (size_t)size;
        }
    for (int size = 1; size <= 20; size++)
        for (int place = 0; place < size; place++) {
            set(block, 5, Size);
            block[place] = 200, block[41 + place + 1] = 9;
            orders += compare(block, block + 41, size) > 0 && compare(block + 41, block, size) < 0 &&
                      compare(block, block + 41, place) == 0;
        }
    printf("%d moves, %d sets, %d lengths, %d searches, %d orders\n", moves, sets, lengths, searches, orders);
}
