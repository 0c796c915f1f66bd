/* The four division functions of one width, from `divide`, which gives the unsigned quotient. */
#define DIVISIONS(Signed, Unsigned, mode)                                                             \
    static Unsigned magnitude(Signed x) { return x < 0 ? -(Unsigned)x : (Unsigned)x; }                \
    Unsigned __udiv##mode##3(Unsigned x, Unsigned y) { return divide(x, y); }                         \
    Unsigned __umod##mode##3(Unsigned x, Unsigned y) { return x - divide(x, y) * y; }                 \
    Signed __div##mode##3(Signed x, Signed y) {                                                       \
        Unsigned quotient = divide(magnitude(x), magnitude(y));                                       \
        return (x ^ y) < 0 ? -quotient : quotient;                                                    \
    }                                                                                                 \
    Signed __mod##mode##3(Signed x, Signed y) { return x - (Unsigned)__div##mode##3(x, y) * y; }
