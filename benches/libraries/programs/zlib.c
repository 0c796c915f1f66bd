/* Deflate text and inflate it again. SCALE multiplies the work. */
// package: crate libz-sys 1.1.33
// sources: src/zlib/adler32.c src/zlib/crc32.c src/zlib/deflate.c src/zlib/inf*.c !src/zlib/infback.c src/zlib/trees.c src/zlib/zutil.c
// flags: -I{root}/src/zlib -DZ_SOLO
#include "bench.h"

#include <stdlib.h>
#include "zlib.h"

enum { SIZE = 60000 * SCALE };
static unsigned char text[SIZE], packed[SIZE], unpacked[SIZE];
static unsigned packed_size;

static void *take(void *context, unsigned count, unsigned size) { return calloc(count, size); }
static void give(void *context, void *p) { free(p); }

void setup(void) { fill_text(text, SIZE); }

void run(void) {
    z_stream z = {.zalloc = take, .zfree = give, .next_in = text, .avail_in = SIZE, .next_out = packed, .avail_out = SIZE};
    if (deflateInit(&z, 6) != Z_OK || deflate(&z, Z_FINISH) != Z_STREAM_END) abort();
    packed_size = z.total_out;
    deflateEnd(&z);
    z = (z_stream){.zalloc = take, .zfree = give, .next_in = packed, .avail_in = packed_size, .next_out = unpacked, .avail_out = SIZE};
    if (inflateInit(&z) != Z_OK || inflate(&z, Z_FINISH) != Z_STREAM_END) abort();
    inflateEnd(&z);
}

uint32_t check(void) { return hash(packed, packed_size) ^ hash(unpacked, SIZE); }
