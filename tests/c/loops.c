/* Loop transformations, at every small trip count and with arrays that overlap in every way. */
#include <stdint.h>
#include <stdio.h>

#ifndef __clang__
#define __builtin_assume(condition) ((void)0)
#endif
#define INT __attribute__((noinline)) int

/* uses ldh.incm */ INT masked_up(int16_t *a, int16_t *b, int n) {
    int sum = 0;
    for (int i = 0; i < n; i++) sum = sum / 2 + a[(n + i) & 7];
    return sum;
}
/* uses ldh.decm */ INT masked_down(int16_t *a, int16_t *b, int n) {
    int sum = 0;
    for (int i = 0; i < n; i++) sum += a[(n - i) & 15] * b[i];
    return sum;
}
/* uses sth.inceq */ INT delay_line(int16_t *a, int16_t *b, int n) {
    int at = n % 3, length = 3 + n % 4;
    for (int i = 0; i < n; i++) {
        int16_t old = a[at];
        a[at] = b[i], b[i] = old;
        if (++at == length) at = 0;
    }
    return at;
}
/* uses ldh.incge */ INT past_the_end(int16_t *a, int16_t *b, int n) {
    int at = n, length = n / 2, sum = 0;
    for (int i = 0; i < n; i++) {
        sum += a[at] * b[i];
        if (++at >= length) at = 0;
    }
    return sum + at;
}
/* uses ldh.decle */ INT backwards_ring(int16_t *a, int16_t *b, int n) {
    int at = n / 3 - 1, sum = 0;
    for (int i = 0; i < n; i++) {
        sum += a[at] * b[i];
        if (--at < 0) at = n / 2;
    }
    return sum + at;
}
INT scale(int16_t *a, int16_t *b, int n) {
    for (int i = 0; i < n; i++) a[i] = b[i] * 3 + 1;
    return 0;
}
INT store_then_load(int16_t *a, int16_t *b, int n) {
    int sum = 0;
    for (int i = 0; i < n; i++) a[i] = i, sum = sum + b[i] * b[i + 1];
    return sum;
}
INT downwards(int16_t *a, int16_t *b, int n) {
    for (int i = n; i > 0; i--) a[i] = b[i] * 5 - b[i - 1];
    return 0;
}
INT reverse(int16_t *a, int16_t *b, int n) {
    for (int i = 0; i < n; i++) a[i] = b[n - i] * 7;
    return 0;
}
INT exchange(int16_t *a, int16_t *b, int n) {
    for (int i = 0; i < n; i++) {
        int x = a[2 * i], y = b[i];
        a[2 * i] = x + y, b[i] = x - y;
    }
    return 0;
}
INT sometimes(int16_t *a, int16_t *b, int n) {
    for (int i = 0; i < n; i++)
        if (b[i] & 1) a[i] = b[i] * b[i] >> 3;
    return 0;
}
INT one_gain(int16_t *a, int16_t *b, int n) {
    for (int i = 0; i < n; i++) a[i] = a[i] * *b >> 2;
    return 0;
}
INT both_directions(int16_t *a, int16_t *b, int n) {
    for (int i = 0; i < n; i++) a[i] = b[i], a[i - 1] = i, a[i + 2] += a[i - 3];
    return 0;
}
INT there_and_back(int16_t *a, int16_t *b, int n) {
    while (n--) {
        a -= 4, *a += n;
        a += 2, *a ^= a[2];
    }
    return *a;
}
INT column(int16_t *a, int16_t *b, int n) {
    int sum = 0, width = n % 5 - 2;
    for (int i = 0; i < n; i++) sum += a[i * width] * a[i * width + 1] + i * n;
    return sum;
}
INT by_threes(int16_t *a, int16_t *b, int n) {
    int i = 1, sum = 0;
    do sum += a[i] ^ b[i] ^ b[i + 1];
    while ((i += 3) <= n);
    return sum + i;
}
INT by_pointers(int16_t *a, int16_t *b, int n) {
    int16_t *end = a + n;
    int most = -40000, bits = 0;
    for (; a != end; a++) most = *a > most ? *a : most, bits ^= *a * *b++;
    return most + bits + *b;
}
INT recursive_filter(int16_t *a, int16_t *b, int n) {
    int y1 = 1, y2 = 2;
    for (int i = 0; i < n; i++) {
        int y = (5 - y1 * 3 + a[i] - y2 * 7 - b[i] * 9) >> 4;
        y2 = y1, y1 = y;
    }
    return y1 + y2;
}
INT short_inner(int16_t *a, int16_t *b, int n) {
    for (int i = 0; i < n; i++) {
        int sum = 0, before = 1;
        for (int k = 0; k < 3; k++) sum += b[i + k] / before, before = k + 2;
        a[i] = sum;
    }
    return 0;
}
/* The sums are small integers, so every order gives the same float. */
INT float_sum(int16_t *a, int16_t *b, int n) {
    float sum = 0.5f;
    for (int i = 0; i < n; i++) {
#pragma clang fp reassociate(on)
        sum += a[i] >> 4;
    }
    return sum * 2;
}
INT strict_float_sum(int16_t *a, int16_t *b, int n) {
    float sum = 3e7f;
    for (int i = 0; i < n; i++) sum += a[i] & 7;
    return sum;
}
static INT promised(int16_t *a, int16_t *b, int n) {
    __builtin_assume(n >= 4);
    __builtin_assume(n % 4 == 0);
    int sum = 0;
    for (int i = 0; i < n; i++) sum += a[i] + b[3 * i] + b[-i];
    return sum;
}
INT keeps_promise(int16_t *a, int16_t *b, int n) { return promised(a, b, (n + 4) & ~3); }
static INT exchanged(int16_t *restrict from, int16_t *restrict to, int n) {
    for (int i = 0; i < n; i++) {
        int16_t *written = to;
        to[i + 1] = from[i] * 3 + 1;
        to = from, from = written;
    }
    return 0;
}
INT ping_pong(int16_t *a, int16_t *b, int n) { return exchanged(a, a + 60, n); }

#define KERNEL(name) {#name, name}
static const struct { const char *name; int (*run)(int16_t *, int16_t *, int); } kernels[] = {
    KERNEL(masked_up), KERNEL(masked_down), KERNEL(delay_line), KERNEL(past_the_end), KERNEL(backwards_ring),
    KERNEL(scale), KERNEL(store_then_load), KERNEL(downwards), KERNEL(reverse), KERNEL(exchange), KERNEL(sometimes),
    KERNEL(one_gain), KERNEL(both_directions), KERNEL(there_and_back), KERNEL(column), KERNEL(by_threes),
    KERNEL(by_pointers), KERNEL(recursive_filter), KERNEL(short_inner), KERNEL(float_sum), KERNEL(strict_float_sum),
    KERNEL(keeps_promise), KERNEL(ping_pong),
};

int main(void) {
    static int16_t memory[144];
    for (unsigned k = 0; k < sizeof kernels / sizeof *kernels; k++) {
        uint32_t hash = 0;
        for (int n = 0; n <= 17; n += n < 9 ? 1 : 4) {
            int gaps[] = {-n - 1, -n, 1 - n, -2, -1, 0, 1, 2, n - 1, n, n + 1, 2 * n - 2, 2 * n - 1};
            for (unsigned g = 0; g < sizeof gaps / sizeof *gaps; g++) {
                for (int i = 0; i < 144; i++) memory[i] = (i * 7919 + n * 131) % 4001 - 2000;
                hash = hash * 31 + kernels[k].run(memory + 45, memory + 45 + gaps[g], n);
                for (int i = 0; i < 144; i++) hash = hash * 33 + memory[i];
            }
        }
        printf("%s %08x\n", kernels[k].name, (unsigned)hash);
    }
    return 0;
}
