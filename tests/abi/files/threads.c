#include "check.h"
#include <pthread.h>

enum { THREADS = 3, STEPS = 50000, ALL = THREADS * STEPS };

struct shared { long sum; unsigned short half; unsigned char byte; int most; float count; char lock; long guarded; } shared;
_Thread_local int theirs = 7;
extern _Thread_local int ours[2];
long step(struct shared *, int);

static void *work(void *unused) {
    for (int n = 0; n < STEPS; n++) CHECK(step(&shared, n) == n + 1);
    CHECK(ours[0] == 1 && ours[1] == 100 + STEPS / 2 && theirs == 7 + STEPS / 2);
    return 0;
}

int main(void) {
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) pthread_create(&threads[i], 0, work, 0);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], 0);
    CHECK(shared.sum == 3 * ALL && shared.half == (unsigned short)-ALL && shared.byte == (unsigned char)ALL);
    CHECK(shared.most == STEPS - 1 && shared.count == ALL && shared.guarded == ALL);
    CHECK(ours[1] == 100 && theirs == 7);
    puts("ok");
}
