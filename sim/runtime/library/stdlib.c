/* The small functions of stdlib.h and inttypes.h. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#define ARITHMETIC(T, prefix)                     \
    T prefix##abs(T x) { return x < 0 ? -x : x; } \
    prefix##div_t prefix##div(T x, T y) { return (prefix##div_t){x / y, x % y}; }

ARITHMETIC(int, )
ARITHMETIC(long, l)
ARITHMETIC(long long, ll)
ARITHMETIC(intmax_t, imax)

static uint64_t state = 1;

void srand(unsigned seed) { state = seed; }

/* The high bits of a linear congruential generator. */
int rand(void) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return state >> 33;
}

/* The environment is empty, and there is no shell. */
char *getenv(const char *name) { return NULL; }

int system(const char *command) {
    if (!command) return 0;
    errno = ENOSYS;
    return -1;
}
