/* Shapes whose packets or hardware loops could change their meaning. The expected values are worked by hand. */
#include <stdio.h>

#define APART __attribute__((noinline))
#define CHECK(holds) (void)((holds) || (failures++, printf("line %d\n", __LINE__)))

static int failures;

APART void store_twice(int *first, int *second, int x, int y) { *first = x, *second = y; }

APART int load_then_store(int *from, int *to, int x) {
    int old = *from;
    *to = x;
    return old;
}

APART int store_then_load(int *to, int *from, int x) {
    *to = x;
    return *from;
}

APART int load_unless_null(int *p, int (*otherwise)(void)) { return p ? *p * *p : otherwise(); }

APART int seven(void) { return 7; }

/* A count of zero stands for 2^32 here, where a hardware loop would run once. */
APART int find_negative(const int *p, unsigned most) {
    int place = 0;
    do {
        if (p[place] < 0) return place;
        place++;
    } while (--most);
    return -1;
}

APART int every_third(const int *p, int count) {
    int sum = 0;
    for (int i = 0; i < count; i += 3) sum += p[i];
    return sum;
}

APART int squares(const int *p, int count) {
    int sum = 0;
    for (int i = 0; i < count; i++) sum += p[i] * p[i] >> 1;
    return sum;
}

APART unsigned nest(const unsigned *p, int outer, int middle, int inner) {
    unsigned sum = 0;
    for (int i = 0; i < outer; i++)
        for (int j = 0; j < middle; j++)
            for (int k = 0; k < inner; k++) sum += p[i + j + k];
    return sum;
}

/* The division is a call, which does not keep the loop registers. */
APART int quotients(const int *p, int count, int divisor) {
    int sum = 0;
    for (int i = 0; i < count; i++) sum += p[i] / divisor;
    return sum;
}

int numbers[40], marked[] = {5, 6, 7, -1};

int main(void) {
    int cell = 0;
    store_twice(&cell, &cell, 1, 2);
    CHECK(cell == 2);
    CHECK(load_then_store(&cell, &cell, 3) == 2 && cell == 3);
    CHECK(store_then_load(&cell, &cell, 4) == 4);
    CHECK(load_unless_null(0, seven) == 7 && load_unless_null(&cell, seven) == 16);
    CHECK(find_negative(marked, 0) == 3 && find_negative(marked, 3) == -1 && find_negative(marked, 4) == 3);
    for (int i = 0; i < 40; i++) numbers[i] = 2 * i;
    for (int n = 0; n <= 20; n++) {
        int thirds = (n + 2) / 3;
        CHECK(every_third(numbers, n) == 3 * thirds * (thirds - 1));
        CHECK(squares(numbers, n) == (n - 1) * n * (2 * n - 1) / 3);
        CHECK(nest((unsigned *)numbers, 3, 2, n) == 6 * n * (n + 2));
        CHECK(quotients(numbers, n, 2) == n * (n - 1) / 2);
    }
    CHECK(every_third(numbers, -5) == 0);
    printf("%d failures\n", failures);
}
