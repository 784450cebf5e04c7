/* Kernels on dense matrices. float32 entries are widened as they are read. */
#include "kernels.h"
#include "simd.h"

/* Lines read side by side: enough streams to hide the latency of memory. */
#define GROUP 8

INLINE const void *line_at(const Lines *lines, ptrdiff_t j) {
    return lines->table ? (const void *)lines->table[j] : lines->base + j * lines->stride;
}

INLINE vec entries(const void *line, ptrdiff_t i, int single) {
    return single ? load_single((const float *)line + i) : load((const double *)line + i);
}

/* With eight lanes, a scalar loop over the ragged end would be much of a short line's cost. */
#if LANES == 8
#define MASKED_ENDS 1
INLINE vec last_entries(const void *line, ptrdiff_t i, ptrdiff_t end, int single) {
    __mmask8 used = (__mmask8)((1 << (end - i)) - 1);
    if (!single) return _mm512_maskz_loadu_pd(used, (const double *)line + i);
    __m512 narrow = _mm512_maskz_loadu_ps(used, (const float *)line + i);
    return _mm512_cvtps_pd(_mm512_castps512_ps256(narrow));
}
#endif

INLINE double entry(const void *line, ptrdiff_t i, int single) {
    return single ? ((const float *)line)[i] : ((const double *)line)[i];
}

INLINE void dot_group(const Lines *lines, ptrdiff_t first, int count, ptrdiff_t length,
                      const double *v, double *out, int single) {
    const void *line[GROUP];
    double sum[GROUP];
    for (int k = 0; k < count; k++) line[k] = line_at(lines, first + k), sum[k] = 0;
    ptrdiff_t i = 0;
    while (i + LANES <= length) {
        vec part[GROUP];
        for (int k = 0; k < count; k++) part[k] = splat(0);
        for (ptrdiff_t end = lesser(length, i + SUM_BLOCK); i + LANES <= end; i += LANES) {
            vec factor = load(v + i);
            for (int k = 0; k < count; k++) part[k] += entries(line[k], i, single) * factor;
        }
#ifdef MASKED_ENDS
        if (i < length && i + LANES > length) {
            vec factor = last_entries(v, i, length, 0);
            for (int k = 0; k < count; k++)
                part[k] += last_entries(line[k], i, length, single) * factor;
            i = length;
        }
#endif
        for (int k = 0; k < count; k++) sum[k] += total(part[k]);
    }
    for (; i < length; i++)
        for (int k = 0; k < count; k++) sum[k] += entry(line[k], i, single) * v[i];
    for (int k = 0; k < count; k++) out[first + k] = sum[k];
}

INLINE void dots_of(const Lines *lines, ptrdiff_t j, ptrdiff_t last, ptrdiff_t length,
                    const double *v, double *out, int single) {
    for (; j + GROUP <= last; j += GROUP) dot_group(lines, j, GROUP, length, v, out, single);
    if (j + 4 <= last) dot_group(lines, j, 4, length, v, out, single), j += 4;
    if (j + 2 <= last) dot_group(lines, j, 2, length, v, out, single), j += 2;
    if (j < last) dot_group(lines, j, 1, length, v, out, single);
}

static void dots(const Lines *lines, ptrdiff_t first, ptrdiff_t last, ptrdiff_t length,
                 const double *v, double *out) {
    if (lines->single) dots_of(lines, first, last, length, v, out, 1);
    else dots_of(lines, first, last, length, v, out, 0);
}

INLINE void add_group(const void *const *lines, const double *factors, int count, ptrdiff_t i,
                      ptrdiff_t end, double *out, int single) {
    const void *line[GROUP];
    vec c[GROUP];
    for (int k = 0; k < count; k++) line[k] = lines[k], c[k] = splat(factors[k]);
    for (; i + LANES <= end; i += LANES) {
        vec sum = c[0] * entries(line[0], i, single);
        for (int k = 1; k < count; k++) sum += c[k] * entries(line[k], i, single);
        store(out + i, load(out + i) + sum);
    }
#ifdef MASKED_ENDS
    if (i < end) {
        vec sum = c[0] * last_entries(line[0], i, end, single);
        for (int k = 1; k < count; k++) sum += c[k] * last_entries(line[k], i, end, single);
        _mm512_mask_storeu_pd(out + i, (__mmask8)((1 << (end - i)) - 1),
                              last_entries(out, i, end, 0) + sum);
        return;
    }
#endif
    for (; i < end; i++) {
        double sum = factors[0] * entry(line[0], i, single);
        for (int k = 1; k < count; k++) sum += factors[k] * entry(line[k], i, single);
        out[i] += sum;
    }
}

INLINE void combine_of(const Lines *lines, ptrdiff_t first, ptrdiff_t last, ptrdiff_t begin,
                       ptrdiff_t end, const double *c, double *out, int single) {
    const void *line[GROUP];
    double factor[GROUP];
    int held = 0, k = 0;
    for (ptrdiff_t j = first; j < last; j++) {
        if (c[j] == 0) continue;
        line[held] = line_at(lines, j), factor[held] = c[j];
        if (++held == GROUP) add_group(line, factor, GROUP, begin, end, out, single), held = 0;
    }
    if (held & 4) add_group(line, factor, 4, begin, end, out, single), k += 4;
    if (held & 2) add_group(line + k, factor + k, 2, begin, end, out, single), k += 2;
    if (held & 1) add_group(line + k, factor + k, 1, begin, end, out, single);
}

static void combine(const Lines *lines, ptrdiff_t first, ptrdiff_t last, ptrdiff_t begin,
                    ptrdiff_t end, const double *c, double *out) {
    if (lines->single) combine_of(lines, first, last, begin, end, c, out, 1);
    else combine_of(lines, first, last, begin, end, c, out, 0);
}

INLINE void gather_of(const Lines *lines, ptrdiff_t i, ptrdiff_t last, const ptrdiff_t *picks,
                      ptrdiff_t count, double *const *out, int single) {
    const ptrdiff_t stride = lines->stride, size = single ? 4 : 8;
    /* Eight rows at a time fill a whole cache line of each output. */
    for (; i + 8 <= last; i += 8) {
        const char *row = lines->base + i * stride;
        int look_ahead = stride > 512 && i + 16 <= last;
        for (ptrdiff_t j = 0; j < count; j++) {
            const char *cell = row + picks[j] * size;
            double *to = out[j] + i;
            if (look_ahead) for (int k = 8; k < 16; k++) PREFETCH(cell + k * stride);
            for (int k = 0; k < 8; k++) to[k] = entry(cell + k * stride, 0, single);
        }
    }
    for (; i < last; i++)
        for (ptrdiff_t j = 0; j < count; j++)
            out[j][i] = entry(lines->base + i * stride, picks[j], single);
}

static void gather(const Lines *lines, ptrdiff_t first, ptrdiff_t last, const ptrdiff_t *picks,
                   ptrdiff_t count, double *const *out) {
    if (lines->single) gather_of(lines, first, last, picks, count, out, 1);
    else gather_of(lines, first, last, picks, count, out, 0);
}

/* A 3 x 3 block of products: nine sums and four operands fit in sixteen registers. */
INLINE void gram_block(const double *tile, ptrdiff_t rows, ptrdiff_t a, ptrdiff_t b,
                       ptrdiff_t count, double *out) {
    const double *left = tile + a * GRAM_TILE, *right = tile + b * GRAM_TILE;
    vec sum[3][3];
    for (int p = 0; p < 3; p++) for (int q = 0; q < 3; q++) sum[p][q] = splat(0);
    for (ptrdiff_t i = 0; i < 3 * rows; i += 3 * LANES)
        for (int p = 0; p < 3; p++)
            for (int q = 0; q < 3; q++)
                sum[p][q] += load(left + i + p * LANES) * load(right + i + q * LANES);
    for (int p = 0; p < 3; p++)
        for (int q = 0; q < 3; q++)
            if (a + p < count && b + q <= a + p) out[(a + p) * count + b + q] += total(sum[p][q]);
}

static void gram(const double *const *columns, ptrdiff_t count, ptrdiff_t first, ptrdiff_t last,
                 const double *sqrt_curvature, const double *centre, const double *shift,
                 double *tile, double *out) {
    for (; first < last; first += GRAM_TILE) {
        ptrdiff_t rows = lesser(GRAM_TILE, last - first);
        const double *r = sqrt_curvature + first, *c = centre + first;
        /* Columns are interleaved in threes, so that a block reads two contiguous streams. */
        for (ptrdiff_t j = 0; j < (count + 2) / 3 * 3; j++) {
            const double *a = columns[lesser(j, count - 1)] + first;
            const double s = shift[lesser(j, count - 1)];
            double *to = tile + j / 3 * 3 * GRAM_TILE + j % 3 * LANES;
            ptrdiff_t i = 0;
            for (; i + LANES <= rows; i += LANES)
                store(to + 3 * i, load(r + i) * (load(a + i) - s * load(c + i)));
            if (i < rows) {
                int rest = (int)(rows - i);
                vec centred = load_some(a + i, rest) - s * load_some(c + i, rest);
                store(to + 3 * i, zero_spare(load_some(r + i, rest) * centred, rest));
            }
        }
        for (ptrdiff_t a = 0; a < count; a += 3)
            for (ptrdiff_t b = 0; b <= a; b += 3) gram_block(tile, rows, a, b, count, out);
    }
}

static double weigh(const double *column, const double *sqrt_curvature, const double *centre,
                    double shift, ptrdiff_t rows, double *wide, float *narrow) {
    for (ptrdiff_t i = 0; i < rows; i++)
        wide[i] = sqrt_curvature[i] * (column[i] - shift * centre[i]);
    if (!narrow) return 1;
    double norm;
    dot_group(&(Lines){(const char *)wide, 0, NULL, 0}, 0, 1, rows, wide, &norm, 0);
    norm = sqrt(norm);
    double scale = norm > 0 ? 1 / norm : 0;
    /* The detour rounds tiny entries to 0. Their products would be subnormal, and very slow. */
    for (ptrdiff_t i = 0; i < rows; i++) narrow[i] = (float)((scale * wide[i] + 1024) - 1024);
    return norm;
}
