/* The two sweeps of a limited-memory BFGS step within bounds. An entry is free unless the gradient
 * presses it against a bound; q is the gradient on the free entries, and 0 elsewhere. */
#include "kernels.h"
#include "simd.h"

#define EACH_PAIR(k) for (int k = 0; k < SECANT_PAIRS; k++)

/* Arrays of floats are padded to whole vectors. */
INLINE void store_rounded(float *p, vec v) {
#if LANES == 8
    _mm256_storeu_ps(p, _mm512_cvtpd_ps(v));
#elif LANES == 4
    _mm_storeu_ps(p, _mm256_cvtpd_ps(v));
#elif defined(NEON)
    vst1_f32(p, vcvt_f32_f64(v));
#else
    EACH_LANE(i) p[i] = (float)LANE(v, i);
#endif
}

INLINE double greatest(vec v) {
    double most = 0;
    EACH_LANE(i) if (LANE(v, i) > most) most = LANE(v, i);
    return most;
}

INLINE vbits is_free(vec x, vec g, vec lower, vec upper) {
    return (WHERE(x > lower) | WHERE(g < 0.0)) & (WHERE(x < upper) | WHERE(g > 0.0));
}

typedef struct {
    vec slope, size, largest;
    vec sq[SECANT_PAIRS], yq[SECANT_PAIRS], sy[SECANT_PAIRS], yy[SECANT_PAIRS][SECANT_PAIRS];
} SecantParts;

INLINE void step_some(const Secant *job, ptrdiff_t i, int count, vec *slope, vec *largest) {
    vec x = load_some(job->start + i, count), g = load_some(job->g + i, count);
    vec lower = load_some(job->lower + (i & job->varying), count);
    vec upper = load_some(job->upper + (i & job->varying), count), q = g, move = splat(0);
    EACH_PAIR(k) {
        if (k >= job->pairs) break;
        q += job->y_factor[k] * load_single(job->y[k] + i);
        move += job->s_factor[k] * load_single(job->s[k] + i);
    }
    move += job->step * load_single(job->scaling + i) * q;
    vec end = vmin(vmax(x - pick(is_free(x, g, lower, upper), move, splat(0)), lower), upper);
    store_some(job->previous + i, x, count);
    store_some(job->x + i, end, count);
    move = zero_spare(end - x, count);
    *slope += g * move, *largest = vmax(*largest, vabs(move));
}

static void secant_step(const Secant *given, ptrdiff_t i, ptrdiff_t end, SecantSums *sums) {
    const Secant job = *given;
    vec slope = splat(0), largest = splat(0);
    for (; i + LANES <= end; i += LANES) step_some(&job, i, LANES, &slope, &largest);
    if (i < end) step_some(&job, i, (int)(end - i), &slope, &largest);
    *sums = (SecantSums){.slope = total(slope), .largest = greatest(largest)};
}

INLINE void learn_some(const Secant *job, int has_moved, ptrdiff_t i, int count,
                       SecantParts *sums) {
    vec x = load_some(job->x + i, count), g = load_some(job->g + i, count);
    vec s[SECANT_PAIRS], y[SECANT_PAIRS];
    vbits free = is_free(x, g, load_some(job->lower + (i & job->varying), count),
                         load_some(job->upper + (i & job->varying), count));
    vec scaling = zero_spare(pick(free, load_single(job->scaling + i), splat(0)), count);
    vec q = zero_spare(pick(free, g, splat(0)), count);
    EACH_PAIR(k) {
        s[k] = y[k] = splat(0);
        if (k >= has_moved && k < job->pairs)
            s[k] = load_single(job->s[k] + i), y[k] = load_single(job->y[k] + i);
    }
    if (has_moved) {
        vec move = zero_spare(x - load_some(job->previous + i, count), count);
        vec rise = g - load_some(job->last_g + i, count);
        sums->slope += g * move;
        s[0] = pick(WHERE(move != 0.0), job->s_factor[0] * move + job->s_factor[1] * s[1], s[0]);
        y[0] = pick(WHERE(move != 0.0), job->y_factor[0] * rise + job->y_factor[1] * y[1], y[0]);
        store_rounded(job->s[0] + i, s[0]);
        store_rounded(job->y[0] + i, y[0]);
    }
    sums->size += scaling * q * q, sums->largest = vmax(sums->largest, vabs(q));
    EACH_PAIR(k) {
        vec scaled = scaling * y[k];
        sums->sq[k] += s[k] * q, sums->yq[k] += scaled * q, sums->sy[k] += s[k] * y[0];
        for (int l = 0; l <= k; l++) sums->yy[k][l] += scaled * y[l];
    }
}

INLINE void learn_all(const Secant job, int has_moved, ptrdiff_t i, ptrdiff_t end,
                      SecantSums *sums) {
    SecantParts parts = {0};
    for (; i + LANES <= end; i += LANES) learn_some(&job, has_moved, i, LANES, &parts);
    if (i < end) learn_some(&job, has_moved, i, (int)(end - i), &parts);
    sums->slope = total(parts.slope), sums->size = total(parts.size);
    sums->largest = greatest(parts.largest);
    EACH_PAIR(k) {
        sums->sq[k] = total(parts.sq[k]), sums->yq[k] = total(parts.yq[k]);
        sums->sy[k] = total(parts.sy[k]);
        for (int l = 0; l <= k; l++) sums->yy[k][l] = sums->yy[l][k] = total(parts.yy[k][l]);
    }
}

static void secant_learn(const Secant *job, ptrdiff_t begin, ptrdiff_t end, SecantSums *sums) {
    if (job->last_g) learn_all(*job, 1, begin, end, sums);
    else learn_all(*job, 0, begin, end, sums);
}
