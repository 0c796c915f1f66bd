/* Atomic operations of each width leave their neighbours alone. */
#include <stdio.h>

#define SEQUENTIAL __ATOMIC_SEQ_CST
#define TRY(T)                                                                                           \
    for (int i = 0; i < 4; i++) {                                                                        \
        static _Alignas(8) T cells[4];                                                                   \
        T *cell = &cells[i], wrong = 3, right = 9;                                                       \
        for (int j = 0; j < 4; j++) __atomic_store_n(&cells[j], 90, SEQUENTIAL);                         \
        failures += __atomic_fetch_sub(cell, 91, SEQUENTIAL) != 90;                                      \
        failures += __atomic_fetch_add(cell, 2, __ATOMIC_RELAXED) != (T)-1;                              \
        failures += __atomic_exchange_n(cell, 9, SEQUENTIAL) != 1;                                       \
        failures += __atomic_compare_exchange_n(cell, &wrong, 5, 0, SEQUENTIAL, SEQUENTIAL) || wrong != 9; \
        failures += !__atomic_compare_exchange_n(cell, &right, -6, 0, SEQUENTIAL, SEQUENTIAL);           \
        failures += __atomic_nand_fetch(cell, 15, SEQUENTIAL) != (T)-11;                                 \
        __atomic_thread_fence(SEQUENTIAL);                                                               \
        for (int j = 0; j < 4; j++) failures += __atomic_load_n(&cells[j], SEQUENTIAL) != (j == i ? (T)-11 : 90); \
    }

int main(void) {
    int failures = 0;
    TRY(signed char) TRY(unsigned short) TRY(int) TRY(long long)
    static char flag;
    failures += __atomic_exchange_n(&flag, 1, SEQUENTIAL) != 0 || flag != 1;
    printf("%d failures\n", failures);
}
