/* Division and conversion of 64- and 128-bit integers, which compiled code leaves to the library. */
#include <stdint.h>
#include <stdio.h>

typedef unsigned __int128 Wide;

static uint64_t next(void) {
    static uint64_t state = 88172645463325252;
    state ^= state << 13, state ^= state >> 7;
    return state ^= state << 17;
}

static uint64_t sums[6];

static void add(int which, Wide value) {
    sums[which] = (sums[which] ^ sums[which] >> 29) * 1099511628211 + (uint64_t)value + 3 * (uint64_t)(value >> 64);
}

static Wide wide(void) {
    Wide high = next(), both = high << 64 | next();
    return both >> next() % 127;
}

int main(void) {
    static volatile const uint64_t edges[] = {1, 2, 3, UINT32_MAX, 1ull << 32, (1ull << 53) + 1, INT64_MAX, 1ull << 63, UINT64_MAX};
    for (int i = 0; i < 81; i++) add(0, edges[i / 9] / edges[i % 9]), add(0, edges[i / 9] % edges[i % 9]);
    for (int i = 0; i < 300; i++) {
        uint64_t x = next(), y = (uint64_t)wide() >> i % 64 | 2;
        int64_t divisor = i % 2 ? y : -y;
        add(1, x / y), add(1, x % y);
        add(2, (int64_t)x / divisor), add(2, (int64_t)x % divisor);
        Wide a = wide(), b = wide() | 2;
        __int128 c = i % 2 ? a : -a, d = i % 3 ? b : -b;
        add(3, a / b), add(3, a % b), add(3, a * b);
        add(4, c / d), add(4, c % d);
        add(5, (Wide)(double)(a / 2)), add(5, (Wide)(float)(a / 2));
        add(5, (__int128)(double)(c / 2)), add(5, (__int128)(float)(c / 2));
    }
    for (int i = 0; i < 6; i++) printf("%016llx\n", (unsigned long long)sums[i]);
}
