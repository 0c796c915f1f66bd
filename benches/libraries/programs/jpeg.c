/* Encode a picture as baseline JPEG and decode it again. SCALE multiplies the work. */
// package: crate mozjpeg-sys 2.2.4-beta.1
// sources: vendor/j[cd]api*.c vendor/j[cd]coefct.c vendor/j[cd]color.c vendor/j[cd]dctmgr.c vendor/j[cd]huff.c vendor/j[cd]ma*.c
// sources: vendor/j[cd]sample.c vendor/j?dctint.c vendor/jcext.c vendor/jcinit.c vendor/jcomapi.c vendor/jcparam.c vendor/jcprepct.c
// sources: vendor/jdata*-tj.c vendor/jdinput.c vendor/jdpostct.c vendor/jmem*.c vendor/jsimd_none.c vendor/jutils.c
// flags: -I{root}/vendor -I{here}/jpeg -include {here}/jpeg/baseline.h
#include "bench.h"

enum { WIDTH = 256, HEIGHT = 160, BYTES = HEIGHT * WIDTH * 3 };
static unsigned char picture[BYTES], packed[BYTES], decoded[BYTES];
static unsigned long size;

static void give_up(j_common_ptr codec) { abort(); }
static void warn(j_common_ptr codec, int level) { if (level < 0) abort(); }
static void forget(j_common_ptr codec) {}
static struct jpeg_error_mgr errors = {.error_exit = give_up, .emit_message = warn, .reset_error_mgr = forget};

void setup(void) {
    for (int i = 0; i < BYTES; i++) {
        int x = i / 3 % WIDTH, y = i / 3 / WIDTH;
        picture[i] = ((x * x + y * y * (1 + i % 3)) >> 7 & 127) + ((x / 20 ^ y / 28) & 1) * 80 + (random32() & 15);
    }
}

static void encode(void) {
    struct jpeg_compress_struct c = {.err = &errors};
    jpeg_create_compress(&c);
    jpeg_c_set_int_param(&c, JINT_COMPRESS_PROFILE, JCP_FASTEST);
    c.image_width = WIDTH, c.image_height = HEIGHT, c.input_components = 3, c.in_color_space = JCS_RGB, size = BYTES;
    jpeg_set_defaults(&c);
    jpeg_mem_dest_tj(&c, &(JSAMPROW){packed}, &size, FALSE);
    jpeg_start_compress(&c, TRUE);
    for (int y = 0; y < HEIGHT; y++) jpeg_write_scanlines(&c, &(JSAMPROW){picture + y * WIDTH * 3}, 1);
    jpeg_finish_compress(&c);
    jpeg_destroy_compress(&c);
}

static void decode(void) {
    struct jpeg_decompress_struct d = {.err = &errors};
    jpeg_create_decompress(&d);
    jpeg_mem_src_tj(&d, packed, size);
    if (jpeg_read_header(&d, TRUE) != JPEG_HEADER_OK || !jpeg_start_decompress(&d)) abort();
    for (int y = 0; y < HEIGHT; y++) jpeg_read_scanlines(&d, &(JSAMPROW){decoded + y * WIDTH * 3}, 1);
    jpeg_destroy_decompress(&d);
}

void run(void) {
    for (int round = 0; round < SCALE; round++) encode(), decode();
}

uint32_t check(void) { return hash(packed, size) ^ hash(decoded, BYTES); }
