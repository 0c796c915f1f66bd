/* longjmp brings back the stack and every register that a callee preserves; computed jumps. */
#include <setjmp.h>
#include <stdio.h>

#define APART __attribute__((noinline))
#define MANY(each) each(a) each(b) each(c) each(d) each(e) each(f) each(g) each(h) each(i) each(j) each(k) each(l) each(m) \
    each(n) each(o) each(p) each(q) each(r) each(s) each(t) each(u) each(v) each(w) each(x) each(y) each(z)
#define TAKE(name) unsigned name = seed++;
#define GIVE(name) sum = sum * 31 + name;

static jmp_buf buffer;
static volatile unsigned seed = 1, sum;

APART static void dive(int depth, int value) {
    MANY(TAKE)
    if (depth) dive(depth - 1, value);
    else if (value >= 0) longjmp(buffer, value);
    MANY(GIVE)
}

APART static int attempt(int value) {
    volatile int tries = 0;
    switch (setjmp(buffer)) {
    case 0: tries++, dive(3, value); return -1;
    case 1: return 100 + tries;
    case 7: return 700 + tries;
    default: return -2;
    }
}

APART static int interpret(const unsigned char *code) {
    static const void *const steps[] = {&&done, &&add, &&twice};
    int value = 0;
    goto *steps[*code++];
add:
    value += *code++;
    goto *steps[*code++];
twice:
    value *= 2;
    goto *steps[*code++];
done:
    return value;
}

int main(void) {
    MANY(TAKE)
    int zero = attempt(0), seven = attempt(7), none = attempt(-1);
    MANY(GIVE)
    printf("%d %d %d %u\n", zero, seven, none, sum);
    printf("%d\n", interpret((const unsigned char[]){1, 5, 2, 2, 1, 1, 0}));
}
