/* Each intrinsic against a result worked out by hand. Prints only what differs. */
#include <fascine_dsp.h>
#include <stdio.h>

static int checked;

static void expect(int line, long long found, long long wanted, int overflow) {
    checked++;
    if (found != wanted || fascine_overflow() != overflow)
        printf("line %d: %llx with overflow %d\n", line, found, fascine_overflow());
    fascine_set_overflow(0);
}
#define EXACT(found, wanted) expect(__LINE__, fascine_##found, wanted, 0)
#define SATURATED(found, wanted) expect(__LINE__, fascine_##found, wanted, 1)

__attribute__((noinline)) int32_t mix(const int32_t *a, const int32_t *b, int n) {
    int32_t total = 0;
    for (int i = 0; i < n; i++) total ^= fascine_add_sat(a[i], b[i]) + fascine_sub_sat(a[i], 1) + fascine_mul_q15(a[i], b[i]);
    return total;
}

__attribute__((noinline)) void only_if(int wanted, int32_t x) {
    if (wanted) fascine_sat16(x);
}

int main(void) {
    EXACT(overflow(), 0);
    EXACT(sat16(-32768), -32768), SATURATED(sat16(32768), 32767);
    EXACT(sat32(INT32_MIN), INT32_MIN), SATURATED(sat32(-0x80000001LL), INT32_MIN);
    EXACT(add_sat(INT32_MAX - 1, 1), INT32_MAX), SATURATED(add_sat(INT32_MAX, 1), INT32_MAX);
    EXACT(sub_sat(-1, INT32_MAX), INT32_MIN), SATURATED(sub_sat(0, INT32_MIN), INT32_MAX);
    EXACT(shl_sat(-1, 31), INT32_MIN), SATURATED(shl_sat(1, 31), INT32_MAX);
    EXACT(shl_sat(0, 1000), 0), SATURATED(shl_sat(INT32_MIN, 64), INT32_MIN);
    EXACT(mul_q15(0x4000, 3), 2), SATURATED(mul_q15(-32768, -32768), 32767);
    EXACT(mul_q31(0x40000000, -3), -2), SATURATED(mul_q31(INT32_MIN, INT32_MIN), INT32_MAX);
    EXACT(add_sat_h2(0x0001ffff, 0x00020001), 0x00030000), SATURATED(add_sat_h2(0x7fff0001, 0x00010001), 0x7fff0002);
    EXACT(sub_sat_h2(0x00030000, 0x00010001), 0x0002ffff), SATURATED(sub_sat_h2(0x00058000, 0x00010001), 0x00048000);

    EXACT(add_h2(0x7fffffff, 0x00010001), 0x80000000), EXACT(sub_h2(0x00050000, 0x00010001), 0x0004ffff);
    EXACT(min_h2(0x80000002, 0x00010001), 0x80000001), EXACT(max_h2(0x80000002, 0x00010001), 0x00010002);
    EXACT(average_h2(0x7fffffff, 0x7ffffffe), 0x7ffffffe), EXACT(mul_q15_h2(0x80004000, 0x80000003), 0x7fff0002);
    EXACT(add_b4(0x01ff80ff, 0x01018002), 0x02000001), EXACT(sub_b4(0x05000100, 0x01010100), 0x04ff0000);
    EXACT(add_sat_b4(0x01ff80fd, 0x01018001), 0x02fffffe), EXACT(sub_sat_b4(0x05000180, 0x01010201), 0x0400007f);
    EXACT(min_b4(0x80ff0001, 0x7f00ff02), 0x7f000001), EXACT(max_b4(0x80ff0001, 0x7f00ff02), 0x80ffff02);
    EXACT(average_b4(0xff000102, 0xff010204), 0xff010203);
    EXACT(pack_h2(0x123456, -16, 4), 0xffff2345), EXACT(pack_sat_h2(0x123456, -16, 4), 0xffff7fff);
    EXACT(dot_h2(100, 0xffff0002, 0x00070003), 99), EXACT(dot64_h2(1, 0x80008000, 0x80008000), 0x80000001);
    EXACT(dot_b4(1, 0xff030201, 0x02010101), 517), EXACT(sad_b4(1, 0x00ff0a05, 0xff00050a), 521);
    EXACT(product_re(0x00020003, 0x00050007), 11), EXACT(product_im(0x00020003, 0x00050007), 29);

    /* One overflow anywhere in a loop shows after it; an unused result still counts; an arm not taken does not. */
    for (int at = 0; at <= 9; at++) {
        int32_t a[9], b[9];
        for (int i = 0; i < 9; i++) a[i] = i == at ? INT32_MAX : i, b[i] = 1;
        mix(a, b, 9);
        expect(__LINE__, 0, 0, at < 9);
        only_if(at & 1, 40000);
        expect(__LINE__, 0, 0, at & 1);
    }
    printf("%d checked\n", checked);
}
