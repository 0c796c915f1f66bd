/* Compress text with LZ4, fast and thorough, and expand it again. SCALE multiplies the work. */
// package: crate lz4-sys 1.11.1
// sources: liblz4/lib/lz4.c liblz4/lib/lz4hc.c
// flags: -I{root}/liblz4/lib
#include "bench.h"

#include <stdlib.h>
#include <string.h>
#include "lz4.h"
#include "lz4hc.h"

enum { SIZE = 50000 * SCALE };
static char text[SIZE], packed[LZ4_COMPRESSBOUND(SIZE)], unpacked[SIZE];
static int packed_size;

void setup(void) { fill_text((unsigned char *)text, SIZE); }

void run(void) {
    for (int level = 0; level <= 9; level += 3) {
        packed_size = level ? LZ4_compress_HC(text, packed, SIZE, sizeof packed, level)
                            : LZ4_compress_default(text, packed, SIZE, sizeof packed);
        if (LZ4_decompress_safe(packed, unpacked, packed_size, SIZE) != SIZE) abort();
    }
}

/* The packed bytes depend on the width of a pointer, so only the round trip is summed. */
uint32_t check(void) { return hash(unpacked, SIZE) + (packed_size < SIZE / 2); }
