/* Signals, which come only from the program itself. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>

typedef void (*Handler)(int);

/* A shell reports a death by signal as this plus the signal's number. */
enum { Signals = 32, KilledStatus = 128 };
static Handler handlers[Signals];

static int is_signal(int number) {
    if (number > 0 && number < Signals) return 1;
    errno = EINVAL;
    return 0;
}

Handler signal(int number, Handler handler) {
    if (!is_signal(number)) return SIG_ERR;
    Handler old = handlers[number];
    handlers[number] = handler;
    return old;
}

int raise(int number) {
    if (!is_signal(number)) return -1;
    if (handlers[number] == SIG_DFL) _Exit(KilledStatus + number);
    if (handlers[number] != SIG_IGN) handlers[number](number);
    return 0;
}

void abort(void) {
    raise(SIGABRT);
    _Exit(KilledStatus + SIGABRT);
}
