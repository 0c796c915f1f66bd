/* Prints a kernel's checksum in hexadecimal, and the cycles that run() took. */
#include <stdio.h>
#include "bench.h"

#ifdef __fascine__
#define cycles() __builtin_readcyclecounter()
#elif defined COUNT_PACKETS
unsigned packets(void);
#define cycles() packets()
#else
#define cycles() 0ull /* a native build only gives the checksum */
#endif

int main(void) {
    setup();
    unsigned long long start = cycles();
    run();
    unsigned long long spent = cycles() - start;
    printf("%08x %llu\n", (unsigned)check(), spent);
    return 0;
}
