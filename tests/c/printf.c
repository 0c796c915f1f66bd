/* Every conversion, flag and length of printf. */
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>

int main(void) {
    printf("%d %i %u %d %d\n", 42, -42, -42, INT_MIN, 0);
    printf("[%5d] [%-5d] [%05d] [%+d] [% d] [%.3d] [%.0d] [%*d] [%-*.*d]\n", 1, 2, -3, 4, 5, 6, 0, -4, 7, 6, 3, 8);
    printf("%x %X %#x %#X %o %#o %#o %#x\n", 255, 255, 255, 255, 8, 8, 0, 0);
    printf("%hhd %hhu %hd %hu %zu\n", 200, -1, 40000, -1, sizeof(int));
    printf("%lld %llu %llx %d %" PRId64 "\n", LLONG_MIN, ULLONG_MAX, 0x123456789abcdefull, 1, INT64_MAX);
    printf("[%s] [%8s] [%-8s] [%.2s] [%c] [%3c] [%%]\n", "one", "two", "three", "four", 'x', 'y');
    static const double values[] = {0, -0.0, 1.5, 2.5, 0.1, 123456789.125, 1e-5, 1e100, 5e-324, INFINITY, NAN};
    for (unsigned i = 0; i < sizeof values / sizeof *values; i++) {
        double x = values[i];
        printf("%f %.0f %e %G %#.3g %.17g [%012.2e] [%-+9.1f]\n", x, x, x, x, x, x, x, x);
    }
    printf("%a %.2A\n", 0.1, 255.0);
    char text[8];
    int count, length = snprintf(text, sizeof text, "%s%n-%d", "abcde", &count, 12345);
    printf("%d %d %s %d\n", length, count, text, snprintf(NULL, 0, "%500d", 1));
    printf("%300d|\n", 1);
}
