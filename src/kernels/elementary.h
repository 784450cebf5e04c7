/* Vector log and exp, good to about 2 ulp. libm offers them only under fast-math. */
#include <float.h>

#include "simd.h"

#define LN2_HIGH 0x1.62e42fee00000p-1 /* short enough that k * LN2_HIGH is exact */
#define LN2_LOW 0x1.a39ef35793c76p-33

/* ln(1 + f) for -0.293 <= f <= 0.415, as the series of 2 atanh(s) with s = f / (2 + f). */
INLINE vec log1p_near_zero(vec f) {
    vec s = f / (2.0 + f), a = s * s, b = a * a, c = b * b;
    vec low = (2.0 / 3 + 2.0 / 5 * a) + b * (2.0 / 7 + 2.0 / 9 * a);
    vec high = (2.0 / 11 + 2.0 / 13 * a) + b * (2.0 / 15 + 2.0 / 17 * a) + c * (2.0 / 19);
    return f - s * (f - a * (low + c * high));
}

/* For finite x > 0. */
INLINE vec vlog(vec x) {
    vec bias = splat(0x1p52 + 1023);
    vbits subnormal = WHERE(x < DBL_MIN);
    if (any(subnormal)) {
        x = pick(subnormal, x * 0x1p54, x);
        bias = pick(subnormal, bias + 54.0, bias);
    }
    /* x = 2^k m, with m in [sqrt(1/2), sqrt(2)). */
    const uint64_t root_half = 0x3fe6a09e667f3bcdULL;
    vbits shifted = to_bits(x) + (0x3ff0000000000000ULL - root_half);
    vec k = from_bits((shifted >> 52) | 0x4330000000000000ULL) - bias;
    vec m = from_bits((shifted & 0x000fffffffffffffULL) + root_half);
    return k * LN2_HIGH + (log1p_near_zero(m - 1.0) + k * LN2_LOW);
}

/* For finite x > -1. */
INLINE vec vlog1p(vec x) {
    if (!any(WHERE(vabs(x) > 0.29))) return log1p_near_zero(x);
    vec sum = 1.0 + x;
    return vlog(sum) + (x - (sum - 1.0)) / sum;
}

/* Returns p and sets scale so that exp(x) = scale (1 + p). Underflows to 0, overflows to inf. */
INLINE vec exp_parts(vec x, vec *scale) {
    x = vmin(vmax(x, splat(-709.0)), splat(710.0));
    vec rounded = x * 1.4426950408889634 + 0x1.8p52, k = rounded - 0x1.8p52;
    *scale = from_bits((to_bits(rounded) + 1023) << 52);
    vec r = (x - k * LN2_HIGH) - k * LN2_LOW, a = r * r, b = a * a;
    vec low = (1.0 / 2 + 1.0 / 6 * r) + a * (1.0 / 24 + 1.0 / 120 * r);
    vec middle = (1.0 / 720 + 1.0 / 5040 * r) + a * (1.0 / 40320 + 1.0 / 362880 * r);
    vec high = (1.0 / 3628800 + 1.0 / 39916800 * r) + a * (1.0 / 479001600 + 1.0 / 6227020800 * r);
    return r + a * (low + b * (middle + b * high));
}

INLINE vec vexp(vec x) {
    vec scale, p = exp_parts(x, &scale);
    return scale * (1.0 + p);
}

INLINE vec vexpm1(vec x) {
    vec scale, p = exp_parts(vmin(x, splat(709.0)), &scale);
    return scale * p + (scale - 1.0);
}
