/* Some functions have other types here than in calls.ll, to see what is in their registers. */
#include "check.h"
#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

struct three { long a[3]; };
struct __attribute__((aligned(64))) line { long a[8]; };

extern int started;
long after_wide(long, long, long, long, long, __int128, long, long, __int128), widen(long), jump(long);
long aligned(long, long, long, long, long, long, long), ping(long, long, long, long, long, long, long, long);
long exchange(struct three, struct three), *fill(long *, long);
int pass_narrow(int), take_narrow(void), vectors_used(void);
void *large_frame(void *), *large_allocation(void *);
_Bool lacks_optional(void);

long their_wide(long g, long b, long c, long d, long e, __int128 i, long h, long a, __int128 f) {
    return a == 1 && f == ((__int128)6 << 64) + 60 && g == 7 && h == 8 && i == ((__int128)9 << 64) + 90;
}

int their_words(int byte, int half, int bit) { return byte == -127 && half == 0x8281 && bit == 1; }
int their_junk(void) { return 0x12345678; }
long their_difference(struct three a, struct three b) { return a.a[2] - b.a[2]; }
int replaced(void) { return 2; }
__asm__(".text\n.globl their_al\ntheir_al: movzbl %al, %eax\nret");

long their_aligned(void *fixed, void *grown, struct line copy) {
    void *volatile address = &copy;
    return (long)fixed % 64 + (long)grown % 32 + (long)address % 64 + copy.a[0];
}

static void caught(int signal) { _exit(42); }
static void *(*body)(void *);

static void *with_handler(void *unused) {
    static char room[65536];
    sigaltstack(&(stack_t){.ss_sp = room, .ss_size = sizeof room}, 0);
    sigaction(SIGSEGV, &(struct sigaction){.sa_handler = caught, .sa_flags = SA_ONSTACK}, 0);
    return body(0);
}

/* Whether a function stops at a guard page, when the memory beyond it is writable. */
static int meets_guard(void *(*function)(void *)) {
    int status, stack = 256 << 10, beyond = 1 << 20;
    if (fork() == 0) {
        char *memory = mmap(0, beyond + stack, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        pthread_attr_t attributes;
        pthread_t thread;
        mprotect(memory + beyond - 4096, 4096, PROT_NONE);
        pthread_attr_init(&attributes);
        pthread_attr_setstack(&attributes, memory + beyond, stack);
        body = function;
        pthread_create(&thread, &attributes, with_handler, 0);
        _exit(pthread_join(thread, 0));
    }
    wait(&status);
    return WIFEXITED(status) && WEXITSTATUS(status) == 42;
}

int main(void) {
    long result[4];
    CHECK(started == 1 && replaced() == 2 && lacks_optional());
    CHECK(after_wide(1, 2, 3, 4, 5, ((__int128)6 << 64) + 60, 7, 8, ((__int128)9 << 64) + 90));
    CHECK(pass_narrow(0x55558281) && take_narrow() == 0x78 && widen(0x1122334455667788) == 0x55667788);
    CHECK(fill(result, 9) == result && result[0] == 9);
    CHECK(vectors_used() == 3);
    for (long size = 1; size < 100; size += 16) CHECK(aligned(size, 2, 3, 4, 5, 6, 21) == 42);
    large_frame(0), large_allocation(0);
    CHECK(meets_guard(large_frame) && meets_guard(large_allocation));
    CHECK(ping(10000001, 0, 0, 0, 0, 0, 10, 3) == -7);
    CHECK(exchange((struct three){1, 2, 3}, (struct three){10, 20, 30}) == 27);
    CHECK(jump(7) == 26);
    puts("ok");
}
