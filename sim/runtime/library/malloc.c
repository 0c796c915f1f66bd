/* The heap: boundary tags, immediate merging, and free lists by size with a bitmap. Each call takes bounded time.
 *
 * A chunk starts four bytes below an eight-byte boundary. A free chunk repeats its size in its last word, and has no
 * free neighbour. Each stretch of heap ends in a used chunk of size zero. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include "internal.h"

typedef struct Chunk {
    size_t tag; /* the size, with the flags below */
    struct Chunk *next, *previous;
} Chunk;

enum { Used = 1, AfterFree = 2 };
enum { Header = 4, Alignment = 8, Smallest = 16, Largest = 1 << 30, Growth = 1 << 16 };
/* Below ExactBelow each size has its own list. Above it, each power of two has four. */
enum { ExactBelow = 256, Lists = 128, MostProbes = 8 };

static Chunk *lists[Lists];
static uint32_t occupied[Lists / 32];
static char *heap_end;

static size_t size_of(const Chunk *chunk) { return chunk->tag & -Alignment; }
static Chunk *chunk_at(void *base, ptrdiff_t offset) { return (Chunk *)((char *)base + offset); }
static Chunk *following(Chunk *chunk) { return chunk_at(chunk, size_of(chunk)); }
static size_t *word_before(Chunk *chunk) { return (size_t *)chunk - 1; }
static void *payload(Chunk *chunk) { return (char *)chunk + Header; }
static size_t chunk_size(size_t request) { return MAX((request + Header + Alignment - 1) & -Alignment, Smallest); }

static unsigned list_of(size_t size) {
    if (size < ExactBelow) return size / Alignment;
    unsigned power = 31 - __builtin_clz(size);
    return 4 * power + (size >> (power - 2) & 3);
}

static void add_free(Chunk *chunk, size_t size) {
    unsigned list = list_of(size);
    Chunk *after = chunk_at(chunk, size), *first = lists[list];
    *chunk = (Chunk){size, first, NULL};
    *word_before(after) = size;
    after->tag |= AfterFree;
    if (first) first->previous = chunk;
    lists[list] = chunk;
    occupied[list / 32] |= 1u << list % 32;
}

static void unlink_free(Chunk *chunk) {
    Chunk *next = chunk->next, *previous = chunk->previous;
    if (next) next->previous = previous;
    if (previous) {
        previous->next = next;
        return;
    }
    unsigned list = list_of(size_of(chunk));
    lists[list] = next;
    if (!next) occupied[list / 32] &= ~(1u << list % 32);
}

/* Frees a used chunk, and gives the free chunk that it is now part of. */
static Chunk *release(Chunk *chunk) {
    size_t size = size_of(chunk);
    Chunk *after = following(chunk);
    if (!(after->tag & Used)) {
        unlink_free(after);
        size += size_of(after);
    }
    if (chunk->tag & AfterFree) {
        chunk->tag = 0; /* so that a second free is caught */
        chunk = chunk_at(chunk, -*word_before(chunk));
        unlink_free(chunk);
        size += size_of(chunk);
    }
    add_free(chunk, size);
    return chunk;
}

/* Makes a used chunk of `size` from an unlinked one of `whole`, which a used chunk follows, and frees the rest. */
static void *carve(Chunk *chunk, size_t whole, size_t size) {
    if (whole - size >= Smallest) {
        add_free(chunk_at(chunk, size), whole - size);
    } else {
        size = whole;
        chunk_at(chunk, size)->tag &= ~AfterFree;
    }
    chunk->tag = size | Used | (chunk->tag & AfterFree);
    return payload(chunk);
}

static Chunk *find(size_t size) {
    unsigned list = list_of(size), probes = MostProbes;
    for (Chunk *chunk = lists[list]; chunk && probes--; chunk = chunk->next)
        if (size_of(chunk) >= size) return chunk;
    for (uint32_t word = list / 32, mask = -2u << list % 32; word < Lists / 32; word++, mask = -1)
        if (occupied[word] & mask) return lists[32 * word + __builtin_ctz(occupied[word] & mask)];
    return NULL;
}

static Chunk *grow(size_t size) {
    size = (size + Alignment + Growth - 1) & -Growth;
    char *start = (char *)(uintptr_t)HOST(HostGrowHeap, size);
    if (!start) return NULL;
    /* A stretch that adjoins the last one takes over its end marker. */
    Chunk *chunk = chunk_at(start, start == heap_end ? -Header : Header);
    heap_end = start + size;
    Chunk *marker = chunk_at(heap_end, -Header);
    marker->tag = Used;
    chunk->tag |= (char *)marker - (char *)chunk;
    return release(chunk);
}

static void *out_of_memory(void) {
    errno = ENOMEM;
    return NULL;
}

void *malloc(size_t request) {
    if (request > Largest) return out_of_memory();
    size_t size = chunk_size(request);
    Chunk *chunk = find(size);
    if (!chunk && !(chunk = grow(size))) return out_of_memory();
    unlink_free(chunk);
    return carve(chunk, size_of(chunk), size);
}

static Chunk *used_chunk(void *block) {
    Chunk *chunk = chunk_at(block, -Header);
    if ((uintptr_t)block % Alignment || !(chunk->tag & Used)) __builtin_trap();
    return chunk;
}

void free(void *block) {
    if (block) release(used_chunk(block));
}

void *calloc(size_t count, size_t each) {
    size_t size;
    if (__builtin_mul_overflow(count, each, &size)) return out_of_memory();
    void *block = malloc(size);
    return block ? memset(block, 0, size) : NULL;
}

void *realloc(void *block, size_t request) {
    if (!block) return malloc(request);
    if (request > Largest) return out_of_memory();
    Chunk *chunk = used_chunk(block), *after = following(chunk);
    size_t size = chunk_size(request), spare = after->tag & Used ? 0 : size_of(after);
    if (size <= size_of(chunk) + spare) {
        if (spare) unlink_free(after);
        return carve(chunk, size_of(chunk) + spare, size);
    }
    void *moved = malloc(request);
    if (!moved) return NULL;
    memcpy(moved, block, size_of(chunk) - Header);
    free(block);
    return moved;
}

static int is_alignment(size_t alignment) { return alignment && !(alignment & (alignment - 1)); }

void *aligned_alloc(size_t alignment, size_t request) {
    if (!is_alignment(alignment)) {
        errno = EINVAL;
        return NULL;
    }
    if (alignment <= Alignment) return malloc(request);
    if (request > Largest || alignment > Largest) return out_of_memory();
    char *block = malloc(chunk_size(request) + alignment + Smallest);
    if (!block) return NULL;
    /* The gap in front becomes a free chunk. */
    size_t gap = Smallest + (-(uintptr_t)(block + Smallest) & (alignment - 1));
    Chunk *front = used_chunk(block), *chunk = chunk_at(front, gap);
    chunk->tag = (size_of(front) - gap) | Used;
    front->tag -= size_of(chunk);
    release(front);
    return realloc(payload(chunk), request);
}

int posix_memalign(void **result, size_t alignment, size_t request) {
    if (!is_alignment(alignment) || alignment < sizeof(void *)) return EINVAL;
    void *block = aligned_alloc(alignment, request);
    if (!block) return ENOMEM;
    *result = block;
    return 0;
}
