/* The modelled core's DSP instructions. Each function is one instruction, and has no address.
 *
 * Plain C reaches most of them without this header; it cannot reach the sticky overflow bit.
 * A `shift` must be a constant. */
#ifndef __FASCINE_DSP_H
#define __FASCINE_DSP_H
#include <stdint.h>

/* Two 16-bit lanes, and four 8-bit lanes. The first lane is lowest, as in memory. */
typedef uint32_t fascine_h2, fascine_b4;

#define __FASCINE_FLAGGED(row) __asm__("__fascine_" #row) __attribute__((__nothrow__, __leaf__))
#define __FASCINE_PURE(row) __asm__("__fascine_" #row) __attribute__((__nothrow__, __const__))

/* The sticky overflow bit is 0 when a program starts, and keeps its value across calls and returns. */
int fascine_overflow(void) __FASCINE_FLAGGED(getov);
void fascine_set_overflow(int) __FASCINE_FLAGGED(setov);

/* These set the bit if they saturate, and never clear it. */
int32_t fascine_sat16(int32_t) __FASCINE_FLAGGED(sath_o);
int32_t fascine_sat32(int64_t) __FASCINE_FLAGGED(satw_o);
int32_t fascine_add_sat(int32_t, int32_t) __FASCINE_FLAGGED(addsat_o);
int32_t fascine_sub_sat(int32_t, int32_t) __FASCINE_FLAGGED(subsat_o);
int32_t fascine_shl_sat(int32_t, uint32_t) __FASCINE_FLAGGED(shlsat_o);
int32_t fascine_mul_q15(int32_t, int32_t) __FASCINE_FLAGGED(mulq15_o); /* of the low halves, rounded */
int32_t fascine_mul_q31(int32_t, int32_t) __FASCINE_FLAGGED(mulq31_o); /* truncated */
fascine_h2 fascine_add_sat_h2(fascine_h2, fascine_h2) __FASCINE_FLAGGED(addsat_h2_o);
fascine_h2 fascine_sub_sat_h2(fascine_h2, fascine_h2) __FASCINE_FLAGGED(subsat_h2_o);

/* The rest leave the bit alone. Lanes of an `h2` are signed, and those of a `b4` unsigned. */
#define __FASCINE_LANES(type, name, row) fascine_##type fascine_##name(fascine_##type, fascine_##type) __FASCINE_PURE(row)
__FASCINE_LANES(h2, add_h2, add_h2);
__FASCINE_LANES(h2, sub_h2, sub_h2);
__FASCINE_LANES(h2, min_h2, min_h2);
__FASCINE_LANES(h2, max_h2, max_h2);
__FASCINE_LANES(h2, average_h2, avg_h2);
__FASCINE_LANES(h2, mul_q15_h2, mulr_sat_h2); /* rounded and saturated */
__FASCINE_LANES(b4, add_b4, add_b4);
__FASCINE_LANES(b4, sub_b4, sub_b4);
__FASCINE_LANES(b4, add_sat_b4, addsatu_b4);
__FASCINE_LANES(b4, sub_sat_b4, subsatu_b4);
__FASCINE_LANES(b4, min_b4, minu_b4);
__FASCINE_LANES(b4, max_b4, maxu_b4);
__FASCINE_LANES(b4, average_b4, avgru_b4); /* rounded up */

/* Two words, shifted right and then truncated or saturated. */
fascine_h2 fascine_pack_h2(int32_t low, int32_t high, int shift) __FASCINE_PURE(pack_h2);
fascine_h2 fascine_pack_sat_h2(int32_t low, int32_t high, int shift) __FASCINE_PURE(packsat_h2);

/* A sum plus the products, or the absolute differences, of all lanes. */
int32_t fascine_dot_h2(int32_t sum, fascine_h2, fascine_h2) __FASCINE_PURE(dmac_h2);
int64_t fascine_dot64_h2(int64_t sum, fascine_h2, fascine_h2) __FASCINE_PURE(dmacw_h2);
uint32_t fascine_dot_b4(uint32_t sum, fascine_b4, fascine_b4) __FASCINE_PURE(qmacu_b4);
uint32_t fascine_sad_b4(uint32_t sum, fascine_b4, fascine_b4) __FASCINE_PURE(sadu_b4);

/* The parts of the product of two complex numbers, each with its real part in the first lane. */
int32_t fascine_product_re(fascine_h2, fascine_h2) __FASCINE_PURE(dmuls_h2);
int32_t fascine_product_im(fascine_h2, fascine_h2) __FASCINE_PURE(dmulx_h2);

/* The instructions that a machine file adds, each as `fascine_NAME`. */
#ifdef __FASCINE_CUSTOM
__FASCINE_CUSTOM
#endif

#undef __FASCINE_FLAGGED
#undef __FASCINE_PURE
#undef __FASCINE_LANES
#endif
