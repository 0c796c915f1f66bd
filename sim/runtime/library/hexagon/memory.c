/* The block functions. The core moves a word only at a multiple of its size. */
#include <string.h>
#include "../internal.h"

typedef uint64_t __attribute__((may_alias)) Long;
typedef uint32_t __attribute__((may_alias)) Word;
typedef unsigned char Byte;

static int is_multiple(uintptr_t bits, size_t size) { return bits % size == 0; }

/* Right also if `to` lies below `from` and overlaps it. */
static inline void move_forwards(Byte *to, const Byte *from, size_t size) {
    if (size >= 8 && is_multiple((uintptr_t)to - (uintptr_t)from, 4)) {
        size_t step = is_multiple((uintptr_t)to - (uintptr_t)from, 8) ? 8 : 4;
        for (; (uintptr_t)to & (step - 1); size--) *to++ = *from++;
        for (; step == 8 && size >= 8; size -= 8, to += 8, from += 8) *(Long *)to = *(const Long *)from;
        for (; size >= 4; size -= 4, to += 4, from += 4) *(Word *)to = *(const Word *)from;
    }
    while (size--) *to++ = *from++;
}

void *memcpy(void *to, const void *from, size_t size) {
    move_forwards(to, from, size);
    return to;
}

void *memmove(void *to, const void *from, size_t size) {
    if ((uintptr_t)to - (uintptr_t)from >= size) move_forwards(to, from, size);
    else while (size--) ((Byte *)to)[size] = ((const Byte *)from)[size];
    return to;
}

/* Code that clang has compiled calls this. */
void __hexagon_memcpy_likely_aligned_min32bytes_mult8bytes(void *to, const void *from, size_t size) {
    memcpy(to, from, size);
}

void *memset(void *start, int byte, size_t size) {
    Byte *at = start;
    uint32_t word = (Byte)byte * 0x01010101u;
    for (; size && !is_multiple((uintptr_t)at, 8); size--) *at++ = byte;
    for (; size >= 8; size -= 8, at += 8) *(Long *)at = (uint64_t)word << 32 | word;
    while (size--) *at++ = byte;
    return start;
}

int memcmp(const void *left, const void *right, size_t size) {
    const Byte *a = left, *b = right;
    if (is_multiple((uintptr_t)a | (uintptr_t)b, 4))
        for (; size >= 4 && *(const Word *)a == *(const Word *)b; size -= 4) a += 4, b += 4;
    for (; size; size--, a++, b++)
        if (*a != *b) return *a - *b;
    return 0;
}

int bcmp(const void *left, const void *right, size_t size) { return memcmp(left, right, size); }

size_t strlen(const char *text) {
    const char *at = text;
    while (*at) at++;
    return at - text;
}

void *memchr(const void *start, int byte, size_t size) {
    for (const Byte *at = start; size; size--, at++)
        if (*at == (Byte)byte) return (void *)at;
    return NULL;
}
