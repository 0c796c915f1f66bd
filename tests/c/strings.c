/* string.h, ctype.h and numerals. */
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const char *hide(const char *volatile text) { return text; }
static int sign(int x) { return (x > 0) - (x < 0); }

int main(void) {
    const char *text = hide("a bundle of rods, bound");
    printf("%s|%s|%s|%s|%d\n", strchr(text, 'o'), strrchr(text, 'o'), strstr(text, "bou"), strpbrk(text, ",f"),
           !strstr(text, "rope"));
    printf("%zu %zu %zu\n", strspn(text, "ab nu"), strcspn(text, ","), strnlen(text, 5));
    printf("%d %d %d %d\n", sign(strcmp(text, "a c")), sign(strncmp(text, "a bun", 5)),
           sign(strcmp(hide("\xe9"), "z")), sign(strcasecmp(hide("Rod"), "rOD")));
    char buffer[64];
    strncat(strcat(strncpy(buffer, hide("one,,"), 10), hide("two three")), hide(",fourteen"), 5);
    for (char *word = strtok(buffer, ", "); word; word = strtok(NULL, ", ")) printf("<%s>", word);
    puts(strndup(text, 8));

    static int (*const classes[])(int) = {isalnum, isalpha, isblank, iscntrl, isdigit, isgraph,
                                          islower, isprint, ispunct, isspace, isupper, isxdigit};
    for (int i = 0; i < 12; i++) {
        int sum = 0;
        for (int c = EOF; c < 256; c++) sum += classes[i](c) ? c + 1 : 0;
        printf("%d ", sum);
    }
    printf("%c%c\n", toupper(*text), tolower(*hide("Q")));

    static const char *const integers[] = {" -12x", "0x1F", "0x", "017", "9223372036854775808", "-9223372036854775808", "z"};
    static const char *const floats[] = {"1.5e3x", "-.5", "0x1.8p1", "1e", "1e999", "-Infinity", "0.1", "e5"};
    char *end;
    for (int i = 0; i < 7; i++) {
        errno = 0;
        long long value = strtoll(integers[i], &end, 0);
        printf("%lld [%s] %d\n", value, end, errno == ERANGE);
    }
    for (int i = 0; i < 8; i++) {
        errno = 0;
        double value = strtod(floats[i], &end);
        printf("%.17g [%s] %d\n", value, end, errno == ERANGE);
    }
    int decimal, hexadecimal, used;
    double real;
    char word[8], set[8];
    int found = sscanf(" -7 ff 2.5e1 wordy abc]x", "%d%x%lf %4s%*c %[]a-c]%n", &decimal, &hexadecimal, &real, word, set, &used);
    printf("%d: %d %d %g %s %s %d; %d\n", found, decimal, hexadecimal, real, word, set, used, sscanf(" ", "%d", &used));
}
