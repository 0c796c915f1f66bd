/* Complex numbers travel differently here. */
#include "../complex.c"
