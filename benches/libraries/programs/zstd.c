/* Compress text with Zstandard at level 3 and expand it again. SCALE multiplies the work. */
// package: crate zstd-sys 2.2.0
// sources: zstd/lib/common/*.c !*/*/*/pool.c !*/*/*/threading.c zstd/lib/decompress/*.c
// sources: zstd/lib/compress/*.c !*/*/*/zstdmt_compress.c !*/*/*/zstd_lazy.c !*/*/*/zstd_opt.c
// flags: -I{root}/zstd/lib -include {here}/zstd/portable.h
#include "bench.h"

#include <stdlib.h>
#include "zstd.h"

enum { SIZE = 100000 * SCALE };
static unsigned char text[SIZE], packed[ZSTD_COMPRESSBOUND(SIZE)], unpacked[SIZE];
static size_t packed_size;

void setup(void) { fill_text(text, SIZE); }

void run(void) {
    packed_size = ZSTD_compress(packed, sizeof packed, text, SIZE, 3);
    if (ZSTD_isError(packed_size) || ZSTD_decompress(unpacked, SIZE, packed, packed_size) != SIZE) abort();
}

uint32_t check(void) { return hash(packed, packed_size) ^ hash(unpacked, SIZE); }
