/* A vector of doubles and the few operations that C's operators do not cover.
 * Eight lanes with AVX-512, four with AVX2, two with other GCC or Clang targets (SSE2, NEON),
 * one elsewhere. */
#ifndef SCFW_SIMD_H
#define SCFW_SIMD_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__) || defined(__clang__)
#define INLINE static inline __attribute__((always_inline))
#define PREFETCH(address) __builtin_prefetch(address)
#if defined(__AVX512DQ__)
#include <immintrin.h>
#define LANES 8
#elif defined(__AVX2__)
#include <immintrin.h>
#define LANES 4
#elif defined(__aarch64__)
#include <arm_neon.h>
#define LANES 2
#define NEON 1
#else
#define LANES 2
#endif
typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t vbits __attribute__((vector_size(8 * LANES)));
#define WHERE(comparison) ((vbits)(comparison))
#define LANE(v, i) (v)[i]
#else
#define INLINE static __forceinline
#define PREFETCH(address) ((void)0)
#define LANES 1
typedef double vec;
typedef uint64_t vbits;
#define WHERE(comparison) ((vbits)0 - (vbits)(comparison))
#define LANE(v, i) (v)
#endif

#define EACH_LANE(i) for (int i = 0; i < LANES; i++)

INLINE vec load(const double *p) { vec v; memcpy(&v, p, sizeof v); return v; }
INLINE void store(double *p, vec v) { memcpy(p, &v, sizeof v); }
INLINE vbits to_bits(vec v) { vbits b; memcpy(&b, &v, sizeof b); return b; }
INLINE vec from_bits(vbits b) { vec v; memcpy(&v, &b, sizeof v); return v; }
INLINE vec vabs(vec v) { return from_bits(to_bits(v) & 0x7fffffffffffffffULL); }

#if LANES == 8
INLINE __mmask8 lanes_of(vbits mask) { return _mm512_movepi64_mask((__m512i)mask); }
INLINE vec splat(double x) { return _mm512_set1_pd(x); }
INLINE vec load_single(const float *p) { return _mm512_cvtps_pd(_mm256_loadu_ps(p)); }
INLINE vec pick(vbits mask, vec yes, vec no) { return _mm512_mask_blend_pd(lanes_of(mask), no, yes); }
INLINE int any(vbits mask) { return lanes_of(mask); }
INLINE vec vsqrt(vec v) { return _mm512_sqrt_pd(v); }
INLINE vec vmin(vec a, vec b) { return _mm512_min_pd(a, b); }
INLINE vec vmax(vec a, vec b) { return _mm512_max_pd(a, b); }
INLINE double total(vec v) { return _mm512_reduce_add_pd(v); }
#elif LANES == 4
INLINE vec splat(double x) { return _mm256_set1_pd(x); }
INLINE vec load_single(const float *p) { return _mm256_cvtps_pd(_mm_loadu_ps(p)); }
INLINE vec pick(vbits mask, vec yes, vec no) { return _mm256_blendv_pd(no, yes, from_bits(mask)); }
INLINE int any(vbits mask) { return _mm256_movemask_pd(from_bits(mask)); }
INLINE vec vsqrt(vec v) { return _mm256_sqrt_pd(v); }
INLINE vec vmin(vec a, vec b) { return _mm256_min_pd(a, b); }
INLINE vec vmax(vec a, vec b) { return _mm256_max_pd(a, b); }
INLINE double total(vec v) { return (v[0] + v[2]) + (v[1] + v[3]); }
#else
INLINE vec splat(double x) { vec v = {0}; EACH_LANE(i) LANE(v, i) = x; return v; }
#ifdef NEON /* GCC finds the other instructions by itself, but converts lane by lane */
INLINE vec load_single(const float *p) { return vcvt_f64_f32(vld1_f32(p)); }
#else
INLINE vec load_single(const float *p) { vec v = {0}; EACH_LANE(i) LANE(v, i) = p[i]; return v; }
#endif
INLINE vec pick(vbits mask, vec yes, vec no) {
    return from_bits((to_bits(yes) & mask) | (to_bits(no) & ~mask));
}
INLINE int any(vbits mask) { int r = 0; EACH_LANE(i) r |= LANE(mask, i) != 0; return r; }
INLINE vec vsqrt(vec v) { EACH_LANE(i) LANE(v, i) = sqrt(LANE(v, i)); return v; }
INLINE vec vmin(vec a, vec b) { return pick(WHERE(a < b), a, b); }
INLINE vec vmax(vec a, vec b) { return pick(WHERE(a > b), a, b); }
INLINE double total(vec v) { double s = 0; EACH_LANE(i) s += LANE(v, i); return s; }
#endif

/* The ragged end of an array. Spare lanes repeat p[0], so they hold a legal value. */
#if LANES == 8
INLINE __mmask8 first_lanes(int count) { return (__mmask8)((1 << count) - 1); }

INLINE vec load_some(const double *p, int count) {
    if (count == LANES) return load(p);
    return _mm512_mask_loadu_pd(splat(p[0]), first_lanes(count), p);
}

INLINE vec zero_spare(vec v, int count) {
    if (count == LANES) return v;
    return _mm512_maskz_mov_pd(first_lanes(count), v);
}
#else
INLINE vec load_some(const double *p, int count) {
    if (count == LANES) return load(p);
    vec v = splat(p[0]);
    EACH_LANE(i) if (i < count) LANE(v, i) = p[i];
    return v;
}

INLINE vec zero_spare(vec v, int count) {
    if (count < LANES) EACH_LANE(i) if (i >= count) LANE(v, i) = 0;
    return v;
}
#endif

INLINE void store_some(double *p, vec v, int count) {
    if (count == LANES) store(p, v);
    else EACH_LANE(i) if (i < count) p[i] = LANE(v, i);
}

/* Long sums are added in blocks, so that rounding grows with the block and not with the data. */
#define SUM_BLOCK 2048

INLINE ptrdiff_t lesser(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }

#endif
