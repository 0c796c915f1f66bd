/* A stable merge sort, and a heap sort for when there is no memory to merge in. */
#include <stdlib.h>
#include <string.h>

typedef int (*Compare)(const void *, const void *);

static void merge_sort(char *base, size_t count, size_t size, Compare compare, char *spare) {
    if (count < 2) return;
    char *middle = base + count / 2 * size, *end = base + count * size;
    merge_sort(base, count / 2, size, compare, spare);
    merge_sort(middle, count - count / 2, size, compare, spare);
    /* The comparison must see elements of the array itself, so the result is what goes to the spare block. */
    char *left = base, *right = middle, *to = spare;
    for (; left < middle && right < end; to += size) {
        char *least = compare(left, right) <= 0 ? (left += size) : (right += size);
        memcpy(to, least - size, size);
    }
    memmove(base + (to - spare), left, middle - left);
    memcpy(base, spare, to - spare);
}

static void exchange(char *a, char *b, size_t size) {
    while (size--) {
        char kept = a[size];
        a[size] = b[size];
        b[size] = kept;
    }
}

static void sift_down(char *base, size_t parent, size_t count, size_t size, Compare compare) {
    for (size_t child; (child = 2 * parent + 1) < count; parent = child) {
        child += child + 1 < count && compare(base + child * size, base + (child + 1) * size) < 0;
        if (compare(base + parent * size, base + child * size) >= 0) return;
        exchange(base + parent * size, base + child * size, size);
    }
}

static void heap_sort(char *base, size_t count, size_t size, Compare compare) {
    for (size_t parent = count / 2; parent--;) sift_down(base, parent, count, size, compare);
    while (--count) {
        exchange(base, base + count * size, size);
        sift_down(base, 0, count, size, compare);
    }
}

void qsort(void *base, size_t count, size_t size, Compare compare) {
    if (count < 2) return;
    char *spare = malloc(count * size);
    if (spare) merge_sort(base, count, size, compare, spare);
    else heap_sort(base, count, size, compare);
    free(spare);
}

void *bsearch(const void *key, const void *base, size_t count, size_t size, Compare compare) {
    while (count) {
        const char *middle = (const char *)base + count / 2 * size;
        int order = compare(key, middle);
        if (!order) return (void *)middle;
        if (order > 0) base = middle + size, count--;
        count /= 2;
    }
    return NULL;
}
