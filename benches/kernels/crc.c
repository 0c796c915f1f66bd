/* A table-driven CRC and a histogram of the same bytes: recurrences through memory. */
#include "bench.h"

static uint8_t message[1500];
static uint32_t table[256], residue;
static uint16_t counts[256];

KERNEL uint32_t crc(const uint8_t *bytes, const uint32_t *table, int n) {
    uint32_t crc = ~0u;
    for (int i = 0; i < n; i++) crc = table[(crc ^ bytes[i]) & 255] ^ crc >> 8;
    return ~crc;
}

KERNEL void histogram(const uint8_t *bytes, uint16_t *restrict counts, int n) {
    for (int i = 0; i < n; i++) counts[bytes[i]]++;
}

void setup(void) {
    fill(message, sizeof message);
    for (uint32_t i = 0; i < 256; i++) {
        table[i] = i;
        for (int bit = 0; bit < 8; bit++) table[i] = table[i] >> 1 ^ (table[i] & 1 ? 0xedb88320 : 0);
    }
}
void run(void) { residue = crc(message, table, opaque(1500)), histogram(message, counts, opaque(1500)); }
uint32_t check(void) { return residue ^ hash(counts, sizeof counts); }
