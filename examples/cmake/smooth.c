#include "average.h"
#include <stdio.h>
#include <stdlib.h>

enum { MOST = 256 };

int main(int argc, char **argv) {
    static short samples[MOST], means[MOST];
    int count = argc - 1;
    if (count < WINDOW || count > MOST) {
        fprintf(stderr, "give %d to %d samples\n", WINDOW, MOST);
        return 1;
    }
    for (int i = 0; i < count; i++)
        samples[i] = atoi(argv[i + 1]);
    count = moving_average(means, samples, count);
    for (int i = 0; i < count; i++)
        printf("%d%c", means[i], i + 1 < count ? ' ' : '\n');
    return 0;
}
