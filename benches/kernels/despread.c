/* Complex correlation of received chips with a code, 64 chips to a symbol. */
#include "bench.h"

typedef struct { int16_t re, im; } Complex;
static Complex chips[1024], code[64], symbols[16];

KERNEL void despread(const Complex *x, const Complex *code, Complex *restrict out, int count, int length) {
    for (int s = 0; s < count; s++, x += length) {
        int32_t re = 0, im = 0;
        for (int k = 0; k < length; k++) {
            re += x[k].re * code[k].re + x[k].im * code[k].im;
            im += x[k].im * code[k].re - x[k].re * code[k].im;
        }
        out[s] = (Complex){sat16(re >> 12), sat16(im >> 12)};
    }
}

void setup(void) {
    fill(chips, sizeof chips);
    for (int i = 0; i < 64; i++) code[i] = (Complex){(int8_t)random32(), (int8_t)random32()};
}
void run(void) { despread(chips, code, symbols, opaque(16), opaque(64)); }
uint32_t check(void) { return hash(symbols, sizeof symbols); }
