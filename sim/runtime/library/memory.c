/* The block functions. The core moves eight bytes at any alignment, so a ragged end is an overlapping word. */
#include <string.h>
#include "internal.h"

typedef uint64_t __attribute__((aligned(1), may_alias)) Long;
typedef uint32_t __attribute__((aligned(1), may_alias)) Word;
typedef unsigned char Byte;

#define INLINE static inline __attribute__((always_inline))
#define LONG(address) (*(Long *)(address))
#define WORD(address) (*(Word *)(address))

static const uint64_t ones = 0x0101010101010101;

INLINE uint64_t spread(Byte byte) {
    uint32_t word = byte * (uint32_t)ones;
    return (uint64_t)word << 32 | word;
}

/* Up to 32 bytes. Every load comes before the first store, so the blocks may overlap. */
INLINE void move_short(Byte *to, const Byte *from, size_t size) {
    if (size > 16) {
        uint64_t a = LONG(from), b = LONG(from + 8), c = LONG(from + size - 16), d = LONG(from + size - 8);
        LONG(to) = a, LONG(to + 8) = b, LONG(to + size - 16) = c, LONG(to + size - 8) = d;
    } else if (size >= 8) {
        uint64_t a = LONG(from), b = LONG(from + size - 8);
        LONG(to) = a, LONG(to + size - 8) = b;
    } else if (size >= 4) {
        uint32_t a = WORD(from), b = WORD(from + size - 4);
        WORD(to) = a, WORD(to + size - 4) = b;
    } else if (size) {
        Byte a = from[0], b = from[size / 2], c = from[size - 1];
        to[0] = a, to[size / 2] = b, to[size - 1] = c;
    }
}

/* Right also if `to` lies below `from` and overlaps it. */
INLINE void move_forwards(Byte *to, const Byte *from, size_t size) {
    for (; size > 32; size -= 32, to += 32, from += 32) move_short(to, from, 32);
    move_short(to, from, size);
}

void *memcpy(void *to, const void *from, size_t size) {
    move_forwards(to, from, size);
    return to;
}

void *memmove(void *to, const void *from, size_t size) {
    if ((uintptr_t)to - (uintptr_t)from < size)
        for (; size > 32; size -= 32) move_short(to + size - 32, from + size - 32, 32);
    move_forwards(to, from, size);
    return to;
}

void *memset(void *start, int byte, size_t size) {
    Byte *at = start, *end = at + size;
    uint64_t both = spread(byte);
    if (size >= 32) {
        for (end -= 32; at < end; at += 32) LONG(at) = LONG(at + 8) = LONG(at + 16) = LONG(at + 24) = both;
        LONG(end) = LONG(end + 8) = LONG(end + 16) = LONG(end + 24) = both;
    } else if (size >= 16) {
        LONG(at) = LONG(at + 8) = LONG(end - 16) = LONG(end - 8) = both;
    } else if (size >= 8) {
        LONG(at) = LONG(end - 8) = both;
    } else if (size >= 4) {
        WORD(at) = WORD(end - 4) = both;
    } else if (size) {
        at[0] = at[size / 2] = end[-1] = byte;
    }
    return start;
}

int memcmp(const void *left, const void *right, size_t size) {
    const Byte *a = left, *b = right;
    for (; size >= 8 && LONG(a) == LONG(b); size -= 8) a += 8, b += 8;
    for (; size >= 4; size -= 4, a += 4, b += 4)
        if (WORD(a) != WORD(b)) return __builtin_bswap32(WORD(a)) < __builtin_bswap32(WORD(b)) ? -1 : 1;
    for (; size; size--, a++, b++)
        if (*a != *b) return *a - *b;
    return 0;
}

int bcmp(const void *left, const void *right, size_t size) { return memcmp(left, right, size); }

/* The searches read aligned words, which never cross the edge of a segment. */

/* Marks the first zero byte. A borrow can mark a byte wrongly only above that. */
INLINE uint64_t zero_bytes(uint64_t word) { return (word - ones) & ~word & ones << 7; }
INLINE uint64_t low_bytes(size_t count) { return (1ull << 8 * count) - 1; }

size_t strlen(const char *text) {
    size_t skipped = (uintptr_t)text % 8;
    const char *at = text - skipped;
    uint64_t word = LONG(at) | low_bytes(skipped), zeros;
    while (!(zeros = zero_bytes(word))) word = LONG(at += 8);
    return at + __builtin_ctzll(zeros) / 8 - text;
}

void *memchr(const void *start, int byte, size_t size) {
    if (!size) return NULL;
    size_t skipped = (uintptr_t)start % 8;
    const Byte *at = start - skipped;
    uint64_t pattern = spread(byte), word = (LONG(at) ^ pattern) | low_bytes(skipped), zeros;
    for (; !(zeros = zero_bytes(word)); word = LONG(at) ^ pattern)
        if ((size_t)((at += 8) - (const Byte *)start) >= size) return NULL;
    at += __builtin_ctzll(zeros) / 8;
    return (size_t)(at - (const Byte *)start) < size ? (void *)at : NULL;
}
