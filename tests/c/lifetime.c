/* The order of constructors, exit handlers and destructors; output that is still buffered at the end. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

__attribute__((constructor(102))) static void second(void) { puts("second constructor"); }
__attribute__((constructor(101))) static void first(void) { puts("first constructor"); }
__attribute__((destructor(102))) static void early(void) { puts("early destructor"); }
__attribute__((destructor(101))) static void late(void) { printf("late destructor, no line end"); }

static void older(void) { puts("older handler"); }
static void newer(void) { puts("newer handler"); }
static void caught(int number) { printf("signal %d\n", number); }

__attribute__((weak)) void absent(void);

int main(void) {
    atexit(older);
    atexit(newer);
    signal(SIGINT, caught);
    raise(SIGINT);
    puts(absent ? "present" : "absent");
    exit(0);
}
