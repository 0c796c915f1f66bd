/* A `div_t` comes back in registers here. */
#include "../stdlib.c"
