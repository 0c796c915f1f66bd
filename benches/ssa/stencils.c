/* Loops that reuse elements. Each runs one iteration more for each unit of `width`. */
#include <stdint.h>

#define LOOP(name, type) void name(const type *restrict in, type *restrict out, int width, int row)

LOOP(three_points, float) {
    for (int i = 1; i <= width; i++) out[i] = (in[i - 1] + in[i] + in[i + 1]) * 0.3333f;
}

LOOP(five_points, float) {
    for (int x = 1; x < width - 1; x++) {
        int at = row * width + x;
        out[at] = (in[at - width] + in[at - 1] + in[at] + in[at + 1] + in[at + width]) * 0.2f;
    }
}

LOOP(filter_3x3, uint8_t) {
    static const int weights[3][3] = {{1, 2, 1}, {2, 4, 2}, {1, 2, 1}};
    for (int x = 1; x < width - 1; x++) {
        int sum = 0;
        for (int j = -1; j <= 1; j++)
            for (int i = -1; i <= 1; i++) sum += in[(row + j) * width + x + i] * weights[j + 1][i + 1];
        out[row * width + x] = sum >> 4;
    }
}

LOOP(filter_3x3_words, int32_t) {
    for (int x = 1; x < width - 1; x++)
        out[row * width + x] = in[(row - 1) * width + x - 1] + in[(row - 1) * width + x] + in[(row - 1) * width + x + 1] +
                               in[row * width + x - 1] - 8 * in[row * width + x] + in[row * width + x + 1] +
                               in[(row + 1) * width + x - 1] + in[(row + 1) * width + x] + in[(row + 1) * width + x + 1];
}

/* The overlap test must first part the arrays. */
void without_restrict(const int32_t *in, int32_t *out, int width, int row) {
    for (int i = 1; i <= width; i++) out[i] = in[i - 1] + 2 * in[i] + in[i + 1];
}

LOOP(recursive_filter, int32_t) {
    for (int i = 3; i < width; i++) out[i] = in[i] + (out[i - 2] >> 1) - (out[i - 3] >> 2);
}

/* Figure 2 of the paper: the reuse crosses a branch. */
LOOP(branching, int32_t) {
    for (int i = 1; i <= width; i++) {
        if (out[in[i]] >= 0) out[i + 1] = out[i - 1] + in[i - 1];
        out[i] += in[i] + in[i + 1];
    }
}

/* The next two iterations add to what one stores, so only the last store of each element is needed. */
LOOP(scatter, int32_t) {
    for (int i = 0; i < width; i++) {
        out[i] += in[i];
        out[i + 1] += in[i] >> 1;
        out[i + 2] += in[i] >> 2;
    }
}
