#include "average.h"

int moving_average(short *means, const short *samples, int count) {
    int start = 0;
    for (; start + WINDOW <= count; start++) {
        int sum = 0;
        for (int i = 0; i < WINDOW; i++)
            sum += samples[start + i];
        means[start] = sum / WINDOW;
    }
    return start;
}
