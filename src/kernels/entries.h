/* Sweeps over the entries of a Budget. A slope's sign is a coin toss, so they must not branch. */
#include "kernels.h"
#include "simd.h"

#define AT(array) load_some((array) + i, count)
#define EACH_STRETCH(body)                                                   \
    do {                                                                     \
        ptrdiff_t i = 0;                                                     \
        for (const int count = LANES; i + LANES <= n; i += LANES) body;      \
        const int count = (int)(n - i);                                      \
        if (count) body;                                                     \
    } while (0)

INLINE vec fees_of(Entries e, const double *x, ptrdiff_t i, int count) {
    return zero_spare(AT(e.fee) * vabs(AT(x) - AT(e.centre)), count);
}

static double fees(Entries e, const double *x, ptrdiff_t n) {
    vec sum = splat(0);
    EACH_STRETCH(sum += fees_of(e, x, i, count));
    return total(sum);
}

INLINE void bound_some(Entries e, const double *g, double *out, ptrdiff_t i, int count) {
    vec slope = AT(g), fee = e.fee ? AT(e.fee) : splat(0);
    vec end = pick(WHERE(slope < 0.0), AT(e.upper), AT(e.lower));
    vbits held = WHERE(AT(e.cost) != 0.0) | WHERE(vabs(end) < INFINITY);
    store_some(out + i, pick(held, slope, vmin(fee, vmax(-fee, slope))), count);
}

static void bound_slopes(Entries e, const double *g, double *out, ptrdiff_t n) {
    EACH_STRETCH(bound_some(e, g, out, i, count));
}

INLINE vbits corner_of(Entries e, const double *c, double *out, ptrdiff_t i, int count) {
    const vec zero = splat(0), slope = AT(c), lower = AT(e.lower), upper = AT(e.upper);
    vec fee = e.fee ? AT(e.fee) : zero, end = pick(WHERE(slope < 0.0), upper, lower);
    vec kink = vmin(vmax(e.fee ? AT(e.centre) : zero, lower), upper);
    vbits outweighed = WHERE(vabs(slope) <= fee), open = ~WHERE(vabs(end) < INFINITY);
    vbits costless = WHERE(AT(e.cost) == 0.0), rests = open | (outweighed & WHERE(fee != 0.0));
    store_some(out + i, pick(costless, pick(rests, kink, end), zero), count);
    return costless & open & ~outweighed;
}

static int corner(Entries e, const double *c, double *out, ptrdiff_t n) {
    vbits runs_off = to_bits(splat(0));
    EACH_STRETCH(runs_off |= corner_of(e, c, out, i, count));
    return !any(runs_off);
}

#undef AT
#undef EACH_STRETCH
