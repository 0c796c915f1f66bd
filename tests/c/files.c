/* Writing, seeking, reading back, renaming and removing a file in the working folder. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

int main(void) {
    static char block[10000];
    char line[32];
    FILE *file = fopen("first.txt", "w+");
    fprintf(file, "12 rods\nsecond line\n");
    fwrite(memset(block, 'x', sizeof block), 1, sizeof block, file);
    printf("%ld\n", ftell(file));
    rewind(file);
    int count, found = fscanf(file, "%d %31s ", &count, line);
    printf("%d: %d %s at %ld\n", found, count, line, ftell(file));
    fgetc(file), ungetc('S', file);
    fputs(fgets(line, sizeof line, file), stdout);
    fseek(file, -3, SEEK_END);
    fputs("end", file);
    fclose(file);

    printf("%d\n", rename("first.txt", "second.txt"));
    file = fopen("second.txt", "a");
    fputc('!', file);
    file = freopen("second.txt", "rb", file);
    size_t whole = fread(block, 1, sizeof block, file), rest = fread(block, 4, 100, file);
    printf("%zu %zu %.20s %d %d\n", whole, rest, block, !!feof(file), !!ferror(file));
    fclose(file);
    printf("%d\n", remove("second.txt"));
    if (!fopen("second.txt", "r")) puts(strerror(errno));
}
