#include <dlfcn.h>
#include <stdio.h>

extern int counter;
extern const char tail[], aligned[];
extern const struct { const char *text; int (*bump)(void); int *numbers; } table;
int bump(void), total(void);
const char *relative(void);
void *address_of_absent(void);

int from_c[2] = {0, 3000};
int replaced(void) { return 2; }

int main(void) {
    int before = counter, after = table.bump();
    volatile unsigned long address = (unsigned long)aligned;
    printf("%d %d %s %s %s %d\n", before, after, table.text, tail, relative(), total());
    printf("%d %d %d %lu %d\n", table.bump == bump, table.numbers == from_c, !address_of_absent(), address % 4096,
           !dlsym(0, "secret"));
}
