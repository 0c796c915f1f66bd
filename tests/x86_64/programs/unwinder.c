#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <string.h>
#include <unwind.h>

long saving(long);

static _Unwind_Reason_Code print_name(struct _Unwind_Context *context, void *unused) {
    Dl_info found;
    if (!dladdr((void *)(_Unwind_GetIP(context) - 1), &found) || !found.dli_sname) return _URC_END_OF_STACK;
    puts(found.dli_sname);
    return strcmp(found.dli_sname, "main") ? _URC_NO_REASON : _URC_END_OF_STACK;
}

void innermost(void *unused) { _Unwind_Backtrace(print_name, 0); }

/* Unoptimised, this finds its own frame through a register that the others save. */
int main(void) { return saving(100) == 0; }
