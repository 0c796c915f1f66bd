/* From the first instruction to main, and from main to the last. */
#include <stdlib.h>
#include "internal.h"

typedef void (*Hook)(void);

extern Hook __init_array_start[], __init_array_end[], __fini_array_start[], __fini_array_end[];
int main(int count, char **arguments, char **environment);

enum { MostHandlers = 64 };
static Hook handlers[MostHandlers];
static int handler_count;
Hook __flush_at_exit;

static void *reserve(size_t size) {
    void *start = (void *)(uintptr_t)HOST(HostGrowHeap, (size + 7) & -8);
    if (!start) __builtin_trap();
    return start;
}

_Noreturn void _start(void) {
    size_t size = HOST(HostArguments);
    char *text = reserve(size + 1);
    HOST(HostArguments, text, size);
    int count = 0;
    for (size_t i = 0; i < size; i++) count += !text[i];
    char **arguments = reserve((count + 1) * sizeof *arguments);
    for (int i = 0; i < count; i++) {
        arguments[i] = text;
        while (*text++) {}
    }
    for (Hook *hook = __init_array_start; (uintptr_t)hook < (uintptr_t)__init_array_end; hook++) (*hook)();
    /* The null that ends the arguments is also the whole environment. */
    exit(main(count, arguments, arguments + count));
}

int atexit(Hook handler) {
    if (handler_count == MostHandlers) return -1;
    handlers[handler_count++] = handler;
    return 0;
}

void exit(int status) {
    static Hook *finished = __fini_array_end;
    while (handler_count) handlers[--handler_count]();
    while ((uintptr_t)finished > (uintptr_t)__fini_array_start) (*--finished)();
    if (__flush_at_exit) __flush_at_exit();
    _Exit(status);
}

void _Exit(int status) {
    HOST(HostExit, status);
    __builtin_unreachable();
}
