/* Compress text with bzip2 and expand it again. SCALE multiplies the work. */
// package: crate bzip2-sys 0.1.13
// sources: bzip2-1.0.8/blocksort.c bzip2-1.0.8/bzlib.c bzip2-1.0.8/*compress.c bzip2-1.0.8/*table.c bzip2-1.0.8/huffman.c
// flags: -I{root}/bzip2-1.0.8 -DBZ_NO_STDIO
#include "bench.h"

#include <stdlib.h>
#include "bzlib.h"

enum { SIZE = 40000 * SCALE };
static char text[SIZE], packed[SIZE], unpacked[SIZE];
static unsigned packed_size, unpacked_size;

void bz_internal_error(int code) { abort(); }

void setup(void) { fill_text((unsigned char *)text, SIZE), packed_size = unpacked_size = SIZE; }

void run(void) {
    if (BZ2_bzBuffToBuffCompress(packed, &packed_size, text, SIZE, 2, 0, 0) != BZ_OK) abort();
    if (BZ2_bzBuffToBuffDecompress(unpacked, &unpacked_size, packed, packed_size, 0, 0) != BZ_OK) abort();
}

uint32_t check(void) { return hash(packed, packed_size) ^ hash(unpacked, unpacked_size); }
