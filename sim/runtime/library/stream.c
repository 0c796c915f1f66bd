/* Buffered reading, writing and positioning. */
#include <limits.h>
#include <string.h>
#include "stream.h"

static unsigned char buffers[3][Pushback + BUFSIZ];

/* Output goes by lines wherever it leads, so that a cycle count does not depend on the terminal. */
#define STANDARD(number, ...) {.descriptor = number, .buffer = buffers[number] + Pushback, __VA_ARGS__}
static FILE errors = STANDARD(2, .mode = OpenWrite, .buffering = _IONBF);
static FILE output = STANDARD(1, .mode = OpenWrite, .buffering = _IOLBF, .next = &errors);
static FILE input = STANDARD(0, .mode = OpenRead, .next = &output);

FILE *const stdin = &input, *const stdout = &output, *const stderr = &errors;
FILE *__streams = &input;

static int fail(FILE *file, int number) {
    errno = number;
    file->failed = 1;
    return EOF;
}

static int send(FILE *file, const void *bytes, size_t size) {
    int64_t result = HOST(HostWrite, file->descriptor, bytes, size);
    return result < 0 ? fail(file, -result) : 0;
}

static int flush_output(FILE *file) {
    size_t size = file->unwritten;
    file->unwritten = 0;
    return size ? send(file, file->buffer, size) : 0;
}

static int64_t seek(FILE *file, int64_t offset, int origin) {
    return checked(HOST(HostSeek, file->descriptor, HALVES(offset), origin));
}

static int move_to(FILE *file, int64_t offset, int origin) {
    if (origin == SEEK_CUR) offset -= file->read_end - file->read;
    if (flush_output(file) || seek(file, offset, origin) < 0) return -1;
    file->read = file->read_end = NULL;
    return 0;
}

/* Gives unread input back to the file, where it can seek. */
static void flush_input(FILE *file) {
    if (file->read != file->read_end) move_to(file, 0, SEEK_CUR);
}

int fflush(FILE *file) {
    if (file) return flush_input(file), flush_output(file);
    int status = 0;
    for (file = __streams; file; file = file->next) status |= flush_output(file);
    return status;
}

static void flush_all(void) { fflush(NULL); }

static int put(FILE *file, const void *bytes, size_t size) {
    if (!(file->mode & OpenWrite)) return fail(file, EBADF);
    flush_input(file);
    if (size > BUFSIZ - file->unwritten && flush_output(file)) return EOF;
    if (size > BUFSIZ) return send(file, bytes, size);
    memcpy(file->buffer + file->unwritten, bytes, size);
    file->unwritten += size;
    __flush_at_exit = flush_all;
    int due = file->buffering == _IONBF || (file->buffering == _IOLBF && memchr(bytes, '\n', size));
    return due ? flush_output(file) : 0;
}

size_t fwrite(const void *bytes, size_t size, size_t count, FILE *file) {
    return !size || !count || put(file, bytes, size * count) ? 0 : count;
}

int fputc(int c, FILE *file) {
    unsigned char byte = c;
    return put(file, &byte, 1) ? EOF : byte;
}

int putc(int c, FILE *file) { return fputc(c, file); }
int putchar(int c) { return fputc(c, stdout); }
int fputs(const char *text, FILE *file) { return put(file, text, strlen(text)); }
int puts(const char *text) { return fputs(text, stdout) < 0 ? EOF : fputc('\n', stdout); }

static size_t receive(FILE *file, void *bytes, size_t size) {
    if (!(file->mode & OpenRead)) return fail(file, EBADF), 0;
    if (file->at_end || flush_output(file)) return 0;
    if (file == stdin) flush_output(stdout);
    int64_t result = HOST(HostRead, file->descriptor, bytes, size);
    if (result < 0) return fail(file, -result), 0;
    file->at_end = !result;
    return result;
}

/* How many bytes are in the buffer, after filling it if it was empty. */
static size_t available(FILE *file) {
    if (file->read == file->read_end) {
        file->read_end = file->buffer + receive(file, file->buffer, BUFSIZ);
        file->read = file->buffer;
    }
    return file->read_end - file->read;
}

int fgetc(FILE *file) { return file->read != file->read_end || available(file) ? *file->read++ : EOF; }
int getc(FILE *file) { return fgetc(file); }
int getchar(void) { return fgetc(stdin); }

int ungetc(int c, FILE *file) {
    if (c == EOF || flush_output(file)) return EOF;
    if (!file->read) file->read = file->read_end = file->buffer;
    if (file->read == file->buffer - Pushback) return EOF;
    file->at_end = 0;
    return *--file->read = c;
}

size_t fread(void *bytes, size_t size, size_t count, FILE *file) {
    size_t wanted = size * count, done = 0;
    for (size_t part; done < wanted; done += part) {
        if (file->read == file->read_end && wanted - done >= BUFSIZ) {
            part = receive(file, bytes + done, wanted - done);
        } else {
            part = available(file);
            part = MIN(part, wanted - done);
            memcpy(bytes + done, file->read, part);
            file->read += part;
        }
        if (!part) break;
    }
    return size ? done / size : 0;
}

char *fgets(char *line, int size, FILE *file) {
    int length = 0;
    for (int c = 0; length + 1 < size && c != '\n' && (c = fgetc(file)) != EOF;) line[length++] = c;
    if (!length && size != 1) return NULL;
    line[length] = 0;
    return line;
}

static int set_position(FILE *file, off_t offset, int origin) {
    if (move_to(file, offset, origin)) return -1;
    file->at_end = 0;
    return 0;
}

static off_t position(FILE *file) {
    off_t place = flush_output(file) ? -1 : seek(file, 0, SEEK_CUR);
    return place < 0 ? -1 : place - (file->read_end - file->read);
}

int fseek(FILE *file, long offset, int origin) { return set_position(file, offset, origin); }
int fseeko(FILE *file, off_t offset, int origin) { return set_position(file, offset, origin); }
int fsetpos(FILE *file, const fpos_t *place) { return set_position(file, *place, SEEK_SET); }
int fgetpos(FILE *file, fpos_t *place) { return (*place = position(file)) < 0 ? -1 : 0; }
off_t ftello(FILE *file) { return position(file); }

long ftell(FILE *file) {
    off_t place = position(file);
    return place > LONG_MAX ? checked(-EOVERFLOW) : place;
}

void rewind(FILE *file) {
    set_position(file, 0, SEEK_SET);
    clearerr(file);
}

void clearerr(FILE *file) { file->at_end = file->failed = 0; }
int feof(FILE *file) { return file->at_end; }
int ferror(FILE *file) { return file->failed; }

/* The stream keeps its own buffer, as the standard allows. */
int setvbuf(FILE *file, char *buffer, int buffering, size_t size) {
    if (buffering < _IOFBF || buffering > _IONBF) return -1;
    file->buffering = buffering;
    return flush_output(file);
}

void setbuf(FILE *file, char *buffer) { setvbuf(file, buffer, buffer ? _IOFBF : _IONBF, BUFSIZ); }
