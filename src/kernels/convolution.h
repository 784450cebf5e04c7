/* A convolution along any axis is a weighted sum of shifted lines. */
#include "kernels.h"
#include "simd.h"

INLINE ptrdiff_t sum_in_blocks(int width, const Summands *terms, ptrdiff_t shift, ptrdiff_t i,
                               ptrdiff_t n, int accumulate, double *out) {
    for (; i + width * LANES <= n; i += width * LANES) {
        vec sums[8];
        for (int b = 0; b < width; b++) sums[b] = accumulate ? load(out + i + b * LANES) : splat(0);
        for (ptrdiff_t k = 0; k < terms->count; k++) {
            const double *line = terms->lines[k] + shift + i, weight = terms->weights[k];
            for (int b = 0; b < width; b++) sums[b] += weight * load(line + b * LANES);
        }
        for (int b = 0; b < width; b++) store(out + i + b * LANES, sums[b]);
    }
    return i;
}

static void weighted_sum(const Summands *given, ptrdiff_t height, ptrdiff_t n, int accumulate,
                         double *out, ptrdiff_t out_stride) {
    const Summands terms = *given;
    for (ptrdiff_t row = 0; row < height; row++, out += out_stride) {
        ptrdiff_t shift = row * terms.stride;
        ptrdiff_t i = sum_in_blocks(8, &terms, shift, 0, n, accumulate, out);
        i = sum_in_blocks(4, &terms, shift, i, n, accumulate, out);
        for (i = sum_in_blocks(1, &terms, shift, i, n, accumulate, out); i < n; i++) {
            double sum = accumulate ? out[i] : 0;
            for (ptrdiff_t k = 0; k < terms.count; k++)
                sum += terms.weights[k] * terms.lines[k][shift + i];
            out[i] = sum;
        }
    }
}
