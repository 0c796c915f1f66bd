/* The host's services, done with the system calls of Linux, whose error numbers the library shares. */
#include <errno.h>
#include "../internal.h"
#include "float_text.h"

enum { Unlink = 35, Open = 56, Close = 57, Seek = 62, Read = 63, Write = 64, Exit = 94, Map = 222, Rename = 276 };
enum { WorkingFolder = -100, LargeFile = 0x8000, MostErrors = 4095 };

int32_t __system_call(uint32_t, uint32_t, uint32_t, uint32_t, uint32_t, uint32_t, int number);

#define CALL(...) CALL_PADDED(__VA_ARGS__, 0, 0, 0, 0, 0, 0)
#define CALL_PADDED(number, a, b, c, d, e, f, ...) \
    __system_call((uint32_t)(a), (uint32_t)(b), (uint32_t)(c), (uint32_t)(d), (uint32_t)(e), (uint32_t)(f), number)

/* Each ends with a null, and the last is followed by the environment. */
static char **arguments;

/* Zeroed pages that cost nothing until they are touched, or null. */
static char *map(size_t size) {
    enum { ReadAndWrite = 3, PrivateAnonymousUnreserved = 0x4022 };
    uint32_t start = CALL(Map, 0, size, ReadAndWrite, PrivateAnonymousUnreserved, -1);
    return start >= -(uint32_t)MostErrors ? NULL : (char *)start;
}

static uint32_t grow_heap(size_t size) {
    static char *next;
    static size_t room = 1 << 30;
    while (!next && room >= size && room && !(next = map(room))) room /= 2;
    if (!next || size > room) return 0;
    room -= size;
    return (uint32_t)(next += size) - size;
}

/* Gives the thread pointer, below which the thread-local variables lie. */
char *__set_up_process(char **stack) {
    enum { ThreadLocal = 7 };
    extern const struct { uint32_t before[7], table, between[3]; uint16_t count; } __ehdr_start;
    const struct { uint32_t kind, offset, address, physical, filled, size, flags, align; } *segment;
    arguments = stack + 1;
    segment = (void *)((uintptr_t)&__ehdr_start + __ehdr_start.table);
    for (int left = __ehdr_start.count; left--; segment++) {
        if (segment->kind != ThreadLocal) continue;
        uint32_t align = MAX(segment->align, 1), size = segment->size + (-(segment->address + segment->size) & (align - 1));
        char *pointer = (char *)(((uintptr_t)map(size + align) + size + align - 1) & -align);
        __builtin_memcpy(pointer - size, (void *)segment->address, segment->filled);
        return pointer;
    }
    return NULL;
}

static size_t copy_arguments(char *buffer, size_t room) {
    size_t size = 0;
    for (char **argument = arguments; *argument; argument++)
        for (char *at = *argument, last = 1; last; size++) {
            last = *at++;
            if (size < room) buffer[size] = last;
        }
    return size;
}

static int open_flags(uint32_t mode) {
    int writes = mode & (OpenWrite | OpenAppend);
    return (writes ? mode & OpenRead ? 2 : 1 : 0) | (mode & OpenCreate ? 0x40 : 0) | (mode & OpenExclusive ? 0x80 : 0) |
           (mode & OpenTruncate ? 0x200 : 0) | (mode & OpenAppend ? 0x400 : 0) | LargeFile;
}

static int32_t write_all(uint32_t descriptor, uint32_t buffer, uint32_t size) {
    for (uint32_t done = 0; done < size;) {
        int32_t written = CALL(Write, descriptor, buffer + done, size - done);
        if (written < 0) return written;
        done += written;
    }
    return size;
}

/* The library's paths end with a null, so their lengths are not needed. */
int64_t __host(int service, uint32_t a, uint32_t b, uint32_t c, uint32_t d, uint32_t e, uint32_t f, uint32_t g) {
    int64_t position;
    switch (service) {
    case HostExit: return CALL(Exit, a);
    case HostArguments: return copy_arguments((char *)a, b);
    case HostGrowHeap: return grow_heap(a);
    case HostOpen: return CALL(Open, WorkingFolder, a, open_flags(c), 0666);
    case HostClose: return CALL(Close, a);
    case HostRead: return CALL(Read, a, b, c);
    case HostWrite: return write_all(a, b, c);
    case HostSeek: return CALL(Seek, a, c, b, &position, d) ?: position;
    case HostRemove: return CALL(Unlink, WorkingFolder, a);
    case HostRename: return CALL(Rename, WorkingFolder, a, WorkingFolder, c);
    case HostFormatFloat: return __format_float((char *)f, a, (uint64_t)c << 32 | b, d, e);
    case HostParseFloat: return __parse_float((char *)a, (char *)a + b, c);
    default: return -ENOSYS;
    }
}
