#include <stdio.h>
#include <stdlib.h>

#define CHECK(condition) ((condition) ? (void)0 : exit(printf("line %d: %s\n", __LINE__, #condition) > 0))
