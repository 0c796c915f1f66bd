/* SHA-256 (FIPS 180-4) of 10,000 letters `a`, in plain C. sha256.toml is a machine with instructions for it. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

enum { LENGTH = 10000, PADDED = (LENGTH + 9 + 63) / 64 * 64 };

static uint32_t constants[64], state[8];
static uint8_t message[PADDED];

static uint32_t right(uint32_t x, int n) { return x >> n | x << (32 - n); }

void compress(const uint8_t *block) {
    uint32_t w[64];
    for (int i = 0; i < 16; i++, block += 4) w[i] = (uint32_t)block[0] << 24 | block[1] << 16 | block[2] << 8 | block[3];
    for (int i = 16; i < 64; i++) {
        uint32_t x = w[i - 15], y = w[i - 2];
        w[i] = w[i - 16] + (right(x, 7) ^ right(x, 18) ^ x >> 3) + w[i - 7] + (right(y, 17) ^ right(y, 19) ^ y >> 10);
    }
    uint32_t a = state[0], b = state[1], c = state[2], d = state[3], e = state[4], f = state[5], g = state[6], h = state[7];
    for (int i = 0; i < 64; i++) {
        uint32_t first = h + (right(e, 6) ^ right(e, 11) ^ right(e, 25)) + (((f ^ g) & e) ^ g) + constants[i] + w[i];
        uint32_t second = (right(a, 2) ^ right(a, 13) ^ right(a, 22)) + (((a ^ b) & c) ^ (a & b));
        h = g, g = f, f = e, e = d + first, d = c, c = b, b = a, a = first + second;
    }
    state[0] += a, state[1] += b, state[2] += c, state[3] += d, state[4] += e, state[5] += f, state[6] += g, state[7] += h;
}

static uint32_t fraction(double root) { return (uint32_t)((root - (int)root) * 4294967296.0); }

int main(void) {
    for (int number = 2, found = 0; found < 64; number++) {
        int divisor = 2;
        while (divisor * divisor <= number && number % divisor != 0) divisor++;
        if (divisor * divisor <= number) continue;
        if (found < 8) state[found] = fraction(sqrt(number));
        constants[found++] = fraction(cbrt(number));
    }
    memset(message, 'a', LENGTH);
    message[LENGTH] = 0x80;
    for (int i = 0; i < 4; i++) message[PADDED - 1 - i] = (uint8_t)(LENGTH * 8 >> 8 * i);
    for (int i = 0; i < PADDED; i += 64) compress(message + i);
    for (int i = 0; i < 8; i++) printf("%08x%s", (unsigned)state[i], i == 7 ? "\n" : "");
}
