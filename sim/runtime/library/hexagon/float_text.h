/* Floats to text and back, correctly rounded. Signs, padding, infinities and NaNs are left to the callers. */

/* Writes a magnitude as `printf` does with `%a`, `%e`, `%f` or `%g`, but without `0x`. Gives the length. */
size_t __format_float(char *text, int conversion, uint64_t bits, int precision, int alternative);

/* The bits of the double for a decimal or hexadecimal numeral. */
uint64_t __parse_float(const char *text, const char *end, int single);
