/* Opening, closing and naming files. */
#include <stdlib.h>
#include <string.h>
#include "stream.h"

static int parse_mode(const char *text) {
    int mode = *text == 'r'   ? OpenRead
               : *text == 'w' ? OpenWrite | OpenCreate | OpenTruncate
               : *text == 'a' ? OpenWrite | OpenCreate | OpenAppend
                              : 0;
    if (mode && strchr(text, '+')) mode |= OpenRead | OpenWrite;
    if (mode & OpenCreate && strchr(text, 'x')) mode |= OpenExclusive;
    return mode;
}

/* Connects a stream that has a buffer and no descriptor. */
static FILE *attach(FILE *file, const char *path, int mode) {
    int descriptor = checked(mode ? HOST(HostOpen, path, strlen(path), mode) : -EINVAL);
    if (descriptor < 0) {
        if (file->allocated) free(file);
        return NULL;
    }
    if (mode & OpenAppend && !(mode & OpenRead)) HOST(HostSeek, descriptor, 0, 0, SEEK_END);
    *file = (FILE){
        .buffer = file->buffer, .allocated = file->allocated, .descriptor = descriptor, .mode = mode, .next = __streams};
    return __streams = file;
}

static int detach(FILE *file) {
    int status = fflush(file) | checked(HOST(HostClose, file->descriptor));
    for (FILE **link = &__streams; *link; link = &(*link)->next)
        if (*link == file) {
            *link = file->next;
            break;
        }
    file->descriptor = -1;
    file->mode = 0;
    return status;
}

FILE *fopen(const char *path, const char *mode) {
    FILE *file = malloc(sizeof *file + Pushback + BUFSIZ);
    if (!file) return NULL;
    file->buffer = (unsigned char *)(file + 1) + Pushback;
    file->allocated = 1;
    return attach(file, path, parse_mode(mode));
}

FILE *freopen(const char *path, const char *mode, FILE *file) {
    /* Without a path only the choice of text or binary may change, and the two are the same. */
    if (!path) return parse_mode(mode) & ~file->mode & (OpenRead | OpenWrite) ? (errno = EBADF, NULL) : file;
    detach(file);
    return attach(file, path, parse_mode(mode));
}

int fclose(FILE *file) {
    int status = detach(file);
    if (file->allocated) free(file);
    return status;
}

int remove(const char *path) { return checked(HOST(HostRemove, path, strlen(path))); }
int rename(const char *old, const char *new) { return checked(HOST(HostRename, old, strlen(old), new, strlen(new))); }

/* Temporary files are in the working folder, which is the one that a program can count on. */
char *tmpnam(char *name) {
    static char shared[L_tmpnam];
    static unsigned count;
    if (!name) name = shared;
    for (;;) {
        sprintf(name, "fascine-%u.tmp", count++);
        int64_t descriptor = HOST(HostOpen, name, strlen(name), OpenRead);
        if (descriptor < 0) return descriptor == -ENOENT ? name : (errno = -descriptor, NULL);
        HOST(HostClose, descriptor);
    }
}

FILE *tmpfile(void) {
    for (char name[L_tmpnam]; tmpnam(name);) {
        FILE *file = fopen(name, "w+x");
        if (file) remove(name);
        if (file || errno != EEXIST) return file;
    }
    return NULL;
}
