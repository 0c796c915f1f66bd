/* A `char` is unsigned here, and so `CHAR_MAX` is another. */
#include "../locale.c"
