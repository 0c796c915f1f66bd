/* Decode MP3 frames whose headers are valid and whose Huffman codes are random. SCALE multiplies the work. */
// package: crate minimp3-sys 0.6.0
// flags: -I{root}/minimp3 -DMINIMP3_IMPLEMENTATION -DMINIMP3_ONLY_MP3 -DMINIMP3_NO_SIMD
#include "bench.h"

#include "minimp3.h"

enum { FRAMES = 24 * SCALE, BYTES = 960 };
static uint8_t stream[FRAMES * BYTES];
static int16_t sound[FRAMES][MINIMP3_MAX_SAMPLES_PER_FRAME];
static mp3dec_t decoder;
static unsigned at;

static void put(uint32_t value, int bits) {
    for (; bits--; at++) stream[at / 8] = stream[at / 8] << 1 | (value >> bits & 1);
}

void setup(void) {
    fill(stream, sizeof stream);
    for (int frame = 0; frame < FRAMES; frame++) {
        at = frame * BYTES * 8, put(0xfffbe464, 32), put(0, 20); /* 320 kbit/s, 48 kHz, mid and side; no reservoir */
        for (int part = 0; part < 4; part++) {
            put(1700, 12), put(190, 9), put(170, 8), put(random32(), 4); /* bits, pairs, gain, widths of scale factors */
            if (frame % 8 == 7) put(1 << 3 | 2 << 1, 4), put(15 << 5 | 9, 10), put(random32(), 12); /* short blocks */
            else put(24 << 10 | 12 << 5 | 7, 16), put(7 << 3 | 6, 7), put(random32(), 3); /* tables, and their regions */
        }
    }
    mp3dec_init(&decoder);
}

void run(void) {
    mp3dec_frame_info_t info;
    for (int i = 0; i < FRAMES; i++)
        if (mp3dec_decode_frame(&decoder, stream + i * BYTES, (FRAMES - i) * BYTES, sound[i], &info) != 1152) abort();
}

uint32_t check(void) { return hash(sound, sizeof sound); }
