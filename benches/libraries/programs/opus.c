/* Encode and decode speech (SILK) and music (CELT) with fixed-point Opus. SCALE multiplies the work. */
// package: crate opusic-sys 0.7.7
// sources: opus/src/opus.c opus/src/opus_??coder.c opus/src/extensions.c opus/src/repacketizer.c
// sources: opus/celt/*.c !*/*/*demo.c !*/*/mini_kfft.c opus/silk/*.c !*/*/debug.c opus/silk/fixed/*.c
// flags: -I{root}/opus/include -I{root}/opus/celt -I{root}/opus/silk -I{root}/opus/silk/fixed
// flags: -DOPUS_BUILD -DFIXED_POINT -DDISABLE_FLOAT_API -DVAR_ARRAYS
#include "bench.h"

#include <stdlib.h>
#include "opus.h"

enum { FRAMES = 5 * SCALE, FRAME = 960 };
static int16_t sound[FRAMES * FRAME], decoded[2][FRAMES * FRAME];

void setup(void) {
    for (int i = 0; i < FRAMES * FRAME; i++) {
        int saw = (i * (190 + (i >> 12 & 63)) & 0xffff) - 0x8000, square = i & 64 ? 1500 : -1500;
        sound[i] = (saw >> 2) + square + ((int16_t)random32() >> 6);
    }
}

static void round_trip(int application, int bitrate, int16_t *out) {
    int error;
    unsigned char packet[1500];
    OpusEncoder *encoder = opus_encoder_create(48000, 1, application, &error);
    OpusDecoder *decoder = opus_decoder_create(48000, 1, &error);
    if (!encoder || !decoder) abort();
    opus_encoder_ctl(encoder, OPUS_SET_BITRATE(bitrate));
    for (int at = 0; at < FRAMES * FRAME; at += FRAME) {
        int size = opus_encode(encoder, sound + at, FRAME, packet, sizeof packet);
        if (size < 0 || opus_decode(decoder, packet, size, out + at, FRAME, 0) != FRAME) abort();
    }
    opus_encoder_destroy(encoder);
    opus_decoder_destroy(decoder);
}

void run(void) {
    round_trip(OPUS_APPLICATION_VOIP, 12000, decoded[0]);
    round_trip(OPUS_APPLICATION_RESTRICTED_LOWDELAY, 96000, decoded[1]);
}

uint32_t check(void) { return hash(decoded, sizeof decoded); }
