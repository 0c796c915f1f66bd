/* Frames of every kind. It is built twice, with OWN and OTHER exchanged, and each side calls the other's functions. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) ((condition) ? (void)0 : exit(printf("%s, line %d: %s\n", __func__, __LINE__, #condition) > 0))
#define JOINED(a, b) a##_##b
#define JOIN(a, b) JOINED(a, b)
#define own(name) JOIN(OWN, name)
#define other(name) JOIN(OTHER, name)
#define BOTH(result, name, ...) result other(name)(__VA_ARGS__); result own(name)(__VA_ARGS__)

typedef struct { int a, b, c; } Three;
typedef struct { _Alignas(64) int x; } Aligned;
typedef short Halves __attribute__((vector_size(4)));
typedef char Bytes __attribute__((vector_size(8)));
typedef int Words __attribute__((vector_size(16)));

BOTH(int, fill, void *start, int size, int byte) {
    memset(start, byte, size);
    return byte;
}

/* Its arguments on the stack are found from the frame as it was at the entry. */
BOTH(int, aligned_and_dynamic, int size, int b, int c, int d, int e, long long f, int g, Aligned h) {
    _Alignas(128) char local[40];
    int sum = 0;
    for (int round = 1; round <= 3; round++) {
#ifdef BY_CLANG
        /* Beside a dynamic array, clang 19 spills through its aligned base before it has set that. */
        char dynamic[64];
#else
        char dynamic[size * round];
#endif
        sum += other(fill)(local, sizeof local, b) + other(fill)(dynamic, sizeof dynamic, c);
        sum += local[39] + dynamic[size * round - 1];
    }
    volatile uintptr_t addresses[] = {(uintptr_t)local, (uintptr_t)&h};
    CHECK(addresses[0] % 128 == 0 && addresses[1] % 64 == 0);
    return sum + d + e + (int)(f >> 32) + g + h.x;
}

/* Too large for `allocframe`, and for the offset of any load. */
BOTH(int, large, int a, int b, int c, int d, int e, int f, int g) {
    char first[70000], second[70000];
    other(fill)(first, sizeof first, a), other(fill)(second, sizeof second, b);
    return first[69999] + second[69999] + second[0] + c + d + e + f + g;
}

BOTH(int, large_leaf, int index) {
    volatile int table[9000];
    table[8999] = 5, table[index] = 7;
    return table[8999] * 10 + table[3];
}

/* More values than there are registers live across a call. */
#define EACH(f) f(0) f(1) f(2) f(3) f(4) f(5) f(6) f(7) f(8) f(9) f(10) f(11) f(12) f(13) f(14) f(15)
#define LOAD(n) int v##n = *p + n;
#define MIX(n) sum = sum * 3 + v##n;
BOTH(unsigned, crowded, volatile int *p, int depth) {
    EACH(LOAD)
    unsigned sum = depth ? other(crowded)(p, depth - 1) : 0;
    EACH(MIX)
    return sum;
}

BOTH(double, unnamed, int count, ...) {
    va_list list, copy;
    va_start(list, count);
    va_copy(copy, list);
    int first = va_arg(list, int);
    Three three = va_arg(list, Three);
    long long wide = va_arg(list, long long);
    int last = va_arg(list, int);
    return count + first + va_arg(copy, int) + three.c + (wide >> 32) + last + va_arg(list, double);
}

BOTH(Halves, vectors, int a, Halves h, Bytes b, Words w) { return h + (short)(a + b[7] + w[0] + w[3]); }

/* Ten million frames would not fit on the stack. */
BOTH(int, count_down, int left, int sum) {
    int (*volatile next)(int, int) = other(count_down);
    if (!left) return sum;
#ifdef BY_CLANG
    /* Clang makes no tail call through a pointer. */
    return other(count_down)(left - 1, sum + (left % 3 ? 1 : 2));
#endif
    if (left % 3) __attribute__((musttail)) return other(count_down)(left - 1, sum + 1);
    __attribute__((musttail)) return next(left - 1, sum + 2);
}

BOTH(void, leave, jmp_buf buffer, volatile int *p) {
    other(crowded)(p, 1);
    longjmp(buffer, 0);
}

BOTH(int, table, int key) {
    char byte;
    switch (key) {
    case 0: return other(fill)(&byte, 1, 3);
    case 1: return other(large_leaf)(3);
    case 2: return 11;
    case 3: return other(table)(0) + 1;
    case 4: return other(table)(2) * 2;
    case 5: return 100 / other(table)(3);
    case 6: return other(table)(5) << 1;
    default: return -1;
    }
}

_Thread_local int own(local)[2] = {1, 2};
extern _Thread_local int other(local)[2];
static _Thread_local _Alignas(32) long long zeroed;
static int constructed;

__attribute__((constructor)) static void construct(void) { constructed = 1; }

BOTH(void, check, void) {
    volatile int one = 1;
    CHECK(other(aligned_and_dynamic)(13, 1, 2, 3, 4, 5ll << 32, 6, (Aligned){7}) == 43);
    CHECK(other(large)(1, 2, 3, 4, 5, 6, 7) == 30 && other(large_leaf)(3) == 57);
    unsigned sum = 0;
    for (int i = 0; i < 64; i++) sum = sum * 3 + 1 + i % 16;
    CHECK(other(crowded)(&one, 3) == sum);
    CHECK(other(unnamed)(1, 2, (Three){0, 0, 3}, 4ll << 32, 5, 0.5) == 17.5);
    Halves halves = other(vectors)(1, (Halves){2, 3}, (Bytes){0, 0, 0, 0, 0, 0, 0, 4}, (Words){5, 0, 0, 6});
    CHECK(halves[0] == 18 && halves[1] == 19);
    CHECK(other(count_down)(9999999, 0) == 13333332);
    static const int entries[] = {3, 57, 11, 4, 22, 25, 50, -1};
    for (int key = 0; key < 8; key++) CHECK(other(table)(key) == entries[key]);
    jmp_buf buffer;
    int kept = one + 41;
    if (!setjmp(buffer)) other(leave)(buffer, &one), CHECK(0);
    CHECK(kept == 42);
    CHECK(other(local)[1]++ == 2 && (uintptr_t)(void *volatile){&zeroed} % 32 == 0 && zeroed++ == 0 && constructed);
}

__attribute__((weak)) int main(void) {
    own(check)(), other(check)();
    CHECK(own(local)[1] == 3 && other(local)[1] == 3 && other(local)[0] == 1);
    puts("ok");
}
